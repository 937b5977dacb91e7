"""Parallel iterated shrinkage for min 1/2 |D z - y|^2 + sum lam_i |z_i|: Elad, Matalon and Zibulevsky (2006)."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from denoise_cli.planes.arrays import Array, Floats

BISECTIONS = 24


class Dictionary(Protocol):
    def synthesise(self, coefficients: Floats) -> Floats:
        """D z"""

    def analyse(self, signal: Floats, /) -> Floats:
        """D' y"""


def soft_threshold(values: Floats, thresholds: Floats) -> Floats:
    """Equation (7)."""
    kept = np.negative(thresholds)
    np.minimum(np.maximum(values, kept, out=kept), thresholds, out=kept)
    return np.subtract(values, kept, out=kept)


def parallel_shrinkage(
    dictionary: Dictionary, signal: Floats, penalties: Floats, norms: Floats
) -> Iterator[tuple[Floats, Floats]]:
    """The coefficients z and the residual y - D z after each iteration, from z = 0. Both are updated in place.

    `norms` are the atoms' squared norms.
    """
    coefficients, residual = np.zeros_like(penalties), signal.copy()
    while True:
        gradient = dictionary.analyse(residual)
        direction = soft_threshold(gradient + norms * coefficients, penalties)  # Equation (8), times the norms.
        direction /= norms
        direction -= coefficients
        change = dictionary.synthesise(direction)
        step = line_search(coefficients, direction, penalties, residual, change)
        direction *= step
        coefficients += direction  # Equation (9).
        residual -= step * change
        yield coefficients, residual


def line_search(coefficients: Array, direction: Array, penalties: Array, residual: Array, change: Array) -> float:
    """Equation (10): the step from 0 on where the objective's slope turns positive, by bisection.

    The slope is linear in the step, but for a jump wherever a coefficient crosses zero.
    """
    curvature = float(np.vdot(change, change))
    if curvature == 0:
        return 0.0
    crossing = np.flatnonzero(coefficients * direction < 0)
    pulls = penalties[crossing] * np.abs(direction[crossing])
    crossings = -coefficients[crossing] / direction[crossing]
    slope = float(np.dot(penalties, np.abs(direction))) - 2 * float(pulls.sum()) - float(np.vdot(residual, change))
    low, high = 0.0, max(0.0, -slope / curvature)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        passed = crossings <= middle
        jumps = 2 * float(pulls @ passed)
        if slope + jumps + curvature * middle < 0:
            low, slope, passed = middle, slope + jumps, ~passed
        else:
            high = middle
        pulls, crossings = pulls[passed], crossings[passed]  # Only those between the ends still matter.
    return low
