"""How a frame relates to the one before: how far it has moved, whether it is alike, and what their difference shows."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from denoise_cli.auto.noise.model import rms
from denoise_cli.noise.blocks import block_spectra, frequency_index, sample_blocks
from denoise_cli.planes.arrays import Array, Floats

SEARCH_SIDE, CLIMB_SIDE = 256, 512  # Larger frames are reduced to find their drift, and cropped to refine it.
FARTHEST = 0.25  # Of a side, from one frame to the next.
SIGNIFICANCE = 3.0  # A drift must lower the squared difference by this many standard errors.
BLOCK, BLOCKS = 8, 1500
QUIET_SHARE, QUIET_QUANTILE = 0.3, 0.3853  # Of normal noise's size.
CAP, CAPPED_NOISE = 6.0, 0.974  # A coefficient costs its square, up to the cap. That is what pure noise then costs.
UNLIKE, LENIENCE = (
    0.75,
    0.02,
)  # Frames are alike if their difference costs at most this share of either, or next to nothing.
LOWEST = [1, 2, BLOCK, BLOCK + 1, 2 * BLOCK]
LEAST_CORRELATION = 0.78  # Frames at 0.6 do better apart, and at 0.8 together.
FAINT = 0.2  # In the noise's variance. Frames that hold less are alike in being blank.
SAME_LEVEL = 1.5
REPEATED = 0.2  # A frame whose noise differs less than this from the last one's is no further evidence.


@dataclass(frozen=True)
class Link:
    """The picture has moved by `drift` pixels.

    `changing` is the level of the finest detail in their difference, over that in the frames themselves.
    `level` is that same level in the planes' units.
    """

    drift: Array
    alike: bool
    changing: float
    level: float = 1.0

    @classmethod
    def of(cls, first: Floats, second: Floats) -> "Link":
        """Compare two stabilised luminance planes, whose noise has a level of 1 at low frequencies."""
        drift = _drift(first, second)
        first, second = (_middle(plane) for plane in _overlap(first, second, np.rint(drift).astype(int)))
        if min(first.shape) < BLOCK:
            return cls(drift, False, 1.0)
        blocks = sample_blocks(np.array([first, second, (first - second) / np.float32(math.sqrt(2))]), BLOCK, BLOCKS)
        spectra = block_spectra(blocks[:, np.ptp(blocks[:2], axis=2).all(axis=0)])
        if not spectra.size:
            return cls(drift, False, 1.0)
        *own, between = _finest_levels(spectra)
        alike = max(own) <= SAME_LEVEL * min(own) and between > REPEATED * min(own)
        alike = alike and _share_their_outlines(spectra) and _differ_little(spectra)
        return cls(drift, alike, between / (rms(own) or 1.0), between)


def _finest_levels(spectra: Floats) -> list[float]:
    """Return each plane's level in the finest detail, in the blocks where the frames are flattest."""
    energy, frequency = np.square(spectra), frequency_index(BLOCK)
    texture = energy[:2, :, (frequency > 0) & (frequency < BLOCK)].sum(axis=(0, 2))
    flattest = np.argsort(texture)[: 1 + int(QUIET_SHARE * len(texture))]
    return [math.sqrt(plane[flattest][:, frequency >= BLOCK].mean()) for plane in energy]


def _share_their_outlines(spectra: Floats) -> bool:
    """Return whether the frames' lowest frequencies are well correlated, once the noise is allowed for."""
    first, second = spectra[:2, :, LOWEST].astype(np.float64)
    signal = max(0.0, (np.mean(first**2) + np.mean(second**2)) / 2 - 1)
    return bool(np.mean(first * second) + FAINT > LEAST_CORRELATION * (signal + FAINT))


def _differ_little(spectra: Floats) -> bool:
    """Return whether the frames' difference, the last plane, holds less detail than they do."""
    sizes = np.abs(spectra[..., 1:])
    noise = np.sort(sizes[-1], axis=0)[int(QUIET_SHARE * sizes.shape[1])] / QUIET_QUANTILE
    *frames, difference = np.minimum(np.square(sizes / np.maximum(noise, 1e-6)), CAP).mean(axis=(1, 2)) - CAPPED_NOISE
    return bool(difference < UNLIKE * min(frames) + LENIENCE)


def _drift(first: Floats, second: Floats) -> Array:
    """Return the shift between two frames. It is to a fraction of a pixel, so that a slow drift adds up."""
    if min(first.shape) < 16:
        return np.zeros(2)
    guess = _correlation_peak(first, second)
    first, second = (_blurred(_middle(plane)) for plane in (first, second))
    reach = FARTHEST * np.array(first.shape)
    errors: dict[tuple[int, ...], float] = {}

    def error(shift: Array) -> float:
        if (key := tuple(shift)) not in errors:
            errors[key] = float(np.square(np.subtract(*_overlap(first, second, shift))).mean())
        return errors[key]

    still, steps = np.zeros(2, int), np.array(list(product((0, -1, 1), repeat=2)))
    shift = min(still, guess * (np.abs(guess) <= reach).all(), key=error)
    while (np.abs(shift) < reach).all() and (step := min(steps, key=lambda step: error(shift + step))).any():
        shift = shift + step
    chance = SIGNIFICANCE * 4 / math.sqrt(first.size)  # Blurred noise has about 8 pixels to each independent sample.
    if error(shift) > (1 - chance) * error(still):
        shift = still
    around = np.array([[error(shift + (down, across)) for across in (-1, 0, 1)] for down in (-1, 0, 1)])  # noqa: RUF005
    drift: Array = shift + _lowest_point(around, 2 * chance * around[1, 1])
    return drift


def _lowest_point(errors: Array, flat: float) -> Array:
    """Return the minimum of a paraboloid through 3x3 errors, along those of its axes that curve by more than `flat`."""
    lines = errors[:, 1], errors[1]
    slope = np.array([(after - before) / 2 for before, _, after in lines])
    twist = (errors[0, 0] + errors[2, 2] - errors[0, 2] - errors[2, 0]) / 4
    down, across = (before + after - 2 * here for before, here, after in lines)
    curvatures, axes = np.linalg.eigh([[down, twist], [twist, across]])
    return np.asarray(axes @ (-slope @ axes / np.where(curvatures > flat, curvatures, np.inf))).clip(-0.7, 0.7)


def _correlation_peak(first: Floats, second: Floats) -> Array:
    factor = max(1, min(max(first.shape) // SEARCH_SIDE, min(first.shape) // 16))
    rows, columns = (length // factor for length in first.shape)
    window = np.sqrt(np.outer(np.hanning(rows + 2)[1:-1], np.hanning(columns + 2)[1:-1]))
    spectra = []
    for plane in (first, second):
        small = plane[: rows * factor, : columns * factor].reshape(rows, factor, -1).sum(axis=1)
        small = small.reshape(rows, columns, factor).sum(axis=2)
        spectra.append(np.fft.rfft2((small - small.mean()) * window))
    cross = spectra[1] * spectra[0].conj()
    peaks = np.fft.irfft2(cross / np.sqrt(np.abs(cross) + 1e-20), window.shape)
    sides = np.array(peaks.shape)
    shift: Array = factor * ((np.unravel_index(peaks.argmax(), peaks.shape) + sides // 2) % sides - sides // 2)
    return shift


def _overlap(first: Floats, second: Floats, shift: Array) -> tuple[Floats, Floats]:
    def part(plane: Floats, down: int, across: int) -> Floats:
        return plane[max(down, 0) : len(plane) + min(down, 0), max(across, 0) : plane.shape[1] + min(across, 0)]

    return part(first, *-shift), part(second, *shift)


def _middle(plane: Floats) -> Floats:
    top, left = (max(0, (length - CLIMB_SIDE) // 2) for length in plane.shape)
    return plane[top : top + CLIMB_SIDE, left : left + CLIMB_SIDE]


def _blurred(plane: Floats) -> Floats:
    rows = plane[:-2] + 2 * plane[1:-1] + plane[2:]
    blurred: Floats = rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:]
    return blurred
