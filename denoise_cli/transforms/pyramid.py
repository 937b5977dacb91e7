"""Halving and doubling a plane with a symmetric, nearly orthonormal low-pass: white noise keeps its level."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.planes.arrays import Floats
from denoise_cli.planes.tiling import Tile, tiles, with_margin
from denoise_cli.runtime.parallel import for_each

_HALF = np.array([0.00938715, -0.07065183, 0.06942827, 0.4899808])  # Johnston's (1980) 8-tap quadrature mirror filter.
TAPS = np.r_[_HALF, _HALF[::-1]] / (np.sqrt(2) * _HALF.sum())
TILE = (128, 1024)  # Of the coarse plane.
RUN = 16  # Coarse samples per product with a band matrix. More waste work on its zeros.
MARGIN = 3


def halve(plane: Floats) -> Floats:
    """Rounding up. A constant plane's value doubles."""
    coarse, band = np.empty([-(-length // 2) for length in plane.shape], np.float32), _band(RUN)

    def run(tile: Tile) -> None:
        target = coarse[tile.rows, tile.columns]
        source = with_margin(plane, _whole_runs(tile, 2), MARGIN)
        target[...] = _filtered(source, band)[: len(target), : target.shape[1]]

    for_each(run, tiles(coarse.shape, TILE, RUN))
    return coarse


def add_doubled(plane: Floats, coarse: Floats, smoothing: float = 0.0) -> None:
    """Add the adjoint of `halve` in place. Each coarse sample first takes `smoothing` from each neighbour."""
    smooth = sum(
        np.eye(RUN + 4, RUN + 6, k, np.float32) * w for k, w in enumerate((smoothing, 1 - 2 * smoothing, smoothing))
    )
    band = _band(RUN + 4).T[7:-7] @ smooth

    def run(tile: Tile) -> None:
        fine = _whole_runs(tile, 2)
        target = plane[fine.rows, fine.columns]
        source = with_margin(coarse, _whole_runs(tile, 1), MARGIN)
        target += _filtered(source, band)[: len(target), : target.shape[1]]

    for_each(run, tiles(coarse.shape, TILE, RUN))


def _band(count: int) -> Floats:
    """`count` coarse samples from 2 count + 6 fine ones."""
    matrix = np.zeros((count, 2 * count + len(TAPS) - 2), np.float32)
    row = np.arange(count)[:, None]
    matrix[row, 2 * row + np.arange(len(TAPS))] = TAPS
    return matrix


def _whole_runs(tile: Tile, scale: int) -> Tile:
    return Tile(*(slice(scale * s.start, scale * (s.stop + -s.stop % RUN)) for s in (tile.rows, tile.columns)))


def _filtered(tile: Floats, band: Floats) -> Floats:
    """Apply `band`, which makes one run from a run and its margins, down the columns and along the rows."""
    outputs, inputs = band.shape
    step = inputs - 2 * MARGIN
    rows = (band @ sliding_window_view(tile, inputs, axis=0)[::step].swapaxes(1, 2)).reshape(-1, tile.shape[1])
    runs = sliding_window_view(rows, inputs, axis=1)[:, ::step]
    result = np.empty((*runs.shape[:2], outputs), np.float32)
    np.matmul(runs.swapaxes(0, 1), band.T.copy(), out=result.swapaxes(0, 1))
    return result.reshape(len(rows), -1)
