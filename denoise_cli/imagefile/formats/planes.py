"""For the readers of formats that can be read plane by plane."""

import io
import math
from collections.abc import Callable, Sequence
from typing import IO, Any

import numpy as np

from denoise_cli.imagefile.formats.interface import Source
from denoise_cli.imagefile.lazy import LazyFrames, cut
from denoise_cli.imagefile.picture import Frame, check_frames, damaged
from denoise_cli.planes.arrays import Array
from denoise_cli.planes.blocks import SHORTEST

READ_AT_ONCE = 1 << 24  # Bytes of samples. A longer stack is read frame by frame.


def check_planes(source: Source, runs: Sequence[tuple[Frame, int]]) -> bool:
    """Judge a file by the outline and the count of each run of like frames. Return whether it is too long to hold."""
    check_frames(count := sum(number for _, number in runs))
    sizes = [math.prod(frame.samples.shape[:2]) for frame, _ in runs]
    total = sum(size * number for size, (_, number) in zip(sizes, runs, strict=True)) * all(sizes)
    is_large = sum(frame.samples.nbytes * number for frame, number in runs) > READ_AT_ONCE or total > source.max_pixels
    if is_long := count > 1 and is_large and total > 0:
        source.check_size(max(sizes), usual=min(total, SHORTEST * max(sizes)))
    else:
        source.check_size(total)
    return is_long


def frames_of(source: Source, runs: Sequence[tuple[Frame, int]], load: Callable[[int], Frame]) -> Sequence[Frame]:
    """Return the frames that `load` gives by their number: all read now, or those of a long file as they are needed."""
    is_long, outlines = check_planes(source, runs), [frame for frame, number in runs for _ in range(number)]
    if is_long:
        return LazyFrames(outlines, lambda index, area: cut(load(index), area))
    return tuple(map(load, range(len(outlines))))


def raw_planes(
    file: IO[bytes], start: int, dtype: np.dtype[Any], shape: Sequence[int], kind: str
) -> Callable[[int], Array]:
    """Return what reads a plane of an array of this `shape`, which a file of some `kind` holds from byte `start` on."""
    size = math.prod(shape[-2:]) * dtype.itemsize
    if start + math.prod(shape) * dtype.itemsize > file.seek(0, io.SEEK_END):
        raise damaged(kind, "truncated")

    def plane(index: int) -> Array:
        file.seek(start + index * size)
        return np.frombuffer(file.read(size), dtype).reshape(shape[-2:])

    return plane
