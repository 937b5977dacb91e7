"""Choosing the `Scale` for a picture, which is (H, W, C) and may have holes. Training chooses in the same way."""

import math
from dataclasses import replace

import numpy as np

from denoise_cli.auto.scale import Scale
from denoise_cli.planes.arrays import Array, finite_range, quantile
from denoise_cli.planes.cells import CELL

EIGHT_BITS = Scale(128, 1)
DIM = (16, 200)  # With the median and the highest sample less far above black, whole numbers are counts.
MEDIAN = -28.0  # Where a picture's median lies: 100, for 8-bit samples minus 128.
TOLD_LEVEL = 15.0  # Where a given sigma lies.
CALM = 0.3  # The quantile of its cells' levels that counts as calm.
CALM_LEVELS = (7.0, 25.0)  # The range in which that level lies.
MEDIAN_DEVIATION = 0.6745  # Of Gaussian noise, over its standard deviation.
DEEPEST = 4e5  # The largest range over the step. Beyond it, float32's own rounding would look like noise.
FAINTEST = 1e-8  # Of the busiest cell. A fainter one holds no noise, but the far tail of something drawn.
# The meter follows noise that is this much stronger in the light than in the dark. The curve takes only the rest.
MOST_GROWTH = 3.0
# Detail that is a smaller share of the light than this may be texture in a deep picture, and bends no curve.
LEAST_SPECKLE = 0.1
BRIGHTEST = (0.1, 0.025)  # The shares of the cells in which speckle is sought. A few specimens cover less than a tenth.
# The share of samples that lie above or below both neighbours is 2/3 in white speckle, and 1/3 around a star.
LEAST_TURNS = 0.37


def told_scale(picture: Array, sigma: float) -> Scale:
    """No noise is taken to be wider than the picture, since the filter's errors grow with the level."""
    low, high = finite_range(picture)
    step, some = min(sigma, high - low) / TOLD_LEVEL or 1.0, _some(picture)
    return Scale(float(some[len(some) // 2]) - MEDIAN * step, step)


def measured_scale(picture: Array) -> Scale:
    """Samples of 8 bits, in whatever type, keep their own steps: so the meter knows which noise is too faint to see."""
    (low, high), gaps = finite_range(picture), np.diff(some := _some(picture))
    low, quantum = (0, 1) if picture.dtype == np.uint8 else (low, float(gaps.min(where=gaps > 0, initial=high - low)))
    if high - low < 255.5 * quantum and not are_counts(some[len(some) // 2] - low, high - low, quantum):
        return Scale(low * (low < 0 or high > 255.5 * quantum) + EIGHT_BITS.offset * quantum, quantum)
    unit = 2.0 ** math.frexp(high - low)[1]  # In it, no square overflows.
    picture = np.where(np.isfinite(picture), picture / np.float64(unit), np.nan)
    scale = fitted_scale(picture, *measure_curve(picture))
    return Scale(unit * scale.offset, unit * scale.step, unit * scale.black, unit * scale.knee, is_deep=True)


def are_counts(median: float, highest: float, quantum: float = 1.0) -> bool:
    """Return whether samples that lie so far above black are too dim to be judged as a picture of 8 bits."""
    return median < DIM[0] * quantum and highest < DIM[1] * quantum


def fitted_scale(picture: Array, black: float, knee: float) -> Scale:
    """Return the scale that spreads the picture over 255 steps, or as near to that as `CALM_LEVELS` allow."""
    curved = (curve := Scale(0, 1, black, knee)).shown(picture)
    low, median, high = (quantile(some, share) for some in [_some(curved)] for share in (0.001, 0.5, 0.999))
    calm = _calm(_cell_levels(curved))
    step = max(min(max((high - low) / 255, calm / CALM_LEVELS[1]), calm / CALM_LEVELS[0]), (high - low) / DEEPEST)
    return replace(curve, offset=median - MEDIAN * step, step=step or 1.0)


def measure_curve(picture: Array) -> tuple[float, float]:
    """Return the black level and the knee of the curve that evens out noise in proportion to the light.

    The curve stabilises a variance of dark^2 + (share * light)^2, whose knee is dark / share.
    """
    levels, means = _cell_levels(picture), _cells(picture).mean(axis=(1, 2))
    varying = np.flatnonzero(levels > 0)
    if not len(varying):
        return 0.0, math.inf
    order = varying[np.argsort(means[varying])]
    darkest = order[: -(-len(order) // 10)]
    black, dark = quantile(means[darkest], 0.5), MOST_GROWTH * _calm(levels[darkest])
    for share in BRIGHTEST:
        brightest = order[-math.ceil(share * len(order)) :]
        light = quantile(means[brightest], 0.5) - black
        cells = _cells(picture)[brightest]
        # Speckle is in every pixel, so a median sees it. It does not see an edge, but a star may fill a cell.
        finest = np.sort(abs(_differences(cells, 1)))[:, (CELL - 1) ** 2 // 2] / MEDIAN_DEVIATION
        turns = np.diff(np.diff([cells, cells.swapaxes(1, 2)]) > 0).mean()
        excess = quantile(finest, CALM) ** 2 - dark**2 - (LEAST_SPECKLE * light) ** 2
        if excess > 0 and turns > LEAST_TURNS:
            return black, dark * max(light / math.sqrt(excess), 1)
    return 0.0, math.inf


def _some(picture: Array) -> Array:
    """Return some of the finite samples, in order."""
    some = np.sort(picture[:: 1 + len(picture) // 256, :: 1 + picture.shape[1] // 256], axis=None).astype(np.float64)
    return some[known] if (known := np.isfinite(some)).any() else np.zeros(1)


def _cells(picture: Array) -> Array:
    """Return (count, CELL, CELL): the whole cells of each channel."""
    rows, columns = (length // CELL for length in picture.shape[:2])
    cells = picture[: rows * CELL, : columns * CELL].reshape(rows, CELL, columns, CELL, -1)
    return cells.transpose(0, 2, 4, 1, 3).reshape(-1, CELL, CELL)


def _cell_levels(picture: Array) -> Array:
    """Return each cell's level from differences two pixels apart, which also see noise that has been blurred."""
    levels = np.sqrt(np.square(_differences(_cells(picture), 2)).mean(axis=1))
    return np.where(levels > FAINTEST * finite_range(levels)[1], levels, 0)


def _differences(cells: Array, lag: int) -> Array:
    """Return each cell's diagonal differences in a row. They have the level of white noise."""
    down = cells[:, lag:] - cells[:, :-lag]
    return np.reshape(down[:, :, lag:] - down[:, :, :-lag], (len(cells), -1)) / 2


def _calm(levels: Array) -> float:
    """Return the level of the calmer cells. Constant ones are masks, or saturated, or got no photon."""
    varying = levels[levels > 0]
    return quantile(varying, CALM) if len(varying) else 0.0
