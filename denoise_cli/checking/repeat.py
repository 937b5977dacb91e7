"""The true gain, from a second exposure (Lehtinen and others, 2018).

If a and b differ only by independent noise, and b's has the variance v, the squared error of f(a) is
mean((f(a) - b)^2) - v. A fixed pattern counts as signal.
"""

import math
from dataclasses import dataclass

import numpy as np

from denoise_cli.checking.local import blurred, by_pixel, ratio, tile_means
from denoise_cli.planes.arrays import Array

FURTHEST = 16  # Pixels of shift.
WORTH_SHIFTING, TURNED = 0.005, 0.1  # How much better a shift must fit: the whole, and then its quarters.
CHANCE_FIT = 15  # Noise alone fits this well somewhere, over the root of its pixels.
NEGLIGIBLE_EXPOSURE, MOST_EXPOSURE = 0.01, 2.0
ALIKE = 0.8  # The correlation of two blurred views of one scene.
MOVED, MOST_MOVED = 0.15, 0.4  # The share of a tile's difference that follows its edges; and the share of such tiles.
LEAST_INDEPENDENT = 0.75  # Of the finest noise.
SMALLEST, BLOCK = 48, 8
OTHER_SCENE = "the exposures do not show the same still scene"


class NoRepeatError(Exception):
    """The reason why a picture cannot serve as the second exposure."""


@dataclass(frozen=True)
class Repeat:
    """An (H, W, C) `second` exposure that is moved and scaled to fit the `first`, and NaN where it cannot be used.

    `share` is the first's part in the variance of their difference.
    """

    first: Array
    second: Array
    share: float
    shift: float
    exposure: float

    @classmethod
    def of(cls, first: Array, second: Array, sigma: float) -> "Repeat":
        """`sigma` is the level that the first's noise seems to have."""
        if first.shape != second.shape:
            raise NoRepeatError("the second exposure has another size or other channels")
        if min(first.shape[:2]) < SMALLEST or np.isfinite(first + second).mean() < 0.1:
            raise NoRepeatError("too few pixels are in both exposures")
        if np.nanstd(first - second) <= 1e-6 * np.nanstd(first):
            raise NoRepeatError("one exposure is a copy of the other")
        second, shift = _aligned(first, second)
        second, exposure = _evened(first, second, sigma)
        second = np.where(_still(first.mean(axis=2), second.mean(axis=2))[..., None], second, np.nan)
        return cls(first, second, _share(first, second, sigma, exposure), shift, exposure)

    @property
    def variance(self) -> float:
        return float(np.nanmean((self.first - self.second) ** 2))

    def gain(self, result: Array) -> tuple[float, float]:
        """Return by how many decibels the result is nearer to the truth than the first, and its standard error."""
        errors = ((result - self.second) ** 2 - (1 - self.share) * (self.first - self.second) ** 2).mean(axis=2)
        error, blocks = float(np.nanmean(errors)), tile_means(errors, BLOCK)
        doubt = float(np.nanstd(blocks)) / math.sqrt(np.isfinite(blocks).sum())
        if error <= 3 * doubt:
            least = 10 * math.log10(self.share * self.variance / (max(0, error) + 2 * doubt))
            raise NoRepeatError(f"it is above {least:.0f} dB, but there are too few pixels to say by how much")
        return 10 * math.log10(self.share * self.variance / error), 10 / math.log(10) * doubt / error

    def allowances(self) -> str:
        made = [f"a shift of {self.shift:.1f} pixels"] * (self.shift >= 0.05)
        made += [f"{self.exposure - 1:+.0%} of exposure"] * (self.exposure != 1)
        return f", allowing for {' and '.join(made)}" if made else ""


def _filled(values: Array) -> Array:
    return np.where(np.isfinite(values), values, np.nanmean(values))


def _correlation(a: Array, b: Array) -> float:
    known = np.isfinite(a + b)
    a, b = (each[known] - each[known].mean() for each in (a, b))
    return float(ratio(np.dot(a, b), np.sqrt(np.dot(a, a) * np.dot(b, b))))


def _best_shift(first: Array, second: Array, least: float) -> Array | None:
    """Return the shift that fits the second to the first, if it takes at `least` this share off their difference."""
    from scipy import fft

    if not np.isfinite(first + second).any():
        return None
    window = np.outer(*(np.hanning(length) ** 0.25 for length in first.shape[:2]))
    a, b = ((blurred(grey := _filled(each.mean(axis=2)), 1) - blurred(grey, 6)) * window for each in (first, second))
    if not (a.any() and b.any()):
        return None
    a, b = a / np.linalg.norm(a), b / np.linalg.norm(b)
    cross, frequencies = fft.fft2(a) * fft.fft2(b).conj(), [fft.fftfreq(length) for length in a.shape]
    shift, reach = np.zeros(2), min(FURTHEST, min(a.shape) // 8)
    for steps in (np.arange(-reach, reach + 1), np.linspace(-1, 1, 21), np.linspace(-0.1, 0.1, 21)):
        down, across = (np.exp(2j * np.pi * np.outer(at + steps, f)) for at, f in zip(shift, frequencies, strict=True))
        fits = (down @ cross @ across.T).real / a.size
        shift += steps[list(np.unravel_index(fits.argmax(), fits.shape))]
    is_better = 1 - fits.max() < (1 - least) * (1 - np.vdot(a, b))
    return shift if is_better and fits.max() > CHANCE_FIT / math.sqrt(a.size) and shift.any() else None


def _aligned(first: Array, second: Array) -> tuple[Array, float]:
    """Return the second, moved by a Fourier shift, which leaves its noise as it is; and how far."""
    from scipy import fft, ndimage

    if (shift := _best_shift(first, second, WORTH_SHIFTING)) is not None:
        margin, (height, width) = math.ceil(abs(shift).max()) + 3, first.shape[:2]
        # To odd lengths, since a wave of two pixels' period cannot be moved.
        padding = [(2 * margin, 2 * margin + 1 - length % 2) for length in (height, width)]
        spectrum = fft.fft2(np.pad(_filled(second), [*padding, (0, 0)], "reflect"), axes=(0, 1))
        moved = fft.ifft2(ndimage.fourier_shift(spectrum, (*shift, 0)), axes=(0, 1)).real[2 * margin :, 2 * margin :]
        known = ndimage.minimum_filter(np.isfinite(second).all(axis=2), 2 * margin + 1, mode="constant")
        second = np.where(known[..., None], moved[:height, :width], np.nan)
    quarters = ((q for half in np.array_split(each, 2) for q in np.array_split(half, 2, 1)) for each in (first, second))
    if sum(_best_shift(a, b, TURNED) is not None for a, b in zip(*quarters, strict=True)) > 1:
        raise NoRepeatError(OTHER_SCENE)
    return second, 0.0 if shift is None else math.hypot(*shift)


def _evened(first: Array, second: Array, sigma: float) -> tuple[Array, float]:
    """Return the second at the first's exposure, and what its own was."""
    known = np.isfinite(first + second).all(axis=2)
    a, b = (blurred(np.where(known, each.mean(axis=2), np.nan), 3)[known] for each in (first, second))
    if _correlation(a, b) > ALIKE:
        exposure = float(b.std() / a.std())
        for _ in range(2):  # Again without what has changed between the two.
            misfit = abs(b / exposure - a - np.median(b / exposure - a))
            usual = misfit <= 5 * np.median(misfit)
            exposure = float(ratio(b[usual].std(), a[usual].std())) or exposure
    elif max(a.std(), b.std()) > sigma / 2:
        raise NoRepeatError(OTHER_SCENE)
    else:  # A flat field.
        exposure = float(b.mean() / a.mean()) if a.mean() > sigma else 1.0
    if not 1 / MOST_EXPOSURE < exposure < MOST_EXPOSURE:
        raise NoRepeatError("the two exposures differ too much in brightness")
    second = second / exposure
    offset = np.nanmedian(tile_means(np.moveaxis(first - second, 2, 0)), axis=(1, 2))
    return second + offset, exposure if abs(exposure - 1) >= NEGLIGIBLE_EXPOSURE else 1.0


def _still(a: Array, b: Array) -> Array:
    """Return the pixels of the tiles in which the two differ by nothing but noise."""
    difference, scene = a - b, blurred((a + b) / 2, 1.5)
    energy = tile_means(difference**2)
    explained = sum(ratio(tile_means(difference * s) ** 2, energy * tile_means(s**2)) for s in np.gradient(scene))
    smoothness = ratio(tile_means(blurred(difference, 2) ** 2), energy)
    usual = np.median(smoothness[energy > 0]) if (energy > 0).any() else 1
    has_moved = (explained > MOVED) | (smoothness > max(3 * usual, 0.1)) | (usual > 0.6)
    if has_moved[np.isfinite(energy)].mean() > MOST_MOVED:
        raise NoRepeatError(OTHER_SCENE)
    return by_pixel(~has_moved, a.shape)


def _share(first: Array, second: Array, sigma: float, exposure: float) -> float:
    """Return the first's part in the noise of the difference. It is a half, unless the finest detail says otherwise."""
    a, b = (np.diff(np.diff(each, axis=0), axis=1).transpose(2, 0, 1) / 2 for each in (first, second))
    between, own, mixed = (tile_means(each).mean(axis=0) for each in ((a - b) ** 2, a**2 + 0 * b, (a - b) * a))
    between, own, mixed = (each[between > 0] for each in (between, own, mixed))
    if not between.size:
        raise NoRepeatError("one exposure is a copy of the other")
    share = float(mixed.sum() / between.sum())
    error = np.linalg.norm(mixed - share * between) / between.sum()
    share = share if abs(share - 0.5) > (2 if exposure != 1 else 4) * error else 0.5
    if not 0.2 < share < 0.8:
        raise NoRepeatError("one of the two has far less noise than the other, so it is no plain second exposure")
    # In the flattest tiles the finest detail is all noise, and all of that must show in the difference.
    shown = np.quantile(ratio(share * between, own), 0.9)
    if shown < LEAST_INDEPENDENT and share * between.mean() < LEAST_INDEPENDENT * sigma**2:
        raise NoRepeatError("the noise of the two exposures is not independent")
    return share
