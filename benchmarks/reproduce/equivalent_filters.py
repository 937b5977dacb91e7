"""Guleryuz's (2003) equivalent filters at one pixel, straight from his equations."""

from itertools import product

import numpy as np

from denoise_cli.methods.overcomplete_avg.weights import LEAST_RIDGE
from denoise_cli.planes.arrays import Array
from denoise_cli.transforms.dct import dct_matrix


def shift_filters(window: Array, threshold: float) -> tuple[Array, Array]:
    """For the centre of a 15x15 window: each block's filter u' H' S H, (64, 225), and how many atoms it keeps."""
    basis = np.kron(dct_matrix(8), dct_matrix(8))
    filters, counts = np.zeros((64, 15, 15)), np.zeros(64)
    for shift, (top, left) in enumerate(product(range(8), repeat=2)):
        block = np.s_[top : top + 8, left : left + 8]
        keep = np.abs(basis @ window[block].ravel()) > threshold
        keep[0] = True
        filters[shift][block] = (basis[keep, (7 - top) * 8 + 7 - left] @ basis[keep]).reshape(8, 8)
        counts[shift] = keep.sum()
    return filters.reshape(64, -1), counts


def shift_weights(filters: Array, counts: Array, kind: str) -> Array:
    """Equations (4), (25), (22) and (20)."""
    gram = filters @ filters.T
    if kind == "full":
        weights = np.linalg.solve(gram + LEAST_RIDGE * np.diag(gram.diagonal()), np.ones(64))
    else:
        weights = 1 / {"uniform": np.ones(64), "significant": counts, "diagonal": gram.diagonal()}[kind]
    return weights / weights.sum()
