"""Denoising by smoothed-l0 coding: Valiollahzadeh, Firouzi, Babaie-Zadeh and Jutten (2009)."""

from numpy.typing import ArrayLike

from denoise_cli.methods.dictionary import (
    NOISE_GAIN,
    SEEDS,
    as_dictionary,
    code_and_blend,
    error_bound,
    given_or_learned,
)
from denoise_cli.methods.white_noise import denoise_planes
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.runtime.limits import limited
from denoise_cli.sparse.sl0 import sl0_as_printed, sl0_refitted

# The paper's bound is the noise's energy. For a code that ends on its bound that is also the best, of 0.9 to 1.15.
PRINTED_GAIN = 1.0


@limited(as_dictionary, seed=SEEDS)
def sl0(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    dictionary: str | ArrayLike = "learned",
    seed: int = 0,
    refit: bool = True,
    data_range: float | None = None,
    jobs: int | None = None,
) -> Array:
    """Denoise by coding every patch with the smoothed l0 norm [1]_, in a dictionary learned by K-SVD [2]_.

    Each patch y gets min m - sum exp(-a^2 / 2 s^2) subject to |y - D a|^2 <= eps^2, equation (3), as the width s falls.
    The patches are then blended by equation (7).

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
    refit : bool
        Refit each code by least squares on its largest atoms, which is better and far quicker. False gives the
        paper's x = D a.
    data_range : float, optional
        What 255 stands for, in the image's units; by default from the samples. It sets lambda in (7).
    jobs : int, optional
        The cores to use; by default, all. The result does not depend on it.

    Returns
    -------
    ndarray
        The image's shape and units, unclipped: float32, or float64 for a type that float32 cannot hold.

    References
    ----------
    .. [1] S. Valiollahzadeh, H. Firouzi, M. Babaie-Zadeh and C. Jutten, "Image denoising using sparse
       representations", Independent Component Analysis and Signal Separation, 557-564, 2009.
    .. [2] M. Elad and M. Aharon, "Image denoising via sparse and redundant representations over learned dictionaries",
       IEEE Transactions on Image Processing 15(12), 3736-3745, 2006.

    Examples
    --------
    >>> import numpy as np
    >>> from denoise_cli import add_noise, psnr, sl0
    >>> clean = np.kron([[60, 200], [200, 120]], np.ones((20, 20))).astype(np.uint8)
    >>> noisy = add_noise(clean, 20)
    >>> denoised = sl0(noisy, 20, dictionary="dct")
    >>> round(psnr(clean, noisy)), round(psnr(clean, denoised))
    (22, 32)
    """
    coder, gain = (sl0_refitted, NOISE_GAIN) if refit else (sl0_as_printed, PRINTED_GAIN)

    def denoise(planes: Floats, sigma: float) -> Floats:  # The paper's Figure 2.
        atoms = given_or_learned(dictionary, planes, sigma, seed)
        return code_and_blend(coder, atoms, error_bound(len(atoms), sigma, gain), planes, sigma)

    return denoise_planes(denoise, image, sigma, data_range, jobs)
