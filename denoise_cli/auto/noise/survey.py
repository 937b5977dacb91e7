"""What the meter reads on a sample of a picture, summed up over its cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from denoise_cli.auto.network.filter import MULTIPLE, predict_measured
from denoise_cli.auto.network.meter import Reading
from denoise_cli.auto.network.spectrum import Spectrum
from denoise_cli.auto.noise.model import Growth
from denoise_cli.auto.noise.reading import Calibration, MeterScale, cells_of
from denoise_cli.auto.noise.sample import FINEST, Sample
from denoise_cli.auto.noise.statistics import Statistics
from denoise_cli.planes.arrays import Array, Floats, quantile
from denoise_cli.planes.cells import CELL, cell_counts, cell_ranges
from denoise_cli.planes.color import to_opponent
from denoise_cli.planes.holes import mirror_into_holes
from denoise_cli.planes.tiling import Tile
from denoise_cli.transforms.sliding import box_sum

EIGHT_BITS = MeterScale(128, 1)
# Data with no natural scale is shown as the networks were trained on it: with this median, and noise in this range.
MEDIAN, LEVELS = 100, (7.0, 25.0)
# Dense detail inflates the statistics' level, and the noise is then shown fainter than any in training. Reading it
# again at a better scale gains 4 dB on `crowded-stars` in tests/hard.
FAINTEST = 4.0
# These keep the promise that a clean picture comes back unchanged. A cell counts as noisy, from not at all to fully,
# as its level rises through `VISIBLE` on the meter's scale, and as the meter's expected error falls through `SHAKY`.
# A codec's error is always hard to read, so the second does not apply to it.
VISIBLE, SHAKY = (2.0, 3.2), (0.45, 0.65)
AREA = 7  # In cells. The picture is judged by its noisiest square of this side.
DOUBT = (0.72, 0.87)  # That square's mean: from removing no noise, to removing all of it.
PROBE, LAGS = 80, 4  # In pixels: the side of the square in which correlation is sought, and how far.


@dataclass(frozen=True)
class Survey:
    """The meter's reading of a sample's opponent `planes` with any `growth` stabilised, and their `statistics`."""

    planes: Floats
    has_data: Array  # For each cell.
    growth: Growth | None
    statistics: Statistics | None
    calibration: Calibration
    padded_reading: Reading

    @classmethod
    def of(cls, sample: Sample, statistics: Statistics | None, growth: Growth | None = None) -> "Survey":
        planes = sample.planes.copy()
        for plane in planes:
            mirror_into_holes(plane)
        if growth:
            growth.stabilise(planes)
        is_known = np.isfinite(sample.planes)
        some, quantum = planes[:, ::4, ::4].ravel(), 0 if growth else sample.quantum
        some = some[known] if (known := is_known[:, ::4, ::4].ravel()).any() else some
        has_data = cell_ranges(np.asarray(is_known.any(axis=0)))[1]
        median = quantile(some, 0.5)
        scale = _centred(median, max(_fitting_step(some, statistics), quantum / LEVELS[0]))
        to_opponent(planes)

        def at(scale: MeterScale) -> "Survey":
            return cls(planes, has_data, growth, statistics, *Calibration.with_reading(planes, scale))

        if not (growth or sample.is_deep):
            return at(EIGHT_BITS)
        survey = at(scale)
        level = float(survey.spectrum.levels[0, :3].max())
        if level < FAINTEST * scale.step and survey.reading.chance("clean").mean() < 0.5:
            return at(_centred(median, max(level, quantum) / LEVELS[0]))
        return survey

    @property
    def reading(self) -> Reading:
        """The cells that hold the sample's own pixels."""
        rows, columns = cell_counts(self.planes.shape[1:])
        return self.padded_reading[:rows, :columns]

    @cached_property
    def noisy(self) -> Array:
        """Which cells have noise; or all that have data, if none does."""
        noisy = (self.reading.chance("clean") < 0.5) & self.has_data
        return noisy if noisy.any() else self.has_data

    @property
    def evidence(self) -> float:
        """How surely there is noise, from 0 to 1, in the square where that is highest."""
        visible = np.interp(self.reading.levels[..., :3].mean(axis=3).max(axis=2), VISIBLE, (0, 1))
        noisy = (1 - self.reading.chance("clean")) * np.interp(self.reading.error, SHAKY, (1, 0))
        chances = visible * np.maximum(noisy, self.reading.chance("compression"))
        side = min(AREA, *chances.shape)
        return float(box_sum(chances, side).max()) / side**2

    @property
    def confidence(self) -> float:
        """How much of the noise to remove: from 0 for a clean picture to 1 for one that is surely noisy."""
        return float(np.interp(self.evidence, DOUBT, (0, 1)))

    def chance(self, verdict: str) -> float:
        return float(self.reading.chance(verdict)[self.noisy].mean())

    @cached_property
    def spectrum(self) -> Spectrum:
        """The median levels of the noisy cells, in the stabilised sample's units."""
        levels = np.sort(self.reading.levels[self.noisy], axis=0)
        return Spectrum(levels[len(levels) // 2] * np.float64(self.calibration.scale.step), self.chance("compression"))

    def fine_level(self, share: float) -> float:
        """Return the level of fine luminance noise that this share of the noisy cells stay under."""
        return quantile(self.reading.levels[self.noisy][:, 0, :2].mean(axis=1), share) * self.calibration.scale.step

    @property
    def unevenness(self) -> float:
        """The level in the noisier cells over that in the quieter ones."""
        return self.fine_level(0.95) / self.fine_level(0.05)

    @property
    def correlation(self) -> float:
        """The highest correlation between nearby pixels of the noise that the filter finds in a noisy square.

        Streaks in one direction leave the levels flat across scales, and only this shows them.
        """
        side = min(PROBE, min(self.planes.shape[1:]) // MULTIPLE * MULTIPLE)
        chances = box_sum(1 - self.reading.chance("clean"), side // CELL)[:: MULTIPLE // CELL, :: MULTIPLE // CELL]
        top, left = (MULTIPLE * int(index) for index in np.unravel_index(chances.argmax(), chances.shape))
        square = Tile(slice(top, top + side), slice(left, left + side))
        picture = self.calibration.scale.picture(self.planes[:, *square.index])
        noise = predict_measured(picture, self.reading[cells_of(square)])[..., 0].astype(np.float64)
        sums = np.fft.irfft2(np.square(abs(np.fft.rfft2(noise - noise.mean()))))
        nearby = np.delete(np.roll(sums, LAGS, axis=1)[: LAGS + 1, : 2 * LAGS + 1], LAGS)
        return float(nearby.max() / (sums[0, 0] or 1))


def _fitting_step(samples: Floats, statistics: Statistics | None) -> float:
    """Return the step that spreads the samples over 0..255, or as near to that as puts their noise within `LEVELS`."""
    step = (quantile(samples, 0.999) - quantile(samples, 0.001)) / 255
    if not statistics:
        return step
    level = max(statistics.by_band[0]["fine"], statistics.by_band[0]["middle"])
    return float(np.clip(step, level / LEVELS[1], level / LEVELS[0]))


def _centred(median: float, step: float) -> MeterScale:
    """Return the scale with this step that shows the samples' median at `MEDIAN`."""
    step = max(step, FINEST)
    return MeterScale(median + (EIGHT_BITS.offset - MEDIAN) * step, step)
