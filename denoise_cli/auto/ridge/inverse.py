"""Inverting many small positive definite matrices at once, in float32: several times as fast as NumPy.

The error grows with the square of the condition number, which the caller must keep below a few thousand.
"""

import numpy as np

from denoise_cli.planes.arrays import Floats

# Halving further is a little quicker on one thread, but OpenBLAS takes a lock for each tiny product, so threads queue.
LARGEST_SWEPT = 16


def invert_in_place(matrices: Floats) -> None:
    """Invert (count, k, k) matrices by halves, with the Schur complement S = C - B'W, where W = A^-1 B."""
    size = matrices.shape[1]
    if size <= LARGEST_SWEPT:
        return _sweep(matrices)
    half = (size + 7) // 8 * 4
    first, coupling, second = matrices[:, :half, :half].copy(), matrices[:, :half, half:], matrices[:, half:, half:]
    invert_in_place(first)
    solved = first @ coupling
    schur = coupling.swapaxes(1, 2) @ solved
    np.subtract(second, schur, out=schur)
    invert_in_place(schur)
    np.negative(solved, out=solved)
    np.matmul(solved, schur, out=coupling)
    np.matmul(schur, solved.swapaxes(1, 2), out=matrices[:, half:, :half])
    first += coupling @ solved.swapaxes(1, 2)
    matrices[:, :half, :half] = first
    second[...] = schur


def _sweep(matrices: Floats) -> None:
    """Invert by Gauss-Jordan, with the count as the last axis so that every operation runs over long rows."""
    work = matrices.transpose(1, 2, 0).copy()
    update = np.empty_like(work)
    for pivot in range(len(work)):
        scale = 1 / work[pivot, pivot]
        column = work[:, pivot].copy()
        work[:, pivot] = 0
        work[pivot, pivot] = 1
        row = work[pivot] * scale
        work -= np.multiply(column[:, None], row, out=update)
        work[pivot] = row
    matrices[...] = work.transpose(2, 0, 1)
