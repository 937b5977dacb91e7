"""Frames that stay on the disk until they are needed, for pictures that are too large to hold."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from denoise_cli.imagefile.axes import Series
from denoise_cli.imagefile.picture import Frame
from denoise_cli.planes.arrays import Array
from denoise_cli.planes.blocks import Division
from denoise_cli.planes.lazy import Lazy
from denoise_cli.planes.sampling import sample_lines

Area = tuple[slice, slice] | tuple[Array, Array]  # Ranges of rows and columns, or lists of them.
WHOLE: Area = slice(None), slice(None)


class LazyFrames(Lazy[Frame]):
    """`load` reads an area of a frame. Unless it can do so `in_areas`, it decodes the whole frame for that.

    `outlines` are the frames with their shape and type, but without their samples. None is auxiliary.
    """

    def __init__(self, outlines: Sequence[Frame], load: Callable[[int, Area], Frame], in_areas: bool = False) -> None:
        super().__init__(len(outlines), lambda index: load(index, WHOLE))
        self.outlines, self.load, self.in_areas = outlines, load, in_areas


def outline(frame: Frame, size: tuple[int, ...] | None = None) -> Frame:
    """Return a frame like this one, or of another size, whose samples take no memory."""
    size = size or frame.samples.shape[:2]
    zero = np.zeros((), frame.samples.dtype)
    alpha = None if frame.alpha is None else np.broadcast_to(np.zeros((), frame.alpha.dtype), size)
    return replace(frame, samples=np.broadcast_to(zero, (*size, frame.samples.shape[2])), alpha=alpha)


def cut(frame: Frame, area: Area) -> Frame:
    if area is WHOLE:
        return frame
    index = area if isinstance(area[0], slice) else np.ix_(*area)
    return replace(frame, samples=frame.samples[index], alpha=None if frame.alpha is None else frame.alpha[index])


def area_of(frames: Sequence[Frame], index: int, area: Area) -> Frame:
    return frames.load(index, area) if isinstance(frames, LazyFrames) else cut(frames[index], area)


def is_read_in_areas(frames: Sequence[Frame]) -> bool:
    return isinstance(frames, LazyFrames) and frames.in_areas


def areas_of(frames: Sequence[Frame], index: int) -> list[Area]:
    """Return areas that cover a frame: the whole of it, unless it is large and can be read in parts."""
    if not isinstance(frames, LazyFrames):
        return [WHOLE]
    blocks = Division(1, frames.outlines[index].samples.shape, False, frames.in_areas).blocks
    return [WHOLE] if len(blocks) == 1 else [block.area.index for block in blocks]


def sampled(frames: Sequence[Frame], index: int) -> Frame:
    """Return a frame to measure on: itself or, if it is read in parts, a sample from all over it."""
    if not isinstance(frames, LazyFrames) or len(areas_of(frames, index)) == 1:
        return frames[index]
    return frames.load(index, sample_lines(frames.outlines[index].samples.shape))


def mapped(change: Callable[[Frame], Frame], frames: Sequence[Frame]) -> Sequence[Frame]:
    """Apply a change that treats each pixel by itself to every frame: now, or to lazy frames as they are read."""
    if not isinstance(frames, LazyFrames):
        return tuple(map(change, frames))
    changed = {key: outline(change(frame)) for key, frame in {id(each): each for each in frames.outlines}.items()}
    load = frames.load
    return LazyFrames([changed[id(each)] for each in frames.outlines], lambda *at: change(load(*at)), frames.in_areas)


def in_order(frames: Sequence[Frame], every: Sequence[Series]) -> tuple[Sequence[Frame], tuple[Series, ...]]:
    """Return the frames series by series, as a writer takes them, and the series with those new numbers."""
    indices = [index for series in every for index in series.frames]
    starts = accumulate((len(series.frames) for series in every), initial=0)
    renumbered = tuple(
        replace(own, frames=range(at, at + len(own.frames))) for own, at in zip(every, starts, strict=False)
    )
    if not isinstance(frames, LazyFrames):
        return [frames[index] for index in indices], renumbered
    outlines, load = [frames.outlines[index] for index in indices], frames.load
    return LazyFrames(outlines, lambda index, area: load(indices[index], area), frames.in_areas), renumbered
