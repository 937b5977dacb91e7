"""Between the numbers that a scanner's file stores and the values that they stand for, such as Hounsfield units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from denoise_cli.imagefile.picture import Frame, Steps, type_range
from denoise_cli.imagefile.samples import quantize
from denoise_cli.planes.arrays import Array, finite_range


@dataclass(frozen=True)
class Rescale:
    """A stored number of this `dtype` stands for number * slope + intercept. It may use only some `bits`."""

    dtype: np.dtype[Any]
    slope: float = 1
    intercept: float = 0
    bits: int | None = None

    @classmethod
    def in_16_bits(cls, frames: Sequence[Frame]) -> "Rescale":
        """Return the finest that spans the frames' values, with a slope of 1 for integers that fit. 0 is for NaN."""
        ranges = [finite_range(frame.samples) for frame in frames]
        low, high = min(low for low, _ in ranges), max(high for _, high in ranges)
        is_whole = frames[0].samples.dtype.kind != "f" and high - low < 65535
        slope = 1 if is_whole else float(f"{(high - low) / 65500 or 1:.6g}")
        return cls(np.dtype(np.uint16), slope, float(f"{low - (1 if is_whole else 8) * slope:.10g}"))

    @property
    def ends(self) -> tuple[float, float]:
        """The least and the greatest number that can be stored."""
        if self.bits is None or self.dtype.kind == "f":
            return type_range(self.dtype)
        return (-(2 ** (self.bits - 1)), 2 ** (self.bits - 1) - 1) if self.dtype.kind == "i" else (0, 2**self.bits - 1)

    @property
    def is_plain(self) -> bool:
        return (self.slope, self.intercept) == (1, 0)

    def values(self, stored: Array) -> Array:
        """Return what the numbers stand for: integers if all that can be stored are, and otherwise float64."""
        if self.is_plain:
            return stored.astype(self.dtype.name, copy=False)
        if self.dtype.kind == "f" or self.dtype.itemsize > 4 or self.slope != 1 or self.intercept % 1:
            return stored * np.float64(self.slope) + self.intercept
        reach = max(abs(end + self.intercept + 0.5) for end in self.ends)
        dtype = np.int16 if reach < 2**15 else np.int32 if reach < 2**31 else np.int64
        return (stored.astype(np.int64) + int(self.intercept)).astype(dtype)

    def frame(self, stored: Array) -> Frame:
        frame = Frame.of(self.values(stored))
        if self.dtype.kind == "f":
            return frame
        low, high = sorted(self.values(np.array(self.ends, self.dtype)).tolist())
        if frame.samples.dtype.kind == "f":
            return replace(frame, scaled=Steps(low, high, abs(self.slope)))
        return replace(frame, black=low, white=high)

    def stored(self, frame: Frame) -> Array:
        values = frame.pixels()
        if (self.is_plain or (self.slope, self.intercept) == frame.units) and values.dtype.kind == self.dtype.kind:
            return values.astype(self.dtype, copy=False)
        return quantize((values - np.float64(self.intercept)) / self.slope, self.dtype, *self.ends)

    def for_result(self, result: Frame) -> "Rescale":
        """Return itself or, after --depth, what stores a result as it is and gives it back its units."""
        own = self.frame(np.zeros((1, 1), self.dtype))
        if (own.samples.dtype, own.steps) == (result.samples.dtype, result.steps) and result.units == (1, 0):
            return self
        return Rescale(result.samples.dtype, *result.units)
