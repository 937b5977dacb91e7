"""DCT matrices: the orthonormal one, and the overcomplete dictionary."""

import numpy as np

from denoise_cli.planes.arrays import Array


def dct_matrix(size: int) -> Array:
    """The orthonormal DCT-II, one basis function per row."""
    matrix = np.cos(np.pi * np.outer(np.arange(size), np.arange(size) + 0.5) / size)
    unit: Array = matrix / np.linalg.norm(matrix, axis=1, keepdims=True)
    return unit


def overcomplete_dct(size: int, count: int) -> Array:
    """The (size, count) matrix cos(i j pi / count), with unit columns, all but the first of zero mean.

    Its Kronecker square is the dictionary of Elad and Aharon (2006) for size x size patches.
    """
    atoms = np.cos(np.pi * np.outer(np.arange(size), np.arange(count)) / count)
    atoms[:, 1:] -= atoms[:, 1:].mean(axis=0)
    unit: Array = atoms / np.linalg.norm(atoms, axis=0)
    return unit
