"""Between a frame and the arrays that a method takes and gives."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from denoise_cli.imagefile.picture import Frame, Part
from denoise_cli.imagefile.samples import with_values
from denoise_cli.planes.arrays import Array, scale_of, strips
from denoise_cli.tasks.method import Layer
from denoise_cli.tasks.scoring import measurements

# Added noise that spans more times the picture than this sets the scale itself, or float32 would overflow.
MOST_WIDENING = 4096


def layers(frame: Frame, noisy: Array | None = None, sigma: float | None = None, first: bool = False) -> list[Layer]:
    """The frame as a method takes it. `noisy` stands in for its measurements when we have added noise."""
    values, found = measurements(frame) if noisy is None else noisy, []
    for index, part in enumerate(frame.parts()):
        span = data_range(frame, part)
        span = span if noisy is None else max(span, scale_of(noisy[part]) / MOST_WIDENING)
        found.append(Layer(frame, values[part], span, sigma, first and not index, noisy is not None))
    return found


def joined(frame: Frame, results: Sequence[Array]) -> Array:
    """The inverse of `layers`."""
    if len(results) == 1:
        return np.atleast_3d(results[0])
    values = np.empty(frame.samples.shape, np.result_type(*results))
    for part, result in zip(frame.parts(), results, strict=True):
        values[part] = result
    return values


def data_range(frame: Frame, part: Part) -> float:
    """The scale of the file's own samples, which added noise and holes must not change."""
    values, holes = frame.samples[part], frame.holes()
    values = values if holes is None else values[~holes[part]]
    if not values.size:
        return 1.0
    return scale_of(values) if values.dtype.kind == "f" else min(scale_of(values), frame.full_scale)


def stored(frame: Frame, values: Array) -> Frame:
    """The frame with new values, rounded and clipped. Its holes stay as they are, and no new one appears."""
    result = with_values(frame, values).samples
    if frame.premultiplied and frame.alpha is not None and result.dtype.kind == "u":
        np.minimum(result, np.maximum(frame.alpha[..., None], frame.samples), out=result)
    if frame.nodata is not None:
        np.copyto(result, frame.samples, where=frame.is_nodata(result))
    if (holes := frame.holes()) is not None:
        np.copyto(result, frame.samples, where=holes)
    return replace(frame, samples=result)


def differ(frame: Frame, result: Frame) -> bool:
    """Return whether any sample of a result, or their type, is not the frame's."""
    if (frame.samples.dtype, frame.white) != (result.samples.dtype, result.white):
        return True
    pairs = ((frame.samples[rows], result.samples[rows]) for rows in strips(frame.samples.shape))
    return result is not frame and not all(np.array_equal(*pair, equal_nan=True) for pair in pairs)
