"""Decoding and encoding the samples of a JPEG, without its metadata."""

import io

import imagecodecs

from denoise_cli.imagefile import pillow
from denoise_cli.imagefile.picture import Frame

# Pillow's names for the luma's sampling factors across and down, relative to the chroma's.
SUBSAMPLINGS = {(1, 1): "4:4:4", (2, 1): "4:2:2", (2, 2): "4:2:0"}


def decode(data: bytes, channels: int) -> Frame:
    """imagecodecs gives Pillow's very pixels without its two copies, but does not know Adobe's inverted CMYK."""
    if channels != 4:
        return Frame.of(imagecodecs.jpeg8_decode(data))
    return Frame(pillow.decode(data), "cmyk", 0, 255)


def encode(frame: Frame, quality: int) -> bytes:
    if frame.color != "cmyk":
        return bytes(imagecodecs.jpeg8_encode(frame.pixels(), quality, subsampling="444", optimize=False))
    return pillow.encode(frame.pixels(), ".jpg", mode="CMYK", quality=quality, subsampling=0)


def encode_like(frame: Frame, coded: bytes, warnings: list[str]) -> bytes:
    """With the quantisation tables, chroma subsampling and order of scans of the `coded` JPEG."""
    from PIL import JpegImagePlugin

    source = JpegImagePlugin.JpegImageFile(io.BytesIO(coded))
    _, across, down, used = zip(*source.layer, strict=True)
    tables = [source.quantization[number] for number in used]
    if len(used) == 3 and used[1] == used[2]:
        tables.pop()
    chroma = min(1, len(used) - 1)
    subsampling = SUBSAMPLINGS.get((across[0] // across[chroma], down[0] // down[chroma]))
    if subsampling is None:
        warnings.append("the JPEG's rare chroma subsampling cannot be written; the result has none")
    options = {"mode": source.mode, "qtables": tables, "subsampling": subsampling or "4:4:4"}
    try:
        return pillow.encode(frame.pixels(), ".jpg", **options, optimize=True, progressive="progressive" in source.info)
    except OSError:  # Pillow gives both of these a buffer of two bytes a pixel, which heavy noise overflows.
        return pillow.encode(frame.pixels(), ".jpg", **options)
