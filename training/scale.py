"""The scale on which the networks see a picture: an offset, a step, and a curve that compresses speckle."""

import math
from dataclasses import dataclass

import numpy as np

from denoise_cli.planes.arrays import Array
from denoise_cli.planes.cells import CELL

DIM = (16, 200)  # With the median and the highest sample less far above black, whole numbers are counts.
MEDIAN = -28.0  # Where a picture's median lies: 100, for 8-bit samples minus 128.
CALM = 0.3  # The quantile of its cells' levels that counts as calm.
CALM_LEVELS = (7.0, 25.0)  # The range in which that level lies.
MEDIAN_DEVIATION = 0.6745  # Of Gaussian noise, over its standard deviation.
TOLD_LEVEL = 15.0  # Where a given sigma lies.
DEEPEST = 1e5  # The largest range over the step. Beyond it, float32's own rounding would look like noise.
LINEAR = 1e9  # A knee that no sample comes near, in steps.
FAINTEST = 1e-8  # Of the busiest cell. A fainter one holds no noise, but the far tail of something drawn.
# The meter follows noise that is this much stronger in the light than in the dark. The curve takes only the rest.
MOST_GROWTH = 3.0
# Detail that is a smaller share of the light than this may be texture in a deep picture, and bends no curve.
LEAST_SPECKLE = 0.1
BRIGHTEST = (0.1, 0.025)  # The shares of the cells in which speckle is sought. A few specimens cover less than a tenth.


@dataclass(frozen=True)
class Scale:
    """A sample is shown as (knee * asinh((sample - black) / knee) - offset) / step. Below the knee that is linear."""

    offset: float
    step: float
    black: float = 0.0
    knee: float = math.inf

    @classmethod
    def told(cls, picture: Array, sigma: float) -> "Scale":
        step = sigma / TOLD_LEVEL
        return cls(float(np.median(picture)) - MEDIAN * step, step)

    @classmethod
    def measured(cls, picture: Array, black: float, knee: float) -> "Scale":
        """Return the scale that spreads (H, W, C) over 255 steps, or as near to that as `CALM_LEVELS` allow."""
        curved = cls(0, 1, black, knee).shown(picture)
        low, median, high = np.quantile(curved[::2, ::2], [0.001, 0.5, 0.999]).tolist()
        calm = _calm(_cell_levels(curved))
        step = max(min(max((high - low) / 255, calm / CALM_LEVELS[1]), calm / CALM_LEVELS[0]), (high - low) / DEEPEST)
        return cls(median - MEDIAN * step, step or 1.0, black, knee)

    @property
    def knee_in_steps(self) -> float:
        return min(self.knee / self.step, LINEAR)

    def angle(self, picture: Array) -> Array:
        """Return how far up the curve each sample lies. Its hyperbolic cosine is how much the curve flattens there."""
        return np.asarray(np.arcsinh((picture - self.black) / self.knee))

    def shown(self, picture: Array) -> Array:
        curved = picture - self.black if math.isinf(self.knee) else self.knee * self.angle(picture)
        return (curved - self.offset) / self.step


EIGHT_BITS = Scale(128, 1)


def are_counts(median: float, highest: float, quantum: float = 1.0) -> bool:
    """Return whether samples that lie so far above black are too dim to be judged as a picture of 8 bits."""
    return median < DIM[0] * quantum and highest < DIM[1] * quantum


def measure_curve(picture: Array) -> tuple[float, float]:
    """Return the black level and the knee of the curve that evens out noise in proportion to the light.

    The curve stabilises a variance of dark^2 + (share * light)^2, whose knee is dark / share.
    """
    levels, means = _cell_levels(picture).ravel(), _cells(picture).mean(axis=(1, 3)).ravel()
    varying = np.flatnonzero(levels)
    if not len(varying):
        return 0.0, math.inf
    order = varying[np.argsort(means[varying])]
    darkest = order[: -(-len(order) // 10)]
    black, dark = float(np.median(means[darkest])), MOST_GROWTH * _calm(levels[darkest])
    # Speckle is in every pixel, so a median sees it. It does not see an edge or a star.
    finest = np.median(abs(_differences(picture, 1)), axis=(1, 3)).ravel() / MEDIAN_DEVIATION
    for share in BRIGHTEST:
        brightest = order[-math.ceil(share * len(order)) :]
        light = float(np.median(means[brightest])) - black
        excess = float(np.quantile(finest[brightest], CALM)) ** 2 - dark**2 - (LEAST_SPECKLE * light) ** 2
        if excess > 0:
            return black, dark * max(light / math.sqrt(excess), 1)
    return 0.0, math.inf


def _cells(picture: Array) -> Array:
    rows, columns = (length // CELL for length in picture.shape[:2])
    return picture[: rows * CELL, : columns * CELL].reshape(rows, CELL, columns, CELL, -1)


def _cell_levels(picture: Array) -> Array:
    """Return each cell's level from differences two pixels apart, which also see noise that has been blurred."""
    levels = np.sqrt(np.square(_differences(picture, 2)).mean(axis=(1, 3)))
    return np.where(levels > FAINTEST * levels.max(), levels, 0)


def _differences(picture: Array, lag: int) -> Array:
    """Return the diagonal differences within each cell. They have the level of white noise."""
    cells = _cells(picture)
    down = cells[:, lag:] - cells[:, :-lag]
    return (down[:, :, :, lag:] - down[:, :, :, :-lag]) / 2


def _calm(levels: Array) -> float:
    """Return the level of the calmer cells. Constant ones are masks, or saturated, or got no photon."""
    varying = levels[levels > 0]
    return float(np.quantile(varying, CALM)) if len(varying) else 0.0
