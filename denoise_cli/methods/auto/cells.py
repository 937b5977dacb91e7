"""A plane's 8x8 cells, which are also a JPEG's blocks."""

import numpy as np

from denoise_cli.network.filter import CELL
from denoise_cli.planes.arrays import Array, Floats


def cell_ranges(plane: Floats) -> tuple[Floats, Floats]:
    """Each cell's least and greatest sample."""
    rows = np.pad(plane, [(0, -length % CELL) for length in plane.shape], "edge")
    rows = rows.reshape(len(rows) // CELL, CELL, -1)
    lows, highs = (
        extreme.reduce(extreme.reduce(rows, axis=1).reshape(len(rows), -1, CELL), axis=2)
        for extreme in (np.minimum, np.maximum)
    )
    return lows, highs


def by_pixel(cells: Array, shape: tuple[int, ...]) -> Array:
    """Each cell's value at all of its pixels, for a plane of this shape."""
    return cells.repeat(CELL, axis=0).repeat(CELL, axis=1)[: shape[0], : shape[1]]
