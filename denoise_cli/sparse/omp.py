"""Orthogonal matching pursuit (Pati, Rezaiifar and Krishnaprasad, 1993), on many signals at once."""

import numpy as np

from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.sparse.codes import Codes, fit_in_batches

ROWS_IN_CACHE = 1024


def omp(dictionary: Floats, residuals: Floats, bound: float, with_codes: bool = False) -> Codes:
    """Greedily, min |a|_0 subject to |y - D a|^2 <= bound, for each row y. The rows become y - D a."""
    correlations = np.empty((ROWS_IN_CACHE, dictionary.shape[1]), np.float32)

    def most_correlated(open_: Array, rest: Floats, step: int) -> Array:
        chosen = np.empty(len(rest), np.intp)
        for start in range(0, len(rest), ROWS_IN_CACHE):
            rows = rest[start : start + ROWS_IN_CACHE]
            block = np.matmul(rows, dictionary, out=correlations[: len(rows)])
            np.abs(block, out=block).view(np.int32).argmax(axis=1, out=chosen[start : start + ROWS_IN_CACHE])
        return chosen

    return fit_in_batches(dictionary, residuals, bound, lambda _: most_correlated, with_codes)
