"""Overlapping square patches: out of a tile, and back into it."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.planes.arrays import Floats, strips

# Elad and Aharon (2006): the noisy pixel weighs 30 / sigma against the patch estimates, on the 0..255 scale.
NOISY_WEIGHT = 30.0
# A whole tile's patches overflow the cache, and cores then wait for one another's memory traffic. With much
# smaller bands, threads wait for the interpreter lock instead.
BAND_SAMPLES = 900_000


def extract_patches(tile: Floats, size: int) -> Floats:
    """Every size x size patch of a tile as a row of a new array, in reading order: (count, size * size)."""
    # With each row of a patch as one item, NumPy's innermost loop is over the rows.
    rows = sliding_window_view(np.ascontiguousarray(tile), size, axis=1).view(f"V{size * tile.itemsize}")[..., 0]
    return sliding_window_view(rows, size, axis=0).copy().view(tile.dtype).reshape(-1, size * size)


def sum_over_patches(change: Callable[[Floats], object], tile: Floats, size: int) -> Floats:
    """Let `change` work in place on the tile's patches, a band at a time, and add them up where they came from.

    The result is for the pixels that all size * size patches cover: the tile less a margin of size - 1.
    """
    margin = size - 1
    height, width = tile.shape[0] - margin, tile.shape[1] - margin  # In patches.
    by_column = np.zeros((len(tile), size, width), np.float32)
    for band in strips((height, width, size * size), BAND_SAMPLES):
        change(patches := extract_patches(tile[band.start : band.stop + margin], size))
        grid = patches.reshape(-1, width, size, size)
        for strip in strips(grid.shape):
            by_row = grid[strip].transpose(0, 2, 3, 1).copy()
            for i in range(size):
                by_column[band.start + i :][strip] += by_row[:, i]
    total = np.zeros((height - margin, width - margin), np.float32)
    for j in range(size):
        total += by_column[margin:height, j, margin - j : width - j]
    return total


def blend(noisy_tile: Floats, total: Floats, size: int, sigma: float) -> Floats:
    """x = (lam y + sum of patch estimates) / (lam + their count), from a tile with a margin of size - 1."""
    weight = NOISY_WEIGHT / sigma
    noisy = noisy_tile[size - 1 :, size - 1 :][: total.shape[0], : total.shape[1]]
    blended: Floats = np.divide(weight * noisy + total, weight + size * size, dtype=np.float32)
    return blended
