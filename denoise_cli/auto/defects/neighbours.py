"""A pixel among its neighbours: reading them, how much they differ by noise alone, and filling it from them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from denoise_cli.planes.arrays import Array, finite_range, quantile, strips

Places = tuple[Array, ...]  # Rows and columns.

# Rows and columns in a 3x3 window, clockwise, so that opposite neighbours are four apart and the odd ones touch it.
RING = (np.array([0, 0, 0, 1, 2, 2, 2, 1]), np.array([0, 1, 2, 2, 2, 1, 0, 0]))
AT_ONCE = 1 << 14  # Places.
BINS, BIN_SIZE = 12, 2000
FILLING_PASSES = 3


def windows_at(plane: Array, places: Places, reach: int) -> Array:
    """Return the square around each place, as (side, side, places) floats. The plane is mirrored at its border."""
    steps = np.arange(-reach, reach + 1)[:, None]
    rows, columns = (
        np.abs(last - np.abs(last - np.abs(place + steps))).clip(max=last)
        for place, last in zip(places, np.subtract(plane.shape, 1), strict=True)
    )
    return np.asarray(plane[rows[:, None], columns], np.float64)


def in_batches(places: Places) -> Iterator[Places]:
    return (tuple(place[part] for place in places) for part in strips(places[0].shape, AT_ONCE))


def least_gap(planes: Array) -> float:
    """Return the least difference between two of the samples, such as one step of an integer type."""
    some = np.sort(planes[..., :: 1 + planes.shape[-2] // 128, :: 1 + planes.shape[-1] // 128], axis=None)
    gaps = np.diff(some[np.isfinite(some)].astype(np.float64))
    low, high = finite_range(planes)
    return float(gaps.min(where=gaps > 0, initial=high - low))


@dataclass(frozen=True)
class Scatter:
    """How far noise moves a pixel from its neighbours: one standard `deviation` for each `brightness`.

    It is a rough figure that specks cannot sway, for use before the noise itself is measured. `is_noisy` is false
    for a drawing or a screenshot, where most pixels equal their neighbours.
    """

    brightness: Array
    deviation: Array
    is_noisy: bool

    @classmethod
    def of(cls, planes: Array) -> "Scatter":
        """Measure on (C, H, W) planes of at least 3x3 pixels."""
        step = 1 + int(np.sqrt(planes.size / (BINS * BIN_SIZE)))
        height, width = planes.shape[1:]
        centre, *sides = (
            planes[:, row : row + height - 2 : step, column : column + width - 2 : step].ravel().astype(np.float64)
            for row, column in ((1, 1), (0, 1), (2, 1), (1, 0), (1, 2))
        )
        around = np.sort(sides, axis=0)[1:3].mean(axis=0)
        known = np.flatnonzero(np.isfinite(centre - around))
        bins = np.array_split(known[np.argsort(around[known])], max(1, min(BINS, 10 * len(known) // BIN_SIZE)))
        if not len(known):
            return cls(np.zeros(1), np.full(1, np.inf), False)
        # For normal noise, 63% of these differences are within one deviation.
        deviation = np.array([quantile(np.abs(centre - around)[part], 0.63) for part in bins])
        low, high = finite_range(planes)
        is_noisy = quantile(deviation, 0.5) > 0
        floor = min(least_gap(planes), np.inf if is_noisy else (high - low) / 255)
        brightness = np.array([around[part[len(part) // 2]] for part in bins])
        return cls(brightness, np.maximum(deviation, floor), is_noisy)

    def __call__(self, values: Array) -> Array:
        return np.asarray(np.interp(values, self.brightness, self.deviation))


def fill(plane: Array, missing: Array, scatter: Scatter) -> None:
    """Replace the `missing` pixels in place, along the directions in which their neighbours agree best."""
    batches = list(in_batches(np.nonzero(missing)))
    for places in batches:
        sound = np.sort(np.where(windows_at(missing, places, 1), np.inf, windows_at(plane, places, 1))[RING], axis=0)
        count = np.isfinite(sound).sum(axis=0)
        plane[places] = np.where(count, np.take_along_axis(sound, count[None] // 2 % 8, axis=0)[0], plane[places])
    for _ in range(FILLING_PASSES):
        # All are computed before any is stored, so that the result does not depend on the batches.
        for places, values in [(places, _interpolated(plane, places, scatter)) for places in batches]:
            plane[places] = values


def _interpolated(plane: Array, places: Places, scatter: Scatter) -> Array:
    window = windows_at(plane, places, 1)
    first, second = np.split(window[RING], 2)
    weights = np.array([[1], [3], [1], [3]]) / (1 + np.square((first - second) / (3 * scatter(window[1, 1]))))
    weights = np.nan_to_num(weights)
    values = np.nansum(weights * (first + second), axis=0) / (2 * weights.sum(axis=0))
    return np.asarray(np.where(np.isfinite(values), values, window[1, 1]))
