"""Removing any noise that the meter reads, cell by cell, from (1 or 3, H, W) opponent planes."""

import numpy as np

from denoise_cli.auto.multiscale import threshold
from denoise_cli.auto.network.filter import MULTIPLE, predict_measured
from denoise_cli.auto.network.meter import Reading
from denoise_cli.auto.network.spectrum import Spectrum
from denoise_cli.auto.noise.reading import MeterScale, cells_of
from denoise_cli.auto.settings import ENSEMBLE, Settings
from denoise_cli.methods.sliding_dct import hard_pass
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.cells import CELL, by_pixel, interpolated
from denoise_cli.planes.scale import LARGEST_SIGMA, SMALLEST_SIGMA
from denoise_cli.planes.tiling import Tile, overwrite_tiles, widened

TILE, MARGIN = (768, 768), 32
# The self-ensemble only mirrors the picture: a quarter turn would change the direction in which noise is smeared.
MIRRORS = (np.s_[:, :], np.s_[::-1, ::-1], np.s_[::-1, :], np.s_[:, ::-1])
CLEAN = (0.6, 0.9)  # A cell's chance of being clean: from removing all that the filter predicts, to changing nothing.
# The network leaves a faint mottle of real camera noise, which a low threshold in small DCT blocks removes from the
# luminance. That gains 0.2 dB on the `camera` PNGs and on `real/night`, and costs as much on `real/ct`.
RESIDUAL, RESIDUAL_BLOCK = 0.78, 4  # In units of the noise; in pixels.


def remove_varying(planes: Floats, reading: Reading, scale: MeterScale, typical: Spectrum, settings: Settings) -> None:
    """Denoise the planes in place.

    The network estimates the level itself, and hardly heeds a factor on it. So a strength below 1 removes that share
    of its prediction, and one above 1 thresholds the result as well.
    """
    strengths = settings.strengths(len(planes))
    if settings.effort != "fast":
        _filter(planes, reading, scale, typical, ENSEMBLE[settings.effort], np.minimum(strengths, 1))
        strengths = np.sqrt(np.maximum(strengths**2 - 1, 0))
    for index in np.flatnonzero(strengths):
        _threshold(planes[index], min(int(index), 1), reading, typical, scale.step * float(strengths[index]))


def clean_pixels(reading: Reading, shape: tuple[int, ...]) -> Array:
    """Return which pixels of an (H, W, ...) picture are to stay as they are."""
    return by_pixel(_shares(reading) == 0, shape)


def _shares(reading: Reading) -> Floats:
    return np.interp(reading.chance("clean"), CLEAN, (1, 0)).astype(np.float32)


def _filter(
    planes: Floats, reading: Reading, scale: MeterScale, typical: Spectrum, count: int, strengths: Floats
) -> None:
    """Subtract the mean of `count` predictions of the noise, and threshold what is left of it, in place."""

    def denoised(tile: Tile) -> Floats:
        area, inside = widened(tile, MARGIN, planes.shape)
        noisy, own = planes[:, *area.index], reading[cells_of(area)]
        picture = scale.picture(noisy)
        noise = np.mean([predict_measured(picture[each], own[each])[each] for each in MIRRORS[:count]], axis=0)
        noise *= by_pixel(_shares(own), noise.shape)[..., None] * (strengths * np.float32(scale.step))
        result = noisy - noise[: noisy.shape[1], : noisy.shape[2]].transpose(2, 0, 1)
        levels = interpolated(_levels(own, 0, typical, scale.step * float(strengths[0])), result.shape[1:], CELL)
        (result[0],) = hard_pass(RESIDUAL, RESIDUAL_BLOCK, weighted=False).apply_to_each([(result[0],)], [levels])
        return np.asarray(result[:, *inside.index])

    overwrite_tiles(planes, denoised, TILE, MARGIN, multiple=MULTIPLE)


def _threshold(plane: Floats, channel: int, reading: Reading, typical: Spectrum, factor: float) -> None:
    """Threshold one plane in place, at the map's levels times `factor`. Coarser scales follow the `typical` ones."""
    by_scale = typical.white_equivalents[channel]
    growth = tuple((by_scale[1:] / by_scale[:-1]).clip(0.5, 3).tolist())
    plane[...] = threshold(plane, growth, _levels(reading, channel, typical, factor))


def _levels(reading: Reading, channel: int, typical: Spectrum, factor: float) -> Floats:
    """Return the level that thresholding should assume in each cell, times `factor`. Clean cells get next to none."""
    levels = Spectrum(reading.levels, typical.compression).white_equivalents[..., channel, 0] * _shares(reading)
    return np.asarray((levels * factor).clip(SMALLEST_SIGMA, LARGEST_SIGMA), np.float32)
