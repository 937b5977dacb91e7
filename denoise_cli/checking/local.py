"""Local means of planes with missing pixels, which are NaN."""

import numpy as np

from denoise_cli.planes.arrays import Array

TILE = 32


def blurred(planes: Array, sigma: float) -> Array:
    """Return (..., H, W) planes under a Gaussian. Missing pixels count for nothing, and stay missing."""
    from scipy.ndimage import gaussian_filter

    known = np.isfinite(planes)
    sums = gaussian_filter(np.where(known, planes, 0), sigma, axes=(-2, -1))
    if known.all():
        return np.asarray(sums)
    weights = gaussian_filter(known.astype(float), sigma, axes=(-2, -1))
    return np.where(known, sums / np.maximum(weights, 1e-9), np.nan)


def tile_means(planes: Array, side: int = TILE) -> Array:
    """Return the mean of each square, or NaN where nothing of it is known. Those at two borders may be smaller."""

    def sums(values: Array) -> Array:
        for axis in (-2, -1):
            values = np.add.reduceat(values, np.arange(0, values.shape[axis], side), axis, dtype=float)
        return values

    counts = sums(known := np.isfinite(planes))
    return np.where(counts > 0, sums(np.where(known, planes, 0)) / np.maximum(counts, 1), np.nan)


def by_pixel(tiles: Array, shape: tuple[int, ...], side: int = TILE) -> Array:
    """Return each square's value in all its pixels."""
    return tiles.repeat(side, -2).repeat(side, -1)[..., : shape[-2], : shape[-1]]


def ratio(above: Array, below: Array) -> Array:
    """Return 0 where there is nothing to divide by."""
    return np.asarray(
        np.divide(above, below, np.zeros(np.broadcast(above, below).shape), where=(below > 0) & np.isfinite(above))
    )
