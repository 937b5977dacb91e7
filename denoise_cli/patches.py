"""Overlapping square patches: out of a tile, and back into it."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.arrays import Floats

# Elad and Aharon (2006): the noisy pixel weighs 30 / sigma against the patch estimates, on the 0..255 scale.
NOISY_WEIGHT = 30.0


def extract_patches(tile: Floats, size: int) -> Floats:
    """Every size x size patch of a tile as a row of a new array, in reading order: (count, size * size)."""
    return sliding_window_view(tile, (size, size)).copy().reshape(-1, size * size)


def sum_patches(patches: Floats, shape: tuple[int, ...]) -> Floats:
    """Add up the patches of a tile of this shape, for the pixels that all size * size patches cover.

    Those are the tile less a margin of size - 1.
    """
    size = math.isqrt(patches.shape[1])
    height, width = shape[0] - 2 * (size - 1), shape[1] - 2 * (size - 1)
    grid = patches.reshape(height + size - 1, width + size - 1, size, size)
    by_column = np.zeros((height, width + size - 1, size), np.float32)
    for i in range(size):
        by_column += grid[size - 1 - i : size - 1 - i + height, :, i]
    total = np.zeros((height, width), np.float32)
    for j in range(size):
        total += by_column[:, size - 1 - j : size - 1 - j + width, j]
    return total


def blend(noisy_tile: Floats, total: Floats, size: int, sigma: float) -> Floats:
    """x = (lam y + sum of patch estimates) / (lam + their count), from a tile with a margin of size - 1."""
    weight = NOISY_WEIGHT / sigma
    noisy = noisy_tile[size - 1 :, size - 1 :][: total.shape[0], : total.shape[1]]
    blended: Floats = np.divide(weight * noisy + total, weight + size * size, dtype=np.float32)
    return blended
