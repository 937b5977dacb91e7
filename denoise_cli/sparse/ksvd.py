"""K-SVD dictionary learning (Aharon, Elad and Bruckstein, 2006)."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from denoise_cli.planes.arrays import Floats
from denoise_cli.sparse.codes import BATCH, Codes, energy, joined
from denoise_cli.sparse.omp import omp

Map = Callable[[Callable[[int], Codes], range], Iterable[Codes]]


def ksvd(dictionary: Floats, signals: Floats, bound: float, rounds: int, map_batches: Map = map) -> Floats:
    """Improve a dictionary for the rows of `signals`, coded by OMP to a squared residual of `bound`."""
    signals = signals[energy(signals) > bound]  # The others use no atom.
    atoms = dictionary.T.copy()
    for _ in range(rounds if len(signals) else 0):
        residuals = signals.copy()
        codes = _code(atoms.T.copy(), residuals, bound, map_batches)
        update_atoms(atoms, codes, residuals)
    return atoms.T.copy()


def _code(dictionary: Floats, residuals: Floats, bound: float, map_batches: Map) -> Codes:
    def batch(start: int) -> Codes:
        codes = omp(dictionary, residuals[start : start + BATCH], bound, with_codes=True)
        return replace(codes, signals=codes.signals + start)

    return joined(list(map_batches(batch, range(0, len(residuals), BATCH))))


def update_atoms(atoms: Floats, codes: Codes, residuals: Floats) -> None:
    """Refit each atom (a row) and its coefficients in turn, in place, by one power step towards the rank-one SVD.

    Atoms that nothing uses are replaced by the worst-fitted residuals.
    """
    used = np.flatnonzero(codes.values)
    used = used[np.argsort(codes.atoms[used].astype(np.uint16), kind="stable")]
    counts = np.bincount(codes.atoms[used], minlength=len(atoms))
    for atom, uses in zip(atoms, np.split(used, counts.cumsum()[:-1]), strict=True):
        if not len(uses):
            continue
        users, weights = codes.signals[uses], codes.values[uses]
        unexplained = residuals.take(users, axis=0)
        unexplained += weights[:, None] * atom
        direction = (weights / np.abs(weights).max()) @ unexplained
        atom[...] = direction / np.linalg.norm(direction)
        residuals[users] = unexplained - (unexplained @ atom)[:, None] * atom
    errors = energy(residuals)
    unused = np.flatnonzero(counts == 0)[: np.count_nonzero(errors > 1e-30)]
    worst = np.argsort(errors)[::-1][: len(unused)]
    atoms[unused] = residuals[worst] / np.sqrt(errors[worst])[:, None]
