"""Denoising a few aligned frames together. Planes are (C, frames, H, W), in units of the noise that changes in time.

A DCT along time gathers what stands still into one plane, and each plane is denoised as a picture. That is the
pilot for ridge regression on similar patches from all the frames, which follows whatever moves.
"""

import math
from functools import partial
from itertools import pairwise

import numpy as np

from denoise_cli.methods.auto.efforts import filtered, threshold
from denoise_cli.methods.auto.learned import POSES, Pose, learned_noise
from denoise_cli.methods.auto.removal import Settings
from denoise_cli.methods.auto.ridge import mixed, regress, rises_with
from denoise_cli.methods.auto.schedule import rounds_across_frames
from denoise_cli.methods.auto.stack.events import restore_events
from denoise_cli.methods.auto.stack.shifts import aligned
from denoise_cli.noise.model import NoiseModel
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.tiling import Tile, overwrite_tiles, widened
from denoise_cli.runtime.parallel import in_order
from denoise_cli.transforms.dct import dct_matrix

TILE, MARGIN = (360, 360), 24
# For each pass along time, into how many parts it cuts the window. The passes are averaged.
PARTS = {"fast": (1, 2), "normal": (1,), "high": (1, 2), "max": (1, 2, 3, 1, 2, 4)}
# Groups from so small a search leave more noise than the pilot where nothing moves, or there is no detail.
MUCH_CHANGE, MUCH_DETAIL = 0.015, 0.15


def denoise_window(planes: Floats, model: NoiseModel, settings: Settings, pattern: float, offsets: Array) -> None:
    """In place. `pattern` is the level of noise that is the same in every frame.

    `offsets` is (frames, 2): the fractions of a pixel by which the frames are still out of line.
    """
    spectrum, effort = model.spectrum, settings.effort

    def alone(picture: Floats, *poses: Pose) -> Floats:
        if effort == "fast":
            return threshold(picture.copy(), spectrum)
        return filtered(
            picture.copy(), model, settings.strength, lambda p: np.subtract(p, learned_noise(p, spectrum, poses), p)
        )

    def along_time(frames: Floats, pose: Pose) -> Floats:
        basis = dct_matrix(frames.shape[1]).astype(np.float32)
        transformed = np.tensordot(basis, frames, (1, 1))
        # The first plane holds all that stands still, and is worth a second pose.
        still, *changes = transformed
        tasks = [partial(alone, still, pose, POSES[-1]), *(partial(alone, picture, pose) for picture in changes)]
        denoised = np.array(list(in_order(lambda task: task(), tasks)))
        return np.tensordot(basis.T, denoised, 1).swapaxes(0, 1)

    def denoised(tile: Tile) -> Floats:
        area, inside = widened(tile, MARGIN, planes.shape)
        noisy = planes[..., area.rows, area.columns]
        count = noisy.shape[1]
        if pattern:
            level = math.hypot(pattern, count**-0.5)
            mean = noisy.mean(axis=1) / level
            noisy = noisy - (pattern**2 / level * (mean - alone(mean, POSES[0])))[:, None]
        noisy, move_back = aligned(noisy, offsets)
        estimate = np.zeros_like(noisy)
        parts = PARTS[effort if spectrum.is_flat or effort != "normal" else "fast"]
        for pose, number in zip(POSES, parts, strict=False):
            for start, stop in pairwise(np.linspace(0, count, min(number, -(-count // 2)) + 1).round().astype(int)):
                estimate[:, start:stop] += along_time(noisy[:, start:stop], pose) / len(parts)
        if spectrum.is_flat and effort != "fast":
            refined = mixed(estimate, regress(noisy, estimate, rounds_across_frames(effort)), MUCH_CHANGE, 0)
            detail = estimate - np.roll(estimate, (2, 3), axis=(2, 3))
            estimate += rises_with(detail, MUCH_DETAIL) * (refined - estimate)
        restore_events(estimate, noisy, spectrum)
        return move_back(estimate)[..., inside.rows, inside.columns]

    overwrite_tiles(planes, denoised, TILE, MARGIN, multiple=8, in_turn=True)
