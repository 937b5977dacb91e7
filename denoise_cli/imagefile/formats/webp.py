"""WebP. The container is ours, since libwebp's animation encoder merges frames and clears hidden colours."""

import struct
from collections.abc import Iterator

from denoise_cli.imagefile import pillow
from denoise_cli.imagefile.formats.interface import ANIMATION, PHOTO, Format, Source, Target
from denoise_cli.imagefile.picture import CONTENT_CREDENTIALS, Frame, Metadata, Picture, damaged
from denoise_cli.imagefile.structures import exif

HOLDS = (*PHOTO, *ANIMATION, "quality")
FORMATS = [Format("WebP", (".webp",), rb"RIFF....WEBP", HOLDS, colors=("rgb",), longest_side=16383)]
HAS_ICC, HAS_ALPHA, HAS_EXIF, HAS_XMP, ANIMATED = 0x20, 0x10, 0x08, 0x04, 0x02
KNOWN_CHUNKS = {b"VP8 ", b"VP8L", b"VP8X", b"ALPH", b"ANIM", b"ANMF", b"ICCP", b"EXIF", b"XMP ", b"C2PA"}
REPLACE_CANVAS = b"\x02"


def split(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The name and body of each chunk."""
    position, end = 12, 8 + _number(data[4:8])
    while position + 8 <= end:
        stop = position + 8 + _number(data[position + 4 : position + 8])
        if stop > len(data):
            raise damaged("WebP", "truncated")
        yield data[position : position + 4], data[position + 8 : stop]
        position = stop + stop % 2


def read(source: Source) -> Picture:
    data = source.whole()
    listed = list(split(data))
    chunks = dict(listed)
    delays = [float(_number(body[12:15])) for name, body in listed if name == b"ANMF"]
    width, height, alpha = _canvas(chunks)
    source.check_size(width * height * max(1, len(delays)), len(delays))
    mode = "RGBA" if alpha else "RGB"
    if delays:
        pairs = zip(pillow.decode_frames(data, mode), delays, strict=True)
        frames = [Frame.of(pixels, milliseconds=delay) for pixels, delay in pairs]
    else:
        frames = [Frame.of(pillow.decode(data, mode))]
    plays = _number(chunks.get(b"ANIM", b"")[4:6])
    metadata = Metadata(icc=chunks.get(b"ICCP"), xmp=chunks.get(b"XMP "), plays=plays)
    metadata = exif.with_exif(metadata, chunks[b"EXIF"]) if b"EXIF" in chunks else metadata
    left_out = tuple(f"WebP's {ascii(name)[2:-1]} chunk" for name in chunks if name not in KNOWN_CHUNKS)
    outdated = (CONTENT_CREDENTIALS,) * (b"C2PA" in chunks)
    return Picture(tuple(frames), "WebP", metadata, left_out=left_out, outdated=outdated)


def _canvas(chunks: dict[bytes, bytes]) -> tuple[int, int, bool]:
    """Width, height, and whether there is alpha."""
    lossless = _number(chunks.get(b"VP8L", b"")[1:5])
    alpha = bool(lossless >> 28 & 1) or b"ALPH" in chunks
    if header := chunks.get(b"VP8X"):
        return _number(header[4:7]) + 1, _number(header[7:10]) + 1, alpha or bool(header[0] & HAS_ALPHA)
    if header := chunks.get(b"VP8 "):
        return _number(header[6:8]) & 0x3FFF, _number(header[8:10]) & 0x3FFF, False
    return (lossless & 0x3FFF) + 1, (lossless >> 14 & 0x3FFF) + 1, alpha


def write(picture: Picture, target: Target) -> list[str]:
    first, metadata = picture.frames[0], picture.metadata
    quality = None if target.is_unchanged else target.quality
    size = b"".join((length - 1).to_bytes(3, "little") for length in first.samples.shape[1::-1])
    if len(picture.frames) > 1:
        flags, body = ANIMATED, [_chunk(b"ANIM", struct.pack("<IH", 0, min(metadata.plays, 65535)))]
        for frame in picture.frames:
            delay = min(round(frame.delay), 2**24 - 1).to_bytes(3, "little")
            body.append(_chunk(b"ANMF", bytes(6) + size + delay + REPLACE_CANVAS + _encode(frame, quality)))
    else:
        flags, body = 0, [_encode(first, quality)]
    if metadata.icc:
        flags, body = flags | HAS_ICC, [_chunk(b"ICCP", metadata.icc), *body]
    if block := exif.exif_block(metadata, with_dpi=True):
        flags, body = flags | HAS_EXIF, [*body, _chunk(b"EXIF", block)]
    if metadata.xmp:
        flags, body = flags | HAS_XMP, [*body, _chunk(b"XMP ", metadata.xmp)]
    flags |= 0 if first.alpha is None else HAS_ALPHA
    header = _chunk(b"VP8X", struct.pack("<I", flags) + size) if flags else b""
    target.file.write(_chunk(b"RIFF", b"".join([b"WEBP", header, *body])))
    return []


def _encode(frame: Frame, quality: int | None) -> bytes:
    """One frame's bitstream chunks. Without loss, libwebp's "quality" is its effort."""
    encoded = pillow.encode(frame.pixels(), ".webp", lossless=quality is None, quality=quality or 50, exact=True)
    chunks = {name: body for name, body in split(encoded) if name in (b"ALPH", b"VP8 ", b"VP8L")}
    if frame.alpha is not None and (stream := chunks.get(b"VP8L")):  # Say so even if all of it is opaque.
        chunks[b"VP8L"] = stream[:4] + bytes([stream[4] | 0x10]) + stream[5:]
    return b"".join(_chunk(name, body) for name, body in chunks.items())


def _chunk(name: bytes, body: bytes) -> bytes:
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def _number(data: bytes) -> int:
    return int.from_bytes(data, "little")
