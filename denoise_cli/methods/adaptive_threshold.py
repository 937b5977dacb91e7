"""Adaptive thresholding of redundant DCT coefficients: Sadeghipour, Babaie-Zadeh and Jutten (2009)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.methods.white_noise import denoise_planes
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.patches import blend
from denoise_cli.planes.scale import SMALLEST_SIGMA
from denoise_cli.planes.tiling import map_tiles
from denoise_cli.runtime.limits import Between, OptionError, limited
from denoise_cli.transforms.dct import overcomplete_dct
from denoise_cli.transforms.sliding import Basis, sum_of_estimates, survivors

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
    """Hard-threshold each patch's minimum-norm code in an overcomplete DCT, and blend the patches.

    `atoms` is a square number, by default four times the pixels of a patch. `threshold_scale` multiplies the
    thresholds: with 8x8 patches, 1.155 gives the rule as printed.
    """
    atoms = 4 * patch_size**2 if atoms is None else atoms
    dictionary = overcomplete_dct(patch_size, math.isqrt(atoms))

    def denoise(planes: Floats, sigma: float) -> Floats:
        level = threshold_scale * sigma * math.sqrt(2 * math.log(patch_size**2))
        basis = threshold_basis(dictionary, max(level, SMALLEST_SIGMA))

        def denoise_tile(tile: Floats) -> Floats:
            total, _ = sum_of_estimates(basis, hard_threshold, tile)
            return blend(tile, total, patch_size, sigma)

        return map_tiles(denoise_tile, planes, size=TILE, margin=patch_size - 1)

    return denoise_planes(denoise, image, sigma, data_range, jobs)


def threshold_basis(dictionary: Array, level: float) -> Basis:
    """The pair B = pinv(D) and D along one axis, scaled so that every threshold of equation (17) becomes 2.

    Coefficient (u, v) has the threshold |b_u| |b_v| level. The synthesis also undoes the mask's factor of 2.
    """
    analysis = np.linalg.pinv(dictionary)
    unit = np.linalg.norm(analysis, axis=1) * math.sqrt(level / 2)
    return Basis(analysis / unit[:, None], dictionary * unit / math.sqrt(2))


def hard_threshold(scratch: Floats, codes: Floats) -> None:
    """Equation (13). Only the first atom has a mean, so always keeping it is removing the patch's mean."""
    keep = survivors(codes, scratch)
    keep[:, 0, 0] = 2
    codes *= keep
