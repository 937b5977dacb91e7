"""K-SVD denoising with orthogonal matching pursuit: Elad and Aharon (2006)."""

from numpy.typing import ArrayLike

from denoise_cli.methods.dictionary import SEEDS, as_dictionary, code_and_blend, error_bound, given_or_learned
from denoise_cli.methods.white_noise import denoise_planes
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.runtime.limits import limited
from denoise_cli.sparse.omp import omp


@limited(as_dictionary, seed=SEEDS)
def ksvd_omp(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    dictionary: str | ArrayLike = "learned",
    seed: int = 0,
    data_range: float | None = None,
    jobs: int | None = None,
) -> Array:
    """Denoise by coding every patch with orthogonal matching pursuit, in a dictionary learned by K-SVD [1]_.

    Each patch y of n pixels gets min |a|_0 subject to |y - D a|^2 <= n (1.15 sigma)^2. The patches are then blended.

    Parameters
    ----------
    image : (H, W) or (H, W, 3) array_like
        Grey or RGB, of any real type. It is not changed.
    sigma : float, optional
        The noise's standard deviation, in the image's own units. By default it is measured.
    dictionary : {"learned", "dct"} or (pixels, atoms) array_like
        Learned by K-SVD from this image's own patches, the overcomplete DCT, or up to 4096 atoms as columns, each a
        square patch of side 2 to 16 in reading order.
    seed : int
        Draws the patches to learn from.
    data_range : float, optional
        What 255 stands for, in the image's units; by default from the samples. It sets the blend's 30 / sigma.
    jobs : int, optional
        The cores to use; by default, all. The result does not depend on it.

    Returns
    -------
    ndarray
        The image's shape and units, unclipped: float32, or float64 for a type that float32 cannot hold.

    References
    ----------
    .. [1] M. Elad and M. Aharon, "Image denoising via sparse and redundant representations over learned dictionaries",
       IEEE Transactions on Image Processing 15(12), 3736-3745, 2006.

    Examples
    --------
    >>> import numpy as np
    >>> from denoise_cli import add_noise, ksvd_omp, psnr
    >>> clean = np.kron([[60, 200], [200, 120]], np.ones((20, 20))).astype(np.uint8)
    >>> noisy = add_noise(clean, 20)
    >>> denoised = ksvd_omp(noisy, 20)
    >>> round(psnr(clean, noisy)), round(psnr(clean, denoised))
    (22, 34)
    """

    def denoise(planes: Floats, sigma: float) -> Floats:
        atoms = given_or_learned(dictionary, planes, sigma, seed)
        return code_and_blend(omp, atoms, error_bound(len(atoms), sigma), planes, sigma)

    return denoise_planes(denoise, image, sigma, data_range, jobs)
