"""Removing white noise of one level from (1 or 3, H, W) opponent planes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from denoise_cli.auto.multiscale import threshold
from denoise_cli.auto.network.filter import MULTIPLE, predict_white
from denoise_cli.auto.network.matching import WINDOW
from denoise_cli.auto.network.spectrum import Spectrum
from denoise_cli.auto.settings import ENSEMBLE, Effort, Settings
from denoise_cli.planes.arrays import Floats
from denoise_cli.planes.cells import by_pixel, cell_ranges
from denoise_cli.planes.scale import LARGEST_SIGMA, SMALLEST_SIGMA
from denoise_cli.planes.tiling import Tile, apply_in_place, overwrite_tiles, widened

TILE, MARGIN = (816, 816), 48  # What lies beyond the margin moves a result by a few hundredths of sigma.
MOST_REMOVED = 5.0  # In sigmas. This bound keeps the light of a star, however bright.


@dataclass(frozen=True)
class Orientation:
    """A picture shifted, mirrored and turned. The network errs differently in each, so their mean is better."""

    shift: tuple[int, int]
    turns: int
    mirrored: bool

    def noise_in(self, picture: Floats, origin: tuple[int, int]) -> Floats:
        (height, width, _), (top, left), order = picture.shape, self.shift, -1 if self.mirrored else 1
        padding = (top, -(top + height) % MULTIPLE), (left, -(left + width) % MULTIPLE), (0, 0)
        padded = np.pad(picture, padding, "reflect")
        noise = predict_white(np.rot90(padded[::order], self.turns), self._turned_origin(origin, padded.shape))
        return np.rot90(noise, -self.turns)[::order][top : top + height, left : left + width]

    def _turned_origin(self, origin: tuple[int, int], shape: tuple[int, ...]) -> tuple[int, int]:
        """Return where a part of this shape starts once the whole picture is mirrored and turned about its corner."""
        (top, left), (height, width) = origin, shape[:2]
        top = -(top + height) if self.mirrored else top
        for _ in range(self.turns):
            top, left, height, width = -(left + width), top, width, height
        return top, left


ORIENTATIONS = (
    Orientation((0, 0), 0, False),
    Orientation((3, 3), 1, True),
    Orientation((1, 6), 2, False),
    Orientation((6, 1), 3, True),
    Orientation((5, 5), 1, False),
    Orientation((2, 2), 2, True),
    Orientation((4, 7), 3, False),
    Orientation((7, 4), 0, True),
)


def remove_white(planes: Floats, spectrum: Spectrum, settings: Settings, origin: tuple[int, int]) -> None:
    """Denoise the planes in place. They start at `origin` in the picture."""
    effort, units = settings.effort, units_of(planes, spectrum, settings)
    apply_in_place(np.divide, planes, units)
    if effort == "fast":
        for plane in planes:
            plane[...] = threshold(plane)
    else:
        pilot = planes if effort == "normal" else planes.copy()
        _subtract_predicted(pilot, ORIENTATIONS[: ENSEMBLE[effort]], origin)
        if pilot is not planes:
            _refine_with_similar_patches(planes, pilot, effort)
    apply_in_place(np.multiply, planes, units)


def units_of(planes: Floats, spectrum: Spectrum, settings: Settings) -> Floats:
    """Return what to divide each plane by, as (C, 1, 1), so that the noise to remove has a level of 1."""
    strengths = settings.strengths(len(planes))
    units = np.array(spectrum.units)[[0, 1, 1][: len(planes)]] * np.where(strengths, strengths, settings.strength)
    if settings.effort != "fast":  # No noise is wider than the picture, and the network's errors grow with its unit.
        units = np.minimum(units, max(float(plane.max()) - float(plane.min()) for plane in planes))
    return np.asarray(units.clip(SMALLEST_SIGMA, LARGEST_SIGMA), np.float32)[:, None, None]


def predicted_noise(planes: Floats, orientations: Sequence[Orientation], origin: tuple[int, int]) -> Floats:
    """Return the mean of the network's predictions for noise of level 1. A constant cell has no noise."""
    noise = np.mean([each.noise_in(planes.transpose(1, 2, 0), origin) for each in orientations], axis=0)
    noise[by_pixel(np.equal(*cell_ranges(planes[0])), noise.shape)] = 0
    return np.asarray(noise.clip(-MOST_REMOVED, MOST_REMOVED, out=noise).transpose(2, 0, 1))


def _subtract_predicted(planes: Floats, orientations: Sequence[Orientation], origin: tuple[int, int]) -> None:
    def denoised(tile: Tile) -> Floats:
        area, inside = widened(tile, MARGIN, planes.shape)
        noisy, start = planes[:, *area.index], (origin[0] + area.rows.start, origin[1] + area.columns.start)
        return (noisy - predicted_noise(noisy, orientations, start))[:, *inside.index]

    overwrite_tiles(planes, denoised, TILE, MARGIN, multiple=2 * WINDOW)


def _refine_with_similar_patches(planes: Floats, pilot: Floats, effort: Effort) -> None:
    # Imported here: they load scipy.sparse, which takes as long as the network does on a small picture.
    from denoise_cli.auto.ridge.regression import nonlocal_ridge
    from denoise_cli.auto.ridge.schedule import rounds_for

    contrast = float(pilot[0, ::4, ::4].std(dtype=np.float64))
    nonlocal_ridge(planes, pilot, rounds_for(effort, contrast))
    planes[...] = pilot
