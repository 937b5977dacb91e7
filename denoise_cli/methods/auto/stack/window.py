"""Denoising a few aligned frames together. Planes are (C, frames, H, W), in units of the noise that changes in time.

A DCT along time gathers what stands still into one plane, and each plane is denoised as a picture. That is the
pilot for ridge regression on similar patches from all the frames, which follows whatever moves.
"""

import math
from itertools import pairwise

import numpy as np

from denoise_cli.methods.auto.areas import widened
from denoise_cli.methods.auto.efforts import Effort, threshold
from denoise_cli.methods.auto.learned import POSES, Pose, learned_noise
from denoise_cli.methods.auto.ridge import regress
from denoise_cli.methods.auto.schedule import rounds_across_frames
from denoise_cli.methods.auto.stack.flashes import find_flashes
from denoise_cli.network.spectrum import Spectrum
from denoise_cli.planes.arrays import Floats
from denoise_cli.planes.tiling import Tile, overwrite_tiles
from denoise_cli.transforms.dct import dct_matrix

TILE, MARGIN = (360, 360), 24
# For each pass along time, into how many parts it cuts the window. The passes are averaged.
PARTS = {"fast": (1, 2), "normal": (1,), "high": (1, 2, 3), "max": (1, 2, 3, 1, 2, 4)}
RIDGE_SHARE = 0.75


def denoise_window(planes: Floats, spectrum: Spectrum, effort: Effort, pattern: float) -> None:
    """In place. `pattern` is the level of noise that is the same in every frame."""

    def alone(picture: Floats, pose: Pose = POSES[0]) -> Floats:
        if effort == "fast":
            return threshold(picture.copy(), spectrum)
        return picture - learned_noise(picture, spectrum, [pose])

    def along_time(frames: Floats, pose: Pose) -> Floats:
        basis = dct_matrix(frames.shape[1]).astype(np.float32)
        transformed = np.tensordot(basis, frames, (1, 1))
        denoised = np.array([alone(picture, pose) for picture in transformed])
        return np.tensordot(basis.T, denoised, 1).swapaxes(0, 1)

    def denoised(tile: Tile) -> Floats:
        area, inside = widened(tile, MARGIN)
        noisy = planes[..., area.rows, area.columns]
        count = noisy.shape[1]
        if pattern:
            level = math.hypot(pattern, count**-0.5)
            mean = noisy.mean(axis=1) / level
            noisy = noisy - (pattern**2 / level * (mean - alone(mean)))[:, None]
        flashes = find_flashes(noisy, spectrum)
        steady, estimate = noisy - flashes, flashes
        parts = PARTS[effort if spectrum.is_flat or effort != "normal" else "fast"]
        for pose, number in zip(POSES, parts, strict=False):
            for start, stop in pairwise(np.linspace(0, count, min(number, -(-count // 2)) + 1).round().astype(int)):
                estimate[:, start:stop] += along_time(steady[:, start:stop], pose) / len(parts)
        if spectrum.is_flat and effort != "fast":
            estimate += RIDGE_SHARE * (regress(noisy, estimate, rounds_across_frames(effort)) - estimate)
        return estimate[..., inside.rows, inside.columns]

    overwrite_tiles(planes, denoised, TILE, MARGIN, multiple=8)
