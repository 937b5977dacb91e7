"""Halving and doubling a plane with a symmetric, nearly orthonormal low-pass: white noise keeps its level."""

from functools import cache

import numpy as np

from denoise_cli.arrays import Floats
from denoise_cli.parallel import for_each
from denoise_cli.tiling import Tile, tiles, with_margin

_HALF = np.array([0.00938715, -0.07065183, 0.06942827, 0.4899808])  # Johnston's (1980) 8-tap quadrature mirror filter.
TAPS = np.r_[_HALF, _HALF[::-1]] / (np.sqrt(2) * _HALF.sum())
TILE = (128, 128)  # Of the coarse plane. Each is two products with a band matrix.


@cache
def _band(count: int) -> Floats:
    """`count` coarse samples from 2 count + 6 fine ones."""
    matrix = np.zeros((count, 2 * count + len(TAPS) - 2), np.float32)
    row = np.arange(count)[:, None]
    matrix[row, 2 * row + np.arange(len(TAPS))] = TAPS
    return matrix


def _doubled(tile: Tile) -> Tile:
    return Tile(*(slice(2 * span.start, 2 * span.stop) for span in (tile.rows, tile.columns)))


def halve(planes: Floats) -> Floats:
    """Of the last two axes, rounding up. A constant plane's value doubles."""
    coarse = np.empty((*planes.shape[:-2], *(-(-length // 2) for length in planes.shape[-2:])), np.float32)

    def run(tile: Tile) -> None:
        target = coarse[..., tile.rows, tile.columns]
        target[...] = _band(target.shape[-2]) @ with_margin(planes, _doubled(tile), 3) @ _band(target.shape[-1]).T

    for_each(run, tiles(coarse.shape, TILE))
    return coarse


def add_doubled(plane: Floats, coarse: Floats, smoothing: float = 0.0) -> None:
    """Add the adjoint of `halve` in place. Each coarse sample first takes `smoothing` from each neighbour."""

    def matrix(count: int) -> Floats:
        smooth = sum(
            np.eye(count + 4, count + 6, k, np.float32) * w
            for k, w in enumerate((smoothing, 1 - 2 * smoothing, smoothing))
        )
        return _band(count + 4).T[7:-7] @ smooth

    matrices = cache(matrix)

    def run(tile: Tile) -> None:
        source, fine = with_margin(coarse, tile, 3), _doubled(tile)
        target = plane[fine.rows, fine.columns]
        target += (matrices(len(source) - 6) @ source @ matrices(source.shape[1] - 6).T)[
            : len(target), : target.shape[1]
        ]

    for_each(run, tiles(coarse.shape, TILE))
