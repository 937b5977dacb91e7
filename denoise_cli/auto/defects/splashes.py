"""Bright spots and short tracks of a few pixels, as gamma rays leave all over a neutron radiograph."""

import numpy as np

from denoise_cli.auto.defects.neighbours import Scatter
from denoise_cli.planes.arrays import Array

DENSE = 0.002  # Of the pixels.
CLEAR, RIM = 5.0, 2.0  # Deviations above the median of 5x5 pixels: of a spot, and of the pixels that touch it.
LARGEST = 24  # Pixels.
GLOW = 0.05  # Of its height. A real point that is as wide lifts that median by more, over the one of 9x9 pixels.


def find_splashes(plane: Array, scatter: Scatter) -> tuple[Array, Array]:
    """Return which pixels are spoiled, and what would lie there."""
    from scipy import ndimage

    background = ndimage.median_filter(plane, 5, mode="mirror")
    heights, noise = np.nan_to_num(plane - background, posinf=0, neginf=0), scatter(background)
    # Fine texture has as many dark spots as bright ones.
    unrest = np.maximum(noise, 2 * ndimage.uniform_filter((-heights).clip(0), 9))
    labels, count = ndimage.label(heights > CLEAR * unrest, np.ones((3, 3)))
    glow = (
        background
        - ndimage.median_filter(background[::2, ::2], 5, mode="mirror")
        .repeat(2, 0)
        .repeat(2, 1)[: len(plane), : plane.shape[1]]
    )
    islands = np.arange(count + 1)
    is_sharp = ndimage.mean(glow - RIM * noise, labels, islands) < GLOW * ndimage.maximum(heights, labels, islands)
    found = ((np.bincount(labels.ravel()) <= LARGEST) & is_sharp & (islands > 0))[labels]
    return found | (ndimage.maximum_filter(found, 3) & (heights > RIM * noise)), background
