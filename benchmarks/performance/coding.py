"""Sparse coding of all of Barbara's patches in the DCT dictionary, beside SPAMS and scikit-learn."""

from collections.abc import Iterator

import numpy as np
import spams
from sklearn.linear_model import orthogonal_mp_gram

from benchmarks.common import cpu_time, pictures, table
from denoise_cli import add_noise
from denoise_cli.methods.dictionary import dct_dictionary, error_bound, without_means
from denoise_cli.planes.patches import extract_patches
from denoise_cli.sparse.codes import energy
from denoise_cli.sparse.omp import omp
from denoise_cli.sparse.sl0 import sl0_refitted

SKLEARN_STRIDE = 50  # It loops in Python, so it gets every 50th patch and its time is scaled up.


def _row(sigma: int) -> list[object]:
    atoms, bound = dct_dictionary(), error_bound(64, sigma)
    patches = without_means(extract_patches(add_noise(pictures("set12")["barbara"], sigma), 8))
    few = patches[::SKLEARN_STRIDE]
    few = few[energy(few) > bound]
    peer = cpu_time(lambda: spams.omp(patches.T, np.asfortranarray(atoms), eps=bound, numThreads=1))[0]
    gram = atoms.T @ atoms
    slow, _ = cpu_time(lambda: orthogonal_mp_gram(gram, atoms.T @ few.T, tol=bound, norms_squared=energy(few)))
    greedy = cpu_time(lambda: omp(atoms, patches.copy(), bound, with_codes=True))[0]
    smooth = cpu_time(lambda: sl0_refitted(atoms, patches.copy(), bound, with_codes=True))[0]
    return [sigma, greedy, greedy / peer, f"{greedy / slow / SKLEARN_STRIDE:.3f}", smooth / greedy]


def section() -> Iterator[str]:
    yield table(
        ["sigma", "our OMP, CPU seconds", "over SPAMS", "over scikit-learn", "our SL0 over our OMP"], map(_row, (25, 5))
    )
