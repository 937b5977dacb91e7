"""Summing up the meter's reading for reports: the typical level, how it grows with brightness, and a name for that."""

from dataclasses import dataclass

import numpy as np

from denoise_cli.auto.network.filter import MULTIPLE, predict
from denoise_cli.auto.network.meter import Reading
from denoise_cli.auto.network.spectrum import SCALES, Spectrum
from denoise_cli.auto.noise.flat_blocks import FlatBlocks, bands_of
from denoise_cli.auto.noise.model import Kind, KindOption, NoiseModel, rms
from denoise_cli.auto.reading import cells_of
from denoise_cli.auto.scale import Scale
from denoise_cli.planes.arrays import Array, Floats, quantile
from denoise_cli.planes.cells import CELL, cell_means
from denoise_cli.planes.tiling import Tile
from denoise_cli.transforms.sliding import box_sum

FEWEST_CELLS = 4  # In a band of brightness.
SAME = 1.25  # Levels within this factor count as one.
GROWING = 1.4  # The level in the brightest band over that in the darkest.
WORST_MISFIT = 0.25  # The median relative distance of the bands' variances from a law.
SMEARED = 1.6  # The level at a coarser scale over that at the finest. Cameras give more.
PROBE, LAGS = 80, 4  # In pixels: the side of the square in which correlation is sought, and how far.
MOST_CORRELATION = 0.14  # White noise on buildings shows up to 0.05, and `walking` in tests/wild 0.25.


@dataclass(frozen=True)
class Survey:
    """The meter's `reading` of (C, H, W) `channels`, which the `scale` has turned into `planes`."""

    channels: Array
    scale: Scale
    planes: Floats
    reading: Reading

    def by_cell(self) -> tuple[Array, Array, Array]:
        """Return each cell's brightness and its (2, SCALES) levels in the samples' units, and whether it has noise."""
        means = np.mean(list(map(cell_means, self.channels)), axis=0)
        own = self.reading[: means.shape[0], : means.shape[1]]
        steps = self.scale.step * np.cosh(self.scale.angle(means))
        return means, own.levels * steps[..., None, None], (own.chance("clean") < 0.5) & np.isfinite(means)

    def described(self, asked: KindOption) -> NoiseModel:
        means, levels, is_noisy = self.by_cell()
        chosen, colour = is_noisy if is_noisy.any() else np.isfinite(means), len(self.planes) == 3
        # The meter reads a level over 3x3 cells.
        brightness = box_sum(np.pad(means, 1, "edge") / 9, 3)
        brightness, levels = np.where(np.isfinite(brightness), brightness, means)[chosen], levels[chosen]
        finest = np.hypot.reduce(levels[:, [0, 1, 1][: len(self.planes)], 0], axis=1) / np.sqrt(len(self.planes))
        blocks = FlatBlocks.of(self.channels, self.scale.step)
        lights, sigmas = _by_brightness(blocks, brightness, finest)
        compression = self.reading.chance("compression")[: len(means), : means.shape[1]][chosen].mean()
        spectrum = Spectrum(np.sort(levels, axis=0)[len(levels) // 2], float(compression) * (asked == "auto"))
        law, line = _law(lights, sigmas)
        kind = self._kind(spectrum, law) if asked == "auto" else "correlated" if asked == "rician" else asked
        noisiest = quantile(finest, 0.95)
        varies = noisiest > GROWING * quantile(finest, 0.05)
        if kind == "white":
            spectrum = _white(spectrum, blocks.by_plane(), len(self.planes), GROWING * noisiest * varies)
        elif kind in ("shot", "speckle") and len(lights):
            # The typical level is that at the mean brightness, and not at the median.
            at_mean, at_median = np.interp([brightness.mean(), quantile(brightness, 0.5)], lights, sigmas)
            spectrum = Spectrum(spectrum.levels * (at_mean / at_median))
        return NoiseModel(
            kind,
            spectrum,
            colour,
            by_brightness=tuple(zip(lights.tolist(), sigmas.tolist(), strict=True)),
            shot=line if kind == "shot" else None,
            varies=varies,
        )

    def _kind(self, spectrum: Spectrum, law: Kind | None) -> Kind:
        levels = spectrum.levels[: 1 + (len(self.planes) == 3), :3]
        if law == "speckle" or (law and (levels < SMEARED * levels[:, :1]).all()):
            return law
        if spectrum.compression > 0.5:
            return "compression"
        is_flat = (levels.max(axis=1) < SAME * levels.min(axis=1)).all()
        return "white" if is_flat and self._correlation() < MOST_CORRELATION else "correlated"

    def _correlation(self) -> float:
        """Return the highest correlation between nearby pixels of the noise that the filter finds in a noisy square.

        Streaks in one direction leave the levels flat across scales, and only this shows them.
        """
        rows, columns = (length // MULTIPLE * MULTIPLE // CELL for length in self.planes.shape[1:])
        side, step = min(PROBE, CELL * rows, CELL * columns), MULTIPLE // CELL
        chances = box_sum(1 - self.reading.chance("clean")[:rows, :columns], side // CELL)[::step, ::step]
        top, left = (MULTIPLE * int(index) for index in np.unravel_index(chances.argmax(), chances.shape))
        square = Tile(slice(top, top + side), slice(left, left + side))
        noise = predict("filter", self.planes[:, *square.index].transpose(1, 2, 0), self.reading[cells_of(square)])
        sums = np.fft.irfft2(np.square(abs(np.fft.rfft2(noise[..., 0] - noise[..., 0].mean(dtype=np.float64)))))
        nearby = np.delete(np.roll(sums, LAGS, axis=1)[: LAGS + 1, : 2 * LAGS + 1], LAGS)
        return float(nearby.max() / (sums[0, 0] or 1))


def _white(read: Spectrum, flattest: Array | None, count: int, most: float) -> Spectrum:
    """Return the levels of white noise: one for luminance and one for colour, or a single one if they are alike.

    The `flattest` blocks count unless they are far from the meter: too high from texture, or too low from a corner.
    Beside large clean areas the meter reads too little, so where the level varies they count up to `most`.
    """
    levels = read.levels[[0, 1, 1][:count], 0]
    if flattest is not None and levels[0] / SAME < flattest[0] < max(SAME * levels[0], most):
        levels = flattest
    if levels.max() <= SAME * levels.min():
        return Spectrum.white(rms(levels))
    return Spectrum(np.repeat([[levels[0]], [rms(levels[1:])]], SCALES, axis=1))


def _by_brightness(blocks: FlatBlocks, brightness: Array, levels: Array) -> Array:
    """Return each band's brightness and level. Where blocks show no law, as with few photons, the meter's cells may."""
    medians = [
        [quantile(each[band], 0.5) for each in (brightness, levels)] for band in bands_of(brightness, FEWEST_CELLS)
    ]
    plain, read = blocks.by_brightness(), np.reshape(medians, (-1, 2)).T
    if plain.size and read.size and plain[1].max() < SAME * plain[1].min():
        darkest, brightest = plain[0, [0, -1]] - read[0, 0]
        if brightest > GROWING**2 * darkest:  # Shot noise would have grown. The meter's dark cells are only clipped.
            return plain
    return plain if _law(*plain)[0] or (plain.size and not _law(*read)[0]) else read


def _law(lights: Array, sigmas: Array) -> tuple[Kind | None, dict[str, float] | None]:
    """Return the law by which the level clearly grows, if any; and the variance as gain * (light - zero)."""
    if len(lights) < 3 or lights[0] == lights[-1]:
        return None, None
    span, variances = lights[-1] - lights[0], np.square(sigmas / sigmas.max())
    design = np.c_[(lights - lights[0]) / span, np.ones_like(lights)] / variances[:, None]
    slope, start = np.linalg.lstsq(design, np.ones_like(lights), rcond=None)[0]
    if slope <= 0:
        return None, None
    line = {"gain": float(slope * sigmas.max() / span * sigmas.max()), "zero": float(lights[0] - start / slope * span)}
    shares = np.square(sigmas / lights.clip(sigmas / 1e9))
    misfits: dict[Kind, float] = {
        "shot": quantile(abs(design @ (slope, start) - 1), 0.5),
        "speckle": quantile(abs(quantile(shares, 0.5) / shares - 1), 0.5),
    }
    best: Kind = "speckle" if misfits["speckle"] < min(WORST_MISFIT, misfits["shot"]) else "shot"
    return best if sigmas[-1] > GROWING * sigmas[0] and misfits[best] < WORST_MISFIT else None, line
