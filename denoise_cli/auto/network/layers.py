"""The networks' layers. Features are (H, W, channels); kernels are (out, in, rows, columns), as in PyTorch."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.planes.arrays import Floats, strips

BAND = 1 << 16  # Samples gathered for one product, so that they stay in the cache.


def reduced(features: Floats, kernel: Floats) -> Floats:
    """Halve the size with a 2x2 kernel, at a stride of two."""
    height, width, channels = features.shape
    matrices = kernel.transpose(2, 3, 1, 0).reshape(2, 2 * channels, -1)
    pairs = features.reshape(height // 2, 2, width // 2, -1)
    result: Floats = pairs[:, 0] @ matrices[0]
    result += pairs[:, 1] @ matrices[1]
    return result


def in_cells(features: Floats, grid: tuple[int, ...]) -> Floats:
    """Return a view of the features as a grid of cells: (rows, cell height, columns, cell width, channels)."""
    height, width, channels = features.shape
    return features.reshape(grid[0], height // grid[0], grid[1], width // grid[1], channels, copy=False)


def from_cells(cells: Floats) -> Floats:
    """Double the size, and turn every four channels into the samples of 2x2 pixels (pixel shuffle)."""
    height, width, _ = cells.shape
    return cells.reshape(height, width, -1, 2, 2).transpose(0, 3, 1, 4, 2).reshape(2 * height, 2 * width, -1)


def halved(features: Floats) -> Floats:
    """Apply Haar's low-pass, which keeps the level of white noise."""
    rows = features[::2] + features[1::2]
    return (rows[:, ::2] + rows[:, 1::2]) * np.float32(0.5)


def analyse(picture: Floats, kernel: Floats) -> Floats:
    """Filter a picture's 2x2 cells with the kernel's first channels. Its means are removed, so an offset gives 0."""
    by_plane = kernel.reshape(len(kernel), kernel.shape[1] // 4, -1)[:, : picture.shape[2]]
    matrix = (by_plane - by_plane.mean(axis=2, keepdims=True)).reshape(len(kernel), -1).T
    height, width = len(picture) // 2, picture.shape[1] // 2
    # Channels come first here, so that the windows are gathered in long rows.
    cells = picture.reshape(height, 2, width, 2, -1).transpose(4, 1, 3, 0, 2).reshape(-1, height, width)
    windows = sliding_window_view(np.pad(cells, ((0, 0), (1, 1), (1, 1)), "edge"), (height, width), axis=(1, 2))
    result = np.empty((height, width, len(kernel)), np.float32)
    for band in strips((height, width, len(matrix)), BAND):
        np.matmul(windows[..., band, :].reshape(len(matrix), -1).T, matrix, out=result[band].reshape(-1, len(kernel)))
    return result


def gated(hidden: Floats) -> Floats:
    """Multiply the first half of the channels by the second, which is clipped to -1..1."""
    values, gates = np.split(hidden, 2, axis=-1)
    product: Floats = gates.clip(-1, 1)
    product *= values
    return product
