"""Cutting a stack of any size into overlapping pieces that are denoised independently.

The cuts depend only on the stack's shape. So a file, a folder of frames and any chunks give the same result.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

from denoise_cli.planes.sampling import some_frames
from denoise_cli.planes.tiling import Tile, tiles, widened

LONGEST, SHORTEST = 12, 4  # Frames in a window. Large frames get fewer,
WINDOW_SAMPLES = 1 << 25  # so as to stay within this, together with their mean.
OVERLAP = 2  # Frames.
# Blocks start at multiples of the margin. So the networks' grids, of 16 and 48 pixels, lie as in the whole plane.
BLOCK_SIDE, MARGIN = 2048, 48
TASK_SAMPLES, TASK_WINDOWS = 1 << 26, 6  # The most for one task of a cluster, which also redoes the window before.


@dataclass(frozen=True)
class Block:
    """An `area` of a plane, the `wider` one that is read to denoise it, and where it lies `within` that."""

    area: Tile
    wider: Tile
    within: Tile


@dataclass(frozen=True)
class Piece:
    """The frames in `span` of one block of a stack. `summary` is what was measured on a sample of the whole stack."""

    windows: Sequence[range]
    span: range
    summary: Any = None

    @classmethod
    def whole(cls, count: int) -> "Piece":
        return cls([range(count)], range(count))

    @property
    def reach(self) -> range:
        """The frames that are read to denoise it."""
        return range(self.windows[0].start, self.windows[-1].stop)


@dataclass(frozen=True)
class Division:
    """A stack of `count` frames of this `shape`, which help each other if they are `joined`.

    Planes that can be read `in_areas` are cut into blocks if they are large.
    """

    count: int
    shape: tuple[int, ...]
    joined: bool
    in_areas: bool = False

    @cached_property
    def blocks(self) -> list[Block]:
        height, width = self.shape[:2]
        is_cut = self.in_areas and SHORTEST * math.prod(self.shape) > WINDOW_SAMPLES
        areas = tiles((height, width), (BLOCK_SIDE, BLOCK_SIDE) if is_cut else (height, width), MARGIN)
        return [Block(area, *widened(area, MARGIN, (height, width))) for area in areas]

    @property
    def _block_samples(self) -> int:
        return max(math.prod(block.wider.shape) for block in self.blocks) * math.prod(self.shape[2:])

    @cached_property
    def windows(self) -> list[range]:
        """The runs of frames that are denoised together: overlapping, and of about equal length."""
        if not self.joined:
            return [range(index, index + 1) for index in range(self.count)]
        longest = min(LONGEST, max(SHORTEST, WINDOW_SAMPLES // self._block_samples - 1))
        overlap = min(OVERLAP, longest // 4)
        number = max(1, math.ceil((self.count - overlap) / (longest - overlap)))
        starts = (math.ceil((self.count - overlap) * index / number) for index in range(number + 1))
        return [range(start, following + overlap) for start, following in pairwise(starts)]

    def groups(self) -> list[range]:
        """Return the runs of frames that share one summary."""
        return self.windows if len(self.blocks) > 1 and not self.joined else [range(self.count)]

    def sampled(self, group: range) -> range:
        """Return the frames to measure a group on. There are none if its pieces see all that they need."""
        is_cut = len(self.blocks) > 1 or (self.joined and len(self.windows) > 1)
        return group[some_frames(len(group))] if is_cut else range(0)

    def tasks(self, group: range) -> list[range]:
        """Cut a group into spans of a size that suits a task of a cluster."""
        windows = [window for window in self.windows if window.start in group or window.stop - 1 in group]
        each = max(2 * self.joined, min(TASK_WINDOWS, TASK_SAMPLES // (len(windows[0]) * self._block_samples)), 1)
        starts = [group.start, *(window.start for window in windows[each::each] if window.start in group)]
        return [range(*ends) for ends in pairwise([*starts, group.stop])]

    def piece(self, span: range, summary: Any = None) -> Piece:
        if not self.joined:
            return Piece(self.windows[span.start : span.stop], span, summary)
        return Piece(
            [each for each in self.windows if each.start < span.stop and span.start < each.stop], span, summary
        )
