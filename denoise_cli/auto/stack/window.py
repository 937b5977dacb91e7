"""Denoising a few aligned frames together. Planes are (C, frames, H, W) opponent channels.

A DCT along time averages the parts of the scene that do not move, and each of its planes is denoised as a picture.
That is the pilot for ridge regression on similar patches from all the frames, which follows whatever moves.
"""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from denoise_cli.auto.multiscale import threshold
from denoise_cli.auto.network.matching import WINDOW
from denoise_cli.auto.noise.model import NoiseModel
from denoise_cli.auto.ridge.mixing import Ramp, mixed
from denoise_cli.auto.ridge.regression import regress
from denoise_cli.auto.ridge.schedule import rounds_across_frames
from denoise_cli.auto.settings import Settings
from denoise_cli.auto.stack.events import restore_events
from denoise_cli.auto.stack.shifts import aligned
from denoise_cli.auto.varying import remove_varying
from denoise_cli.auto.white import ORIENTATIONS, Orientation, predicted_noise, units_of
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.tiling import Tile, overwrite_tiles, widened
from denoise_cli.runtime.parallel import in_order
from denoise_cli.transforms.dct import dct_matrix

# Tiles start at multiples of their margin, so that the white-noise network's windows lie alike in all.
TILE, MARGIN, FAST_MARGIN = (384, 384), 2 * WINDOW, 24
# For each pass along time, into how many parts it cuts the window. The passes are averaged.
PARTS = {"fast": (1, 2), "normal": (1,), "high": (1, 2), "max": (1, 2, 3, 1, 2, 4)}
# Groups from so small a search leave more noise than the pilot where nothing moves, or there is no detail.
# Without the bound on motion, a still scene loses 0.5 dB.
MUCH_CHANGE, MUCH_DETAIL, MUCH_MOTION = Ramp(0.015), Ramp(0.15), Ramp(0.02)


# Denoises one (C, H, W) picture with noise of level 1. The white-noise network runs in each of the orientations.
Filter = Callable[[Floats, Sequence[Orientation]], Floats]


def denoise_window(
    planes: Floats, model: NoiseModel, settings: Settings, changing: float, fixed: float, offsets: Array
) -> None:
    """Denoise the planes in place.

    The model's level times `changing` differs from frame to frame, and times `fixed` is the same in every frame.
    `offsets` is (frames, 2): the fractions of a pixel by which the frames are still out of line.
    """
    effort, is_white = settings.effort, not model.calibration
    margin = FAST_MARGIN if effort == "fast" else MARGIN
    units = units_of(planes, model.spectrum, settings if is_white else Settings(effort))
    planes /= changing * units[..., None]

    def filter_for(frames: Floats) -> Filter:
        return _filter_for(frames[:, frames.shape[1] // 2] * (changing * units), model, settings, units)

    def denoised(tile: Tile) -> Floats:
        area, inside = widened(tile, margin, planes.shape)
        noisy = planes[..., area.rows, area.columns]
        count = noisy.shape[1]
        if pattern := fixed / changing:
            level = math.hypot(pattern, count**-0.5)
            mean = noisy.mean(axis=1) / level
            noisy = noisy - (pattern**2 / level * (mean - filter_for(noisy)(mean, ORIENTATIONS[:1])))[:, None]
        noisy, move_back = aligned(noisy, offsets)
        estimate, alone = np.zeros_like(noisy), filter_for(noisy)
        parts = PARTS[effort if is_white or effort != "normal" else "fast"]
        for orientation, number in zip(ORIENTATIONS, parts, strict=False):
            for start, stop in pairwise(np.linspace(0, count, min(number, -(-count // 2)) + 1).round().astype(int)):
                estimate[:, start:stop] += _along_time(noisy[:, start:stop], alone, orientation) / len(parts)
        if is_white and effort != "fast":
            refined = mixed(estimate, regress(noisy, estimate, rounds_across_frames(effort)), MUCH_CHANGE, 0)
            detail = estimate - np.roll(estimate, (2, 3), axis=(2, 3))
            motion = estimate.std(axis=1, keepdims=True)
            estimate += MUCH_DETAIL.weights(detail) * MUCH_MOTION.weights(motion) * (refined - estimate)
        restore_events(estimate, noisy, model.spectrum)
        return move_back(estimate)[..., inside.rows, inside.columns]

    overwrite_tiles(planes, denoised, TILE, margin, multiple=margin, in_turn=True)
    planes *= changing * units[..., None]


def _filter_for(frame: Floats, model: NoiseModel, settings: Settings, units: Floats) -> Filter:
    """Return the filter for pictures that have the noise of this frame, divided by `units`."""
    if calibration := model.calibration:
        reading, once = calibration.read(frame), replace(settings, effort="normal")

        def varying(picture: Floats, _: Sequence[Orientation]) -> Floats:
            own = settings if settings.effort == "fast" else once
            remove_varying(picture := picture * units, reading, calibration.scale, model.spectrum, own)
            return picture / units

        return varying
    if settings.effort == "fast":
        return lambda picture, _: np.array(list(map(threshold, picture)))
    return lambda picture, orientations: picture - predicted_noise(picture, orientations, (0, 0))


def _along_time(frames: Floats, alone: Filter, orientation: Orientation) -> Floats:
    """Return the frames, denoised in a DCT along time. Its first plane holds the still scene, and gets a second run."""
    basis = dct_matrix(frames.shape[1]).astype(np.float32)
    still, *changes = np.tensordot(basis, frames, (1, 1))
    tasks = [partial(alone, still, (orientation, ORIENTATIONS[-1]))]
    tasks += [partial(alone, picture, (orientation,)) for picture in changes]
    return np.tensordot(basis.T, np.array(list(in_order(operator.call, tasks))), 1).swapaxes(0, 1)
