"""Telling colour from three unrelated pictures, such as a micrograph's stains."""

import numpy as np

from denoise_cli.planes.arrays import Array, Floats, finite_range

CELL = 8
RELATED = 0.5  # The edges of a photograph's channels have a correlation above 0.8.


def has_empty_channel(channels: Array) -> bool:
    def is_empty(plane: Array) -> bool:
        low, high = finite_range(plane)
        return low == high

    return len(channels) == 3 and any(is_empty(plane[::16, ::16]) and is_empty(plane) for plane in channels)


def are_unrelated(planes: Floats) -> bool:
    """Return whether no two of three planes share their edges. They are reduced first, to average out the noise."""
    rows, columns = (length // CELL for length in planes.shape[1:])
    if len(planes) != 3 or min(rows, columns) < 4:
        return False
    cells = planes[:, : rows * CELL, : columns * CELL].reshape(3, rows, CELL, -1).sum(axis=2)
    cells = cells.reshape(3, rows, columns, CELL).sum(axis=3, dtype=np.float64)
    edges = np.nan_to_num(np.hstack([np.diff(cells, axis=axis).reshape(3, -1) for axis in (1, 2)]))
    products = edges @ edges.T
    sizes = np.sqrt(products.diagonal())
    return bool((np.abs(products) <= RELATED * np.outer(sizes, sizes))[np.triu_indices(3, 1)].all())
