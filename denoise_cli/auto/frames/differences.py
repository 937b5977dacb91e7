"""The noise that frames show by their differences: how it grows with brightness, and whether it is white.

Nothing here can take a still texture for noise. What moves is passed over, since it differs most at coarse scales.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from denoise_cli.auto.frames.guides import blurred
from denoise_cli.auto.network.spectrum import SCALES, Spectrum
from denoise_cli.auto.noise.model import NoiseModel
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.color import to_opponent
from denoise_cli.planes.sampling import GRID, TILE

BANDS_ACROSS, MOST_SAMPLES = 6, 1 << 21  # A sample has this many bands of rows and of columns.
EDGES = (0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.96, 0.985)  # Quantiles of brightness.
FEWEST = 120  # Differences in a band of brightness.
MOVING = 1.5  # Times the usual ratio of the coarse differences to the fine ones.
SAME = 1.5  # Variances within this factor count as one.
WHITE, LONG_TAILS = 1.25, 1.25
EVENT = 40  # Times the usual variance.
STEEP = 30  # The brightest variance over the darkest. A filter then errs most where that counts most.
FEW_COUNTS = 3 / 8  # Squared steps. As in Anscombe's transform, no variance is taken to be less.


def some_of(planes: Array) -> Array:
    """Return evenly spread bands of the last two axes, or all of a small picture."""
    for axis in (-2, -1):
        if (length := planes.shape[axis]) > BANDS_ACROSS * TILE:
            starts = np.linspace(0, length - TILE, BANDS_ACROSS).astype(int) // GRID * GRID
            planes = planes.take((starts[:, None] + np.arange(TILE)).ravel(), axis)
    return planes


def details(planes: Array) -> tuple[Array, Array, Array, Array]:
    """Return Haar's coefficients of each 2x2 pixels: the sum, across, down, and the diagonal."""
    rows, columns = (length // 2 * 2 for length in planes.shape[-2:])
    a, b, c, d = (planes[..., top:rows:2, left:columns:2] / 2 for top, left in np.ndindex(2, 2))
    return a + b + c + d, a - b + c - d, a + b - c - d, a - b - c + d


def typical(squares: Array) -> float:
    """Return the mean of the finite ones, in which a spark or a cosmic ray counts for little."""
    squares = squares[np.isfinite(squares)]
    if not squares.any():
        return 0.0
    return float(squares.clip(max=3 * np.quantile(squares[squares > 0], 0.98)).mean(dtype=np.float64))


def merit(before: Floats, after: Floats, least: float) -> float:
    """Return what a step from one difference to the other takes away, less what it leaves that is not noise.

    That counts as no less than the share `least` of all that it leaves.
    Cells that move or light up each in its own way fit any one motion or exposure too badly for that to be above 0.
    """
    if not (is_known := np.isfinite(before + after)).any():
        return 0.0
    first, second = (blurred(np.square(np.where(is_known, each, 0)), 3)[is_known] for each in (before, after))
    return float(first.mean() - second.mean() - max(second.mean() - np.median(second), least * second.mean()))


@dataclass(frozen=True)
class Law:
    """The `variance` at each `brightness`, which rises. It is linear between them."""

    brightness: Array
    variance: Array

    @classmethod
    def even(cls, variance: float) -> "Law":
        return cls(np.zeros(1), np.full(1, variance))

    @classmethod
    def fitted(cls, brightness: Array, squares: Array, count: int, least: float) -> "Law":
        """Fit a law to the `squares` of `count` draws each. No variance is taken to be under the `least`."""
        # Stars are too few for quantiles, so the brightest samples are also halved by their height.
        edges, top = np.quantile(brightness, EDGES), brightness.max()
        bands = np.searchsorted(
            np.unique(np.r_[edges, edges[-1] + (top - edges[-1]) / 2 ** np.arange(1, 9)]), brightness
        )
        means, variances, waiting = list[float](), list[float](), np.zeros(len(bands), bool)
        for band in range(bands.max() + 1):
            if not (number := np.count_nonzero(waiting := waiting | (bands == band)) * count**0.7):
                continue
            variance = max(least, typical(squares[waiting]))
            if number >= FEWEST or (variances and variance > variances[-1] * (1 + 6 / number**0.5 + 6 / number)):
                means.append(float(brightness[waiting].mean(dtype=np.float64)))
                variances.append(variance)
                waiting[:] = False
        if len(means) < 2 or max(variances) < SAME * min(variances):
            return cls.even(max(least, typical(squares)))
        middle = np.searchsorted(means, (means[0] + means[-1]) / 2, "right") - 1
        slope = max(0.0, (variances[-1] - variances[middle]) / (means[-1] - means[middle]))
        reach = 1e4 * (means[-1] - means[0])
        return cls(np.r_[means, means[-1] + reach], np.r_[variances, variances[-1] + slope * reach])

    @property
    def is_even(self) -> bool:
        return len(self.variance) == 1

    @property
    def is_steep(self) -> bool:
        return bool(self.variance[:-1].max(initial=0) > STEEP * self.variance[0])

    def deviation(self, values: Array) -> Floats:
        if self.is_even:
            return np.broadcast_to(np.sqrt(self.variance).astype(np.float32), values.shape)
        return np.sqrt(_looked_up(values, self.brightness, self.variance))

    def stabilised(self, values: Floats) -> Floats:
        """Return the values on a curve on which their noise has a level of 1 at any brightness."""
        return values / self.deviation(values) if self.is_even else _looked_up(values, *self._curve)

    def restored(self, values: Floats) -> Floats:
        return values * self.deviation(values) if self.is_even else _looked_up(values, *self._curve[::-1])

    @cached_property
    def _curve(self) -> tuple[Array, Array]:
        first, *_, last, end = self.brightness
        inner = np.interp(np.arange(0, len(self.brightness) - 2, 0.125), range(len(self.brightness)), self.brightness)
        places = np.r_[2 * first - end, inner, last, last + (end - last) * np.geomspace(1e-5, 1, 60)]
        deviations = np.sqrt(np.interp(places, self.brightness, self.variance))
        heights = np.r_[0, np.cumsum(2 * np.diff(places) / (deviations[1:] + deviations[:-1]))]
        return places, heights - heights[1]


def _looked_up(values: Array, places: Array, heights: Array) -> Floats:
    result = np.empty(values.shape, np.float32)
    for index in np.ndindex(values.shape[:-2]):
        result[index] = np.interp(values[index], places, heights)
    return result


@dataclass(frozen=True)
class Noise:
    """The noise of a mean of frames. On the `law`'s curve, it has the `spectrum`'s levels.

    `mean` is a (C, H, W) sample of that mean, and `draw` of another draw of its noise, with NaN where things move.
    `tails` is about 1 for Gaussian noise, and else says
    how much further its rare values reach. `still` is the share of the picture that does not move.
    Unless it `is_exact`, the differences also hold changes that cannot be told from noise, and only the meter counts.
    """

    law: Law
    spectrum: Spectrum
    mean: Floats
    draw: Floats
    is_white: bool = True
    tails: float = 1.0
    still: float = 1.0
    has_few_counts: bool = False
    is_exact: bool = True

    @classmethod
    def of(cls, mean: Floats, draws: Floats, step: float, median: Floats | None = None) -> "Noise | None":
        """Measure on samples of the mean and of (count, C, H, W) draws. Return None if there is nothing to measure.

        `step` is the deviation that one step of the frames' samples has in the mean. An outlier lifts the mean, and so
        seems to be a place with more noise. It does not lift the frames' `median`.
        """
        draws = draws[:: 1 + draws.size // MOST_SAMPLES]
        if min(mean.shape[1:]) < 2:
            return None
        wide, across, down, fine = (_mean_square(each) for each in details(draws))
        brightness = details(mean)[0] / 2
        usable = np.isfinite((fine + brightness).sum(axis=0)) & (_nearby(fine + wide, 0.7) > 0)
        if not usable.any():
            return None
        least = max(FEW_COUNTS * step**2, 1e-6 * typical(wide[:, usable]))

        def fitted(squares: Array, unrest: Floats, most: float) -> tuple[Law, Array]:
            is_calm = unrest <= most * np.quantile(unrest[usable], 0.3)
            places, values = (each[:, usable & is_calm].ravel() for each in (brightness, squares))
            return Law.fitted(places, values, len(draws), least), is_calm

        variance = fitted(fine, np.ones(usable.shape, np.float32), 1)[0].deviation(brightness) ** 2
        law, is_calm = fitted(fine, _nearby(wide / variance, 3) / _nearby(fine / variance, 3).clip(1e-30), MOVING)
        variance = law.deviation(brightness) ** 2
        most = WHITE + 8 / (1 + np.count_nonzero(fine[:, usable] > 0)) ** 0.5 / len(draws) ** 0.35
        finest, *others = (typical((each / variance)[:, usable & is_calm]) for each in (fine, across, down))
        if not (is_white := all(finest / most < each < finest * most for each in others)):
            # A codec leaves little of the finest detail, and that unevenly.
            squares = (wide + across + down) / 3
            for _ in range(2):
                law, is_calm = fitted(squares, _nearby(squares / variance, 3), 2.5)
                variance = law.deviation(brightness) ** 2
        still = float(is_calm[usable].mean())
        is_calm = np.pad(is_calm.repeat(2, 0).repeat(2, 1), [(0, length % 2) for length in mean.shape[1:]], "edge")
        draws = np.where(is_calm, draws, np.float32(np.nan))
        even = draws / law.deviation(mean if median is None else median)
        sizes = np.abs(even[np.isfinite(even)])
        usual, rare = np.quantile(sizes, (0.75, 0.99)).tolist() if sizes.size else (1.0, 0.0)
        has_few_counts = bool(np.mean(variance < 1.1 * least, where=np.isfinite(variance)) > 0.2)
        return cls(
            law,
            _spectrum(details(even[0])[3 if is_white else 0]),
            mean,
            draws[len(draws) // 2],
            is_white=is_white,
            tails=max(1.0, rare / max(usual, 1) / 2.24) ** 2 * (1 + 0.7 * step / float(np.nanmedian(variance)) ** 0.5),
            still=still,
            has_few_counts=has_few_counts,
        )

    @classmethod
    def told(cls, sigma: float, mean: Floats) -> "Noise":
        return cls(Law.even(sigma**2), Spectrum.white(1), mean, np.zeros_like(mean))

    @property
    def is_plain(self) -> bool:
        """Whether it is white and near enough to Gaussian, once it is on the law's curve."""
        return self.is_white and self.tails < LONG_TAILS and not (self.has_few_counts or self.law.is_steep)

    @cached_property
    def sigma(self) -> float:
        """The typical level."""
        return float(np.sqrt(np.nanmean(self.law.deviation(self.mean) ** 2)))

    @property
    def as_white(self) -> NoiseModel:
        """The model of white noise with these levels, on the law's curve."""
        return NoiseModel("white", self.spectrum, len(self.mean) == 3)

    @property
    def even_draw(self) -> Floats:
        return self.draw / self.law.deviation(self.mean)

    def times(self, factor: float) -> "Noise":
        return replace(self, law=replace(self.law, variance=self.law.variance * factor**2), draw=self.draw * factor)


def _mean_square(draws: Array) -> Array:
    known = np.isfinite(draws)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.square(draws).sum(axis=0, where=known) / known.sum(axis=0, dtype=np.float32))


def events(draws: Floats, median: Floats, step: float, *, is_moved: bool) -> Array:
    """Return the pixels that differ far more than others do whose usual brightness, the frames' `median`, is the same.

    A bright point that `is_moved` by a fraction of a pixel changes its shape, so it then sets no level of its own.
    """
    wide, _, _, fine = (_mean_square(each) for each in details(draws[:: 1 + draws.size // MOST_SAMPLES]))
    squares, brightness, found = wide + fine, details(median)[0] / 2, np.zeros(median.shape[1:], bool)
    if (usable := np.isfinite(squares + brightness) & (squares > 0)).any():
        law = Law.fitted(brightness[usable], squares[usable], len(draws), 2 * FEW_COUNTS * step**2)
        dark, bright = np.quantile(brightness[usable], (0.01, EDGES[-2] if is_moved else 1))
        # Events may have swayed the law. But not even speckle is much stronger than the light itself.
        most = law.variance[0] + np.square(brightness - dark) / 2
        is_event = squares > EVENT * np.minimum(law.deviation(brightness.clip(max=bright)) ** 2, most)
        near = (_nearby(is_event.astype(np.float32), 1) > 0.001).repeat(2, 0).repeat(2, 1)
        found[: len(near), : near.shape[1]] = near
    return found


def _nearby(squares: Array, width: float) -> Floats:
    return blurred(np.nan_to_num(squares.sum(axis=0)), width)


def _spectrum(detail: Floats) -> Spectrum:
    """Return how a level of 1 in R, G and B divides into luminance and colour."""
    to_opponent(fine := np.ascontiguousarray(detail))
    variances = np.array([typical(np.square(planes)) for planes in (fine[:1], fine[-2:])])
    if not variances.all() or variances.max() < WHITE * variances.min():
        return Spectrum.white(1)
    return Spectrum(np.sqrt(variances / (variances @ (1 / 3, 2 / 3)))[:, None].repeat(SCALES, axis=1))
