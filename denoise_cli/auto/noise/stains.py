"""Telling colour from three unrelated pictures, such as a micrograph's stains."""

import numpy as np

from denoise_cli.planes.arrays import Array, finite_range
from denoise_cli.planes.cells import CELL, cell_means

RELATED = 0.5  # The edges of a photograph's channels have a correlation above 0.8.


def has_empty_channel(channels: Array) -> bool:
    def is_empty(plane: Array) -> bool:
        low, high = finite_range(plane)
        return low == high

    return len(channels) == 3 and any(is_empty(plane[::16, ::16]) and is_empty(plane) for plane in channels)


def are_unrelated(channels: Array) -> bool:
    """Return whether no two of three channels share their edges. They are reduced first, to average out the noise."""
    if len(channels) != 3 or min(channels.shape[1:]) < 4 * CELL:
        return False
    cells = np.array(list(map(cell_means, channels)))
    edges = np.nan_to_num(np.hstack([np.diff(cells, axis=axis).reshape(3, -1) for axis in (1, 2)]))
    edges /= abs(edges).max() or 1
    products = edges @ edges.T
    sizes = np.sqrt(products.diagonal())
    return bool((np.abs(products) <= RELATED * np.outer(sizes, sizes))[np.triu_indices(3, 1)].all())
