"""Measuring all of a picture's noise: its defects first, then the rest."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from denoise_cli.noise import bilevel
from denoise_cli.noise.blocks import quantile
from denoise_cli.noise.defects import Defects
from denoise_cli.noise.judgement import KindOption, View, judge_noise
from denoise_cli.noise.model import NoiseModel
from denoise_cli.noise.reading import SMALLEST_SIDE, read_meter
from denoise_cli.noise.sample import Sample, mosaic
from denoise_cli.noise.specks import Specks, count_blatant, scattered_share, share_everywhere, stuck_ends
from denoise_cli.noise.stains import are_unrelated, has_empty_channel
from denoise_cli.noise.white import estimate_sigma
from denoise_cli.planes.arrays import Array, finite_range, float_type
from denoise_cli.planes.color import channels_of
from denoise_cli.runtime.blas import one_blas_thread

Treatment = Literal["auto", "keep", "remove"]

MOST_FRAMES = 12
WIDEST = 1e290  # Of the samples' range. Beyond it, or its inverse, float64 has no room left to compute.
FEWEST_SPECKS, SPECKS_SHOWN = 3, 12
SURELY_SPECKS, BLATANT_SHARE = 0.5, 1 / 3
DENSE, LITTLE_LEFT = (0.02, 0.3), 0.5  # Shares of the pixels at one end of the range, and of the noise's level.
THIN_PRINT = 3  # Among this many times more ends of thin strokes, lone pixels are full stops.
UNTIED_SLOPE = 1.5
QUIETEST = 1.0  # In steps of the samples, or of 8 bits: the noise that specks must stand out from, even without any.


@dataclass(frozen=True)
class Hints:
    """What the user says of the noise. With `sigma` it is white at that level, and "auto" keeps the defects."""

    sigma: float | None = None
    kind: KindOption = "auto"
    specks: Treatment = "auto"
    stripes: Treatment = "auto"

    def seeks(self, treatment: Treatment) -> bool:
        return treatment == "remove" or (treatment == "auto" and self.sigma is None)


def measure_noise(image: Array, hints: Hints = Hints()) -> NoiseModel:
    """The noise of an (H, W) or (H, W, 3) image."""
    return measure_frames([channels_of(image)], hints)[0]


def measure_frames(frames: Sequence[Array], hints: Hints) -> list[NoiseModel]:
    """One model of the noise for these (C, H, W) frames, with each frame's own stripes."""
    with one_blas_thread:
        if all(map(has_empty_channel, frames)):
            return _apart(frames, hints)
        stripes = [
            Defects.stripes_of(frame, insist=hints.stripes == "remove") if hints.seeks(hints.stripes) else Defects()
            for frame in frames
        ]
        some = slice(None, None, -(-len(frames) // MOST_FRAMES))
        model, unrelated = _without_stripes(frames[some], stripes[some], hints)
        if unrelated:
            return _apart(frames, hints)
    model = replace(model, span=_span(frames[0]))
    return [replace(model, defects=replace(model.defects, rows=own.rows, columns=own.columns)) for own in stripes]


def _span(channels: Array) -> float:
    some = channels[:, :: 1 + channels.shape[1] // 96, :: 1 + channels.shape[2] // 96].astype(np.float64)
    some = some[np.isfinite(some)]
    return quantile(some, 0.95) - quantile(some, 0.05) if len(some) else 0.0


def _apart(frames: Sequence[Array], hints: Hints) -> list[NoiseModel]:
    by_channel = [measure_frames([frame[index : index + 1] for frame in frames], hints) for index in range(3)]
    return [NoiseModel.of_channels(list(models)) for models in zip(*by_channel, strict=True)]


def _without_stripes(frames: Sequence[Array], stripes: Sequence[Defects], hints: Hints) -> tuple[NoiseModel, bool]:
    """The model, and whether the channels should rather be taken one by one."""
    colour = len(frames[0]) == 3
    if hints.sigma is not None and hints.specks != "remove":
        return NoiseModel.white(hints.sigma, colour), False
    if hints.kind == "auto" and (dark := _darker_of_two_values(frames[0])) is not None and len(frames) == 1:
        return replace(
            NoiseModel.white(hints.sigma or 0, colour), defects=Defects(islands=_islands(dark, hints))
        ), False

    def mended_mosaic(specks: Specks | None) -> Array:
        return mosaic([replace(own, specks=specks).mended(frame) for frame, own in zip(frames, stripes, strict=True)])

    raw = mosaic(frames)
    part = mended_mosaic(None) if any(own.names for own in stripes) else raw
    low, high = finite_range(raw)
    readable = min(part.shape[1:]) >= SMALLEST_SIDE and 1 / WIDEST < high - low < WIDEST
    if not readable or _darker_of_two_values(raw) is not None:
        image = part.transpose(1, 2, 0) if colour else part[0]
        return NoiseModel.white(estimate_sigma(image) if hints.sigma is None else hints.sigma, colour), False

    sample = Sample.of(part)
    model, view = judge_noise(sample, hints.kind)
    if hints.seeks(hints.specks) and (specks := _specks(raw, sample, model, view, insist=hints.specks == "remove")):
        sample = Sample.of(Defects(specks=specks).mended(raw) if part is raw else mended_mosaic(specks))
        model, _ = judge_noise(sample, hints.kind)
        model = replace(model, defects=Defects(specks=replace(specks, deviation=_deviation(model, sample))))
    if hints.sigma is not None:
        return replace(NoiseModel.white(hints.sigma, colour), defects=model.defects), False
    # Demosaicing and JPEG tie the channels' noise together, whatever the picture.
    untied = view.statistics is not None and view.statistics.slopes[0] < UNTIED_SLOPE and view.reading.compression < 0.5
    return model, model.kind != "none" and untied and are_unrelated(sample.planes)


def _darker_of_two_values(channels: Array) -> Array | None:
    """Where the first channel has the lower value, if there are at most two."""
    for part in (channels[:, ::16, ::16], channels):
        low, high = finite_range(part)
        if not ((part == low) | (part == high) | ~np.isfinite(part)).all():
            return None
    return np.asarray(channels[0] == low)


def _islands(dark: Array, hints: Hints) -> int:
    if not hints.seeks(hints.specks):
        return 0
    largest = max(bilevel.largest_speck(dark if dark.mean() < 0.5 else ~dark), hints.specks == "remove")
    return largest if largest and dark.any() and bilevel.find_specks(dark, largest).any() else 0


def _deviation(model: NoiseModel, sample: Sample) -> Callable[[Array], Array]:
    least = QUIETEST * sample.step * (min(1.0, sample.quantum) if model.sigma else 1.0)
    return lambda values: np.maximum(model.deviation(values), least)


def _specks(raw: Array, sample: Sample, model: NoiseModel, view: View, *, insist: bool) -> Specks | None:
    """Glints and small print have lone pixels too. So they must be blatant among noise, or convince the meter."""
    if dense := _dense_specks(raw, sample, model):
        return dense
    specks = Specks(_deviation(model, sample), dark_too=model.kind != "speckle")
    planes = raw.astype(float_type(raw.dtype))
    found = np.array([specks.find(plane) for plane in planes])
    places = np.argwhere(found.any(axis=0))
    if not insist:
        if len(places) < FEWEST_SPECKS:
            return None
        with_strokes = sum(np.count_nonzero(replace(specks, share=1).find(plane)) for plane in planes)
        if with_strokes > THIN_PRINT * np.count_nonzero(found):
            return None
        blatant = sum(count_blatant(plane, own, specks.deviation) for plane, own in zip(planes, found, strict=True))
        enough = max(FEWEST_SPECKS, BLATANT_SHARE * np.count_nonzero(found))
        obvious = model.kind not in ("none", "compression") and blatant >= enough
        shown = places[:: -(-len(places) // SPECKS_SHOWN)].tolist()
        # Under shot noise, a lone bright pixel may well be a photon.
        if not obvious and (model.kind == "shot" or read_meter(view.planes, view.gain, shown).specks < SURELY_SPECKS):
            return None
    specks = replace(specks, ends=stuck_ends(planes[found], *finite_range(raw)))
    return replace(specks, share=share_everywhere(found))


def _dense_specks(raw: Array, sample: Sample, model: NoiseModel) -> Specks | None:
    """So much salt and pepper that it was taken for strong noise. Unlike clipped noise, little is left without it."""
    low, high = finite_range(raw)
    shares = {end: scattered_share(raw == end) for end in (low, high)}
    ends = tuple(end for end, share in shares.items() if DENSE[0] < share < DENSE[1])
    if not ends or not model.sigma:
        return None
    specks = Specks(lambda values: model.deviation(values) / 8, ends, share=sum(shares[end] for end in ends))
    rest, _ = judge_noise(Sample.of(Defects(specks=specks).mended(raw)), "auto")
    if rest.spectrum.levels[0, 0] * rest.unit > LITTLE_LEFT * model.spectrum.levels[0, 0] * model.unit:
        return None
    return replace(specks, deviation=_deviation(rest, sample))
