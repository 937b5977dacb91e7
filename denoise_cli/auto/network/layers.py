"""The networks' layers. Features are (H, W, channels); kernels are (out, in, rows, columns), as in PyTorch."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.planes.arrays import Floats, strips

BAND = 1 << 16  # Samples gathered for one product, so that they stay in the cache.


def convolve(features: Floats, kernel: Floats, stride: int = 1) -> Floats:
    """Convolve without padding, as one matrix product for each band of rows."""
    windows = np.moveaxis(sliding_window_view(features, kernel.shape[2:], axis=(0, 1))[::stride, ::stride], 2, -1)
    matrix = kernel.transpose(2, 3, 1, 0).reshape(-1, len(kernel))
    result = np.empty((*windows.shape[:2], len(kernel)), np.float32)
    for band in strips(windows.shape, BAND):
        np.matmul(windows[band].reshape(-1, len(matrix)), matrix, out=result[band].reshape(-1, len(kernel)))
    return result


def padded(features: Floats, *, repeat: bool = False) -> Floats:
    """Add one pixel on every side: zero, or the border repeated."""
    widths = (1, 1), (1, 1), (0, 0)
    return np.pad(features, widths, "edge") if repeat else np.pad(features, widths)


def in_cells(features: Floats, grid: tuple[int, ...]) -> Floats:
    """Return a view of the features as a grid of cells: (rows, cell height, columns, cell width, channels)."""
    height, width, channels = features.shape
    return features.reshape(grid[0], height // grid[0], grid[1], width // grid[1], channels, copy=False)


def to_cells(features: Floats) -> Floats:
    """Halve the size, and turn each 2x2 cell's samples into four times the channels (pixel unshuffle)."""
    grid = len(features) // 2, features.shape[1] // 2
    return in_cells(features, grid).transpose(0, 2, 4, 1, 3).reshape(*grid, -1)


def from_cells(cells: Floats) -> Floats:
    """Undo `to_cells` (pixel shuffle)."""
    height, width, _ = cells.shape
    return cells.reshape(height, width, -1, 2, 2).transpose(0, 3, 1, 4, 2).reshape(2 * height, 2 * width, -1)


def halved(features: Floats) -> Floats:
    """Apply Haar's low-pass, which keeps the level of white noise."""
    rows = features[::2] + features[1::2]
    return (rows[:, ::2] + rows[:, 1::2]) * np.float32(0.5)


def analyse(picture: Floats, kernel: Floats) -> Floats:
    """Filter a picture's 2x2 cells with the kernel's first channels. Its means are removed, so an offset gives 0."""
    by_plane = kernel.reshape(len(kernel), kernel.shape[1] // 4, -1)[:, : picture.shape[2]]
    centred = (by_plane - by_plane.mean(axis=2, keepdims=True)).reshape(len(kernel), -1, *kernel.shape[2:])
    return convolve(padded(to_cells(picture), repeat=True), centred)


def gated(hidden: Floats) -> Floats:
    """Multiply the first half of the channels by the second, which is clipped to -1..1."""
    values, gates = np.split(hidden, 2, axis=-1)
    product: Floats = gates.clip(-1, 1)
    product *= values
    return product
