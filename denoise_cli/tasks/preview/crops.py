"""Crops for the HTML report."""

import numpy as np

from denoise_cli.imagefile import samples
from denoise_cli.imagefile.picture import Frame
from denoise_cli.planes.arrays import Array
from denoise_cli.report.records import Preview
from denoise_cli.tasks.preview.display import Area, Display, cut

CROP = (192, 288)
MOST_PREVIEWS = 48  # About 14 MB of page for noisy colour photographs.


def make_preview(before: Frame, after: Frame, orientation: int | None = None) -> Preview:
    """The samples of `before` may be floats beyond its scale, as added noise is."""
    before, after = samples.upright(before, orientation), samples.upright(after, orientation)
    area = _most_detailed(after.samples)
    before, after = cut(before, area), cut(after, area)
    if after.alpha is not None and before.samples.dtype != after.samples.dtype:  # Alpha is in the samples' type.
        before = samples.with_values(after, before.samples)
    return Display.of(after).compared(before, [after])[0]


def _most_detailed(image: Array) -> Area:
    starts = [
        np.linspace(0, max(0, length - side), 5).astype(int) for length, side in zip(image.shape, CROP, strict=False)
    ]
    areas = [np.s_[top : top + CROP[0], left : left + CROP[1]] for top in starts[0] for left in starts[1]]

    def detail(area: Area) -> float:
        with np.errstate(all="ignore"):
            return float(np.nansum(np.abs(np.diff(image[area][::4, ::4, 0].astype(np.float64)))))

    return max(areas, key=detail)
