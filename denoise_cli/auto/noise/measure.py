"""Measuring all of a picture's noise: its defects first, then the rest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from denoise_cli.auto.areas import with_holes
from denoise_cli.auto.defects import Defects, Treatment, find_defects
from denoise_cli.auto.defects.bilevel import darker_of_two_values
from denoise_cli.auto.noise.description import Survey
from denoise_cli.auto.noise.evidence import confidence
from denoise_cli.auto.noise.gaussian import is_gaussian
from denoise_cli.auto.noise.model import KindOption, NoiseModel
from denoise_cli.auto.noise.rician import without_floor
from denoise_cli.auto.noise.stains import are_unrelated, has_empty_channel
from denoise_cli.auto.reading import Calibration
from denoise_cli.auto.scaling import measured_scale
from denoise_cli.noise.white import estimate_sigma
from denoise_cli.planes.arrays import Array, finite_range
from denoise_cli.planes.cells import cell_ranges
from denoise_cli.planes.color import channels_of
from denoise_cli.planes.sampling import mosaic, some_frames
from denoise_cli.runtime.blas import one_blas_thread

SMALLEST_SIDE = 16  # For the meter.
WIDEST = 1e290  # Of the samples' range. Beyond it, or its inverse, float64 has no room left to compute.
UNTIED_SLOPE = 1.5


@dataclass(frozen=True)
class Hints:
    """What the user says of the noise. With `sigma` it has that level everywhere, and "auto" keeps the defects."""

    sigma: float | None = None
    kind: KindOption = "auto"
    specks: Treatment = "auto"
    stripes: Treatment = "auto"

    def finished(self, noisy: Array, denoised: Array, strength: float) -> Array:
        """Return the result, without the noise floor if the user has said that there is one."""
        return without_floor(noisy, denoised, self.sigma) if self.kind == "rician" and strength else denoised

    def resolved(self, treatment: Treatment) -> Treatment:
        return "keep" if treatment == "auto" and self.sigma is not None else treatment


def measure_noise(image: Array, hints: Hints = Hints()) -> NoiseModel:
    """Return the model of an (H, W) or (H, W, 3) image's noise."""
    return measure_frames([channels_of(with_holes(image))], hints)[0]


def measure_frames(frames: Sequence[Array], hints: Hints) -> list[NoiseModel]:
    """Return a model for each of these (C, H, W) frames. They share their noise, and differ in their defects."""
    with one_blas_thread:
        if all(map(has_empty_channel, frames)):
            return _apart(frames, hints)
        defects = find_defects(frames, hints.resolved(hints.specks), hints.resolved(hints.stripes))
        some = some_frames(len(frames))
        model, unrelated = _without_defects(frames[some], defects[some], hints)
        if unrelated:
            return _apart(frames, hints)
    return [replace(model, defects=own) for own in defects]


def with_own_defects(model: NoiseModel, frames: Sequence[Array], hints: Hints) -> list[NoiseModel]:
    """Return a model that was measured elsewhere, with the defects of each of these (C, H, W) frames."""
    if model.channels:
        parts = [with_own_defects(own, [f[i : i + 1] for f in frames], hints) for i, own in enumerate(model.channels)]
        return [NoiseModel.of_channels(list(models)) for models in zip(*parts, strict=True)]
    with one_blas_thread:
        defects = find_defects(frames, hints.resolved(hints.specks), hints.resolved(hints.stripes))
    return [replace(model, defects=own) for own in defects]


def _apart(frames: Sequence[Array], hints: Hints) -> list[NoiseModel]:
    by_channel = [measure_frames([frame[index : index + 1] for frame in frames], hints) for index in range(3)]
    return [NoiseModel.of_channels(list(models)) for models in zip(*by_channel, strict=True)]


def _without_defects(frames: Sequence[Array], defects: Sequence[Defects], hints: Hints) -> tuple[NoiseModel, bool]:
    """Return the model of the mended frames, and whether their channels should be measured one by one instead."""
    colour = len(frames[0]) == 3
    if hints.sigma is not None:
        return replace(NoiseModel.white(hints.sigma, colour), is_gaussian=is_gaussian(frames[0], hints.sigma)), False
    if hints.kind == "auto" and len(frames) == 1 and darker_of_two_values(frames[0]) is not None:
        return NoiseModel.white(0, colour), False
    part = mosaic([own.mended(frame) for frame, own in zip(frames, defects, strict=True)])
    if not is_readable(part) or darker_of_two_values(part) is not None:
        return NoiseModel.white(estimate_sigma(part.transpose(1, 2, 0) if colour else part[0]), colour), False
    model = metered(part, hints.kind)
    # Demosaicing and JPEG tie the channels' noise together, whatever the picture.
    fine, _, coarse, _ = model.spectrum.levels[0]
    is_unrelated = model.kind != "compression" and coarse < UNTIED_SLOPE * fine and are_unrelated(part)
    return model if len(frames) == 1 and part.shape == frames[0].shape else model.without_reading(), is_unrelated


def is_readable(channels: Array) -> bool:
    low, high = finite_range(channels)
    return min(channels.shape[1:]) >= SMALLEST_SIDE and 1 / WIDEST < high - low < WIDEST


def metered(channels: Array, asked: KindOption) -> NoiseModel:
    """Return the model of what the meter reads in (C, H, W) channels. A kind that is `asked` for leaves no doubt."""
    scale = measured_scale(channels.transpose(1, 2, 0))
    planes, has_data = scale.planes(channels), cell_ranges(np.asarray(np.isfinite(channels).any(axis=0)))[1]
    calibration, reading = Calibration.with_reading(planes, scale, has_data, insists=asked != "auto")
    if not (share := confidence(reading) if asked == "auto" else 1.0):
        return NoiseModel.white(0, len(channels) == 3)
    model = Survey(channels, scale, planes, reading).described(asked)
    if asked == "white":
        return replace(model, is_gaussian=is_gaussian(channels, model.sigma))
    return replace(model, calibration=calibration, reading=reading, share=share)
