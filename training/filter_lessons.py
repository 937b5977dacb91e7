"""What the filter learns: the noise in a crop, given what the meter would say of it."""

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from denoise_cli.network.spectrum import Spectrum
from denoise_cli.planes.arrays import Array
from training.examples import Example, Simulator, levels_by_scale
from training.models import Filter
from training.pictures import Pictures

BATCH, SIDE = 12, 80
SHARES = {
    Simulator.white: 0.61,
    Simulator.camera: 0.13,
    Simulator.phone: 0.06,
    Simulator.compressed: 0.07,
    Simulator.detector: 0.03,
    Simulator.stored_white: 0.015,
    Simulator.counts: 0.025,
    Simulator.photons: 0.025,
    Simulator.grain: 0.02,
    Simulator.speckle: 0.015,
}
LEAST_ERROR = 0.008  # In units of the noise's variance: blank crops, whose error nears zero, must not rule the loss.
LEAST_LEVEL = 0.3


def _as_measured(example: Example, noise: Array, rng: Generator) -> Spectrum:
    """The meter errs, and speaks of the whole picture. At times this crop is much cleaner than the rest."""
    error = rng.normal(0, 0.16) + rng.normal(0, 0.1, (2, 1)) + rng.normal(0, 0.06, (2, 4))
    error += rng.uniform(0.3, 1.2) * (rng.random() < 0.06)
    levels = levels_by_scale(noise) * np.exp(error)
    levels[0] = np.hypot(levels[0], LEAST_LEVEL)
    return Spectrum(levels, compression=float(example.compression))


def _lesson(example: Example, rng: Generator) -> tuple[Array, ...]:
    """Planes, description, noise, and each plane's weight in the error."""
    planes, noise = example.planes()
    colour = example.clean.shape[2] == 3
    spectrum = Spectrum.white(float(noise[0].std())) if example.exact else _as_measured(example, noise, rng)
    units = np.array(spectrum.units, np.float32)[[0, 1, 1], None, None]
    weights = units**2 * np.array([1, colour, colour], np.float32)[:, None, None]
    planes -= np.median(planes[:, ::8, ::8], axis=(1, 2), keepdims=True)
    return planes / units, spectrum.description(colour), noise / units, weights / weights.sum()


def batch(pictures: Pictures, rng: Generator) -> list[Tensor]:
    simulator = Simulator(pictures, rng, SIDE)
    lessons = [_lesson(simulator.draw(SHARES), rng) for _ in range(BATCH)]
    return [torch.from_numpy(np.stack(part)) for part in zip(*lessons, strict=True)]


def loss(model: Filter, planes: Tensor, description: Tensor, noise: Tensor, weights: Tensor) -> Tensor:
    """The logarithm of each crop's squared error, so that every crop counts in decibels."""
    error = ((model(planes, description) - noise).square() * weights).sum(dim=1).mean(dim=(1, 2))
    return 10 * (error + LEAST_ERROR).log10().mean()
