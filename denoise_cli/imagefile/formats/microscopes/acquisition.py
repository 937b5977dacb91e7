"""What the three readers share: from a file's acquisitions to a Picture."""

import math
from bisect import bisect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from denoise_cli.imagefile.axes import OTHER, Calibration, Series
from denoise_cli.imagefile.formats.interface import Source
from denoise_cli.imagefile.formats.planes import frames_of
from denoise_cli.imagefile.lazy import outline
from denoise_cli.imagefile.picture import Frame, Native, Picture, unsupported
from denoise_cli.planes.arrays import Array


@dataclass(frozen=True)
class Acquisition:
    """Planes of one `size` and `dtype`, along axes with these `lengths`. `plane` reads the one at a place on them."""

    name: str
    lengths: Mapping[str, int]
    size: tuple[int, ...]
    dtype: np.dtype[Any]
    plane: Callable[[dict[str, int]], Array]
    calibration: Calibration

    @property
    def count(self) -> int:
        return math.prod(self.lengths.values())


class Settings(Native):
    def contents(self) -> list[str]:
        return ["the microscope's own settings"]


def picture_of(source: Source, format: str, every: Sequence[Acquisition], left_out: Sequence[str] = ()) -> Picture:
    def load(index: int) -> Frame:
        own = every[number := bisect(starts, index) - 1]
        place = np.unravel_index(index - starts[number], tuple(own.lengths.values()))
        return _frame(own.plane(dict(zip(own.lengths, map(int, place), strict=True))).reshape(own.size))

    if strange := next((own.dtype for own in every if own.dtype.kind not in "uif"), None):
        raise unsupported(f"{format} with samples of {strange}")
    starts = list(accumulate((own.count for own in every), initial=0))
    runs = [(outline(_frame(np.zeros((1, 1, *own.size[2:]), own.dtype)), own.size[:2]), own.count) for own in every]
    frames = frames_of(source, runs, load)
    letters = ["".join(name if name in ("T", "Z", "C") else OTHER for name in own.lengths) for own in every]
    series = (
        Series.of(own_letters, list(own.lengths.values()), start, own.calibration, own.name)
        for own, own_letters, start in zip(every, letters, starts, strict=False)
    )
    return Picture(frames, format, native=Settings(), left_out=tuple(left_out), series=tuple(series))


def _frame(pixels: Array) -> Frame:
    return Frame.of(np.ascontiguousarray(pixels, pixels.dtype.name))
