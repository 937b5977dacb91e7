"""The networks' layers. Features are (..., H, W, channels); kernels are (out, in, rows, columns), as in PyTorch."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.planes.arrays import Floats, strips

BAND = 1 << 16  # Samples gathered for one product, so that they stay in the cache.


def convolve(features: Floats, kernel: Floats, stride: int = 1) -> Floats:
    """Without padding, as one product for each band of the first axis."""
    windows = sliding_window_view(features, kernel.shape[2:], axis=(-3, -2))[..., ::stride, ::stride, :, :, :]
    windows = np.moveaxis(windows, -3, -1)
    matrix = kernel.transpose(2, 3, 1, 0).reshape(-1, len(kernel))
    result = np.empty((*windows.shape[:-3], len(kernel)), np.float32)
    for band in strips(windows.shape, BAND):
        np.matmul(windows[band].reshape(-1, len(matrix)), matrix, out=result[band].reshape(-1, len(kernel)))
    return result


def padded(features: Floats, *, repeat: bool = False) -> Floats:
    """With one more pixel on every side: zero, or the border repeated."""
    widths = [(0, 0)] * (features.ndim - 3) + [(1, 1), (1, 1), (0, 0)]
    return np.pad(features, widths, "edge") if repeat else np.pad(features, widths)


def to_cells(features: Floats) -> Floats:
    """Half the size, with each 2x2 cell's samples as four times the channels."""
    *lead, height, width, channels = features.shape
    cells = features.reshape(*lead, height // 2, 2, width // 2, 2, channels)
    return np.moveaxis(cells, (-4, -2), (-2, -1)).reshape(*lead, height // 2, width // 2, 4 * channels)


def from_cells(cells: Floats) -> Floats:
    """The inverse of `to_cells`, for one (H, W, channels) picture."""
    height, width, _ = cells.shape
    return cells.reshape(height, width, -1, 2, 2).transpose(0, 3, 1, 4, 2).reshape(2 * height, 2 * width, -1)


def halved(features: Floats) -> Floats:
    """Haar's low-pass, which keeps the level of white noise."""
    rows = features[..., ::2, :, :] + features[..., 1::2, :, :]
    return (rows[..., ::2, :] + rows[..., 1::2, :]) * np.float32(0.5)


def analyse(picture: Floats, kernel: Floats) -> Floats:
    """Filter the 2x2 cells of a picture with 1 or 3 channels. The filters' means are removed: an offset gives 0."""
    by_plane = kernel.reshape(len(kernel), 3, -1)[:, : picture.shape[-1]]
    centred = (by_plane - by_plane.mean(axis=2, keepdims=True)).reshape(len(kernel), -1, *kernel.shape[2:])
    return convolve(padded(to_cells(picture), repeat=True), centred)


def gated(hidden: Floats) -> Floats:
    """The first half of the channels times the second, which is held within -1..1."""
    values, gates = np.split(hidden, 2, axis=-1)
    product: Floats = gates.clip(-1, 1)
    product *= values
    return product
