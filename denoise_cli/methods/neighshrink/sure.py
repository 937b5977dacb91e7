"""The gain 1 - k / S, with each subband's window and k chosen by Stein's unbiased estimate of the risk."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from denoise_cli.methods.neighshrink.formulas import TINY
from denoise_cli.methods.neighshrink.subbands import Subbands
from denoise_cli.planes.arrays import Array

SURE_WINDOWS = (3, 5, 7)
SURE_THRESHOLDS = np.linspace(0.5, 3, 26)  # Per coefficient of the window, in units of sigma^2.


@dataclass(frozen=True)
class Sure:
    scale: float
    sigma: float
    needs_survey = True

    def survey(self, subbands: Subbands) -> Array:
        """(bands, windows, thresholds): the risks."""
        variance = np.float32(self.sigma**2)
        risks = []
        for index, band in enumerate(subbands.bands):
            squares = np.square(subbands.inner(band)) / variance
            energies = {window: subbands.inner(subbands.energies(window)[index]) for window in SURE_WINDOWS}
            risks.append([sure_risks(squares, energy / variance, window) for window, energy in energies.items()])
        return np.array(risks)

    def losses(self, subbands: Subbands, surveys: Array) -> Iterator[Array]:
        """1 - gain for each band, given the `survey` of each tile."""
        for index, risks in enumerate(surveys.sum(axis=0)):
            choice, threshold = divmod(int(risks.argmin()), len(SURE_THRESHOLDS))
            window = SURE_WINDOWS[choice]
            k = float(self.scale * SURE_THRESHOLDS[threshold] * (window * self.sigma) ** 2)
            with np.errstate(over="ignore"):
                loss = k / (subbands.energies(window)[index] + TINY)
            yield loss


def sure_risks(squares: Array, energy: Array, window: int) -> Array:
    """Stein's estimate of the risk for each of SURE_THRESHOLDS, from u^2 and S in units of sigma^2."""
    thresholds, count = SURE_THRESHOLDS * window**2, len(SURE_THRESHOLDS)
    squares, energy = squares.ravel(), np.maximum(energy, thresholds[0] / 2, dtype=np.float32).ravel()
    spacing = np.float32(thresholds[1] - thresholds[0])
    first_to_kill = np.ceil((energy - np.float32(thresholds[0])) / spacing).clip(0, count).astype(np.intp)
    share = squares / energy
    killed, quadratic, linear = (
        np.bincount(first_to_kill, term, count + 1).cumsum()
        for term in (squares - 2, share / energy, (1 - 2 * share) / energy)
    )
    risks: Array = (
        killed[:-1] + thresholds**2 * (quadratic[-1] - quadratic[:-1]) - 2 * thresholds * (linear[-1] - linear[:-1])
    )
    return risks
