"""A bounded sample of an image's blocks in the DCT domain: what the noise estimators measure."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.planes.arrays import Array, Floats, quantile
from denoise_cli.transforms.dct import dct_matrix

CLIPPED = 0.02  # The share of a block's pixels that may lie at the ends of the range.
GRAPHIC = 0.6  # With this share of neighbours equal, a block is drawn or blank, not measured.
LEAST_SHARE = 0.02  # A picture with less than this left is all graphics, and what is left are their corners.


def sample_blocks(channels: Array, size: int, most: int) -> Array:
    """Return up to about `most` blocks of (C, H, W) channels, from an even grid: (C, count, size * size)."""
    windows = sliding_window_view(channels, (size, size), axis=(1, 2))
    step = math.ceil(math.sqrt(windows.shape[1] * windows.shape[2] / most)) | 1  # Odd, to avoid a JPEG's own grid.
    return windows[:, ::step, ::step].reshape(len(channels), -1, size * size)


def varied(blocks: Array) -> Array:
    """Return which blocks may show noise: no sample is missing, and they are neither blank nor line art."""
    by_pixel = np.ascontiguousarray(blocks.swapaxes(1, 2))  # Reductions along long rows are far faster.
    finite = np.isfinite(by_pixel).all(axis=(0, 1))
    chosen: Array = finite.copy()
    for step in (1, math.isqrt(blocks.shape[2])):
        equal = (by_pixel[:, step:] == by_pixel[:, :-step]).all(axis=0)
        chosen &= equal.sum(axis=0, dtype=np.uint16) <= GRAPHIC * len(equal)
    return chosen if chosen.sum() > LEAST_SHARE * finite.sum() else np.zeros_like(chosen)


def unclipped(blocks: Array, low: float, high: float) -> Array:
    """Return which blocks are not clipped. If nearly all are, return the least clipped."""
    clipped = ((blocks <= low) | (blocks >= high)).any(axis=0).sum(axis=1, dtype=np.uint16)
    chosen: Array = clipped <= max(CLIPPED * blocks.shape[2], quantile(clipped, 0.1) if len(clipped) else 0)
    return chosen


def block_spectra(blocks: Floats) -> Floats:
    """Return the 2-D DCT of each block, in the blocks' shape."""
    size = math.isqrt(blocks.shape[-1])
    basis = dct_matrix(size).astype(np.float32)
    if size <= 8:
        return blocks @ np.kron(basis, basis).T
    return (basis @ (blocks.reshape(-1, size) @ basis.T).reshape(-1, size, size)).reshape(blocks.shape)


def frequency_index(size: int) -> Array:
    """Return u + v for each coefficient (u, v) of a block's DCT."""
    return np.add.outer(np.arange(size), np.arange(size)).ravel()
