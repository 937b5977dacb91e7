"""Adaptive thresholding of redundant DCT coefficients: Sadeghipour, Babaie-Zadeh and Jutten (2009)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.methods.white_noise import denoise_planes
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.patches import blend
from denoise_cli.planes.tiling import map_tiles
from denoise_cli.runtime.limits import Between, OptionError, limited
from denoise_cli.transforms.dct import overcomplete_dct
from denoise_cli.transforms.sliding import Basis
from denoise_cli.transforms.thresholding import sum_of_thresholded

TILE = (256, 512)


def _check_atoms(patch_size: int, atoms: int | None) -> None:
    if atoms is not None and (math.isqrt(atoms) ** 2 != atoms or atoms < patch_size**2):
        raise OptionError("atoms", f"must be a square number, of {patch_size**2} or more for this patch, not {atoms}")


@limited(
    _check_atoms,
    patch_size=Between(2, 32, whole=True),
    atoms=Between(4, 4096, whole=True),
    threshold_scale=Between(0, 1000),
)
def adaptive_threshold(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    patch_size: int = 8,
    atoms: int | None = None,
    threshold_scale: float = 1.0,
    data_range: float | None = None,
    jobs: int | None = None,
) -> Array:
    """Denoise by hard-thresholding each patch's minimum-norm code in an overcomplete DCT [1]_.

    Each coefficient's threshold follows the noise that reaches it. Patches keep their means, and are then blended.

    Parameters
    ----------
    image : (H, W) or (H, W, 3) array_like
        Grey or RGB, of any real type. It is not changed.
    sigma : float, optional
        The noise's standard deviation, in the image's own units. By default it is measured.
    patch_size : int
        The side of a patch in pixels, from 2 to 32.
    atoms : int, optional
        The dictionary's size: a square number, from the pixels of a patch to 4096. By default four for each pixel.
    threshold_scale : float
        Multiplies the thresholds, from 0 to 1000. With 8x8 patches, 1.155 gives the rule as printed.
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
    .. [1] Z. Sadeghipour, M. Babaie-Zadeh and C. Jutten, "An adaptive thresholding approach for image denoising using
       redundant representations", IEEE International Workshop on Machine Learning for Signal Processing, 2009.

    Examples
    --------
    >>> import numpy as np
    >>> from denoise_cli import adaptive_threshold, add_noise, psnr
    >>> clean = np.kron([[60, 200], [200, 120]], np.ones((20, 20))).astype(np.uint8)
    >>> noisy = add_noise(clean, 20)
    >>> denoised = adaptive_threshold(noisy, 20)
    >>> round(psnr(clean, noisy)), round(psnr(clean, denoised))
    (22, 34)
    """
    dictionary = overcomplete_dct(patch_size, 2 * patch_size if atoms is None else math.isqrt(atoms))
    basis = Basis(analysis=np.linalg.pinv(dictionary), synthesis=dictionary)  # B and D, along one axis.

    def denoise(planes: Floats, sigma: float) -> Floats:
        thresholds = threshold_scale * noise_thresholds(basis.analysis, sigma, patch_size**2)

        def denoise_tile(tile: Floats) -> Floats:
            estimates = sum_of_thresholded(basis, thresholds, tile)  # Equation (13), for every patch.
            return blend(tile, estimates, patch_size, sigma)

        return map_tiles(denoise_tile, planes, size=TILE, margin=patch_size - 1)

    return denoise_planes(denoise, image, sigma, data_range, jobs)


def noise_thresholds(analysis: Array, sigma: float, count: int) -> Array:
    """One threshold per coefficient (u, v), from the noise that reaches it: equation (17)."""
    norms = np.linalg.norm(analysis, axis=1)
    thresholds: Array = sigma * np.outer(norms, norms) * math.sqrt(2 * math.log(count))
    return thresholds
