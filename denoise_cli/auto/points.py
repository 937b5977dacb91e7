"""Keeping sharp points under thresholding. A point is spread thinly over all of a block's DCT, and so is cut."""

import numpy as np

from denoise_cli.auto.defects.neighbours import windows_at
from denoise_cli.auto.defects.points import OUTER
from denoise_cli.planes.arrays import Floats, strips

CLEAR = 4.5  # In units of the noise: how far a point stands out from all pixels at a distance of two,
LIT = 2.0  # and how far a neighbour that shares its light stands out from their mean.


def with_points_kept(estimate: Floats, noisy: Floats, levels: Floats) -> Floats:
    """Give the points that stand clear of noise at these levels their own values back, in place."""
    inner, levels = noisy[2:-2, 2:-2], np.broadcast_to(levels, noisy.shape)
    for rows in strips(inner.shape):
        above, left = (inner[rows] - other[rows] for other in (noisy[:-4, 2:-2], noisy[2:-2, :-4]))
        down, across = np.nonzero(np.minimum(np.abs(above), np.abs(left)) > CLEAR * levels[2:-2, 2:-2][rows])
        places = down + rows.start + 2, across + 2
        windows = np.sign(left[down, across]) / levels[places] * windows_at(noisy, places, 2)
        clear = windows[2, 2] - windows[OUTER].max(axis=0) > CLEAR
        windows = windows[..., clear]
        *steps, point = np.nonzero(windows[1:4, 1:4] - windows[OUTER].mean(axis=0) > LIT)
        lit = tuple(place[clear][point] + step - 1 for place, step in zip(places, steps, strict=True))
        estimate[lit] = noisy[lit]
    return estimate
