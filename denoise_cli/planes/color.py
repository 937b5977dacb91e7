"""The opponent colour space: a 3-point DCT across R, G and B. It is orthonormal, so white noise stays white."""

from collections.abc import Callable

import numpy as np

from denoise_cli.planes.arrays import Array, Floats, strips
from denoise_cli.planes.tiling import each_strip

OPPONENT = (np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])).astype(np.float32)


def to_opponent(planes: Floats) -> None:
    """Turn (3, H, W) planes from R, G, B into luminance and two chromas, in place. One plane stays as it is."""
    _mix(OPPONENT, planes)


def from_opponent(planes: Floats) -> None:
    """The inverse of `to_opponent`, in place."""
    _mix(OPPONENT.T, planes)


def in_opponent(work: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    """`work`, which is for opponent planes, as a function of R, G, B planes. It overwrites them."""

    def on_rgb(planes: Floats) -> Floats:
        to_opponent(planes)
        from_opponent(result := work(planes))
        return result

    return on_rgb


def is_grey_as_rgb(image: Array) -> bool:
    """Whether an (H, W, 3) image holds one grey picture three times, and so its noise only once."""
    return image.ndim == 3 and all(
        np.array_equal(image[rows, :, 0], image[rows, :, channel], equal_nan=True)
        for rows in strips(image.shape)
        for channel in (1, 2)
    )


def channels_of(image: Array) -> Array:
    """A (C, H, W) view. One grey picture stored three times counts as one channel."""
    return np.atleast_3d(image[..., 0] if is_grey_as_rgb(image) else image).transpose(2, 0, 1)


def _mix(matrix: Floats, planes: Floats) -> None:
    def mix(rows: slice) -> None:
        strip = planes[:, rows]
        strip[...] = (matrix @ strip.reshape(3, -1)).reshape(strip.shape)

    if len(planes) == 3:
        each_strip(mix, planes.shape[1:])
