"""The change of the mean in each band of brightness.

Pixels that are sorted by their own noisy values seem to lose light at the top and gain it at the bottom. Sorted by
their neighbours', they do the opposite, since the result borrows from those. So they are sorted by the one mix of
the two whose noise is unrelated to the noise that was removed. A probe finds that mix for each level of brightness.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from denoise_cli.checking.local import blurred, by_pixel, ratio, tile_means
from denoise_cli.checking.results import Band
from denoise_cli.planes.arrays import Array

EDGES = (0.1, 0.3, 0.5, 0.7, 0.9, 0.97, 0.995)  # Quantiles. Bright structures often cover little of a picture.
REACH, LEVELS, PROBE = 0.7, 16, 0.2
LEAST_CORRELATION = 0.4  # Of the probe with what was removed of it. Beside smooth noise, it may pass for detail.
CLEAR_OFFSET = 0.05
FEW_FLAT, FEATURELESS = 0.1, 0.8  # Shares of the tiles.
OWN_WEIGHT, MOST_OWN_WEIGHT = 1 / (2 * np.pi * REACH**2), 0.95
DISTINCT = 6.0  # Standard errors between the brightnesses of two bands.
FEWEST_PIXELS = 64
BLOCK = 8  # Errors count such squares, not pixels, since neighbours' noise may be alike.


@dataclass(frozen=True)
class Probe:
    """A little white `noise` on top of the picture's own, and how much of it was `removed`, as (T, H, W) planes."""

    noise: Array
    removed: Array

    @classmethod
    def of(cls, noisy: Array, result: Array, denoise: Callable[[Array], Array]) -> "Probe":
        noise = PROBE * (noisy - result) * np.random.default_rng(0).choice([-1, 1], noisy.shape)
        return cls(noise.mean(axis=3), (noise - (denoise(noisy + noise) - result)).mean(axis=3))


def bands(noisy: Array, removed: Array, probe: Probe, flat_tiles: Array) -> tuple[Band, ...]:
    """Return the bands of (T, H, W) planes, from dark to bright."""
    known = np.isfinite(removed)
    guide = _guide(noisy, removed, probe, flat_tiles)[known]
    blocks = tile_means(noisy, BLOCK)
    blocks = by_pixel(np.arange(blocks.size).reshape(blocks.shape), noisy.shape, BLOCK)[known]
    values, moves = noisy[known], -removed[known]

    def band(inside: Array) -> Band:
        brightness, difference = float(values[inside].mean()), float(moves[inside].mean())
        error = np.linalg.norm(np.bincount(blocks[inside], moves[inside] - difference)) / inside.sum()
        change = difference / abs(brightness) if brightness else None if difference else 0.0
        return Band(brightness, change, difference, float(error), float(inside.mean()))

    ranks = np.searchsorted(np.quantile(guide, EDGES), guide)
    members = list[Array]()
    for inside in (ranks == rank for rank in np.unique(ranks)):
        members.append(inside)
        while len(members) > 1 and not _are_distinct(band(members[-2]), band(members[-1]), len(values)):
            members[-2:] = [members[-2] | members[-1]]
    return tuple(map(band, members))


def _are_distinct(darker: Band, brighter: Band, pixels: int) -> bool:
    is_enough = min(darker.share, brighter.share) * pixels >= FEWEST_PIXELS
    return is_enough and brighter.brightness - darker.brightness > DISTINCT * float(
        np.hypot(darker.error, brighter.error)
    )


def _guide(noisy: Array, removed: Array, probe: Probe, is_flat: Array) -> Array:
    known, level = np.isfinite(removed), blurred(noisy, 3)
    ranks = np.searchsorted(np.quantile(level[known], np.linspace(0, 1, LEVELS + 1)[1:-1]), level).clip(max=LEVELS - 1)
    products = (probe.removed * blurred(probe.noise, REACH), probe.removed * probe.noise, probe.removed**2)
    with_around, with_own, taken, given = (
        np.bincount(ranks[known], each[known], LEVELS) for each in (*products, probe.noise**2)
    )
    is_telling = with_own > LEAST_CORRELATION * np.sqrt(taken) * np.sqrt(given)
    own = np.where(is_telling, ratio(with_around, with_own), OWN_WEIGHT)[ranks]
    # The probe is white. If the picture's noise is not, its flat tiles show by how much that matters.
    around, base = blurred(noisy, REACH), blurred(noisy, 8)
    with_around, with_own = (tile_means(removed * (each - base)) for each in (around, noisy))
    if (usable := is_flat & (with_own > 0)).mean() > FEW_FLAT:
        offset = np.median((ratio(with_around, with_own) - tile_means(own))[usable])
        own = own + offset * (abs(offset) > CLEAR_OFFSET or is_flat.mean() > FEATURELESS)
    own = own.clip(-MOST_OWN_WEIGHT, MOST_OWN_WEIGHT)
    return np.asarray((around - own * noisy) / (1 - own))
