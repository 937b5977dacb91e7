"""Noise in proportion to the signal, as in radar, ultrasound and renders: finding it, and making it uniform."""

import math
from dataclasses import dataclass

import numpy as np

from denoise_cli.auto.noise.shot import FEWEST_BLOCKS, FLAT_SHARE, ShotNoise
from denoise_cli.noise.blocks import block_spectra
from denoise_cli.noise.white import flat_variance
from denoise_cli.planes.arrays import Array, Floats, strips

# The logarithm gains 13 dB on each of `speckle` and `render` in tests/hard.
BINS = 8
LEAST_GROWTH = 2.5  # Of the brightness, from the darkest bin to the brightest.
LEAST_LEVEL = 0.02  # Paper and skin have a texture in proportion to their brightness too, but a fainter one.
WORST_MISFIT = 0.3  # The mean distance of the bins' variances from the model, in their logarithm.
FLOOR = 0.05  # Of the darkest bin's brightness.


@dataclass(frozen=True)
class Speckle:
    """deviation = level * (brightness - zero), down to `floor` above zero. The logarithm falls short by `bias`."""

    zero: float
    floor: float
    bias: float

    def in_units(self, offset: float, step: float) -> "Speckle":
        """Return the same law for samples that are `offset + step * value`."""
        return Speckle(offset + step * self.zero, step * self.floor, self.bias)

    def deviation(self, values: Array) -> Array:
        """Return the standard deviation at these brightnesses, for a stabilised level of 1."""
        deviations: Array = np.hypot(values - self.zero, self.floor)
        return deviations

    def stabilise(self, values: Floats) -> None:
        """Take the logarithm in place. It is really an arcsinh, which stays finite at zero and below."""
        flat = values.reshape(-1)
        for part in strips(flat.shape):
            flat[part] = np.arcsinh((flat[part] - self.zero) / np.float64(self.floor))

    def restore(self, values: Floats) -> None:
        """Invert the transform in place, without bias for denoised values."""
        flat = values.reshape(-1)
        for part in strips(flat.shape):
            flat[part] = np.sinh(flat[part], dtype=np.float64) * (self.floor * math.exp(self.bias)) + self.zero


def fit_speckle(blocks: Floats, zero: float, rival: ShotNoise | None, *, insist: bool = False) -> Speckle | None:
    """Return the speckle of (count, 64) blocks, if it fits far better than the `rival`; or else None."""
    if abs(zero) > 1e5:  # So far from zero, all is equally bright.
        return None
    brightness = blocks.mean(axis=1) - np.float32(zero)
    order = np.argsort(brightness)[np.count_nonzero(brightness <= 0) :]
    if len(order) < max(BINS * FEWEST_BLOCKS, 0.9 * len(blocks) * (not insist)):
        return None
    relative = (blocks[order] - np.float32(zero)) / brightness[order, None]
    energy = np.square(block_spectra(relative))
    means = np.array([part.mean(dtype=np.float64) for part in np.array_split(brightness[order], BINS)])
    variances = np.array([flat_variance(part, FLAT_SHARE) for part in np.array_split(energy, BINS)]) + 1e-30

    def misfit(expected: Array | float) -> float:
        errors = np.sort(np.log(variances / expected))
        return float(np.abs(errors - errors[BINS // 2]).mean())

    bound = min(WORST_MISFIT, misfit((means + zero - rival.zero).clip(1e-9) / means**2) / 2 if rival else math.inf)
    clear = means[-1] >= LEAST_GROWTH * means[0] and variances.max() > LEAST_LEVEL**2 and misfit(1.0) <= bound
    if not (clear or insist):
        return None
    flatter = relative[np.argsort(energy[:, [1, 8]].sum(axis=1))[: len(energy) // 2]]
    shortfalls = np.sort(-np.log(flatter.clip(FLOOR / 2)).mean(axis=1))
    return Speckle(zero, FLOOR * float(means[0]), max(0.0, float(shortfalls[len(shortfalls) // 2])))
