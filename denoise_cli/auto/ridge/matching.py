"""Finding each reference patch's most similar neighbours.

Whatever depends on one axis alone is worked out beforehand: threads queue for the interpreter between short operations.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from denoise_cli.planes.arrays import Array, Floats

REFERENCES = 8  # Per side of a block that shares one product with all of its candidates.


@dataclass(frozen=True)
class Run:
    """Neighbouring references along one axis. Each searches `window` places, and together they see `area`.

    `own` and `first` are where each reference and its window start, counted from the start of the area.
    """

    area: slice
    own: Array
    first: Array
    window: int

    @classmethod
    def of(cls, starts: Array, length: int, size: int, reach: int) -> "Run":
        """Give each reference a search window of `reach` to either side, moved inwards where it would stick out."""
        window = min(2 * reach + 1, length - size + 1)
        first = (starts - reach).clip(0, length - size + 1 - window)
        area = slice(int(first[0]), int(first[-1]) + window + size - 1)
        return cls(area, starts - area.start, first - area.start, window)


Block = tuple[Run, Run]  # Its references start at each pair of a row and a column.


def runs(length: int, size: int, reach: int, step: int, shift: int, frames: int = 1) -> list[Run]:
    """Return the reference patches' positions along one axis: every `step`, and at both ends."""
    starts = np.unique(np.r_[0, np.arange(shift % step, length - size, step), length - size])
    count = math.ceil(REFERENCES / math.sqrt(frames))
    return [Run.of(starts[i : i + count], length, size, reach) for i in range(0, len(starts), count)]


def best_matches(guide: Floats, blocks: Sequence[Block], size: int, count: int) -> tuple[Array, Array]:
    """Return the rows and columns, each (references, count), of the nearest patches, the reference among them.

    `guide` is (H, frames, W), and columns run on through the frames. Each frame has its references.
    """
    (_, frames, width), (tall, wide) = guide.shape, (run.window for run in blocks[0])
    numbers = np.arange(tall * frames * wide, dtype=np.int32)
    low_bits = np.int32((1 << len(numbers).bit_length()) - 1)
    found, corners = [], []
    for rows, columns in blocks:
        # With each place in the low bits of its distance, a plain partition finds them: far faster than argpartition.
        keys = _distances(guide[rows.area, :, columns.area], rows, columns, size).view(np.int32)
        keys &= ~low_bits
        keys |= numbers
        keys.partition(count - 1, axis=1)
        found.append(keys[:, :count].copy())
        tops, lefts = (run.area.start + run.first for run in (rows, columns))
        corners.append(np.add.outer(tops * width, lefts).repeat(frames))
    down, frame, across = np.unravel_index(np.concatenate(found) & low_bits, (tall, frames, wide))
    tops, lefts = np.divmod(np.concatenate(corners)[:, None], width)
    return tops + down, frame * width + lefts + across


def _distances(area: Floats, rows: Run, columns: Run, size: int) -> Floats:
    """Return the squared distance from each reference to each patch of its search window: (references, places)."""
    middle = area[rows.own[len(rows.own) // 2], 0, columns.own[len(columns.own) // 2]]
    area = np.subtract(area, middle, order="C")
    height, frames, width = area.shape
    pitch = frames * width
    # Rows run on into each other, so that each of a patch's pixels is one contiguous copy for all candidates.
    places = (height - size + 1) * pitch - size + 1
    candidates = np.empty((size * size + 2, places), np.float32)
    candidates[:-2].reshape(size, size, places)[...] = _view(area, (size, size, places), (pitch, 1, 1))
    np.einsum("ij,ij->j", candidates[:-2], candidates[:-2], out=candidates[-2])
    candidates[-1] = 1
    own = np.add.outer(np.add.outer(rows.own * pitch, columns.own), np.arange(frames) * width).ravel()
    corners, everyone = np.add.outer(rows.first * pitch, columns.first).repeat(frames), np.arange(own.size)
    references = candidates.take(own, axis=1).T * np.float32(-2)
    references[:, -1], references[:, -2] = candidates[-2, own], 1
    distances = references @ candidates  # |c|^2 - 2 r.c + |r|^2
    distances[everyone, own] = -0.0  # The least of all floats when their bits are read as integers.
    shape = (len(own), corners[-1] + 1, rows.window, frames, columns.window)
    searched: Floats = _view(distances, shape, (places, 1, pitch, width, 1))[everyone, corners]
    return searched.reshape(len(own), -1)


def _view(values: Floats, shape: tuple[int, ...], steps: tuple[int, ...]) -> Floats:
    """Do what `as_strided` does, with strides in samples. This is quicker, and checks the bounds."""
    return np.ndarray(shape, np.float32, values, strides=[4 * step for step in steps])
