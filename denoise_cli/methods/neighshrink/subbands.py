"""One level of a tile's wavelet transform, and the energy of each coefficient's neighbourhood."""

from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from denoise_cli.planes.arrays import Floats


@dataclass(frozen=True)
class Subbands:
    """The three detail `bands` of a `level`, from 1 at the finest, of a tile with a `margin` in pixels."""

    bands: list[Floats]
    level: int
    undecimated: bool
    margin: int
    _energies: dict[int, list[Floats]] = field(default_factory=dict)

    def energies(self, window: int) -> list[Floats]:
        """S for each band. Undecimated, the window's taps lie as far apart as a decimated band's samples."""
        if window not in self._energies:
            step = 2**self.level if self.undecimated else 1
            self._energies[window] = [window_energy(band, window, step) for band in self.bands]
        return self._energies[window]

    def inner(self, values: Floats) -> Floats:
        """A band's values without those of the margin."""
        skip = self.margin if self.undecimated else self.margin >> self.level
        return values[skip : len(values) - skip, skip : values.shape[1] - skip]


def window_energy(band: Floats, window: int, step: int) -> Floats:
    """Equation (2), with the window's taps `step` apart. Bands are periodic."""
    reach = window // 2 * step
    energy = np.empty([length + 2 * reach for length in band.shape], band.dtype)
    np.square(band, out=energy[reach : reach + len(band), reach : reach + band.shape[1]])
    for lines, period in zip((energy, energy.T), band.shape, strict=True):  # np.pad is slow on small bands.
        for done in range(0, reach, period):
            first, end, count = reach - done, reach + period + done, min(period, reach - done)
            lines[first - count : first] = lines[first - count + period : first + period]
            lines[end : end + count] = lines[end - period : end - period + count]
    for _ in range(2):
        length = len(energy) - (window - 1) * step
        energy = reduce(np.add, (energy[tap * step :][:length] for tap in range(window))).T
    return energy
