"""Noise that grows with brightness, as in counting photons: finding it, and making it uniform."""

import math
from dataclasses import dataclass

import numpy as np

from denoise_cli.noise.white import flat_variance
from denoise_cli.planes.arrays import Array, Floats, strips

BINS = 12
FEWEST_BLOCKS = 24
FLAT_SHARE = 0.3
LEAST_GROWTH = 2.0  # Of the variance, from the darkest bin to the brightest.
WORST_MISFIT = 0.25  # The median relative distance of the bins from the line.
WEIGHT_ABOVE = 0.5  # Texture only ever adds variance, so bins above the line count less than those below.
DARKEST = 2 * math.sqrt(3 / 8)  # What no photons at all become.


@dataclass(frozen=True)
class ShotNoise:
    """variance = gain * (brightness - zero)"""

    gain: float
    zero: float

    def in_units(self, offset: float, step: float) -> "ShotNoise":
        """For samples that are `offset + step * value`."""
        return ShotNoise(self.gain * step, offset + step * self.zero)

    def stabilise(self, values: Floats) -> None:
        """Anscombe's transform, in place: the noise's level becomes 1.

        Below zero photons, where only borders and dead pixels lie, it goes on as a line.
        """
        flat = values.reshape(-1)
        for part in strips(flat.shape):
            count = (flat[part] - self.zero) / self.gain
            flat[part] = 2 * np.sqrt(np.maximum(count, 0) + 3 / 8) + np.minimum(count, 0) * (2 / DARKEST)

    def restore(self, values: Floats) -> None:
        """The inverse for denoised values, in place, without bias: Makitalo and Foi's (2011) closed form."""
        flat = values.reshape(-1)
        for part in strips(flat.shape):
            root = np.maximum(flat[part], DARKEST)
            count = root**2 / 4 - 1 / 8 + (DARKEST / 4 + (5 * DARKEST / 8 / root - 11 / 8) / root) / root
            flat[part] = (count + np.minimum(flat[part] - DARKEST, 0) * (DARKEST / 2)) * self.gain + self.zero


def variance_by_brightness(spectra: Floats) -> tuple[Array, Array]:
    """Brightness and white-noise variance in bins of 8x8 block spectra.

    The bins' edges lie halfway between equal counts and equal widths, since few blocks of a micrograph are bright.
    """
    spectra = spectra[np.argsort(spectra[:, 0])]
    brightness = spectra[:, 0] / 8
    steps = np.linspace(0, 1, BINS + 1)
    by_width = np.searchsorted(brightness, brightness[0] + steps**2 * (brightness[-FEWEST_BLOCKS] - brightness[0]))
    edges = np.sort(np.r_[by_width[1:-1], (steps[2:-1:2] * len(spectra)).astype(int)])
    bins = [part for part in np.split(spectra, edges) if len(part) >= FEWEST_BLOCKS]
    means = np.array([part[:, 0].mean() / 8 for part in bins], np.float64)
    return means, np.array([flat_variance(np.square(part), FLAT_SHARE) for part in bins])


def fit_shot_noise(brightness: Array, variance: Array) -> ShotNoise | None:
    """The line through the bins, if they lie on one that clearly rises."""
    if len(brightness) < 4 or variance.min() <= 0:
        return None
    design = np.c_[brightness, np.ones_like(brightness)] / variance[:, None]
    weights = np.ones(len(design))
    for _ in range(10):  # Least absolute relative error, by reweighting: a textured bin must not pull the line.
        gain, offset = np.linalg.lstsq(design * weights[:, None], weights, rcond=None)[0]
        error = design @ (gain, offset) - 1
        misfit = np.abs(error)
        weights = np.sqrt(np.where(error < 0, WEIGHT_ABOVE, 1) / np.maximum(misfit, 0.02))
    darkest, brightest = gain * brightness[[0, -1]] + offset
    if not 0 < LEAST_GROWTH * darkest < brightest or np.sort(misfit)[len(misfit) // 2] > WORST_MISFIT:
        return None
    return ShotNoise(float(gain), float(-offset / gain))
