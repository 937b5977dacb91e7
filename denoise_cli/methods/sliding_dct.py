"""Thresholding and Wiener filtering of every shift of a block DCT, weighted by the noise that each block keeps.

Planes are in units of the noise.
"""

import numpy as np

from denoise_cli.arrays import Array, Floats
from denoise_cli.tiling import map_tiles
from denoise_cli.transforms.sliding import Basis, Shrinkage, sum_of_estimates, survivors

TILE = (128, 1024)  # Wide, since threads queue for the interpreter between short operations.
LEAST_THRESHOLD = 1e-6


def hard_pass(planes: Floats, threshold: float, size: int = 8, *, weighted: bool = True) -> Floats:
    """Guleryuz's (6), always keeping the mean, and his weights (25): one over the number of survivors."""
    scale = 2 / max(threshold, LEAST_THRESHOLD)
    dct = Basis.dct(size)
    ones = np.ones(size * size, np.float32)

    def shrink(scratch: Floats, codes: Floats) -> Floats | None:
        keep = survivors(codes, scratch)
        keep[:, 0, 0] = 2
        codes *= keep
        if not weighted:
            return None
        weights: Array = 1 / (ones @ keep.reshape(len(keep), size * size, -1))
        codes *= weights[:, None, None]
        return weights

    return _average(Basis(dct.analysis * scale**0.5, dct.synthesis / (2 * scale) ** 0.5), shrink, planes)


def wiener_pass(planes: Floats, pilot: Floats, size: int = 8, *, weighted: bool = True) -> Floats:
    """Scale each coefficient by p^2 / (p^2 + 1), for the pilot's coefficient p."""

    def shrink(scratch: Floats, codes: Floats, gains: Floats) -> Floats | None:
        np.square(gains, out=gains)
        gains /= np.add(gains, 1, out=scratch)
        gains[:, 0, 0] = 1
        codes *= gains
        if not weighted:
            return None
        weights: Floats = 1 / np.einsum("yuvx,yuvx->yx", gains, gains)
        codes *= weights[:, None, None]
        return weights

    return _average(Basis.dct(size), shrink, planes, pilot)


def _average(basis: Basis, shrink: Shrinkage, *inputs: Floats) -> Floats:
    def average_tile(*tiles: Floats) -> Floats:
        total, weights = sum_of_estimates(basis, shrink, *tiles)
        total /= basis.size**2 if weights is None else weights
        return total

    return map_tiles(average_tile, *inputs, size=TILE, margin=basis.size - 1)
