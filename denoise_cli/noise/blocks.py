"""A bounded sample of an image's blocks in the DCT domain: what the noise estimators measure."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.arrays import Array, Floats
from denoise_cli.transforms.dct import dct_matrix


def sample_blocks(channels: Array, size: int, most: int) -> Array:
    """Up to about `most` size x size blocks of (C, H, W) channels, on an even grid: (C, count, size * size)."""
    windows = sliding_window_view(channels, (size, size), axis=(1, 2))
    step = max(1, math.ceil(math.sqrt(windows.shape[1] * windows.shape[2] / most)))
    return windows[:, ::step, ::step].reshape(len(channels), -1, size * size)


def measurable(blocks: Array, low: float, high: float) -> Array:
    """Which blocks show the noise in full: none of their samples is missing or clipped, and not all are equal.

    Where nearly every block touches the ends of the range, clipped blocks are better than none.
    """
    smallest, largest = blocks.min(axis=2), blocks.max(axis=2)
    finite = (np.isfinite(smallest) & np.isfinite(largest)).all(axis=0)
    varied = finite & (smallest < largest).any(axis=0)
    unclipped = varied & ((smallest > low) & (largest < high)).all(axis=0)
    usable: Array = unclipped if unclipped.sum() >= max(16, 0.05 * varied.sum()) else varied
    return usable


def block_spectra(blocks: Floats) -> Floats:
    """The 2-D DCT of each block, in the blocks' shape."""
    basis = dct_matrix(math.isqrt(blocks.shape[-1])).astype(np.float32)
    return blocks @ np.kron(basis, basis).T


def frequency_index(size: int) -> Array:
    """u + v for each coefficient (u, v) of a block's DCT."""
    return np.add.outer(np.arange(size), np.arange(size)).ravel()
