"""Decoding and encoding the samples of a JPEG, without its metadata."""

import imagecodecs

from denoise_cli.imagefile.jpeg_markers import FIRST_RESTART, FRAME_MARKERS, RESTART_INTERVAL, Segment, split
from denoise_cli.imagefile.picture import Frame
from denoise_cli.planes.arrays import Array
from denoise_cli.runtime.parallel import in_order

BLOCK = 8
STRIP_BLOCKS = 32768  # About two megapixels. A restart interval holds at most 65535.


def decode(data: bytes, channels: int) -> Frame:
    """imagecodecs gives Pillow's very pixels without its two copies, but does not know Adobe's inverted CMYK."""
    if channels != 4:
        return Frame.of(imagecodecs.jpeg8_decode(data))
    from denoise_cli.imagefile import pillow

    return Frame(pillow.decode(data), "cmyk", 0, 255)


def encode(frame: Frame, quality: int) -> bytes:
    if frame.color != "cmyk":
        return _encode_in_strips(frame.pixels(), quality)
    from denoise_cli.imagefile import pillow

    return pillow.encode(frame.pixels(), ".jpg", mode="CMYK", quality=quality, subsampling=0)


def _encode_in_strips(pixels: Array, quality: int) -> bytes:
    """On all cores. After a restart marker a decoder begins afresh, so it gets the pixels of one whole encoding."""
    across = -(-pixels.shape[1] // BLOCK)
    down = STRIP_BLOCKS // across

    def encode_strip(top: int) -> bytes:
        strip = pixels[top : top + BLOCK * down]  # Not optimised, since the strips must share their Huffman tables.
        return bytes(imagecodecs.jpeg8_encode(strip, quality, subsampling="444", optimize=False))

    strips = list(in_order(encode_strip, range(0, len(pixels), BLOCK * down)))
    if len(strips) == 1:
        return strips[0]
    *tables, (scan_at, scan) = split(strips[0])[0]
    height_at = next(start + 1 for start, segment in tables if segment.marker in FRAME_MARKERS)
    header = bytearray(strips[0][: scan_at - 4])
    header[height_at : height_at + 2] = len(pixels).to_bytes(2)
    pieces = [bytes(header), Segment(RESTART_INTERVAL, (across * down).to_bytes(2)).encoded(), scan.encoded()]
    for number, strip in enumerate(strips):
        ending = strip[-2:] if number == len(strips) - 1 else bytes([0xFF, FIRST_RESTART + number % 8])
        pieces += strip[scan_at + len(scan.body) : -2], ending
    return b"".join(pieces)
