"""Finding each reference patch's most similar neighbours."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from denoise_cli.arrays import Array, Floats

REFERENCES = 8  # Per side of a block that shares one product with all of its candidates.


def grid(positions: int, step: int, shift: int) -> Array:
    """Where reference patches start along one axis: every `step`, and at both ends."""
    return np.unique(np.r_[0, np.arange(shift % step, positions, step), positions - 1])


def best_matches(guide: Floats, rows: Array, columns: Array, size: int, reach: int, count: int) -> tuple[Array, Array]:
    """The rows and columns, each (references, count), of the nearest patches in (C, H, W) planes.

    The references start at each pair of `rows` and `columns`, and are always among their own matches. Each
    searches a square of side 2 reach + 1, moved inside the planes where it would stick out.
    """
    channels, height, width = guide.shape
    tall, wide = (min(2 * reach + 1, length - size + 1) for length in (height, width))
    tops, lefts = (rows - reach).clip(0, height - size + 1 - tall), (columns - reach).clip(0, width - size + 1 - wide)
    top, left = tops[0], lefts[0]
    area = guide[:, top : tops[-1] + tall + size - 1, left : lefts[-1] + wide + size - 1]
    area = area - area[:, rows[len(rows) // 2] - top, columns[len(columns) // 2] - left][:, None, None]
    pitch = area.shape[2]
    # Rows run on into each other, so that each of a patch's pixels is one contiguous copy for all candidates.
    places = (area.shape[1] - size + 1) * pitch - size + 1
    candidates = np.empty((channels * size * size + 2, places), np.float32)
    candidates[:-2].reshape(channels, size, size, places)[...] = as_strided(
        area, (channels, size, size, places), (*area.strides, 4)
    )
    np.einsum("ij,ij->j", candidates[:-2], candidates[:-2], out=candidates[-2])
    candidates[-1] = 1
    own = ((rows - top)[:, None] * pitch + (columns - left)).ravel()
    references = candidates[:, own].T * np.float32(-2)
    references[:, -2], references[:, -1] = 1, candidates[-2, own]
    distances = references @ candidates  # |c|^2 - 2 r.c + |r|^2
    everyone = np.arange(len(own))
    distances[everyone, own] = -0.0  # The least of all floats when their bits are read as integers.
    corners = ((tops - top)[:, None] * pitch + (lefts - left)).ravel()
    windows = as_strided(distances, (len(own), corners[-1] + 1, tall, wide), (4 * places, 4, 4 * pitch, 4))
    # With each place in the low bits of its distance, a plain partition finds them: far faster than argpartition.
    keys = windows[everyone, corners].reshape(len(own), -1).view(np.int32)
    low_bits = np.int32((1 << (tall * wide).bit_length()) - 1)
    keys &= ~low_bits
    keys |= np.arange(tall * wide, dtype=np.int32)
    keys.partition(count - 1, axis=1)
    down, across = np.divmod(keys[:, :count] & low_bits, wide)
    return down + np.repeat(tops, len(lefts))[:, None], across + np.tile(lefts, len(tops))[:, None]
