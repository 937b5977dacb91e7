"""Measuring all of a picture's noise: its defects first, then the rest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from denoise_cli.auto.areas import with_holes
from denoise_cli.auto.defects import Defects, Treatment, find_defects
from denoise_cli.auto.defects.bilevel import darker_of_two_values
from denoise_cli.auto.noise.model import KindOption, NoiseModel
from denoise_cli.auto.noise.modelling import model_of
from denoise_cli.auto.noise.rician import without_floor
from denoise_cli.auto.noise.sample import Sample
from denoise_cli.auto.noise.stains import are_unrelated, has_empty_channel
from denoise_cli.noise.white import estimate_sigma
from denoise_cli.planes.arrays import Array, finite_range
from denoise_cli.planes.color import channels_of
from denoise_cli.planes.sampling import mosaic, some_frames
from denoise_cli.runtime.blas import one_blas_thread

SMALLEST_SIDE = 16  # For the meter.
WIDEST = 1e290  # Of the samples' range. Beyond it, or its inverse, float64 has no room left to compute.
UNTIED_SLOPE = 1.5


@dataclass(frozen=True)
class Hints:
    """What the user says of the noise. With `sigma` it is white at that level, and "auto" keeps the defects."""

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
        return NoiseModel.white(hints.sigma, colour), False
    if hints.kind == "auto" and len(frames) == 1 and darker_of_two_values(frames[0]) is not None:
        return NoiseModel.white(0, colour), False
    part = mosaic([own.mended(frame) for frame, own in zip(frames, defects, strict=True)])
    low, high = finite_range(part)
    readable = min(part.shape[1:]) >= SMALLEST_SIDE and 1 / WIDEST < high - low < WIDEST
    if not readable or darker_of_two_values(part) is not None:
        return NoiseModel.white(estimate_sigma(part.transpose(1, 2, 0) if colour else part[0]), colour), False
    sample = Sample.of(part)
    model, survey = model_of(sample, "correlated" if hints.kind == "rician" else hints.kind)
    if model.calibration and len(frames) == 1 and part.shape == frames[0].shape:
        model = replace(model, reading=survey.padded_reading)
    # Demosaicing and JPEG tie the channels' noise together, whatever the picture.
    untied = survey.statistics is not None and survey.statistics.slopes[0] < UNTIED_SLOPE
    return model, model.kind not in ("none", "compression") and untied and are_unrelated(sample.planes)
