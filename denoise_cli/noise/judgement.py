"""The kind and level of a sample's noise: the plain statistics propose, and the meter decides."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from denoise_cli.network.meter import Reading
from denoise_cli.network.spectrum import SCALES, Spectrum
from denoise_cli.noise.allowance import allowance
from denoise_cli.noise.jpeg_grid import has_jpeg_grid
from denoise_cli.noise.model import CHANNELS, Growth, Kind, NoiseModel, rms
from denoise_cli.noise.reading import read_meter
from denoise_cli.noise.sample import Sample
from denoise_cli.noise.shot import ShotNoise, counted_photons, fit_shot_noise
from denoise_cli.noise.speckle import fit_speckle
from denoise_cli.noise.statistics import FEWEST_BLOCKS, Statistics, quarters, usable_blocks
from denoise_cli.planes.arrays import Floats, quantile

KindOption = Literal["auto", "white", "shot", "correlated", "speckle"]

WHITE_SLOPE = 1.7  # Texture lifts white noise of sigma 10 to about 1.4, and cameras give 3 to 7.
SAME = 1.25  # Levels within this factor count as one.
AGREEMENT = 1.5
ENOUGH_LIGHT = 3.5  # Three photons, stabilised.
FLAT = 1.15
# On the meter's scale: the least level that it reads well, and the range for stabilised noise.
VISIBLE, STABILISED = 4.0, (4.0, 25.0)
SHAKY = 0.36  # The meter's own error. On real shot noise it is under 0.3.
STRONG = 5.0  # On the 0..255 scale.
# The chance that a picture is clean: below the first all noise is removed, and above the second none.
SURELY_NOISY, PROBABLY_CLEAN = 0.15, 0.5
SMALL_ERROR, WILD_ERROR = 0.55, 0.9  # Likewise for the meter's own error, where it alone gives the level.


@dataclass(frozen=True)
class View:
    """A sample's `planes` after stabilising any `growth`. Times `gain`, they are on the meter's scale."""

    planes: Floats
    growth: Growth | None
    statistics: Statistics | None
    gain: float
    reading: Reading

    @classmethod
    def as_it_is(cls, sample: Sample, plain: Statistics | None) -> "View":
        """Deep data may have white noise that is far too faint for 8 bits to show. A flat spectrum vouches for that."""
        reading = read_meter(sample.planes, skip_drawn=bool(plain and plain.slopes[0] < SAME))
        faint = plain and sample.is_deep and sample.quantum / 2 < plain.white[0] < VISIBLE
        if plain and faint and plain.tilt < FLAT and reading.clean > SURELY_NOISY:
            reading = replace(reading, levels=np.full((2, SCALES), plain.white[0]), clean=0.0, compression=0.0)
        return cls(sample.planes, None, plain, 1.0, reading)

    @classmethod
    def stabilised(cls, sample: Sample, blocks: Floats, growth: Growth) -> "View":
        growth.stabilise(planes := sample.planes.copy())
        growth.stabilise(blocks := blocks.copy())
        if isinstance(growth, ShotNoise):  # Under a few photons the noise stays weaker, and says nothing of the rest.
            lit = blocks.mean(axis=(0, 2)) > ENOUGH_LIGHT
            blocks = blocks[:, lit] if lit.sum() >= FEWEST_BLOCKS else blocks[:, :0]
        plain = Statistics.of(blocks) if blocks.size else None
        low, high = np.nanquantile(planes[:, ::4, ::4], [0.001, 0.999])
        level = max(rms(plain.white) if plain else 1.0, 1e-6)
        planes -= low
        gain = float(np.clip(255 * level / max(high - low, level), *STABILISED)) / level
        return cls(planes, growth, plain, gain, read_meter(planes, gain))

    @property
    def white(self) -> Spectrum:
        """As the plain statistics have it, where there are any."""
        fine = self.statistics.white if self.statistics else (self.reading.levels[[0, 1, 1], 0] / self.gain).tolist()
        fine = fine[: len(self.planes)]
        if max(fine) <= SAME * min(fine):
            return Spectrum.white(rms(fine))
        return Spectrum(np.repeat([[fine[0]], [rms(fine[1:])]], SCALES, axis=1))

    @property
    def is_white(self) -> bool:
        """Whether the noise is flat by either measure, and the meter vouches for the plain statistics' level."""
        levels = self.reading.levels[: 1 + (len(self.planes) > 1), :3] / self.gain
        flat = self.reading.white > 0.5 or bool((levels.max(axis=1) <= SAME * levels.min(axis=1)).all())
        ratio = max(levels[0, 0], 1e-30) / max(self.white.levels[0, 0], 1e-30)
        if self.statistics and max(self.statistics.slopes) < SAME:
            return bool(1 / AGREEMENT**2 < ratio < AGREEMENT)  # The meter also counts places where noise is clipped.
        return flat and self.reading.compression < 0.5 and bool(1 / AGREEMENT < ratio < AGREEMENT)


def judge_noise(sample: Sample, asked: KindOption) -> tuple[NoiseModel, View]:
    """The model is in the picture's own units."""
    blocks = usable_blocks(sample.planes)
    plain = Statistics.of(blocks) if blocks.size else None
    counted = counted_photons(sample.planes, sample.quantum) if asked in ("auto", "shot") else None
    certain = asked != "auto" or counted is not None
    growth = counted or (plain and _growth(sample, blocks, plain, asked))
    view = View.stabilised(sample, blocks, growth) if growth else None
    if view and plain and not certain and not _stands(view, sample, plain):
        view = None
    view = view or View.as_it_is(sample, plain)
    model = _concluded(sample, view, asked, certain=certain)
    return (replace(model, **_as_measured(sample, plain)) if plain else model), view


def _growth(sample: Sample, blocks: Floats, plain: Statistics, asked: KindOption) -> Growth | None:
    shot = None
    # A camera's tone curve and JPEG bend the line, and there the filter does as well without it.
    if asked == "shot" or (asked == "auto" and (plain.slopes[0] <= WHITE_SLOPE or sample.is_deep)):
        shot = fit_shot_noise(plain.brightness, plain.variance, insist=asked == "shot")
    if asked in ("auto", "speckle"):
        small = quarters(blocks).reshape(-1, 64)
        return fit_speckle(small, -sample.offset / sample.step, shot, insist=asked == "speckle") or shot
    return shot


def _stands(view: View, sample: Sample, plain: Statistics) -> bool:
    """Whether the meter vouches for noise that grows with brightness.

    Stabilising magnifies the shadows. What is faint at 8 bits must also look like noise without that.
    """
    if view.reading.clean > PROBABLY_CLEAN or (view.reading.clean > SURELY_NOISY / 3 and view.reading.error > SHAKY):
        return False
    faint = not sample.is_deep and plain.white[0] < STRONG and quantile(plain.variance, 0.75) < STRONG**2
    return not faint or View.as_it_is(sample, plain).reading.clean < SURELY_NOISY


def _as_measured(sample: Sample, plain: Statistics) -> dict[str, Any]:
    brightness, deviation = sample.offset + sample.step * plain.brightness, sample.step * np.sqrt(plain.variance)
    by_scale = [{band: sample.step * level for band, level in bands.items()} for bands in plain.by_band]
    return {
        "by_brightness": tuple(zip(brightness.tolist(), deviation.tolist(), strict=True)),
        "by_scale": dict(zip(CHANNELS, by_scale, strict=False)),
    }


def _concluded(sample: Sample, view: View, asked: KindOption, *, certain: bool) -> NoiseModel:
    reading, colour = view.reading, len(sample.planes) == 3
    kind: Kind
    blocky = False
    if asked == "white" or (asked != "correlated" and view.is_white):
        kind, spectrum = "white", view.white
    else:
        compression = reading.compression * (asked == "auto" and not view.growth)
        kind = "compression" if compression > 0.5 else "correlated"
        spectrum = Spectrum(reading.levels / view.gain, compression=compression)
        if not view.growth:
            blocky = has_jpeg_grid(sample.planes.mean(axis=0))
            spectrum = replace(spectrum, levels=spectrum.levels * allowance(sample.planes, reading, blocky=blocky))
    share = 1.0 if certain else _confidence(reading, kind)
    if not share or not spectrum.levels[0].any():
        return NoiseModel.white(0, colour)
    if not view.growth:
        spectrum = replace(spectrum, levels=spectrum.levels * sample.step)
        return NoiseModel(kind, spectrum, colour, share=share, blocky=blocky)
    if isinstance(view.growth, ShotNoise):  # The level is 1 by design. The meter tells how the detector smears it.
        finest = max(1.0, view.statistics.white[0] if view.statistics else 1.0)
        spectrum = replace(spectrum, levels=spectrum.levels * (finest / max(spectrum.levels[0, 0], 1e-9)))
    typical = np.array(np.nanmean(sample.planes[:, ::4, ::4], dtype=np.float64))
    return NoiseModel(
        "shot" if isinstance(view.growth, ShotNoise) else "speckle",
        spectrum,
        colour,
        growth=view.growth.in_units(sample.offset, sample.step),
        unit=sample.step * view.growth.deviation(typical).item(),
        share=share,
    )


def _confidence(reading: Reading, kind: Kind) -> float:
    noisy = np.interp(reading.clean, (SURELY_NOISY, PROBABLY_CLEAN), (1, 0))
    return float(noisy * (1 if kind == "white" else np.interp(reading.error, (SMALL_ERROR, WILD_ERROR), (1, 0))))
