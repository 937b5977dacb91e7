"""From simulated examples to the tensors of one step. Pictures are (N, 3, H, W), and maps of cells 8 times smaller."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy.ndimage import uniform_filter
from torch import Tensor

from denoise_cli.auto.network.spectrum import SCALES
from denoise_cli.auto.scale import Scale
from denoise_cli.auto.scaling import EIGHT_BITS, TOLD_LEVEL, are_counts, fitted_scale, measure_curve, told_scale
from denoise_cli.planes.arrays import Array
from denoise_cli.planes.cells import CELL
from training.simulation import kinds
from training.simulation.content import Content
from training.simulation.examples import Example, block_means, is_white, opponent, true_levels
from training.simulation.mixture import KINDS, any_kind, draw
from training.simulation.pictures import Pictures
from training.simulation.sampling import log_uniform, pick

SIDES = {48: 0.07, 96: 0.73, 144: 0.2}  # With their shares of the steps. Attention needs multiples of 48.
PIXELS = 10 * 96**2  # In one step.
# The share of 8-bit pictures that are shown as if they had been saved with more bits; and of those as dim as counts.
DEEPENED, DIM_DEEPENED = 0.15, 0.6
CLEAN_BELOW = 0.8  # The deviation of a cell's noise.
UNSEEN = 0.4  # In steps. Texture in a deep picture can make those so wide that no noise shows.
INVISIBLE = 0.3  # A squared error that no longer matters, in an example's units.
FLATTENED = 2.0  # An angle on the curve above which faint noise is lost from sight, whatever its size in the file.


class Batch(NamedTuple):
    """The examples that the meter reads come first. The `noise` and its `variance` are linear, and in steps."""

    planes: Tensor  # Opponent planes, on the networks' scale.
    colour: Tensor
    knee: Tensor  # Of that scale, in steps.
    angle: Tensor  # On its curve, for R, G and B.
    bend: Tensor
    noise: Tensor  # In R, G and B. A grey picture has it three times.
    variance: Tensor  # Around each cell.
    invisible: Tensor
    levels: Tensor  # The true ones, or those that are told.
    verdicts: Tensor  # Only of the examples that the meter reads.


def training_batch(pictures: Pictures, rng: Generator, told: Mapping[str, float]) -> Batch:
    """Return examples of any kind. `told` is as in a `Stage`."""
    side = pick(rng, SIDES)
    count = round(PIXELS / side**2)
    blind = int(_blind_share(told) * count + rng.random())
    examples = [_blind(any_kind(rng), pictures, rng, side) for _ in range(blind)]
    return _stacked(examples + [_told(pick(rng, told), pictures, rng, side) for _ in range(count - blind)], blind)


def validation_batches(pictures: Pictures, count: int, told: Mapping[str, float]) -> dict[str, Batch]:
    """Return `count` examples for each way of telling the noise, and for each kind if the meter reads any."""
    rng, side = np.random.default_rng(0), 96
    batches = {f"told {way}": _stacked([_told(way, pictures, rng, side) for _ in range(count)], 0) for way in told}
    for kind in KINDS if _blind_share(told) else ():
        batches[kind.__name__] = _stacked([_blind(kind, pictures, rng, side) for _ in range(count)], count)
    return batches


def _blind_share(told: Mapping[str, float]) -> float:
    return round(1 - sum(told.values()), 6)


def _blind(kind: kinds.Kind, pictures: Pictures, rng: Generator, side: int) -> list[ArrayLike]:
    example = draw(kind, KINDS[kind], pictures, rng, side)
    return _fields(example, _scale_of(example, rng))


def _told(way: str, pictures: Pictures, rng: Generator, side: int) -> list[ArrayLike]:
    if way == "white":
        example = kinds.plain_white(Content(pictures, rng, side), extreme=0.12, gaussian=0.7, repeating=0.28)
    else:
        while (example := draw(kind := any_kind(rng), KINDS[kind], pictures, rng, side)).noise.std() < CLEAN_BELOW:
            pass
    if way == "map":  # Levels that were measured elsewhere, such as between frames, are never exact.
        errors = np.exp(rng.normal(0, 0.03) + rng.normal(0, 0.03, (2 * SCALES, 1, 1)))
        return _fields(example, _scale_of(example, rng), lambda levels: levels * errors)
    scale = told_scale(example.noisy, float(example.noise.std()))
    return _fields(example, scale, partial(np.full_like, fill_value=TOLD_LEVEL))


def _scale_of(example: Example, rng: Generator) -> Scale:
    """Return the scale that the picture would get, or one that a larger picture around it might."""
    if example.has_eight_bits:
        is_dim = are_counts(float(np.median(example.noisy)), float(example.noisy.max()))
        if rng.random() > (DIM_DEEPENED if is_dim else DEEPENED):
            return EIGHT_BITS
    black, knee = measure_curve(example.noisy)
    if rng.random() < 0.5:
        return fitted_scale(example.noisy, black, knee)
    scale = fitted_scale(example.noisy, black, knee * log_uniform(rng, 0.4, 3))
    step = scale.step * log_uniform(rng, 0.5, 1.8)
    return replace(scale, offset=scale.offset + step * rng.normal(0, 40), step=step)


def _fields(example: Example, scale: Scale, tell: Callable[[Array], Array] | None = None) -> list[ArrayLike]:
    """Return one example's part of a `Batch`. `tell` turns the true levels into those that the filter is told."""
    noise, shown, angle = example.noise, scale.shown(example.noisy), scale.angle(example.noisy)
    shown_noise = shown - scale.shown(example.noisy - noise)
    levels = true_levels(opponent(shown_noise))

    def by_cell(picture: Array) -> Array:
        return block_means(picture.mean(axis=2)[None], CELL)

    def in_rgb(picture: Array) -> Array:
        return np.broadcast_to(picture.transpose(2, 0, 1), (3, *picture.shape[:2]))

    unseen = by_cell(shown_noise**2) < np.where(by_cell(angle) > FLATTENED, CLEAN_BELOW, UNSEEN) ** 2
    clean = (by_cell(np.square(example.noisy - example.clean)) < CLEAN_BELOW**2) | unseen
    return [
        planes := opponent(shown),
        shown.shape[2] == 3,
        scale.knee_in_steps,
        in_rgb(angle),
        scale.bend(planes[0], shown.shape[2])[None],
        in_rgb(noise / scale.step),
        uniform_filter(by_cell(np.square(noise / scale.step)), 3, axes=(1, 2)).clip(0),
        1e-4 * noise.var() / scale.step**2 if tell else INVISIBLE / scale.step**2,
        tell(levels) if tell else levels,
        np.broadcast_arrays(clean[0], example.compression, not tell and is_white(shown_noise)),
    ]


def _stacked(examples: list[list[ArrayLike]], blind: int) -> Batch:
    batch = Batch(*(torch.from_numpy(np.array(part, np.float32)) for part in zip(*examples, strict=True)))
    return batch._replace(verdicts=batch.verdicts[:blind])
