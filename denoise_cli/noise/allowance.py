"""Factors on the meter's levels of smeared noise, from real pairs: it was trained mostly on simulated ones."""

import numpy as np

from denoise_cli.network.meter import Reading
from denoise_cli.planes.arrays import Array, Floats, quantile

CAUTION = 1.25  # Too low a level costs more than too high a one.
UNDER_JPEG = (1.45, 1.6, 1.8, 2.1)  # By scale: a JPEG hides much of the faint noise that it has turned into blotches.
FAINT, STRONG = 8.0, 11.0  # At the second scale. What is stronger lies in the open, or is partly texture.
ONLY_JPEG = (0.4, 0.6)  # The meter's chance. A JPEG's error alone needs no allowance.
# A picture's steeper steps over its noise. Sharp ones, such as print, have more to lose, and get the last factor.
SOFT, SHARP, IF_SHARP = 2.5, 4.0, 0.75


def allowance(planes: Floats, reading: Reading, *, blocky: bool) -> Array:
    """For (C, H, W) planes on the 0..255 scale, which are `blocky` if they show a JPEG's grid."""
    level = max(reading.levels[0, 1], 1e-9)
    factors = np.power(UNDER_JPEG, np.interp(level, (FAINT, STRONG), (1, 0))) if blocky else CAUTION
    luminance = planes[:, ::8].sum(axis=0) / np.float32(len(planes) ** 0.5)
    steps = quantile(np.nan_to_num(np.abs(np.diff(luminance))).ravel(), 0.9)
    softness = np.interp(steps / level, (SOFT, SHARP), (1, 0))
    factors = factors**softness * IF_SHARP ** (1 - softness)
    return np.asarray(factors ** np.interp(reading.compression, ONLY_JPEG, (1, 0)))
