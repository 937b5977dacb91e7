"""Scoring one picture against another as a viewer sees them: upright, in one colour model, on one scale."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

import numpy as np

from denoise_cli.imagefile import samples
from denoise_cli.imagefile.picture import Frame, ImageFileError, Picture
from denoise_cli.metrics import decibels, squared_error, ssim
from denoise_cli.planes.arrays import Array, float_type, strips
from denoise_cli.report.records import Row, lack_of


@dataclass
class Scores:
    """Gathers frames: PSNR is over all their samples, and SSIM is their mean.

    The reference alone decides which samples count. Those that the picture lacks are `missing`, and leave it no score.
    `largest` is the largest error of any sample, and `largest_share` the same over the peak.
    """

    peak: float | None = None
    with_ssim: bool = True
    missing: int = 0
    largest: float = 0.0
    largest_share: float = 0.0
    _error: float = 0.0
    _count: int = 0
    _similarity: float = 0.0
    _weight: int = 0

    def add(self, reference: Frame, values: Array) -> None:
        """`values` are in the reference's units, and NaN where the picture has none."""
        clean, peak = measurements(reference), self.peak or reference.full_scale
        error, count = squared_error(clean, values, peak)
        self._error, self._count = self._error + error, self._count + count
        for rows in strips(clean.shape):
            counted, found = np.isfinite(clean[rows]), np.isfinite(values[rows])
            self.missing += int(np.count_nonzero(counted & ~found))
            errors = np.subtract(clean[rows], values[rows], np.zeros(found.shape), where=counted & found, dtype=float)
            largest = float(abs(errors).max())
            self.largest, self.largest_share = max(self.largest, largest), max(self.largest_share, largest / peak)
        if self.with_ssim and not math.isnan(similarity := ssim(clean, values, peak)):
            self._similarity, self._weight = self._similarity + count * similarity, self._weight + count

    def __add__(self, other: "Scores") -> "Scores":
        ways = dict.fromkeys(("missing", "_error", "_count", "_similarity", "_weight"), sum)
        totals: dict[str, Any] = {"largest": max, "largest_share": max, **ways}
        return replace(self, **{name: way([getattr(self, name), getattr(other, name)]) for name, way in totals.items()})

    @property
    def psnr(self) -> float | None:
        return decibels(self._error, self._count) if self._count and not self.missing else None

    @property
    def ssim(self) -> float | None:
        return self._similarity / self._weight if self._weight and not self.missing else None

    def into(self, row: Row) -> Row:
        row = replace(row, psnr=self.psnr, ssim=self.ssim, missing_samples=self.missing)
        if self.missing:
            return replace(row, warnings=(*row.warnings, f"{lack_of(self.missing)}, so there is no score"))
        return replace(row, max_error=self.largest, max_error_share=self.largest_share) if self._count else row


def measurements(frame: Frame) -> Array:
    """The samples or, if the frame has holes, floats with NaN in them."""
    holes = frame.holes()
    if holes is None:
        return frame.samples
    values = frame.samples.astype(float_type(frame.samples.dtype))
    values[holes] = np.nan
    return values


def score(reference: Picture, image: Picture, peak: float | None, with_ssim: bool = True) -> Scores:
    scores = Scores(peak, with_ssim)
    for clean, values in matched(reference, image):
        scores.add(clean, values)
    return scores


def matched(reference: Picture, image: Picture) -> Iterable[tuple[Frame, Array]]:
    """Yield each frame's reference, and the frame's measurements in its units. One picture serves a whole stack."""
    reference, image = reference.developed(), image.developed()
    count, references = len(image.shown), reference.shown
    if len(references) not in (1, count):
        raise ImageFileError(
            f"it has {count} frame{'s' * (count > 1)} and its reference {len(references)}; "
            "a reference needs as many frames, or only one"
        )
    unit = None
    for clean, frame in zip(references if len(references) == count else cycle(references), image.shown, strict=False):
        clean = samples.upright(clean, reference.metadata.orientation)
        frame = samples.upright(frame, image.metadata.orientation)
        if clean.samples.shape[:2] != frame.samples.shape[:2]:
            raise ImageFileError(f"its size is {_size(frame)} and its reference's {_size(clean)}; they must agree")
        if clean.premultiplied != frame.premultiplied:
            clean, frame = samples.unpremultiplied(clean), samples.unpremultiplied(frame)
        if "bands" in (clean.color, frame.color):
            if clean.pixels_shape == frame.pixels_shape and clean.samples.shape != frame.samples.shape:
                clean, frame = _as_bands(clean), _as_bands(frame)  # An array holds alpha as one more channel.
            channels = clean.samples.shape[2], frame.samples.shape[2]
            if channels[0] != channels[1]:
                raise ImageFileError(f"it has {channels[1]} channels and its reference {channels[0]}")
        elif clean.color != frame.color:
            clean = samples.as_grey_or_rgb(clean, reference.metadata.icc)
            frame = samples.as_grey_or_rgb(frame, image.metadata.icc)
            if clean.color != frame.color:
                clean, frame = samples.grey_as_rgb(clean), samples.grey_as_rgb(frame)
        values = measurements(frame)
        floats = clean.samples.dtype.kind == "f", frame.samples.dtype.kind == "f"
        if floats[0] != floats[1]:
            unit = unit or (1 / _float_unit(clean, frame) if floats[0] else _float_unit(frame, clean))
            values = values * np.float64(unit)
        elif not floats[0] and (clean.black, clean.white) != (frame.black, frame.white):
            values = (values - np.float64(frame.black)) * clean.full_scale / frame.full_scale + clean.black
        yield clean, values if frame.alpha is None else np.where(_is_fainter(frame, clean)[..., None], np.nan, values)


def _as_bands(frame: Frame) -> Frame:
    return replace(frame, samples=frame.pixels(), alpha=None, color="bands")


def _is_fainter(frame: Frame, clean: Frame) -> Array:
    """Return where the frame is more transparent than its reference, by more than rounding to 8 bits can make it."""
    cover, wanted = (1.0 if each.alpha is None else each.alpha / samples.opaque(each) for each in (frame, clean))
    return ~np.greater_equal(cover, wanted - 1 / 255)


def _float_unit(floats: Frame, integers: Frame) -> float:
    """Floats either count as the integers do, or run from 0 to 1: whichever gives the closer brightness."""
    brightness = []
    for frame in (floats, integers):
        values = np.abs(measurements(replace(frame, alpha=None)), dtype=np.float64)
        brightness.append(np.nansum(values) / max(1, np.isfinite(values).sum()))
    return integers.white if brightness[0] * math.sqrt(integers.white) < brightness[1] else 1.0


def _size(frame: Frame) -> str:
    return f"{frame.samples.shape[1]}x{frame.samples.shape[0]}"
