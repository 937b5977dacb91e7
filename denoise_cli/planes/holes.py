"""Filling the pixels that hold no measurement, so that filters can run across them."""

import numpy as np

from denoise_cli.planes.arrays import Floats


def fill_holes(plane: Floats) -> None:
    """Replace NaN and infinities, in place, by the mean of the nearest valid pixels, taken from a pyramid."""
    valid = np.isfinite(plane)
    if valid.all():
        return
    if not valid.any():
        plane[...] = 0
        return
    height, width = plane.shape
    total = np.zeros(((height + 1) // 2, (width + 1) // 2), np.float32)
    count = np.zeros(total.shape, np.uint8)
    quarters = [(slice(i, None, 2), slice(j, None, 2)) for i in (0, 1) for j in (0, 1)]
    for quarter in quarters:
        rows, columns = valid[quarter].shape
        total[:rows, :columns] += np.where(valid[quarter], plane[quarter], 0)
        count[:rows, :columns] += valid[quarter]
    with np.errstate(invalid="ignore"):
        total /= count
    fill_holes(total)
    for quarter in quarters:
        rows, columns = valid[quarter].shape
        np.copyto(plane[quarter], total[:rows, :columns], where=~valid[quarter])
