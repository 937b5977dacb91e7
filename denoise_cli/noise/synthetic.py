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
    """Add white noise that is the same for the same seed.

    Gaussian noise is `sigma * numpy.random.default_rng(seed).standard_normal(image.shape)`.

    Parameters
    ----------
    image : array_like
        Of any shape. It is not changed.
    sigma : float
        The noise's standard deviation in the image's own units, from 0 to 1e30.
    noise : {"gaussian", "uniform", "exponential"}
        Its distribution. Exponential noise has a mean of `sigma`, as in [1]_.
    seed : int or numpy.random.Generator
        Where the random numbers come from.
    center_noise : bool
        Take that mean out of exponential noise.

    Returns
    -------
    ndarray
        The noisy samples, unrounded and unclipped: float32, or float64 for a type that float32 cannot hold.

    References
    ----------
    .. [1] Z. Sadeghipour, M. Babaie-Zadeh and C. Jutten, "An adaptive thresholding approach for image denoising using
       redundant representations", IEEE International Workshop on Machine Learning for Signal Processing, 2009.

    Examples
    --------
    >>> import numpy as np
    >>> from denoise_cli import add_noise
    >>> noisy = add_noise(np.full((200, 200), 100, np.uint8), 25, "exponential")
    >>> round(noisy.mean()), round(noisy.std())
    (125, 25)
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
