"""What the meter learns: the noise of a whole picture, from a few of its blocks."""

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from denoise_cli.network.meter import LEVEL_FLOOR, SIDE
from denoise_cli.planes.arrays import Array
from training import noises
from training.examples import Example, Simulator, levels_by_scale, opponent
from training.models import Meter
from training.pictures import Pictures

BATCHES = ((2, 14), (2, 14), (3, 7))  # Blocks across each example, and examples.
SHARES = {
    Simulator.clean: 0.18,
    Simulator.clean_but_stabilised: 0.03,
    Simulator.dithered: 0.03,
    Simulator.texture: 0.11,
    Simulator.noisy_texture: 0.1,
    Simulator.camera: 0.26,
    Simulator.phone: 0.07,
    Simulator.compressed: 0.11,
    Simulator.white: 0.06,
    Simulator.stored_white: 0.05,
    Simulator.detector: 0.05,
    Simulator.counts: 0.02,
    Simulator.photons: 0.05,
    Simulator.grain: 0.075,
    Simulator.speckle: 0.015,
}
CLEAN_BELOW = 1.3  # The level, on the 0..255 scale, under which a picture counts as clean.
SPECKED, BLANKED, STRETCHED = 0.14, 0.1, 0.2
VERDICT_WEIGHT = 1.0


def _lesson(example: Example, across: int, rng: Generator) -> tuple[Array, ...]:
    """Blocks, the logarithms of the levels, which of those exist, and the verdicts."""
    clean, noisy = example.clean, example.noisy.copy()
    gain = min(2.5, 255 / max(float(np.ptp(noisy)), 1)) ** rng.random() if rng.random() < STRETCHED else 1
    if rng.random() < BLANKED:  # A border, a caption or a clipped sky says nothing about the rest.
        clean, blank = clean.copy(), np.s_[: rng.integers(8, len(clean) // 2), : rng.integers(SIDE, 2 * len(clean))]
        clean[blank] = noisy[blank] = rng.choice([0, 255, rng.uniform(0, 255)])
    levels = gain * levels_by_scale(Example(clean, noisy).planes()[1])
    specked = rng.random() < SPECKED and not example.compression
    if specked:
        noisy = noises.specks(noisy, rng)
    planes = opponent(gain * (noisy - (gain != 1) * noisy.min()) - 128)
    blocks = planes.reshape(3, across, SIDE, across, SIDE).transpose(1, 3, 0, 2, 4).reshape(-1, 3, SIDE, SIDE)
    known = np.repeat([1, clean.shape[2] == 3], levels.shape[1])
    verdicts = [levels[0, :3].mean() < CLEAN_BELOW, example.compression, specked, example.exact]
    return blocks, np.log(levels.ravel() + LEVEL_FLOOR), known / known.sum(), np.array(verdicts)


def batch(pictures: Pictures, rng: Generator) -> list[Tensor]:
    across, count = BATCHES[rng.integers(len(BATCHES))]
    simulators = [Simulator(pictures, rng, SIDE, across, busy=rng.choice([0, 0.8])) for _ in range(count)]
    lessons = [_lesson(simulator.draw(SHARES), across, rng) for simulator in simulators]
    return [torch.from_numpy(np.stack(part).astype(np.float32)) for part in zip(*lessons, strict=True)]


def loss(model: Meter, blocks: Tensor, levels: Tensor, weights: Tensor, verdicts: Tensor) -> Tensor:
    """Absolute error in the levels, so that the meter gives medians. Its doubt is its guess of that error."""
    read, doubt, logits = model(blocks).split([levels.shape[1], 1, verdicts.shape[1]], dim=1)
    error = ((read - levels).abs() * weights).sum(dim=1, keepdim=True)
    wrong = functional.binary_cross_entropy_with_logits(logits, verdicts)
    return 10 * (error.mean() + (doubt - error.detach()).square().mean() + VERDICT_WEIGHT * wrong)
