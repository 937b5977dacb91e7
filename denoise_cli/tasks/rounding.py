"""Rounding to whole numbers so that local means stay.

Plain rounding turns 0.2 photons a pixel into none. Where it would shift the light like that, each row hands its
rounding errors on from pixel to pixel (error diffusion). Everywhere else samples go to the nearest whole number.
"""

import zlib

import numpy as np

from denoise_cli.planes.arrays import Array

BLOCK = 32  # The side of the squares that are judged.
MOST_SHIFT = 0.01  # Of a square's light.
BRIGHT = 0.5 / MOST_SHIFT  # In steps. Half a step is never a larger share of such light.
COARSE = 0.25  # Of a square's light: the most that the sizes of its errors may add up to.
CHANCE = 5.0  # Standard errors. A smaller shift comes from errors that happen not to cancel.


def rounded(band: Array, noisy: Array | None = None) -> Array:
    """Return a band of (BLOCK, W, C) values as whole numbers. They count steps above black, and are NaN where missing.

    The `noisy` samples are given if black may lie on an offset, as in a camera with more than 8 bits. The light in
    each square then counts from their lowest one.
    """
    whole, light = np.rint(band), abs(band if noisy is None else band - _by_square(np.fmin, noisy))
    if not (is_dim := light < BRIGHT).any():
        return whole
    errors, light = np.where(is_dim, band - whole, 0), np.where(is_dim, light, 0)
    # Both the square as a whole and its pixels on average, so that a bright cell does not speak for the dark around it.
    is_shifted = _exceeds(errors, MOST_SHIFT * light) | _exceeds(errors / np.maximum(light, 1), 3 * MOST_SHIFT * is_dim)
    # Around half a step, the errors of a square's dark and bright parts cancel, and each part is still far off.
    is_shifted |= _by_square(np.add, abs(errors)) > COARSE * _by_square(np.add, np.where(is_dim, light, BRIGHT))
    if is_shifted.any():
        # Seeded by the band: a run repeats, yet no two rows or frames share a pattern.
        starts = np.random.default_rng(zlib.crc32(errors.tobytes())).random((len(band), 1, band.shape[2]))
        carried = np.floor(np.cumsum(errors * is_shifted, axis=1, dtype=np.float64) + starts)
        whole += np.diff(carried, axis=1, prepend=0)
    return whole


def _exceeds(errors: Array, allowed: Array) -> Array:
    """Return whether the errors in each square add up to more than is allowed there, and than chance gives."""
    shift, most, squares = (_by_square(np.add, each) for each in (errors, allowed, np.square(errors)))
    return np.asarray(abs(shift) > np.maximum(most, CHANCE * np.sqrt(squares)))


def _by_square(operation: np.ufunc, band: Array) -> Array:
    """Return the sum or the minimum of each square of a band, for each of its columns."""
    squares = operation.reduceat(operation.reduce(band, axis=0), np.arange(0, band.shape[1], BLOCK))
    return np.asarray(squares.repeat(BLOCK, axis=0)[: band.shape[1]])
