"""A bounded part of a picture or a stack, in units that suit float32: what all measurements are made on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from denoise_cli.noise.blocks import quantile
from denoise_cli.planes.arrays import Array, Floats, finite_range

TILE, MOST_TILES = 96, 120
FINEST = 1e-6  # On the 0..255 scale, float32 tells no samples apart that are much closer.
GRID = 16  # Tiles and blocks start at multiples of this, so that a JPEG's blocks keep their place.


def spread_corners(shape: tuple[int, ...], side: tuple[int, int], most: int) -> list[tuple[int, int]]:
    """Where up to about `most` blocks start, evenly over the last two axes."""
    spacing = math.sqrt(shape[-2] * shape[-1] / most)
    counts = [min(most, max(1, round(length / spacing))) for length in shape[-2:]]
    tops, lefts = [
        sorted({int(place) // GRID * GRID for place in np.linspace(0, length - reach, count)})
        for length, reach, count in zip(shape[-2:], side, counts, strict=True)
    ]
    return list(product(tops, lefts))


def mosaic(frames: Sequence[Array]) -> Array:
    """One (C, H, W) picture that stands for these: a small one itself, or else tiles from all over them."""
    if len(frames) == 1 and frames[0][0].size <= MOST_TILES * TILE**2:
        return frames[0]
    height, width = (min(TILE, length // GRID * GRID or length) for length in frames[0].shape[1:])
    most = min(MOST_TILES * TILE**2 // len(frames), frames[0][0].size) // (height * width)
    corners = spread_corners(frames[0].shape, (height, width), max(1, most))
    tiles = [frame[:, top : top + height, left : left + width] for frame in frames for top, left in corners]
    across = math.isqrt(len(tiles))
    return np.block([tiles[first : first + across] for first in range(0, len(tiles) - across + 1, across)])


@dataclass(frozen=True)
class Sample:
    """The picture's own values are `offset + step * planes`. Holes are NaN.

    `quantum` is the least difference between two samples, in the planes' units.
    """

    planes: Floats
    offset: float
    step: float
    quantum: float

    @property
    def is_deep(self) -> bool:
        """Whether the samples are finer than 8 bits."""
        return self.quantum < 0.5

    @classmethod
    def of(cls, channels: Array) -> "Sample":
        """Samples of 8 bits, in whatever container, get their own 0..255. Others are spread over about that range."""
        some = np.sort(channels[:, :: 1 + channels.shape[1] // 192, :: 1 + channels.shape[2] // 192], axis=None)
        some = some[np.isfinite(some)].astype(np.float64)
        low, high = finite_range(channels)
        with np.errstate(over="ignore", invalid="ignore"):
            gaps = np.diff(some)
            quantum = float(gaps.min(where=gaps > 0, initial=high - low)) or 1.0
            if channels.dtype == np.uint8:
                offset, step = 0.0, 1.0
            elif 16 * quantum <= high - low < 255.5 * quantum or not len(some):
                offset, step = low * (low < 0 or high > 255.5 * quantum), quantum
            else:
                offset = quantile(some, 0.001)
                step = quantile(some, 0.999) / 255 - offset / 255 or quantum
            planes = np.subtract(channels, offset, dtype=np.result_type(channels, np.float32), order="C")
            planes /= step
        if channels.dtype.kind == "f":
            planes[~np.isfinite(channels)] = np.nan
            planes.clip(-1e9, 1e9, out=planes)
        return cls(planes.astype(np.float32, copy=False), offset, step, max(quantum / step, FINEST))
