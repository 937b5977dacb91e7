"""Showing a picture to the trained meter."""

import numpy as np

from denoise_cli.network.meter import SIDE, Reading, judge, look_at
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.color import OPPONENT
from denoise_cli.planes.holes import fill_holes
from denoise_cli.planes.sampling import GRID, spread_corners

SMALLEST_SIDE = 16
PLACES, MOST_BLOCKS = 120, 64
DRAWN, LEAST_SHARE = 0.8, 0.2
MIDDLE = 128


def read_meter(planes: Floats, gain: float = 1.0, *, skip_drawn: bool = False) -> Reading:
    """Of (C, H, W) planes, which times `gain` are on the 0..255 scale.

    Blank areas say nothing of the rest, and are passed over. With `skip_drawn`, so is all that is nearly blank.
    """
    height, width = (min(SIDE, length // 8 * 8) for length in planes.shape[1:])
    corners = spread_corners(planes.shape, (height, width), min(PLACES, 3 * planes[0].size // (height * width)))
    blocks = np.stack([planes[:, top : top + height, left : left + width] for top, left in corners])
    holes = np.isnan(blocks).mean(axis=(1, 2, 3))
    blocks = blocks[holes <= max(0.01, holes.min())]
    for plane in blocks.reshape(-1, height, width) if np.isnan(blocks).any() else ():
        fill_holes(plane)
    blocks = blocks[_telling(blocks, DRAWN if skip_drawn else 1.0)]
    blocks = blocks[np.linspace(0, len(blocks) - 1, min(len(blocks), MOST_BLOCKS)).round().astype(int)]
    blocks = blocks.transpose(0, 2, 3, 1) * np.float32(gain) - MIDDLE
    return Reading.of(judge(look_at(blocks @ OPPONENT.T if len(planes) == 3 else blocks)))


def _telling(blocks: Floats, blank: float) -> Array:
    """The blocks in which no cell has the share `blank` of its neighbours equal; if few, all but blank ones."""
    count, _, height, width = blocks.shape
    cells = blocks[..., : height // GRID * GRID, : width // GRID * GRID]
    cells = cells.reshape(count, -1, height // GRID, GRID, width // GRID, GRID)
    across, down = cells[..., 1:] == cells[..., :-1], cells[:, :, :, 1:] == cells[:, :, :, :-1]
    shares = np.minimum(*(equal.all(axis=1).mean(axis=(2, 4)) for equal in (across, down)))
    whole, partly = (shares < blank).all(axis=(1, 2)), (shares < 1).any(axis=(1, 2))
    chosen: Array = whole if whole.sum() > LEAST_SHARE * partly.sum() else partly | ~partly.any()
    return chosen
