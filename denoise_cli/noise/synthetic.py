"""Synthetic white noise, drawn so that a user can draw the same with NumPy alone."""

import math
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.planes.arrays import Array, float_type, strips
from denoise_cli.runtime.limits import Between, limited

NoiseKind = Literal["gaussian", "uniform", "exponential"]
NOISE_KINDS: tuple[NoiseKind, ...] = get_args(NoiseKind)


@limited(sigma=Between(0, 1e30))  # Beyond it, the noise would near the end of float32.
def add_noise(
    image: ArrayLike,
    sigma: float,
    noise: NoiseKind = "gaussian",
    *,
    seed: int | np.random.Generator = 0,
    center_noise: bool = False,
) -> Array:
    """A float copy of an array of any shape, plus noise of standard deviation `sigma`, unclipped.

    Gaussian noise is `sigma * numpy.random.default_rng(seed).standard_normal(image.shape)`. Exponential noise
    has mean `sigma`, as in Sadeghipour and others (2009), unless `center_noise` removes it.
    """
    clean = np.atleast_1d(image)
    rng = np.random.default_rng(seed)
    noisy = np.empty(clean.shape, float_type(clean.dtype))
    for rows in strips(clean.shape):
        shape = clean[rows].shape
        if noise == "gaussian":
            unit = rng.standard_normal(shape)
        elif noise == "uniform":
            unit = rng.uniform(-math.sqrt(3), math.sqrt(3), shape)
        else:
            unit = rng.standard_exponential(shape) - center_noise
        noisy[rows] = clean[rows] + sigma * unit
    return noisy
