"""Removing specks or stripes must leave a picture. If they were all that it had, they were the picture."""

import numpy as np

from denoise_cli.planes.arrays import Array
from denoise_cli.planes.sampling import sample_of

SIDES = (2, 4, 8, 16)  # Of the squares whose means are compared with what the finest detail would give them.
CHANCE, LEAST = 5.0, 0.15  # How far the ratio of those variances must exceed 1: in standard errors, and in itself.


@np.errstate(all="ignore")
def shows_something(channels: Array, *, beside_lines: bool) -> bool:
    """Return whether (C, H, W) channels hold more than white noise, and than what runs along whole rows or columns."""
    plane = sample_of(channels.transpose(1, 2, 0)).mean(axis=2, dtype=np.float64)
    known = np.isfinite(plane)
    for axis in (0, 1) if beside_lines else (None,):
        plane -= plane.sum(axis, keepdims=True, where=known) / known.sum(axis, keepdims=True)
    finest = _mean_square(np.diff(np.diff(plane, axis=0), axis=1) / 2)
    for side in SIDES:
        rows, columns = (length // side for length in plane.shape)
        squares = plane[: rows * side, : columns * side].reshape(rows, side, columns, side).sum(axis=(1, 3)) / side
        if _mean_square(squares) > finest * (1 + max(LEAST, CHANCE * np.sqrt(2 / np.isfinite(squares).sum()))):
            return True
    return False


def _mean_square(values: Array) -> float:
    return float(np.square(values).sum(where=np.isfinite(values)) / np.isfinite(values).sum())
