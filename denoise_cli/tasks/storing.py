"""From a method's floats to the samples that a file stores."""

from dataclasses import dataclass, replace

import numpy as np

from denoise_cli.imagefile.formats import Depth
from denoise_cli.imagefile.picture import Frame, ImageFileError, Picture, Steps
from denoise_cli.imagefile.samples import at_depth
from denoise_cli.planes.arrays import Array, finite_range, float_type
from denoise_cli.runtime.parallel import in_order
from denoise_cli.tasks.frames import stored
from denoise_cli.tasks.rounding import BLOCK, rounded
from denoise_cli.tasks.scoring import measurements


@dataclass(frozen=True)
class Storage:
    """`depth` is the sample type, by default the frame's own. With `within_unit`, floats are kept in 0..1."""

    depth: Depth | None = None
    within_unit: bool = False

    @classmethod
    def of(cls, picture: Picture, depth: Depth | None) -> "Storage":
        """Camera raw takes its depth only once it is developed."""
        floats = [frame for frame in picture.outlines if frame.samples.dtype.kind == "f"]
        # The scale of floats has been taken from all of a lazy picture's frames already.
        ranges = [(f.black, f.white) if picture.is_lazy else finite_range(measurements(f)) for f in floats]
        return cls(None if picture.develop else depth, all(low >= 0 and high <= 1 for low, high in ranges))

    def store(self, frame: Frame, values: Array | None) -> Frame:
        """The frame with new values in its own units or, without any, with its very samples."""
        floats = frame.samples.dtype.kind == "f"
        if values is not None:
            check_finite(frame, values)
        if self.depth is None or _has_depth(frame, self.depth):
            if values is None:
                return frame
            return stored(frame, values.clip(0, 1) if floats and self.within_unit and not frame.scaled else values)
        if values is None:
            values = frame.samples
        elif frame.premultiplied and frame.alpha is not None and not floats and self.depth != "float":
            values = np.minimum(values, np.maximum(frame.alpha[..., None], frame.samples))
        result = at_depth(frame, values, self.depth)
        check_finite(frame, result.samples)
        return result

    def store_result(self, frame: Frame, values: Array | None) -> Frame:
        """Store a method's result, whose smooth values plain rounding could shift."""
        if values is None or self.depth == "float" or not (self.depth or frame.steps):
            return self.store(frame, values)
        check_finite(frame, values)
        steps = Steps.between(frame.black, frame.white, int(self.depth)) if self.depth else frame.steps
        assert steps is not None
        return self.store(frame, _in_whole_steps(frame, values, steps))

    def residual(self, frame: Frame, noisy: Array, result: Frame) -> Frame:
        """What was removed, around mid-grey."""
        middle = (frame.black + frame.white + (frame.samples.dtype.kind != "f")) / 2
        values = in_units_of(frame, result)
        with np.errstate(invalid="ignore", over="ignore"):
            removed = np.subtract(noisy, values, dtype=np.result_type(noisy, values, np.float32))
            removed += middle
        return self.store(frame, np.nan_to_num(removed, copy=False))


def _in_whole_steps(frame: Frame, values: Array, steps: Steps) -> Array:
    """Return the values on the steps that will be stored."""
    if max(abs(steps.low), abs(steps.high)) > 2**40 * steps.size:  # Floats cannot count in steps of 64-bit integers.
        return values
    is_deep, holes = steps.high - steps.low > 256 * steps.size, frame.holes()
    is_plain = (steps.low, steps.size) == (0, 1)
    result = np.empty(values.shape, np.result_type(values, float_type(frame.samples.dtype)))

    def in_steps(samples: Array, rows: slice) -> Array:
        counts = (
            samples[rows].astype(result.dtype, copy=False)
            if is_plain
            else (samples[rows] - np.float64(steps.low)) / steps.size
        )
        return counts if holes is None else np.where(holes[rows], np.nan, counts)

    def convert(rows: slice) -> None:
        counts = in_steps(values, rows).clip(0, round((steps.high - steps.low) / steps.size))
        whole = rounded(counts, in_steps(frame.samples, rows) if is_deep else None)
        result[rows] = whole if is_plain else steps.low + steps.size * whole

    for _ in in_order(convert, [slice(top, top + BLOCK) for top in range(0, len(values), BLOCK)]):
        pass
    return result


def _has_depth(frame: Frame, depth: Depth) -> bool:
    return depth != "float" and (frame.samples.dtype, frame.white) == (np.dtype(f"uint{depth}"), 2 ** int(depth) - 1)


def in_units_of(frame: Frame, result: Frame) -> Array:
    """The samples of a result, whatever its depth, in the units of the frame that it was made from."""
    if (result.black, result.white) == (frame.black, frame.white):
        return result.samples
    return result.samples * (frame.full_scale / result.full_scale) + frame.black


def check_finite(frame: Frame, values: Array) -> None:
    if values.dtype.kind != "f" or np.isfinite([values.min(), values.max()]).all():
        return
    if not (np.isfinite(values) | ~np.isfinite(measurements(frame))).all():
        raise ImageFileError("its result is not finite where the input is; try milder options, or leave out --depth")


def finished(picture: Picture, depth: Depth | None) -> Picture:
    """A result as it is written: camera raw is developed, and takes its depth."""
    if not picture.develop:
        return picture
    picture = picture.developed()
    return replace(picture, frames=tuple(Storage(depth).store(frame, None) for frame in picture.frames))
