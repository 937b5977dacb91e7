"""Noise that grows with brightness, as in counting photons: finding it, and making it uniform."""

import math
from dataclasses import dataclass

import numpy as np

from denoise_cli.noise.white import flattest_highs
from denoise_cli.planes.arrays import Array, Floats, finite_range, quantile, strips

BINS = 12
FEWEST_BLOCKS = 24
FLAT_SHARE = 0.3
MOST_UNEVEN = 4.0
LEAST_GROWTH = 2.0  # Of the variance, from the darkest bin to the brightest.
WORST_MISFIT = 0.25  # The median relative distance of the bins from the line.
WEIGHT_ABOVE = 0.5  # Texture only ever adds variance, so bins above the line count less than those below.
COUNTING_BLOCK = 16
FEW_PHOTONS = 0.05  # The share of pixels without any: three photons a pixel.
POISSON = (0.8, 1.4)  # The variance over the mean. The picture's own detail adds to it.
DARKEST = 2 * math.sqrt(3 / 8)  # What no photons at all become.


@dataclass(frozen=True)
class ShotNoise:
    """variance = gain * (brightness - zero)"""

    gain: float
    zero: float

    def in_units(self, offset: float, step: float) -> "ShotNoise":
        """Return the same law for samples that are `offset + step * value`."""
        return ShotNoise(self.gain * step, offset + step * self.zero)

    def deviation(self, values: Array) -> Array:
        """Return the standard deviation at these brightnesses, for a stabilised level of 1."""
        return np.sqrt(self.gain * (np.maximum(values - self.zero, 0) + 3 / 8 * self.gain))

    def stabilise(self, values: Floats) -> None:
        """Apply Anscombe's transform in place, after which the noise has a level of 1.

        Below zero photons, where only borders and dead pixels lie, it goes on as a line.
        """
        flat = values.reshape(-1)
        for part in strips(flat.shape):
            count = (flat[part] - self.zero) / self.gain
            flat[part] = 2 * np.sqrt(np.maximum(count, 0) + 3 / 8) + np.minimum(count, 0) * (2 / DARKEST)

    def restore(self, values: Floats) -> None:
        """Invert the transform in place, without bias for denoised values (Makitalo and Foi, 2011)."""
        flat = values.reshape(-1)
        for part in strips(flat.shape):
            root = np.maximum(flat[part], DARKEST)
            count = root**2 / 4 - 1 / 8 + (DARKEST / 4 + (5 * DARKEST / 8 / root - 11 / 8) / root) / root
            flat[part] = (count + np.minimum(flat[part] - DARKEST, 0) * (DARKEST / 2)) * self.gain + self.zero


def variance_by_brightness(spectra: Floats) -> tuple[Array, Array]:
    """Return the brightness and the variance of white noise, in bins of 8x8 block spectra.

    The bins' edges lie halfway between equal counts and equal widths, since few blocks of a micrograph are bright.
    """
    spectra = spectra[np.argsort(spectra[:, 0])]
    brightness = spectra[:, 0] / 8
    steps = np.linspace(0, 1, BINS + 1)
    by_width = np.searchsorted(brightness, brightness[0] + steps**2 * (brightness[-FEWEST_BLOCKS] - brightness[0]))
    edges = np.sort(np.r_[by_width[1:-1], (steps[2:-1:2] * len(spectra)).astype(int)])
    bins = [part for part in np.split(spectra, edges) if len(part) >= FEWEST_BLOCKS]
    means = np.array([part[:, 0].mean() / 8 for part in bins], np.float64)
    highs = np.array([flattest_highs(np.square(part), FLAT_SHARE) for part in bins])
    variances = np.array([quantile(each, 0.5) for each in highs])
    # Where all that is bright is a star or an edge, even the flattest blocks show its shape, whose spectrum is uneven.
    unevenness = highs.max(axis=1) / np.maximum(highs.min(axis=1), 1e-30)
    noise_like = unevenness <= MOST_UNEVEN * quantile(unevenness, 0.25)
    return means[noise_like], variances[noise_like]


def fit_shot_noise(brightness: Array, variance: Array, *, insist: bool = False) -> ShotNoise | None:
    """Return the line through the bins, if they lie on one that clearly rises. With `insist`, any rise will do."""
    if len(brightness) < (2 if insist else 4) or variance.min() <= 0:
        return None
    design = np.c_[brightness, np.ones_like(brightness)] / variance[:, None]
    weights = np.ones(len(design))
    for _ in range(10):  # Least absolute relative error, by reweighting: a textured bin must not pull the line.
        gain, offset = np.linalg.lstsq(design * weights[:, None], weights, rcond=None)[0]
        error = design @ (gain, offset) - 1
        misfit = np.abs(error)
        weights = np.sqrt(np.where(error < 0, WEIGHT_ABOVE, 1) / np.maximum(misfit, 0.02))
    darkest, brightest = gain * brightness[[0, -1]] + offset
    clear = 0 < LEAST_GROWTH * darkest < brightest and np.sort(misfit)[len(misfit) // 2] <= WORST_MISFIT
    return ShotNoise(float(gain), float(-offset / gain)) if clear or (insist and gain > 0) else None


def counted_photons(planes: Floats, quantum: float) -> ShotNoise | None:
    """Recognise samples that count so few photons that most blocks look blank or clipped; or return None.

    They give themselves away: in steps of `quantum` above the least sample, the variance equals the mean.
    """
    low, _ = finite_range(planes)
    height, width = (length // COUNTING_BLOCK * COUNTING_BLOCK for length in planes.shape[1:])
    counts = (planes[:, :height, :width] - low) / quantum
    if not counts.size or not (counts == 0).mean() > FEW_PHOTONS:
        return None

    def by_block(values: Array) -> Array:
        rows = len(planes) * height // COUNTING_BLOCK
        return np.ravel(values.reshape(rows, -1, width // COUNTING_BLOCK, COUNTING_BLOCK // 2).mean(axis=(1, 3)))

    across, down = counts[..., ::2] - counts[..., 1::2], counts[:, ::2, ::2] - counts[:, 1::2, ::2]
    means, sums = by_block(counts[..., ::2] + counts[..., 1::2]), (by_block(across**2), by_block(down**2))
    lit = np.flatnonzero(means > 0)
    if len(lit) < 4:
        return None
    dimmer, brighter = np.array_split(lit[np.argsort(means[lit])], 2)
    ratios = [squares[part].sum() / means[part].sum() for squares in sums for part in (dimmer, brighter)]
    return ShotNoise(quantum, low) if all(POISSON[0] < ratio < POISSON[1] for ratio in ratios) else None
