"""Averaging frames onto a base, one at a time, so that memory does not grow with their number."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from denoise_cli.auto.frames.agreement import Judge, exposure
from denoise_cli.auto.frames.alignment import align
from denoise_cli.auto.frames.guides import Guide, blurred, filled, reduced, sharpness
from denoise_cli.auto.noise.findings import measure_noise
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.sampling import sample_of
from denoise_cli.runtime.progress import equal_parts

ONE_SCENE = 0.5  # The least correlation of two frames' coarse outlines.
FEATURELESS = 3.0  # Coarse outlines under this many times the noise's show no scene to be told from another.
LEAST_USED, MOST_EXPOSURE = 0.2, 4.0
SHARPER = 1.03  # A later frame must be this much sharper to become the base.
LIKE_NOISE = 1.2
HIT_PIXELS = 50  # The most that a cosmic ray spoils, with the margin that is left out around it.


@dataclass(frozen=True)
class Use:
    """What became of a frame. It lay `shift` pixels across and down from the base, and was turned by `turn` degrees.

    It had `exposure` times the base's light, and the share `used` of it was averaged, unless it was `left_out`.
    """

    shift: tuple[float, float] = (0.0, 0.0)
    turn: float = 0.0
    exposure: float = 1.0
    used: float = 1.0
    left_out: str | None = None


@dataclass(frozen=True)
class Average:
    """`count` says for each pixel how many frames' worth of noise is averaged in the `mean`.

    `noise` is another draw of the mean's noise: the difference between the odd and the even frames.
    """

    mean: Floats
    count: Floats
    noise: Floats
    uses: list[Use]


def by_sharpness(frames: Sequence[Floats]) -> list[int]:
    """Return the frames' indices, sharpest first."""
    found = [sharpness(frames[index]) for index in equal_parts(range(len(frames)))]
    return sorted(range(len(frames)), key=lambda index: -found[index] * (SHARPER if index == 0 else 1))


def average(frames: Sequence[Floats], base_index: int) -> Average:
    base = frames[base_index]
    guide, judge = Guide.of(base), Judge.of(base)
    has_scene = _has_scene(base, guide)
    total, noise, plain = (np.zeros_like(base) for _ in range(3))
    weight, squares = (np.ones(base.shape[1:], np.float32) for _ in range(2))
    reached, uses, taken = np.zeros(base.shape[1:], np.float32), [Use()] * len(frames), 0
    for index in equal_parts([index for index in range(len(frames)) if index != base_index]):
        frame = frames[index]
        motion, likeness = align(guide, own := Guide.of(frame), (base.shape[1], base.shape[2]))
        if has_scene and likeness < ONE_SCENE:
            uses[index] = Use(used=0.0, left_out="it does not show the base's scene")
            continue
        difference, gains = np.empty_like(base), []
        for channel, plane in enumerate(frame):
            gain, offset = exposure(base[channel], plane := motion.moved(plane))
            difference[channel] = gain * plane + offset - base[channel]
            gains.append(gain)
        del frame
        is_there, weights = np.isfinite(difference).all(axis=0), judge.weights(difference)
        gain, used = float(np.median(gains)), float(weights.sum() / max(1, np.isfinite(base).all(axis=0).sum()))
        if not 1 / MOST_EXPOSURE < gain < MOST_EXPOSURE or used < LEAST_USED:
            cause = "it agrees with too little of the base" if used < LEAST_USED else "its exposure is too different"
            uses[index] = Use(motion.shift, motion.turn, 1 / gain, 0.0, cause)
            continue
        uses[index] = Use(motion.shift, motion.turn, 1 / gain, used)
        level = gain * own.sigma / guide.sigma
        worth = 1.0 if 1 / LIKE_NOISE < level < LIKE_NOISE else float(np.clip(level**-2, 0.02, 20))
        plain += difference
        reached += is_there
        difference *= worth * weights
        total += difference
        (np.subtract if taken % 2 else np.add)(noise, difference, noise)
        weight += worth * weights
        squares += worth * weights**2
        taken += 1
    total /= weight
    noise *= np.float32(1 if taken % 2 or not taken else (1 + 1 / taken) ** 0.5) / weight
    hits = _hits(weight, reached, plain)
    total[:, hits], weight[hits], squares[hits] = plain[:, hits] / reached[hits], reached[hits], reached[hits]
    total += base
    return Average(total, weight**2 / squares, noise, uses)


def _has_scene(base: Floats, guide: Guide) -> bool:
    grey, factor = filled(base.mean(axis=0)), guide.step << len(guide.levels) - 1
    small, sigma = reduced(grey, factor), max(measure_noise(sample_of(grey)).sigma, guide.sigma)
    return bool((blurred(small, 1) - blurred(small, 5)).std() > FEATURELESS * 0.27 * sigma / factor)


def _hits(weight: Floats, reached: Floats, plain: Floats) -> Array:
    """Return the base's own cosmic rays: small patches in which it is brighter than all of two or more other frames."""
    from scipy.ndimage import label

    labels, _ = label((weight < 1.3) & (reached >= 2))
    sizes, excess = np.bincount(labels.ravel()), np.bincount(labels.ravel(), plain.sum(axis=0).ravel())
    return np.asarray(((sizes <= HIT_PIXELS) & (excess < 0))[labels] & (labels > 0))
