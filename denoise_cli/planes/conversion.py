"""From a user's array to finite float32 planes on the 0..255 scale, centred on zero, and back."""

from collections.abc import Callable

import numpy as np

from denoise_cli.planes.arrays import Array, Floats, float_type
from denoise_cli.planes.color import channels_of
from denoise_cli.planes.holes import fill_holes
from denoise_cli.planes.scale import Scale
from denoise_cli.planes.tiling import each_strip
from denoise_cli.runtime.parallel import computing


def through_planes(work: Callable[[Floats], Floats], image: Array, scale: Scale, jobs: int | None = None) -> Array:
    """What `work` makes of the image's planes of grey or R, G, B, which it may overwrite, on `jobs` cores."""
    with computing(jobs):
        return from_planes(work(to_planes(image, scale)), scale, image)


def untouched(image: Array) -> Array:
    """A method's result where there is nothing to remove: the very samples, as floats."""
    return image.astype(float_type(image.dtype))


def to_planes(image: Array, scale: Scale, fill: Callable[[Floats], None] = fill_holes) -> Floats:
    """New (1 or 3, H, W) planes of grey or R, G, B on the 0..255 scale, with the holes filled."""
    channels = channels_of(image)
    planes = np.empty(channels.shape, np.float32)

    def convert(rows: slice) -> None:
        planes[:, rows] = channels[:, rows] / np.float64(scale.step) - scale.offset / scale.step

    each_strip(convert, image.shape)
    if image.dtype.kind == "f":
        for plane in planes:
            fill(plane)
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
