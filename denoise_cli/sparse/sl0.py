"""Smoothed l0 with a noise bound: equation (3) of Valiollahzadeh, Firouzi, Babaie-Zadeh and Jutten (2009)."""

import math
from dataclasses import dataclass

import numpy as np

from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.sparse.codes import Chooser, Codes, energy, fit_in_batches

STEP_SIZE = 2.0  # Of 1 to 3, the best for the codes themselves.
FIRST_NEWTON_STEPS = 6  # Later projections start from the last one, and take a single step.
LEAST_EXPONENT = -30.0  # Further down come denormal numbers, which are slow.
ROWS_IN_CACHE = 1024


@dataclass(frozen=True)
class Descent:
    """What the paper's Figure 1 leaves open: the width falls geometrically, with one descent step at each of `steps`.

    It falls from the largest coefficient to `final_width`, in units of the root-mean-square residual of the bound.
    """

    steps: int
    final_width: float


# Enough to rank the atoms. On photographs, ten steps of three Newton steps each take twice as long and gain 0.01 dB.
RANKING = Descent(steps=4, final_width=0.5)
# The best of some fifty settings on six crops of Set12, at sigma 10 to 50. 30 steps lose 0.15 dB.
CODING = Descent(steps=100, final_width=0.15)


def sl0_as_printed(dictionary: Floats, residuals: Floats, bound: float) -> None:
    """Each row y becomes y - D a, for the smoothed-l0 code a itself. Within the bound, that code is zero."""
    solver, needy = SmoothedL0(dictionary, bound, CODING), np.flatnonzero(energy(residuals) > bound)
    for start in range(0, len(needy), ROWS_IN_CACHE):
        rows = needy[start : start + ROWS_IN_CACHE]
        residuals[rows] -= solver.solve(residuals[rows]) @ dictionary.T


def sl0_refitted(dictionary: Floats, residuals: Floats, bound: float, with_codes: bool = False) -> Codes:
    """For each row y, the smoothed-l0 code, refitted on its largest atoms until |y - D a|^2 <= bound.

    The rows become y - D a.
    """
    solver = SmoothedL0(dictionary, bound, RANKING)

    def by_size(signals: Floats) -> Chooser:
        sizes = np.empty((len(signals), dictionary.shape[1]), np.float32)
        for start in range(0, len(signals), ROWS_IN_CACHE):
            rows = slice(start, start + ROWS_IN_CACHE)
            np.abs(solver.solve(signals[rows]), out=sizes[rows])

        def next_largest(open_: Array, rest: Floats, step: int) -> Array:
            chosen: Array = sizes.take(open_, axis=0).view(np.int32).argmax(axis=1)
            sizes[open_, chosen] = -1
            return chosen

        return next_largest

    return fit_in_batches(dictionary, residuals, bound, by_size, with_codes)


class SmoothedL0:
    """min m - sum exp(-a^2 / 2 s^2) subject to |y - D a|^2 <= bound, as the width s falls.

    It works in the eigenbasis of D D', where projecting onto the bound is diagonal. Signals are columns here, so
    that everything that differs from signal to signal runs along rows.
    """

    def __init__(self, dictionary: Floats, bound: float, descent: Descent) -> None:
        self.descent = descent
        values, vectors = np.linalg.eigh(dictionary.astype(np.float64) @ dictionary.T)
        self.eigenvalues = np.maximum(values, 1e-6 * values[-1]).astype(np.float32)[:, None]
        self.rotation = vectors.T.astype(np.float32)
        self.dictionary = self.rotation @ dictionary
        self.radius = math.sqrt(bound)

    def solve(self, signals: Floats) -> Floats:
        """The codes, as rows, of signals that lie outside the bound."""
        targets = self.rotation @ signals.T / np.float32(self.radius)
        multiplier = np.zeros(len(signals), np.float32)
        codes: Array = self.dictionary.T @ self._correction(targets, multiplier, FIRST_NEWTON_STEPS)  # Of least norm.
        scratch = np.abs(codes)
        final = np.float32(self.descent.final_width / math.sqrt(len(targets)))
        first = np.maximum(scratch.max(axis=0), final)
        for fall in np.linspace(0, 1, self.descent.steps, dtype=np.float32):
            _descend(codes, first * (final / first) ** fall, scratch)
            correction = self._correction(targets - self.dictionary @ codes, multiplier, 1)
            codes += np.matmul(self.dictionary.T, correction, out=scratch)
        return codes.T * np.float32(self.radius)

    def _correction(self, residuals: Array, multiplier: Floats, steps: int) -> Floats:
        """(D D' + I / g)^-1 r, with each signal's g such that what remains, r / (1 + g eigenvalues), has length 1.

        g is the paper's lambda. Newton's method on 1 / length updates it in place.
        """
        for _ in range(steps):
            damping = 1 / (1 + self.eigenvalues * multiplier)
            remains = np.square(residuals * damping)
            squared = remains.sum(axis=0)
            slope = self.eigenvalues[:, 0] @ (remains * damping)
            multiplier += (np.sqrt(squared) - 1) * squared / np.maximum(slope, 1e-20)
            multiplier.clip(0, 1e9, out=multiplier)
        correction: Floats = residuals * multiplier / (1 + self.eigenvalues * multiplier)
        return correction


def _descend(codes: Floats, widths: Floats, scratch: Floats) -> None:
    """a -= STEP_SIZE a exp(-a^2 / 2 s^2), with a width s for each column."""
    np.multiply(codes, -0.5 / widths**2, out=scratch)
    scratch *= codes
    floor = np.full_like(widths, LEAST_EXPONENT)  # Faster than a scalar.
    np.exp(np.maximum(scratch, floor, out=scratch), out=scratch)
    codes *= np.subtract(1 / STEP_SIZE, scratch, out=scratch)
    codes *= STEP_SIZE
