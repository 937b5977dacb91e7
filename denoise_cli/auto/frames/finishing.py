"""`auto` on an average of frames, of which the true noise is known."""

import math

import numpy as np

from denoise_cli.auto.frames.guides import blurred
from denoise_cli.auto.noise.measure import Hints, measure_noise
from denoise_cli.auto.noise.model import NoiseModel
from denoise_cli.auto.removal import mended, remove_noise
from denoise_cli.auto.settings import Settings
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.sampling import sample_of
from denoise_cli.planes.tiling import tiles, widened
from denoise_cli.runtime.progress import part_of_the_rest

PROBE = 0.25
TRUSTED = 0.6  # A filter is left alone if at least this share of what it removes is noise.
MOST_SHARE = 1.2
TILE, MARGIN = (192, 192), 48
FEW = 0.35  # From 0 for all the frames to 1 for the base alone.


def finished(mean: Floats, noise: Floats, count: Floats, base: Floats, settings: Settings) -> Array:
    """Return the (H, W) or (H, W, 3) `mean`, denoised. `noise` is another draw of its noise."""
    model, share = _best_model(mean, noise, settings.effort)
    with part_of_the_rest(0.8):
        result = _denoised(mean, model, share, settings, (0, 0))
    _where_few(result, noise, count, base, settings)
    return result


def _denoised(image: Array, model: NoiseModel, share: float, settings: Settings, origin: tuple[int, int]) -> Array:
    """Specks and stripes go in any case. They are the same in all frames, and so seem to be no noise."""
    result = remove_noise(image, model, settings, None, origin)
    if share != 1:
        result -= np.float32(1 - share) * (result - mended(image, model, origin))
    return result


def _best_model(mean: Floats, noise: Floats, effort: str) -> tuple[NoiseModel, float]:
    """Return a model of the noise, and the share of its filter's work that brings the mean nearest to the truth.

    The meter sees one picture, and may take texture for noise or the reverse. A little of the true noise on top of the
    mean shows how much of what is removed is noise (Ramani, Blu and Unser, 2008).
    """
    some, draw = sample_of(mean), np.nan_to_num(sample_of(noise))
    quick = Settings("fast" if effort == "fast" else "normal")

    def judged(hints: Hints) -> tuple[float, float]:
        model = measure_noise(some, hints)
        start, model = mended(some, model, (0, 0)), model.without_maps()
        removed, probed = (each - remove_noise(each, model, quick, None) for each in (start, start + PROBE * draw))
        right, energy = float(np.nanmean((probed - removed) * draw)) / PROBE, float(np.nanmean(removed**2))
        share = min(MOST_SHARE, max(0.0, right / energy)) if energy else 1.0
        share = 1.0 if TRUSTED <= share < 1 else share
        return 2 * share * right - share**2 * energy, share

    variance, hints = float(np.mean(draw**2)), Hints()
    with part_of_the_rest(0.15):
        gain, share = judged(hints)
    if variance and (share < 1 or gain < 0.1 * variance):
        told = Hints(math.sqrt(variance), specks="auto")
        if (other := judged(told))[0] > gain:
            hints, share = told, other[1]
    return measure_noise(mean, hints), share


def _where_few(result: Array, noise: Floats, count: Floats, base: Floats, settings: Settings) -> None:
    """Where few frames agreed, the noise is nearly the base's own, so the base's own result takes over."""
    usual = float(np.quantile(count[::4, ::4], 0.75))
    if usual < 1.5:
        return
    shares = ((blurred((1 / count - 1 / usual) / (1 - 1 / usual), 1) - FEW) / (1 - FEW)).clip(0, 1)
    wanted = [tile for tile in tiles(count.shape, TILE, MARGIN) if shares[tile.index].sum() > 20]
    if not wanted:
        return
    model, share = _best_model(base, noise * np.float32(usual**0.5), settings.effort)
    for tile in wanted:
        area, inside = widened(tile, MARGIN, count.shape)
        origin = area.rows.start, area.columns.start
        alone = _denoised(base[area.index], model.without_reading(), share, settings, origin)[inside.index]
        own = shares[tile.index].reshape(*tile.shape, *[1] * (base.ndim - 2))
        result[tile.index] += own * (alone - result[tile.index])
