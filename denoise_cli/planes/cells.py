"""Maps with one value for each cell of 8x8 pixels. The cells are also a JPEG's blocks."""

import numpy as np

from denoise_cli.planes.arrays import Array, Floats, strips

CELL = 8


def cell_counts(shape: tuple[int, ...]) -> tuple[int, int]:
    """Return the rows and columns of cells that cover a picture of (H, W, ...)."""
    return -(-shape[0] // CELL), -(-shape[1] // CELL)


def cell_ranges(plane: Array) -> tuple[Array, Array]:
    """Return each cell's least and greatest sample."""
    rows = np.pad(plane, [(0, -length % CELL) for length in plane.shape], "edge")
    rows = rows.reshape(len(rows) // CELL, CELL, -1)
    lows, highs = (
        extreme.reduce(extreme.reduce(rows, axis=1).reshape(len(rows), -1, CELL), axis=2)
        for extreme in (np.minimum, np.maximum)
    )
    return lows, highs


def cell_means(plane: Array) -> Array:
    """Return the mean of each cell's finite samples, or NaN if it has none."""
    rows = []
    for cells in strips((cell_counts(plane.shape)[0], CELL, plane.shape[1])):
        strip = plane[CELL * cells.start : CELL * cells.stop]
        sums = np.array([np.where(np.isfinite(strip), strip, 0), np.isfinite(strip)], np.float64)
        for axis in (1, 2):
            sums = np.add.reduceat(sums, range(0, sums.shape[axis], CELL), axis)
        rows.append(np.divide(sums[0], sums[1], out=np.full_like(sums[0], np.nan), where=sums[1] > 0))
    return np.concatenate(rows)


def by_pixel(cells: Array, shape: tuple[int, ...]) -> Array:
    """Return each cell's value at all of its pixels, for a picture of (H, W, ...)."""
    return cells.repeat(CELL, axis=0).repeat(CELL, axis=1)[: shape[0], : shape[1]]


def interpolated(cells: Floats, shape: tuple[int, ...]) -> Floats:
    """Resize a map bilinearly to (H, W, ...)."""
    for axis in (1, 0):
        count = cells.shape[axis]
        places = ((np.arange(shape[axis]) + 0.5) / (shape[axis] / count) - 0.5).clip(0, count - 1)
        before = places.astype(int)
        steps = np.diff(cells, axis=axis, append=cells.take([-1], axis)).take(before, axis)
        steps *= (places - before).astype(np.float32).reshape(-1, *[1] * (cells.ndim - axis - 1))
        steps += cells.take(before, axis)
        cells = steps
    return cells
