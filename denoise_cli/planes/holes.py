"""Filling the pixels that hold no measurement, so that filters can run across them."""

import numpy as np

from denoise_cli.planes.arrays import Floats
from denoise_cli.planes.tiling import tiles, widened

TILE, MIRRORED = (512, 512), 32  # Pixels.


def mirror_into_holes(plane: Floats) -> None:
    """Fill the holes in place: near their edge with the mirror image of the data, noise and all, and then smoothly."""
    if not (is_hole := ~np.isfinite(plane)).any():
        return
    from scipy.ndimage import distance_transform_edt

    for tile in tiles(plane.shape, TILE):
        area, inside = widened(tile, 2 * MIRRORED, plane.shape)
        if is_hole[tile.index].any() and not (holes := is_hole[area.index]).all():
            distances, nearest = (each[..., *inside.index] for each in distance_transform_edt(holes, None, True, True))
            places = np.mgrid[inside.index]
            opposite = tuple(np.clip(2 * nearest - places, 0, np.reshape(holes.shape, (2, 1, 1)) - 1))
            is_reached = (distances <= MIRRORED) & ~holes[opposite]
            np.copyto(plane[tile.index], plane[area.index][opposite], where=is_reached)
    fill_holes(plane)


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
