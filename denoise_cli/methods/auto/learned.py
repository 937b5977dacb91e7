"""`--effort normal`: the trained filter, tile by tile. Planes are (1 or 3, H, W), in units of the noise."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.methods.auto.cells import by_pixel, cell_ranges
from denoise_cli.methods.auto.waves import HALF, waves_in
from denoise_cli.network.filter import CELL, find_noise
from denoise_cli.network.spectrum import Spectrum
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.tiling import Tile, overwrite_tiles, widened

# The filter reaches over 80 pixels, but what lies beyond the margin moves a result by a few thousandths of sigma.
TILE, MARGIN = (768, 768), 32
# The most that is subtracted from a sample. Noise that is not `exact` may be stronger in places than its level.
MOST_EXACT, MOST_TYPICAL = 5.0, 12.0


@dataclass(frozen=True)
class Pose:
    """A way to show a picture to the filter: moved by some pixels, then turned. Its errors differ from pose to pose."""

    shift: tuple[int, int]
    turns: int
    mirrored: bool

    def noise_in(self, picture: Floats, spectrum: Spectrum) -> Floats:
        """Of (H, W, C) channels. A JPEG's blocks are not moved from their grid."""
        (height, width, channels), (top, left) = picture.shape, (0, 0) if spectrum.compression > 0.5 else self.shift
        padding = (top, -(top + height) % CELL), (left, -(left + width) % CELL), (0, 0)
        order = -1 if self.mirrored else 1
        posed = np.rot90(np.pad(picture, padding, "reflect")[::order], self.turns)
        noise = find_noise(posed, spectrum.description(colour=channels == 3))
        return np.rot90(noise, -self.turns)[::order][top : top + height, left : left + width]


POSES = (
    Pose((0, 0), 0, False),
    Pose((3, 3), 1, True),
    Pose((1, 6), 2, False),
    Pose((6, 1), 3, True),
    Pose((5, 5), 1, False),
    Pose((2, 2), 2, True),
    Pose((4, 7), 3, False),
    Pose((7, 4), 0, True),
)


def subtract_learned_noise(planes: Floats, spectrum: Spectrum, poses: Sequence[Pose]) -> None:
    """In place."""

    def denoised(tile: Tile) -> Floats:
        area, inside = widened(tile, MARGIN, planes.shape)
        noisy = planes[:, area.rows, area.columns]
        return (noisy - learned_noise(noisy, spectrum, poses))[:, inside.rows, inside.columns]

    overwrite_tiles(planes, denoised, TILE, MARGIN, multiple=MARGIN)


def learned_noise(planes: Floats, spectrum: Spectrum, poses: Sequence[Pose]) -> Floats:
    """The mean of what the filter finds in each pose."""
    noise = np.mean([pose.noise_in(planes.transpose(1, 2, 0), spectrum) for pose in poses], axis=0)
    if spectrum.exact and min(planes.shape[1:]) > 2 * HALF:
        noise[..., 0] -= waves_in(noise[..., 0], planes[0])
    noise[_blank(planes[0], wide=spectrum.compression > 0.5)] = 0
    most = MOST_EXACT if spectrum.exact else MOST_TYPICAL
    return np.asarray(noise.clip(-most, most, out=noise).transpose(2, 0, 1))


def _blank(plane: Floats, *, wide: bool) -> Array:
    """Which pixels lie in a constant cell, which has no noise. With `wide`, the cells around must be constant too."""
    lows, highs = cell_ranges(plane)
    if wide:
        lows, highs = (
            extreme.reduce(sliding_window_view(np.pad(values, 1, "edge"), (3, 3)), axis=(2, 3))
            for extreme, values in ((np.minimum, lows), (np.maximum, highs))
        )
    return by_pixel(lows == highs, plane.shape)
