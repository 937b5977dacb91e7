"""Sparse codes, and the least-squares fit on a growing set of atoms that OMP and SL0 both end in."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from denoise_cli.planes.arrays import Array, Floats

# Squared length below which the part of a unit atom outside the atoms already taken is only rounding.
DEPENDENT = 1e-5
BATCH = 8192

# Given which signals are still open, their residuals and the step, the next atom of each.
Chooser = Callable[[Array, Floats, int], Array]


@dataclass(frozen=True)
class Codes:
    """The non-zero coefficients: signal `signals[i]` holds `values[i]` of atom `atoms[i]`."""

    signals: Array
    atoms: Array
    values: Floats

    def dense(self, count: int, atoms: int) -> Floats:
        codes = np.zeros((count, atoms), np.float32)
        np.add.at(codes, (self.signals, self.atoms), self.values)
        return codes


def energy(rows: Floats) -> Floats:
    squares: Floats = np.einsum("ij,ij->i", rows, rows)
    return squares


def grow_fit(dictionary: Floats, residuals: Floats, bound: float, choose: Chooser, with_codes: bool) -> Codes:
    """Add atoms to each signal's least-squares fit until its squared residual is at most `bound`.

    `residuals` holds the signals at first, and is updated in place. All signals advance together, each with an
    orthonormal basis of its own atoms (Gram-Schmidt), and leave the batch as they finish.
    """
    atoms, size = np.ascontiguousarray(dictionary.T), len(dictionary)
    open_ = np.arange(len(residuals))
    rest = residuals
    basis = np.empty((len(open_), 0, size), np.float32)
    steps: list[_Step] = []
    for step in range(min(size, len(atoms))):
        chosen = choose(open_, rest, step)
        direction = atoms.take(chosen, axis=0)
        overlaps = np.matvec(basis[:, :step], direction)
        scale: Array = np.ones(len(chosen), np.float32)
        if step:
            direction -= np.vecmat(overlaps, basis[:, :step])
            length = energy(direction)
            scale = (length > DEPENDENT) / np.sqrt(np.maximum(length, DEPENDENT))
            direction *= scale[:, None]
        along = np.einsum("ij,ij->i", direction, rest)
        rest -= along[:, None] * direction
        if with_codes:
            steps.append(_Step(open_, chosen, overlaps, scale, along))
        if step:
            residuals[open_] = rest
        kept = np.flatnonzero(energy(rest) > bound)
        if not len(kept):
            break
        grown = np.empty((len(kept), step + 1, size), np.float32)
        grown[:, :step], grown[:, step] = basis.take(kept, axis=0), direction.take(kept, axis=0)
        open_, rest, basis = open_[kept], rest.take(kept, axis=0), grown
    return _back_substitute(steps, len(residuals))


@dataclass(frozen=True)
class _Step:
    """One column of each open signal's QR factorisation, and its residual's part along the new direction."""

    signals: Array
    atoms: Array
    overlaps: Floats
    scale: Floats
    along: Floats


def _back_substitute(steps: list[_Step], count: int) -> Codes:
    explained = np.zeros((count, len(steps)), np.float32)
    values = []
    for index, step in reversed(list(enumerate(steps))):
        values.append((step.along - explained[step.signals, index]) * step.scale)
        explained[step.signals, :index] += step.overlaps * values[-1][:, None]
    return joined([Codes(step.signals, step.atoms, value) for step, value in zip(steps[::-1], values, strict=True)])


def joined(parts: list[Codes]) -> Codes:
    parts = parts or [Codes(np.zeros(0, int), np.zeros(0, int), np.zeros(0, np.float32))]
    return Codes(*(np.concatenate([getattr(part, name) for part in parts]) for name in ("signals", "atoms", "values")))


def fit_in_batches(
    dictionary: Floats, residuals: Floats, bound: float, chooser: Callable[[Floats], Chooser], with_codes: bool
) -> Codes:
    """`grow_fit` on the signals that are not within the bound already, with a `chooser` made for each batch."""
    needy, parts = np.flatnonzero(energy(residuals) > bound), []
    for rows in np.array_split(needy, -(-len(needy) // BATCH)) if len(needy) else ():
        batch = residuals.take(rows, axis=0)
        codes = grow_fit(dictionary, batch, bound, chooser(batch), with_codes)
        residuals[rows] = batch
        parts.append(Codes(rows[codes.signals], codes.atoms, codes.values))
    return joined(parts)
