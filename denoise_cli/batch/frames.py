"""Between a frame and the arrays that a method takes and gives."""

from dataclasses import replace

import numpy as np

from denoise_cli.imagefile.picture import Frame
from denoise_cli.imagefile.samples import with_values
from denoise_cli.planes.arrays import Array, scale_of

Part = int | slice


def parts(frame: Frame) -> list[Part]:
    """Indices of the last axis: R, G and B go together, and any other channel alone."""
    return [slice(None)] if frame.color == "rgb" else list(range(frame.samples.shape[2]))


def data_range(frame: Frame, part: Part) -> float:
    """The scale of the file's own samples, which added noise and holes must not change."""
    values, holes = frame.samples[..., part], frame.holes()
    values = values if holes is None else values[~holes[..., part]]
    if not values.size:
        return 1.0
    return scale_of(values) if values.dtype.kind == "f" else min(scale_of(values), frame.full_scale)


def stored(frame: Frame, values: Array) -> Frame:
    """The frame with new values, rounded and clipped. Its holes stay as they are, and no new one appears."""
    result = with_values(frame, values).samples
    if frame.premultiplied and frame.alpha is not None and result.dtype.kind == "u":
        np.minimum(result, np.maximum(frame.alpha[..., None], frame.samples), out=result)
    if frame.nodata is not None:
        np.copyto(result, frame.samples, where=result == frame.nodata)
    if (holes := frame.holes()) is not None:
        np.copyto(result, frame.samples, where=holes)
    return replace(frame, samples=result)


def residual(frame: Frame, noisy: Array, denoised: Frame) -> Frame:
    """What was removed, around mid-grey."""
    middle = (frame.black + frame.white + (frame.samples.dtype.kind != "f")) / 2
    with np.errstate(invalid="ignore"):
        removed = np.subtract(noisy, denoised.samples, dtype=np.result_type(noisy, denoised.samples, np.float32))
    removed += middle
    return stored(frame, removed)
