"""Taking patches from anywhere in a plane, and adding them back up."""

import numpy as np
from scipy.sparse import csc_array

from denoise_cli.planes.arrays import Array, Floats


def patch_table(plane: Floats, size: int) -> Array:
    """Return a table with the patch at (row, column) as item column * H + row, in `size` times the plane's memory."""
    columns = np.empty((plane.shape[1] - size + 1, len(plane), size), np.float32)
    for shift in range(size):
        columns[..., shift] = plane.T[shift : shift + len(columns)]
    return np.ndarray((columns.size // size - size + 1,), f"V{4 * size * size}", columns, strides=(4 * size,))


class Scatter:
    """Sums over patches that start at `rows` and `columns` of a plane of this shape. Places may repeat.

    They are sparse products, which unlike `numpy.add.at` let other threads run.
    """

    def __init__(self, rows: Array, columns: Array, size: int, shape: tuple[int, int]) -> None:
        self._size, self._shape = size, shape
        self._across = shape[1] - size + 1
        self._corners = (rows * self._across + columns).astype(np.int32).ravel()
        self._lines = np.add.outer(self._corners, self._across * np.arange(size, dtype=np.int32)).ravel()

    def to_pixels(self, patches: Floats) -> Floats:
        """Return the plane that the patches, (..., size * size), add up to."""
        height, size = self._shape[0], self._size
        lines = _sum_at(self._lines, patches.reshape(-1, size), height * self._across).reshape(height, -1, size)
        total = np.zeros(self._shape, np.float32)
        for shift in range(size):
            total[:, shift : shift + self._across] += lines[..., shift]
        return total

    def to_corners(self, values: Floats) -> Floats:
        """Add up each patch's values, (*rows.shape, m, n), at the pixel where it starts: (m, n, rows, columns)."""
        down = self._shape[0] - self._size + 1
        sums = _sum_at(self._corners, values.reshape(len(self._corners), -1), down * self._across)
        return sums.T.reshape(*values.shape[-2:], down, self._across)


def _sum_at(places: Array, rows: Floats, length: int) -> Floats:
    ones, starts = np.ones(len(places), np.float32), np.arange(len(places) + 1, dtype=np.int32)
    sums: Floats = csc_array((ones, places, starts), shape=(length, len(places))) @ rows
    return sums
