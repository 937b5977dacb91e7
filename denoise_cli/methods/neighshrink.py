"""Wavelet shrinkage by the energy of each coefficient's neighbourhood: Om and Biswas, and the rules they compare."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.methods.white_noise import denoise_planes
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.tiling import Tile, each_tile, tiles, with_margin
from denoise_cli.runtime.limits import Between, OptionError, limited
from denoise_cli.transforms.wavelets import Wavelet, check_wavelet

Rule = Literal["adaptive", "as-printed", "classic", "iawdmbnc", "iidmwt", "sure"]

TILE = (1024, 1024)
SURE_WINDOWS = (3, 5, 7)
SURE_THRESHOLDS = np.linspace(0.5, 3, 26)  # Per coefficient of the window, in units of sigma^2.
TINY = 1e-20


def _check_window(window: int) -> None:
    if window % 2 == 0:
        raise OptionError("window", f"must be odd, not {window}")


@limited(
    check_wavelet,
    _check_window,
    levels=Between(1, 8, whole=True),
    window=Between(1, 15, whole=True),
    threshold_scale=Between(0, 1000),
)
def neighshrink(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    rule: Rule = "adaptive",
    wavelet: str = "sym8",
    levels: int = 4,
    window: int = 3,
    threshold_scale: float = 1.0,
    undecimated: bool = False,
    data_range: float | None = None,
    jobs: int | None = None,
) -> Array:
    """Scale each detail coefficient by a gain that grows with S, the sum of squares in a window around it.

    `threshold_scale` multiplies the term that is set against S. The `sure` rule picks its own window.
    """

    def denoise(planes: Floats, sigma: float) -> Floats:
        depth = min(levels, max(1, max(planes[0].shape).bit_length() - 1))
        side = math.sqrt(planes[0].size)
        return _Shrinker(Wavelet(wavelet, undecimated), depth, rule, window, threshold_scale, sigma, side).run(planes)

    return denoise_planes(denoise, image, sigma, data_range, jobs)


def window_energy(band: Floats, window: int, step: int) -> Floats:
    """Equation (2), with the window's taps `step` apart. Bands are periodic."""
    reach = window // 2 * step
    energy = np.empty([length + 2 * reach for length in band.shape], band.dtype)
    np.square(band, out=energy[reach : reach + len(band), reach : reach + band.shape[1]])
    for lines, period in zip((energy, energy.T), band.shape, strict=True):  # np.pad is slow on small bands.
        for done in range(0, reach, period):
            first, end, count = reach - done, reach + period + done, min(period, reach - done)
            lines[first - count : first] = lines[first - count + period : first + period]
            lines[end : end + count] = lines[end - period : end - period + count]
    for _ in range(2):
        length = len(energy) - (window - 1) * step
        energy = reduce(np.add, (energy[tap * step :][:length] for tap in range(window))).T
    return energy


def sure_risks(squares: Floats, energy: Floats, window: int) -> Array:
    """Stein's estimate of the risk for each of SURE_THRESHOLDS, from u^2 and S in units of sigma^2."""
    thresholds, count = SURE_THRESHOLDS * window**2, len(SURE_THRESHOLDS)
    squares, energy = squares.ravel(), np.maximum(energy, thresholds[0] / 2, dtype=np.float32).ravel()
    spacing = np.float32(thresholds[1] - thresholds[0])
    first_to_kill = np.ceil((energy - np.float32(thresholds[0])) / spacing).clip(0, count).astype(np.intp)
    share = squares / energy
    killed, quadratic, linear = (
        np.bincount(first_to_kill, term, count + 1).cumsum()
        for term in (squares - 2, share / energy, (1 - 2 * share) / energy)
    )
    risks: Array = (
        killed[:-1] + thresholds**2 * (quadratic[-1] - quadratic[:-1]) - 2 * thresholds * (linear[-1] - linear[:-1])
    )
    return risks


@dataclass(frozen=True)
class _Shrinker:
    """The rules need statistics of whole subbands, so a plane of several tiles is surveyed before it is shrunk."""

    wavelet: Wavelet
    levels: int
    rule: Rule
    window: int
    scale: float
    sigma: float
    side: float

    def run(self, planes: Floats) -> Floats:
        period = 2**self.levels
        places = tiles(planes.shape, TILE, period)
        pieces = list(product(range(len(planes)), places))
        # As in the paper, a picture that fits one tile is taken as periodic. Rules not from there mirror it.
        periodic = len(places) == 1 and self.rule != "sure" and not self.wavelet.undecimated
        margin = 0 if periodic else min(4 * period, 256)
        result, surveys = np.empty_like(planes), None

        def survey(piece: tuple[int, Tile]) -> Array:
            index, tile = piece
            return self._survey_tile(with_margin(planes[index], tile, margin), margin)

        def shrink(piece: tuple[int, Tile]) -> None:
            index, tile = piece
            result[index, tile.rows, tile.columns] = self._shrink_tile(
                with_margin(planes[index], tile, margin), margin, None if surveys is None else surveys[index]
            )

        if len(places) > 1 and self.rule not in ("classic", "iidmwt"):
            surveys = np.split(np.array(list(each_tile(survey, pieces))), len(planes))
        list(each_tile(shrink, pieces))
        return result

    def _analyse(self, tile: Floats) -> Iterator[tuple[int, tuple[int, ...], Floats, list[Floats]]]:
        low = tile
        if self.wavelet.undecimated:
            low = np.pad(tile, [(0, -length % 2**self.levels) for length in tile.shape], "symmetric")
        for level in range(1, self.levels + 1):
            shape = low.shape
            low, details = self.wavelet.analyse(low, level)
            yield level, shape, low, details

    def _energy(self, band: Floats, level: int, window: int) -> Floats:
        return window_energy(band, window, 2**level if self.wavelet.undecimated else 1)

    def _survey(self, band: Floats, level: int, margin: int, energy: Floats | None = None) -> Array:
        """For `sure`, the risk of each window and threshold; else the least and the greatest S."""
        skip = margin if self.wavelet.undecimated else margin >> level
        inner = np.s_[skip : len(band) - skip, skip : band.shape[1] - skip]
        if self.rule == "sure":
            unit = band / np.float32(self.sigma)
            squares = np.square(unit[inner])
            return np.array([sure_risks(squares, self._energy(unit, level, w)[inner], w) for w in SURE_WINDOWS])
        energy = (self._energy(band, level, self.window) if energy is None else energy)[inner]
        return np.array([energy.min(), energy.max()])

    def _survey_tile(self, tile: Floats, margin: int) -> Array:
        return np.array(
            [[self._survey(band, level, margin) for band in bands] for level, _, _, bands in self._analyse(tile)]
        )

    def _shrink_tile(self, tile: Floats, margin: int, surveys: Array | None) -> Floats:
        kept = []
        for level, shape, low, bands in self._analyse(tile):  # noqa: B007 (the last approximation is used)
            self._shrink_level(bands, level, margin, None if surveys is None else surveys[:, level - 1])
            kept.append((bands, level, shape))
        while kept:
            low = self.wavelet.synthesise(low, *kept.pop())
        return low[margin : len(tile) - margin, margin : tile.shape[1] - margin]

    def _shrink_level(self, bands: list[Floats], level: int, margin: int, surveys: Array | None) -> None:
        """`surveys` is (tiles, bands, ...)."""
        energies = [None if self.rule == "sure" else self._energy(band, level, self.window) for band in bands]
        if surveys is None:
            surveys = np.array(
                [[self._survey(band, level, margin, s) for band, s in zip(bands, energies, strict=True)]]
            )
        for index, (band, energy) in enumerate(zip(bands, energies, strict=True)):
            if energy is None:
                risks = surveys[:, index].sum(axis=0)
                choice, threshold = divmod(int(risks.argmin()), len(SURE_THRESHOLDS))
                window = SURE_WINDOWS[choice]
                energy = self._energy(band, level, window)
                loss = float(self.scale * SURE_THRESHOLDS[threshold] * (window * self.sigma) ** 2) / (energy + TINY)
            else:
                seen = surveys[:, index] if self.rule == "iawdmbnc" else surveys
                with np.errstate(over="ignore"):
                    loss = self._loss(energy + TINY, level, float(seen.min()), float(seen.max()))
            band *= 1 - loss.clip(0, 1, out=loss)

    def _loss(self, energy: Floats, level: int, least: float, most: float) -> Array:
        """1 - gain, for S = `energy`. The side is the paper's M, and `reduced` its M-hat."""
        sigma, reduced = self.sigma, self.side / 2**level
        factor = sigma * math.sqrt(_log(reduced / level))  # t, equation (5)
        universal = 2 * sigma**2 * _log(self.side**2)
        if self.rule == "classic":
            return self.scale * universal / energy
        if self.rule == "iidmwt":
            return self.scale * 2 * sigma**2 * _log(reduced**2) * (sigma / 10) / energy
        loss: Array
        if self.rule == "as-printed":  # Equations (4) and (6).
            root = np.sqrt(energy)
            loss = (self.scale * (most - root * factor) / (most + least + TINY) / root).clip(0, 1) ** level
        elif self.rule == "iawdmbnc":
            loss = (most - energy) / (most - least + TINY) * (self.scale * 0.75 * universal * sigma / 10) / energy
        else:
            ratio = (most - energy) / (most + least + TINY) * (self.scale * factor * sigma**2 / 2) / energy
            loss = ratio.clip(0, 1, out=ratio) ** (level / 2)
        return loss


def _log(value: float) -> float:
    """On tiny images the formulas' logarithms would turn negative."""
    return math.log(max(value, 1.0))
