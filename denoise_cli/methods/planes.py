"""From a user's array to the planes that the methods' mathematics is written for, and back.

Colour, scale and missing samples are handled here, once. A method sees finite float32 planes on the 0..255
scale, centred on zero, in the opponent colour space, and a positive sigma on the same scale.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.noise.white import estimate_sigma
from denoise_cli.planes.arrays import Array, Floats, as_image, check_amount, float_type, scale_of
from denoise_cli.planes.color import channels_of, from_opponent, to_opponent
from denoise_cli.planes.holes import fill_holes
from denoise_cli.planes.tiling import each_strip
from denoise_cli.runtime.blas import one_blas_thread

# On the 0..255 scale. Below the first, float32 cannot tell noise from rounding; above the second, every
# method already returns the mean, and higher powers of sigma would overflow.
SMALLEST_SIGMA, LARGEST_SIGMA = 1e-6, 1e6


@dataclass(frozen=True)
class Scale:
    """A sample is `offset + step * value`, with `value` on the 0..255 scale."""

    offset: float
    step: float

    @classmethod
    def of(cls, image: Array, data_range: float | None = None) -> "Scale":
        span = scale_of(image) if data_range is None else check_amount("data_range", data_range) or 1.0
        # A median, since an outlier taken as the origin would cost all other samples their precision.
        sample = image[:: 1 + image.shape[0] // 64, :: 1 + image.shape[1] // 64].astype(np.float64)
        sample = np.sort(sample[np.isfinite(sample)])
        return cls(float(sample[len(sample) // 2]) if len(sample) else 0.0, span / 255)

    def sigma(self, sigma: float) -> float:
        """A noise level in the samples' units, on the 0..255 scale."""
        return min(sigma / self.step, LARGEST_SIGMA)


def to_planes(image: Array, scale: Scale) -> Floats:
    """New (1 or 3, H, W) planes of grey or R, G, B on the 0..255 scale, with the holes filled."""
    channels = channels_of(image)
    planes = np.empty(channels.shape, np.float32)

    def convert(rows: slice) -> None:
        planes[:, rows] = channels[:, rows] / np.float64(scale.step) - scale.offset / scale.step

    each_strip(convert, image.shape)
    if image.dtype.kind == "f":
        for plane in planes:
            fill_holes(plane)
    return planes


def from_planes(planes: Floats, scale: Scale, image: Array) -> Array:
    """The inverse of `to_planes`. NaN and infinities come back where `image` has them."""
    result = np.empty(image.shape, float_type(image.dtype))
    limit = np.finfo(result.dtype).max

    def convert(rows: slice) -> None:
        with np.errstate(over="ignore"):
            strip = planes[:, rows] * np.float64(scale.step) + scale.offset
        strip.clip(-limit, limit, out=strip)
        for index, channel in enumerate(np.atleast_3d(result)[rows].transpose(2, 0, 1)):
            channel[...] = strip[index % len(strip)]
        if image.dtype.kind == "f":
            np.copyto(result[rows], image[rows], where=~np.isfinite(image[rows]))

    each_strip(convert, image.shape)
    return result


def denoise_planes(
    method: Callable[[Floats, float], Floats], image: ArrayLike, sigma: float | None, data_range: float | None
) -> Array:
    """Run `method(planes, sigma)`, which denoises the (1 or 3, H, W) opponent planes, and may overwrite them."""
    image = as_image(image)
    sigma = estimate_sigma(image) if sigma is None else check_amount("sigma", sigma)
    scale = Scale.of(image, data_range)
    if scale.sigma(sigma) < SMALLEST_SIGMA:
        return image.astype(float_type(image.dtype))
    with one_blas_thread:
        planes = to_planes(image, scale)
        to_opponent(planes)
        planes = method(planes, scale.sigma(sigma))
        from_opponent(planes)
    return from_planes(planes, scale, image)
