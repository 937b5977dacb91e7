"""The noise floor of an MRI magnitude, whose background has a mean of 1.25 sigma and not 0 (Koay and Basser, 2006)."""

import math
from functools import cache

import numpy as np

from denoise_cli.planes.arrays import Array

FLOOR = math.sqrt(math.pi / 2)  # The mean of the background, in sigmas.
BACKGROUND, LEAST_BACKGROUND = 1.25, 0.03  # Means up to this many floors are background, if this share has them.
# What is left of the noise on the floor must not pass for signal, which the inverse would magnify. In sigmas.
SLACK = 0.05


@cache
def _table() -> tuple[Array, Array]:
    """Return true values and the means of their magnitudes, for a sigma of 1."""
    from scipy.special import i0e, i1e

    values = np.linspace(0, 40, 2001)
    half = values**2 / 4
    return values, FLOOR * ((1 + 2 * half) * i0e(half) + 2 * half * i1e(half))


def without_floor(noisy: Array, means: Array, sigma: float | None) -> Array:
    """Return the true values whose magnitudes have these `means`. Zeros that a scanner has masked stay."""
    sigma = sigma if sigma is not None else _sigma(noisy, means)
    if not sigma:
        return means
    values, expected = _table()
    floors = np.interp(means / sigma, expected + SLACK * np.exp(-(values**2)), expected - values)
    result = np.where(means > (FLOOR + SLACK) * sigma, (means - sigma * floors).clip(0), 0)
    return np.where(np.isfinite(means) & (noisy > 0), result, noisy).astype(means.dtype)


def _sigma(noisy: Array, means: Array) -> float:
    """Return the level from the noise that was removed, and more exactly from the background if there is one."""
    is_measured = np.isfinite(noisy) & (noisy > 0)
    noisy, means = (each[is_measured].astype(np.float64) for each in (noisy, means))
    removed = np.square(noisy - means)
    if not (sigma := math.sqrt(removed.mean()) if removed.size else 0.0):
        return 0.0
    values, expected = _table()
    for _ in range(5):
        if np.mean(is_background := means < BACKGROUND * FLOOR * sigma) > LEAST_BACKGROUND:
            floor = float(np.median(means[is_background])) / FLOOR
            if floor > sigma / BACKGROUND:  # Else it is an edge of a mask, or no magnitude at all.
                sigma = floor
                continue
        sigma = math.sqrt(np.mean(removed / np.interp(means / sigma, expected, 2 + values**2 - expected**2)))
    return sigma
