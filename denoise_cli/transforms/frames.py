"""Parseval frames defined by frequency responses: a contourlet, and an undecimated wavelet."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import count

import numpy as np
import pywt
from scipy import fft

from denoise_cli.planes.arrays import Array, Floats

WEDGES = (16, 16, 8, 8)  # From the finest scale to the coarsest.
WAVELET, WAVELET_LEVELS = "sym4", 4

Shape = tuple[int, int]


@dataclass(frozen=True)
class Band:
    """The image's spectrum at `source`, times `response`, is the band's half spectrum at `target`.

    `scale` 0 is the finest. `parent` is the index of the band one scale coarser in the same direction. `spacing`
    is how many samples apart the band's coefficients would lie if it were not oversampled by undecimation.
    """

    shape: Shape
    source: Array
    target: Array
    response: Array
    scale: int
    parent: int | None = None
    spacing: int = 1

    @cached_property
    def weight(self) -> Array:
        """The adjoint's response: most cells of a half spectrum also stand for their mirror image."""
        column = self.target % (self.shape[1] // 2 + 1)
        weight: Array = self.response.conj() * (2 - (2 * column % self.shape[1] == 0).astype(np.float32))
        return weight

    @cached_property
    def norm(self) -> float:
        """An atom's squared norm, which is also the variance that unit white noise has in the band."""
        return max(float((self.weight * self.response).real.sum()) / math.prod(self.shape), 1e-12)

    def half_spectrum(self, values: Array) -> Array:
        spectrum = np.zeros((self.shape[0], self.shape[1] // 2 + 1), np.complex64)
        spectrum.ravel()[self.target] = values
        return spectrum

    def autocorrelation(self) -> Floats:
        """Of unit white noise in this band, by periodic lag."""
        lags: Floats = fft.irfft2(self.half_spectrum(np.abs(self.response) ** 2), self.shape)
        return lags


@dataclass(frozen=True)
class TightFrame:
    """The last band is the low-pass one. Coefficients are one flat vector; `split` gives views of its bands."""

    shape: Shape
    bands: tuple[Band, ...]

    @cached_property
    def sizes(self) -> Array:
        return np.array([math.prod(band.shape) for band in self.bands])

    def split(self, coefficients: Floats) -> list[Floats]:
        pieces = np.split(coefficients, self.sizes.cumsum()[:-1])
        return [piece.reshape(band.shape) for piece, band in zip(pieces, self.bands, strict=True)]

    def analyse(self, plane: Floats) -> Floats:
        spectrum = fft.fft2(plane, norm="ortho").ravel()
        coefficients = np.empty(self.sizes.sum(), np.float32)
        for band, values in zip(self.bands, self.split(coefficients), strict=True):
            half = band.half_spectrum(spectrum.take(band.source) * band.response)
            values[...] = fft.irfft2(half, band.shape, norm="ortho", overwrite_x=True)
        return coefficients

    def synthesise(self, coefficients: Floats) -> Floats:
        """The adjoint of `analyse`, and its inverse."""
        spectrum = np.zeros(math.prod(self.shape), np.complex64)
        for band, values in zip(self.bands, self.split(coefficients), strict=True):
            part = fft.rfft2(values, norm="ortho").take(band.target) * band.weight
            spectrum[band.source] = part + spectrum.take(band.source)
        plane: Floats = fft.ifft2(spectrum.reshape(self.shape), norm="ortho", overwrite_x=True).real.copy()
        return plane


def odd_fast_length(least: int) -> int:
    """An odd side has no Nyquist frequency, whose direction would be ambiguous."""
    return next(length for length in count(least | 1, 2) if fft.next_fast_len(length) == length)


def _fall(position: Array) -> Array:
    """From 1 to 0 as `position` goes from 0 to 1, with fall(t)^2 + fall(1 - t)^2 = 1."""
    position = position.clip(0, 1)
    return np.where(position < 1, np.cos(np.pi / 2 * position**2 * (3 - 2 * position)), 0)


def _wrapped(
    shape: Shape, rows: Array, columns: Array, response: Array, scale: int, parent: int | None, steep: bool
) -> Band:
    """The band with these signed frequencies, on the smallest fast grid that they wrap onto without meeting.

    A wedge is long one way (down, if `steep`) and thin the other, where it may wrap.
    """
    along, across = (rows, columns) if steep else (columns, rows)
    reach = int(np.abs(along).max(initial=0))
    first, last = np.full(2 * reach + 1, max(shape)), np.full(2 * reach + 1, -max(shape))
    np.minimum.at(first, along, across)
    np.maximum.at(last, along, across)
    long, thin = (
        fft.next_fast_len(length, real=True) for length in (2 * reach + 1, max(1, int((last - first).max()) + 1))
    )
    grid = (long, thin) if steep else (thin, long)
    half = columns % grid[1] <= grid[1] // 2
    rows, columns = rows[half], columns[half]
    source = rows % shape[0] * shape[1] + columns % shape[1]
    target = rows % grid[0] * (grid[1] // 2 + 1) + columns % grid[1]
    return Band(grid, source, target, response[half].astype(np.complex64), scale, parent)


@lru_cache(maxsize=2)
def contourlet(shape: Shape) -> TightFrame:
    """After Lu and Do (2006): a pyramid of smooth separable low-passes, each ring cut into wedges. Sides are odd."""
    rows, columns = (index.ravel() - length // 2 for index, length in zip(np.indices(shape), shape, strict=True))
    down, across = (2 * rows / shape[0]).astype(np.float32), (2 * columns / shape[1]).astype(np.float32)  # In pi.
    # Direction as a slope, running from 0 to 1 through the flat half of the plane and on to 2 through the steep.
    steep = np.abs(down) > np.abs(across)
    slope = np.where(steep, -across, down) / np.where(steep, down, np.where(columns, across, 1))
    direction = (slope + 1) / 2 + steep
    passed: Array = np.ones(len(rows), np.float32)
    bands: list[Band] = []
    for scale, wedges in enumerate(WEDGES):
        low = _fall(3 * 2**scale * np.abs(down) - 1) * _fall(3 * 2**scale * np.abs(across) - 1)
        ring = np.sqrt(np.maximum(passed**2 - low**2, 0))
        place = direction * (wedges // 2) + (wedges - 0.5)
        before, beyond = (place.astype(np.int16) % wedges).astype(np.uint8), place % 1
        before[ring == 0] = wedges
        shares = ring * _fall(beyond), ring * _fall(1 - beyond)
        members = [np.flatnonzero(before == wedge) for wedge in range(wedges)]
        next_scale = len(bands) + wedges
        for wedge in range(wedges):
            cells = np.concatenate([members[wedge], members[wedge - 1]])
            response = np.concatenate([shares[0][members[wedge]], shares[1][members[wedge - 1]]])
            cells, response = cells[response > 1e-4], response[response > 1e-4]
            parent = next_scale + wedge * WEDGES[scale + 1] // wedges if scale + 1 < len(WEDGES) else None
            bands.append(_wrapped(shape, rows[cells], columns[cells], response, scale, parent, wedge >= wedges // 2))
        inside = low > 0
        rows, columns, down, across = rows[inside], columns[inside], down[inside], across[inside]
        direction, passed = direction[inside], low[inside]
    return TightFrame(shape, (*bands, _wrapped(shape, rows, columns, passed, len(WEDGES), None, False)))


@lru_cache(maxsize=2)
def undecimated_wavelet(shape: Shape) -> TightFrame:
    filters = np.array(pywt.Wavelet(WAVELET).filter_bank[:2]) / math.sqrt(2)
    centres = np.rint(filters**2 @ np.arange(filters.shape[1]) * 2)  # So that parents lie over their children.
    delays = np.arange(filters.shape[1]) - centres[:, None]

    def responses(frequencies: Array) -> Array:
        return np.array(
            [
                taps @ np.exp(-2j * np.pi * np.outer(delay, frequencies))
                for taps, delay in zip(filters, delays, strict=True)
            ]
        )

    half = (shape[0], shape[1] // 2 + 1)
    source, target = np.ravel_multi_index(tuple(np.indices(half)), shape).ravel(), np.arange(math.prod(half))
    passed, bands = np.ones(half), list[Band]()
    for scale in range(WAVELET_LEVELS):
        down, across = responses(fft.fftfreq(shape[0]) * 2**scale), responses(fft.rfftfreq(shape[1]) * 2**scale)
        for vertical, horizontal in ((0, 1), (1, 0), (1, 1)):
            response = (passed * np.outer(down[vertical], across[horizontal])).astype(np.complex64).ravel()
            parent = len(bands) + 3 if scale + 1 < WAVELET_LEVELS else None
            bands.append(Band(shape, source, target, response, scale, parent, 2**scale))
        passed = passed * np.outer(down[0], across[0])
    return TightFrame(
        shape,
        (*bands, Band(shape, source, target, passed.astype(np.complex64).ravel(), WAVELET_LEVELS, None, 2**scale)),
    )
