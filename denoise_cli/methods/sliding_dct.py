"""Thresholding and Wiener filtering of every shift of a block DCT, weighted by the noise that each block keeps.

Planes are in units of the noise.
"""

from dataclasses import dataclass

import numpy as np

from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.tiling import map_tiles
from denoise_cli.transforms.sliding import Basis, Shrinkage, sum_of_estimates
from denoise_cli.transforms.thresholding import drop_small, in_threshold_units

TILE = (128, 1024)  # Wide, since threads queue for the interpreter between short operations.


@dataclass(frozen=True)
class Pass:
    basis: Basis
    shrink: Shrinkage

    def apply(self, planes: Floats, *pilot: Floats) -> Floats:
        return map_tiles(self._average, planes, *pilot, size=TILE, margin=self.basis.size - 1)

    def _average(self, *tiles: Floats) -> Floats:
        total, weights = sum_of_estimates(self.basis, self.shrink, *tiles)
        total /= self.basis.size**2 if weights is None else weights
        return total


def hard_pass(threshold: float, size: int = 8, *, weighted: bool = True) -> Pass:
    """Guleryuz's (6), always keeping the mean, and his weights (25): one over the number of survivors."""
    ones = np.ones(size * size, np.float32)

    def shrink(kept: Floats, codes: Floats) -> Floats | None:
        drop_small(kept, codes)
        if not weighted:
            return None
        weights: Array = 1 / (ones @ kept.reshape(len(kept), size * size, -1))
        codes *= weights[:, None, None]
        return weights

    return Pass(in_threshold_units(Basis.dct(size), np.full(size, threshold)), shrink)


def wiener_pass(size: int = 8, *, weighted: bool = True) -> Pass:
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

    return Pass(Basis.dct(size), shrink)
