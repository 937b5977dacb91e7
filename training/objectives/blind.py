"""The networks that are not told the noise: first the meter alone, then the meter and its filter together."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from torch import Tensor
from torch.nn import functional

from denoise_cli.network.meter import LEVEL_FLOOR
from denoise_cli.network.spectrum import SCALES
from denoise_cli.planes.cells import CELL
from training.models.joint import Joint
from training.models.meter import Meter, Reading
from training.objectives import Objective, collate, mean_square
from training.objectives.white import LEAST_ERROR
from training.simulation.examples import Example, block_means, is_white, opponent, true_levels
from training.simulation.mixture import (
    FINAL_MIXTURE,
    MIXTURE,
    RETOUCHED_MIXTURE,
    TEXTURED_MIXTURE,
    WIDER_MIXTURE,
    Mixture,
    mixed_example,
)
from training.simulation.pictures import Pictures

MIDDLE = 128
CLEAN_BELOW = 0.8  # The deviation of a cell's noise, on the 0..255 scale.
INVISIBLE = 0.3  # A squared error that no longer matters, on that scale.
VERDICT_WEIGHT, READING_WEIGHT = 0.6, 1.5


def _targets(example: Example) -> tuple[ArrayLike, ...]:
    noise, channels = opponent(example.noise), example.clean.shape[2]
    error = np.square(example.noisy - example.clean).mean(axis=2)
    clean = block_means(error[None], CELL)[0] < CLEAN_BELOW**2
    verdicts = np.broadcast_arrays(clean, example.compression, example.white)
    return opponent(example.noisy - MIDDLE), channels == 3, np.log(true_levels(noise) + LEVEL_FLOOR), verdicts, noise


def batch(pictures: Pictures, rng: Generator, count: int, side: int) -> list[Tensor]:
    return collate(_targets(mixed_example(pictures, rng, side, MIXTURE)) for _ in range(count))


def wider_batch(pictures: Pictures, rng: Generator, count: int, side: int, mixture: Mixture) -> list[Tensor]:
    """Draw from more kinds, and label all noise white that is so, whichever kind made it."""
    examples = (mixed_example(pictures, rng, side, mixture) for _ in range(count))
    return collate(_targets(replace(example, white=is_white(example.noise))) for example in examples)


def _reading_loss(reading: Reading, colour: Tensor, log_levels: Tensor, verdicts: Tensor) -> Tensor:
    """Count the levels' absolute error, so that the meter gives medians. Its doubt is its guess of that error."""
    luminance, chroma = (reading.log_levels - log_levels).abs().unflatten(1, (2, SCALES)).mean(dim=2).unbind(dim=1)
    colour = colour[:, None, None]
    error = (luminance + colour * chroma) / (1 + colour)
    wrong = functional.binary_cross_entropy_with_logits(reading.verdicts, verdicts)
    return error.mean() + (reading.error[:, 0] - error.detach()).square().mean() + VERDICT_WEIGHT * wrong


def meter_loss(model: Meter, planes: Tensor, colour: Tensor, log_levels: Tensor, verdicts: Tensor, _: Tensor) -> Tensor:
    return 10 * _reading_loss(model(planes), colour, log_levels, verdicts)


def joint_loss(
    model: Joint, planes: Tensor, colour: Tensor, log_levels: Tensor, verdicts: Tensor, noise: Tensor
) -> Tensor:
    """Return the squared error after filtering over that before, in decibels, and a smaller loss on the reading."""
    found, reading = model(planes, colour)
    after, before = mean_square(found - noise, colour), mean_square(noise, colour)
    decibels = 10 * ((after + LEAST_ERROR * before + INVISIBLE) / (before + INVISIBLE)).log10().mean()
    return decibels + READING_WEIGHT * _reading_loss(reading, colour, log_levels, verdicts)


METER = Objective(Meter, partial(batch, count=16, side=112), meter_loss)
JOINT = Objective(Joint, partial(batch, count=8, side=112), joint_loss)
WIDER, RETOUCHED, TEXTURED, FINAL = (
    Objective(Joint, partial(wider_batch, count=8, side=112, mixture=mixture), joint_loss)
    for mixture in (WIDER_MIXTURE, RETOUCHED_MIXTURE, TEXTURED_MIXTURE, FINAL_MIXTURE)
)
