"""imageio's Pillow plugin, for the codecs that it runs exactly."""

import io
from typing import Any

import imageio.v3 as iio
from PIL import Image

from denoise_cli.planes.arrays import Array

Image.MAX_IMAGE_PIXELS = None  # --max-pixels decides, from the header.


def decode(data: bytes, mode: str | None = None) -> Array:
    """The first image, as stored: not turned by its orientation."""
    return iio.imread(io.BytesIO(data), plugin="pillow", index=0, mode=mode, writeable_output=False)


def decode_frames(data: bytes, mode: str) -> list[Array]:
    """Every frame of an animation, composed as a viewer shows it."""
    return list(iio.imiter(io.BytesIO(data), plugin="pillow", mode=mode))


def encode(pixels: Array, extension: str, **options: Any) -> bytes:
    encoded: bytes = iio.imwrite("<bytes>", pixels, plugin="pillow", extension=extension, is_batch=False, **options)
    return encoded
