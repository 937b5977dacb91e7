"""Any frame as the 8-bit picture that a browser shows."""

import io
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from denoise_cli.imagefile import samples
from denoise_cli.imagefile.lazy import cut
from denoise_cli.imagefile.picture import Frame
from denoise_cli.planes.arrays import Array
from denoise_cli.report.records import Preview
from denoise_cli.tasks.scoring import measurements

Area = tuple[slice, slice]

SAMPLED = 512  # Rows and columns that a stretch is judged on.
OUTLIERS = 0.1  # Per cent at each end, so that hot pixels and stars do not set the scale.
DARK, LIFTED, LEAST_GAMMA = 0.15, 0.35, 1 / 3  # A median below the first is lifted towards the second.
DIM = 1 / 3  # An 8-bit picture with nothing brighter is dark too, whatever its median.
BRIGHTNESSES = ("grey", "rgb", "bands")
GREY_LEVELS_PER_DEVIATION = 32
LARGEST_PROFILE = 16_000  # Bytes. Every crop carries a copy.


@dataclass(frozen=True)
class Display:
    """`black` and `white` are the samples that are shown so. With `gamma` below 1, the shadows are lifted.

    A dark picture whose samples are no brightnesses, as in CMYK, is converted first and `then` stretched.
    """

    black: float
    white: float
    gamma: float = 1.0
    stretched: bool = False
    icc: bytes | None = None
    then: "Display | None" = None

    @classmethod
    def of(cls, frame: Frame, icc: bytes | None = None) -> "Display":
        """Return a display that stretches a dark picture, or deep samples that use a small part of their scale."""
        down, across = (length // SAMPLED + 1 for length in frame.samples.shape[:2])
        some = cut(frame, np.s_[::down, ::across])
        stretch = _stretch(some) if frame.color in (*BRIGHTNESSES, "inverse-grey") else None
        usual = (0, 1) if frame.samples.dtype.kind == "f" else (frame.black, frame.white)
        display = cls(*stretch, stretch != (*usual, 1), icc) if stretch else cls(frame.black, frame.white, icc=icc)
        if frame.color not in BRIGHTNESSES and (then := cls.of(display.show(some))).stretched:
            return replace(display, stretched=True, then=then)
        return display

    def show(self, frame: Frame) -> Frame:
        """Grey or RGB in 8 bits. Holes are transparent."""
        holes = frame.holes()
        alpha = None if frame.alpha is None else _bytes(frame.alpha / samples.opaque(frame))
        if holes is not None:
            alpha = np.where(holes.all(axis=2), 0, 255 if alpha is None else alpha).astype(np.uint8)
        with np.errstate(invalid="ignore", over="ignore"):
            values = (samples.unpremultiplied(frame).samples - np.float64(self.black)) / (self.white - self.black)
        levels = _bytes(values if self.gamma == 1 else values.clip(0, 1) ** self.gamma)
        shown = samples.as_grey_or_rgb(Frame(levels, frame.color, 0, 255, alpha), self.icc)
        return self.then.show(shown) if self.then else shown

    def encoded(self, shown: Frame, format: str, **settings: Any) -> bytes:
        """With the picture's colour profile, if that is one for what is shown."""
        from PIL import Image

        space = b"RGB " if shown.color == "rgb" else b"GRAY"
        if self.icc and self.icc[16:20] == space and len(self.icc) <= LARGEST_PROFILE and not self.stretched:
            settings["icc_profile"] = self.icc
        Image.fromarray(shown.pixels()).save(file := io.BytesIO(), format, **settings)
        return file.getvalue()

    def compared(self, before: Frame, results: list[Frame], typical: int = 0) -> list[Preview]:
        """What was removed has the contrast that suits the `typical` result in all, so that more looks like more."""
        old = self.show(before)
        new = [self.show(result) for result in results]
        if before.color in ("grey", "rgb"):  # Before clipping, which would show as structure.
            span = self.white - self.black
            with np.errstate(invalid="ignore", over="ignore"):
                removed = [(before.samples.astype(np.float64) - result.samples) / span for result in results]
            removed = [np.nan_to_num(each, posinf=0, neginf=0).clip(-1e6, 1e6) for each in removed]
        else:
            removed = [(old.samples.astype(np.float64) - shown.samples) / 255 for shown in new]
        rounding = 1 / 255 if results[0].samples.dtype.itemsize == 1 else 1 / 65535
        deviation = max(rounding, float(removed[typical].std()))
        height, width = old.samples.shape[:2]
        before_png = self.encoded(old, "png", compress_level=3)
        return [
            Preview(
                before_png,
                self.encoded(shown, "png", compress_level=3),
                around_grey(gone, deviation),
                width,
                height,
                self.stretched,
            )
            for shown, gone in zip(new, removed, strict=True)
        ]


def block_means(frame: Frame, factor: int) -> Frame:
    """Holes are left out of the means, and a block of nothing else is a hole."""
    down, across = (min(factor, length) for length in frame.samples.shape[:2])
    height, width = frame.samples.shape[0] // down, frame.samples.shape[1] // across

    def means(values: Array) -> Array:
        blocks = values[: height * down, : width * across].reshape(height, down, width, across, -1)
        with np.errstate(over="ignore", invalid="ignore"):
            sums = blocks.sum(axis=1, dtype=np.result_type(values, np.float32)).sum(axis=2)
        return np.asarray(sums, np.float64) / (down * across)

    if (holes := frame.holes()) is None:
        values = means(frame.samples)
    else:
        with np.errstate(invalid="ignore"):
            values = means(np.where(holes, 0, frame.samples)) / means(~holes)
    alpha = None if frame.alpha is None else means(frame.alpha)[..., 0] / samples.opaque(frame)
    return replace(frame, samples=values, alpha=alpha, nodata=None)


def around_grey(removed: Array, deviation: float) -> bytes:
    """Return a JPEG of what was removed, with the contrast that suits this standard deviation."""
    shown = Frame.of(_bytes(0.5 + GREY_LEVELS_PER_DEVIATION / 255 / deviation * removed))
    return Display(0, 255).encoded(shown, "jpeg", quality=85, subsampling=0)


def _stretch(frame: Frame) -> tuple[float, float, float] | None:
    """Return the samples to show as black and as white, and the gamma. None leaves the picture as it is stored."""
    values = measurements(frame).astype(np.float64)
    seen = values[~np.isnan(values)]
    if not seen.size:
        return None
    low, high = np.percentile(seen, (OUTLIERS, 100 - OUTLIERS), method="nearest").tolist()
    if low == high:
        low, high = float(seen.min()), float(seen.max())
    if not 0 < high - low < math.inf:
        return None
    # Of each pixel's brightest channel, since a stain may fill only one.
    median = float(np.nanpercentile(np.fmax.reduce(values, axis=2), 50, method="nearest"))
    can_lift = frame.color in BRIGHTNESSES
    dark = median < frame.black + DARK * frame.full_scale or high < frame.black + DIM * frame.full_scale
    if frame.samples.dtype.itemsize == 1 and not (dark and can_lift):
        return None
    slack = frame.full_scale / 4  # Noise takes floats beyond their scale.
    if high - low > frame.full_scale / 2 and frame.black - slack <= low and high <= frame.white + slack:
        low, high = frame.black, frame.white
    middle = max((median - low) / (high - low), 1e-9)
    return low, high, max(LEAST_GAMMA, math.log(LIFTED) / math.log(middle)) if middle < DARK and can_lift else 1.0


def _bytes(shares: Array) -> Array:
    """From 0..1."""
    return samples.quantize(shares.clip(0, 1) * np.float64(255), np.dtype(np.uint8), 0, 255)
