"""Crops for the HTML report."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from denoise_cli.imagefile import samples
from denoise_cli.imagefile.lazy import cut
from denoise_cli.imagefile.picture import Frame
from denoise_cli.planes.arrays import Array
from denoise_cli.report.records import Preview, Whole
from denoise_cli.tasks.preview.display import SAMPLED, Area, Display, around_grey, block_means

CROP = (192, 288)
CHECKED_CROP = (256, 384)
WHOLE_SIDE = 512


def make_preview(before: Frame, after: Frame, orientation: int | None = None, clean: Frame | None = None) -> Preview:
    """Return crops of the most detailed place. `before` may hold floats beyond its scale, as added noise does.

    A `clean` picture decides the place, so that it is the same whichever method made `after`.
    """
    guide = samples.upright(clean or after, orientation)
    area = _most_detailed(guide.samples)
    before, after = (samples.upright(frame, orientation) for frame in (before, after))
    display = _display(before, after, area)
    before, after = cut(before, area), cut(after, area)
    if after.alpha is not None and before.samples.dtype != after.samples.dtype:  # Alpha is in the samples' type.
        before = samples.with_values(after, before.samples)
    if clean is None:
        return display.compared(before, [after])[0]
    result, *ends = display.compared(before, [after, before, cut(guide, area)], typical=2)
    return replace(result, ends=tuple(ends))


def check_preview(before: Frame, values: Array, dtype: np.dtype[Any], origin: tuple[int, int]) -> Preview:
    """Return a crop that the input alone decides, and all that was removed. The floats are shown as `dtype`."""
    after, area = replace(before, samples=values), _most_detailed(before.samples, CHECKED_CROP)
    display = _display(before, replace(before, samples=np.broadcast_to(np.zeros((), dtype), values.shape)), area)
    height, width = values.shape[:2]
    with np.errstate(invalid="ignore"):
        removed = np.nan_to_num(before.samples - values)
    small = block_means(Frame.of(removed), math.ceil(max(height, width) / WHOLE_SIDE)).samples
    whole = Whole(around_grey(small, float(small.std()) or 1), (*origin, width, height))
    return replace(display.compared(cut(before, area), [cut(after, area)])[0], whole=whole)


def _display(before: Frame, like: Frame, area: Area) -> Display:
    """Return a display for the noisy picture, as a file `like` this would hold it. A result's range is too narrow.

    Deep samples are stretched to suit the crop. An 8-bit picture is left alone unless all of it is dark.
    """
    steps = tuple(slice(None, None, length // SAMPLED + 1) for length in before.samples.shape[:2])
    part = (steps[0], steps[1]) if like.samples.dtype.itemsize == 1 else area
    return Display.of(samples.with_values(cut(like, part), before.samples[part]))


def _most_detailed(image: Array, size: tuple[int, int] = CROP) -> Area:
    starts = [
        np.linspace(0, max(0, length - side), 5).astype(int) for length, side in zip(image.shape, size, strict=False)
    ]
    areas = [np.s_[top : top + size[0], left : left + size[1]] for top in starts[0] for left in starts[1]]

    def detail(area: Area) -> float:
        with np.errstate(all="ignore"):
            return float(np.nansum(np.abs(np.diff(image[area][::4, ::4, 0].astype(np.float64)))))

    return max(areas, key=detail)
