"""From a sample of a picture to a model of its noise."""

from dataclasses import replace
from typing import Any

import numpy as np

from denoise_cli.auto.network.spectrum import SCALES, Spectrum
from denoise_cli.auto.noise.model import CHANNELS, Growth, Kind, KindOption, NoiseModel, rms
from denoise_cli.auto.noise.sample import Sample
from denoise_cli.auto.noise.shot import ShotNoise, counted_photons, fit_shot_noise
from denoise_cli.auto.noise.speckle import fit_speckle
from denoise_cli.auto.noise.statistics import FEWEST_BLOCKS, Statistics, quarters, usable_blocks
from denoise_cli.auto.noise.survey import Survey
from denoise_cli.planes.arrays import Floats

# Shot noise is sought only below this slope, which gains 0.5 dB on `real/night`. Texture lifts the slope of white
# noise of sigma 10 to about 1.4, and cameras give 3 to 7.
WHITE_SLOPE = 1.7
# The rest say which noise the white-noise filter gets. The names in backquotes are of pictures in tests/wild.
SAME = 1.25  # Levels within this factor count as one.
EVEN = 1.5  # The meter's own scatter on one level stays within this factor. It gains 6 dB on `panorama`.
MOST_SKEWNESS, MOST_KURTOSIS = 0.2, 4.0  # That filter leaves long tails in. These gain 5 dB on `exponential`.
MOST_CORRELATION = 0.14  # White noise on buildings shows up to 0.05, and `walking` 0.25. It gains 3.8 dB there.

ENOUGH_LIGHT = 3.5  # Three photons, stabilised. With fewer the noise stays weaker, and says nothing of the rest.


def model_of(sample: Sample, asked: KindOption) -> tuple[NoiseModel, Survey]:
    """Return the model, in the picture's own units, and the survey that it sums up."""
    blocks = usable_blocks(sample.planes)
    plain = Statistics.of(blocks) if blocks.size else None
    survey = Survey.of(sample, plain)
    counted = counted_photons(sample.planes, sample.quantum) if asked in ("auto", "shot") else None
    share = 1.0 if counted or asked != "auto" else survey.confidence
    if share and (growth := counted or (plain and _fitted_growth(sample, blocks, plain, asked))):
        stabilised = Survey.of(sample, _stabilised_statistics(blocks, growth), growth)
        if counted or asked != "auto" or stabilised.unevenness < survey.unevenness:
            survey = stabilised
    model = _summed_up(sample, survey, asked, share) if share else NoiseModel.white(0, len(sample.planes) == 3)
    return (replace(model, **_for_reports(sample, plain)) if plain else model), survey


def _fitted_growth(sample: Sample, blocks: Floats, plain: Statistics, asked: KindOption) -> Growth | None:
    """Return the law by which the noise grows with brightness, if one fits."""
    shot = None
    # A camera's tone curve and JPEG bend the line of shot noise.
    if asked == "shot" or (asked == "auto" and (plain.slopes[0] <= WHITE_SLOPE or sample.is_deep)):
        shot = fit_shot_noise(plain.brightness, plain.variance, insist=asked == "shot")
    if asked in ("auto", "speckle"):
        small = quarters(blocks).reshape(-1, 64)
        return fit_speckle(small, -sample.offset / sample.step, shot, insist=asked == "speckle") or shot
    return shot


def _stabilised_statistics(blocks: Floats, growth: Growth) -> Statistics | None:
    growth.stabilise(blocks := blocks.copy())
    if isinstance(growth, ShotNoise):
        blocks = blocks[:, blocks.mean(axis=(0, 2)) > ENOUGH_LIGHT]
    return Statistics.of(blocks) if blocks.shape[1] >= FEWEST_BLOCKS else None


def _summed_up(sample: Sample, survey: Survey, asked: KindOption, share: float) -> NoiseModel:
    colour, growth, spectrum = len(sample.planes) == 3, survey.growth, survey.spectrum
    is_white = asked == "white" or (asked != "correlated" and _is_flat(survey, colour))
    is_even = asked == "white" or (is_white and _is_uniform_gaussian(survey))
    if is_white:
        spectrum = _white_spectrum(survey, colour, is_even)
    elif asked != "auto" or growth:
        spectrum = replace(spectrum, compression=0.0)
    kind: Kind = "white" if is_white else "compression" if spectrum.compression > 0.5 else "correlated"
    model = NoiseModel(kind, spectrum, colour, growth, None if is_even else survey.calibration, share=share)
    if growth:
        typical = np.array(np.nanmean(sample.planes[:, ::4, ::4], dtype=np.float64))
        kind = "shot" if isinstance(growth, ShotNoise) else "speckle"
        model = replace(model, kind=kind, unit=growth.deviation(typical).item())
    return model.in_units(sample.offset, sample.step)


def _is_flat(survey: Survey, colour: bool) -> bool:
    """Return whether the noise is as strong at coarser scales as at the finest, and in every direction."""
    levels = survey.spectrum.levels[: 1 + colour, :3]
    if survey.spectrum.compression >= 0.5 or (levels.max(axis=1) > SAME * levels.min(axis=1)).any():
        return False
    return survey.correlation < MOST_CORRELATION


def _is_uniform_gaussian(survey: Survey) -> bool:
    """Return whether flat noise is what the white-noise filter was trained on: Gaussian, and the same everywhere."""
    plain = survey.statistics
    if plain and (abs(plain.skewness) > MOST_SKEWNESS or plain.kurtosis > MOST_KURTOSIS):
        return False
    return survey.unevenness < EVEN and (not plain or max(plain.white) <= SAME * min(plain.white))


def _white_spectrum(survey: Survey, colour: bool, is_even: bool) -> Spectrum:
    """Return the levels of white noise. The plain statistics are the more precise, and are not lowered by clipping.

    They count unless they are far from what the meter reads: too high from texture, or too low from a calm corner.
    """
    levels = survey.spectrum.levels[[0, 1, 1][: 3 if colour else 1], 0].tolist()
    highest = SAME * (levels[0] if is_even else survey.fine_level(0.95))
    if survey.statistics and levels[0] / SAME < survey.statistics.white[0] < highest:
        levels = survey.statistics.white
    if max(levels) <= SAME * min(levels):
        return Spectrum.white(rms(levels))
    return Spectrum(np.repeat([[levels[0]], [rms(levels[1:])]], SCALES, axis=1))


def _for_reports(sample: Sample, plain: Statistics) -> dict[str, Any]:
    brightness, deviation = sample.offset + sample.step * plain.brightness, sample.step * np.sqrt(plain.variance)
    by_scale = [{band: sample.step * level for band, level in bands.items()} for bands in plain.by_band]
    return {
        "by_brightness": tuple(zip(brightness.tolist(), deviation.tolist(), strict=True)),
        "by_scale": dict(zip(CHANNELS, by_scale, strict=False)),
    }
