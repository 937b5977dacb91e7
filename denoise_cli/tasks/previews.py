"""Crops for the HTML report."""

from dataclasses import replace

import numpy as np

from denoise_cli.imagefile import samples
from denoise_cli.imagefile.picture import Frame
from denoise_cli.planes.arrays import Array, finite_range, scale_of
from denoise_cli.report.records import Preview

CROP = (192, 256)
MOST_PREVIEWS = 48  # About 12 MB of page for noisy colour photographs.
GREY_LEVELS_PER_DEVIATION = 32


def make_preview(before: Frame, after: Frame, orientation: int | None = None) -> Preview:
    """The samples of `before` may be floats beyond its scale, as added noise is."""
    import imagecodecs

    before, after = samples.upright(before, orientation), samples.upright(after, orientation)
    area = _most_detailed(after.samples)
    crops = [
        replace(frame, samples=frame.samples[area], alpha=None if frame.alpha is None else frame.alpha[area])
        for frame in (before, after)
    ]
    if after.samples.dtype.itemsize > 1 and after.color in ("grey", "rgb", "bands"):
        # Deep images often use a small part of their scale, and would be shown black.
        holes = crops[1].holes()
        seen = crops[1].samples if holes is None or holes.all() else crops[1].samples[~holes]
        if (span := scale_of(seen)) < after.full_scale / 4:
            black = finite_range(seen)[0]
            crops = [replace(crop, black=black, white=black + span) for crop in crops]
    stored = (
        samples.with_values(crops[1], crops[0].samples) if after.samples.dtype != before.samples.dtype else crops[0]
    )
    old, new = (samples.with_depth(samples.as_grey_or_rgb(crop), 255) for crop in (stored, crops[1]))
    if after.color in ("grey", "rgb"):  # Before clipping, which would show as structure.
        with np.errstate(invalid="ignore", over="ignore"):
            removed = (crops[0].samples.astype(np.float64) - crops[1].samples) * (255 / crops[1].full_scale)
        removed[~np.isfinite(removed)] = 0
    else:
        removed = old.samples.astype(np.float64) - new.samples
    removed = 128 + removed * (GREY_LEVELS_PER_DEVIATION / max(1.0, float(removed.std())))
    return Preview(
        bytes(imagecodecs.png_encode(old.pixels())),
        bytes(imagecodecs.png_encode(new.pixels())),
        bytes(
            imagecodecs.jpeg8_encode(Frame.of(removed.clip(0, 255).astype(np.uint8)).pixels(), 85, subsampling="444")
        ),
        old.samples.shape[1],
        old.samples.shape[0],
    )


def _most_detailed(image: Array) -> tuple[slice, slice]:
    starts = [
        np.linspace(0, max(0, length - side), 5).astype(int) for length, side in zip(image.shape, CROP, strict=False)
    ]
    areas = [np.s_[top : top + CROP[0], left : left + CROP[1]] for top in starts[0] for left in starts[1]]

    def detail(area: tuple[slice, slice]) -> float:
        with np.errstate(all="ignore"):
            return float(np.nansum(np.abs(np.diff(image[area][::4, ::4, 0].astype(np.float64)))))

    return max(areas, key=detail)
