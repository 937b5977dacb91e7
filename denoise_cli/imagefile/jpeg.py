"""JPEG and MPO. The first image is the photograph; what follows it (previews, gain maps) is carried along."""

import struct
from dataclasses import dataclass, replace
from typing import BinaryIO

from denoise_cli.imagefile import exif, jpeg_pixels
from denoise_cli.imagefile.formats import Quality
from denoise_cli.imagefile.jpeg_markers import (
    APP0,
    APP1,
    APP2,
    APP13,
    APP14,
    COMMENT,
    FRAME_MARKERS,
    SCAN,
    Segment,
    split,
)
from denoise_cli.imagefile.photoshop import iptc_in, iptc_resource
from denoise_cli.imagefile.picture import ImageFileError, Metadata, Picture, check_size, damaged

DEFAULT_QUALITY = 95
JFIF, ICC, MPF, PHOTOSHOP = b"JFIF\0", b"ICC_PROFILE\0", b"MPF\0", b"Photoshop 3.0\0"
XMP = b"http://ns.adobe.com/xap/1.0/\0"
LARGEST_SEGMENT = 65533
MP_ENTRIES = 0xB002


@dataclass(frozen=True)
class JpegSegments:
    """The metadata segments, and the bytes after the photograph, which began `trailer_offset` after MPF's.

    `header` is a JPEG up to its first scan, which has the tables that the photograph was coded with.
    """

    segments: tuple[Segment, ...] | None
    header: bytes = b""
    trailer: bytes = b""
    trailer_offset: int = 0

    def stripped(self) -> "JpegSegments":
        return JpegSegments(None, self.header)

    def contents(self) -> list[str]:
        return ["the previews, gain map or video attached to the JPEG"] if self.trailer.strip(b"\0\xff") else []


def _is_metadata(segment: Segment) -> bool:
    """Adobe's segment is not: it says how the colours are coded, so the encoder writes its own."""
    return segment.marker == COMMENT or (APP0 <= segment.marker <= 0xEF and segment.marker != APP14)


def read(file: BinaryIO, max_pixels: int) -> Picture:
    data = file.read()
    placed, end = split(data)
    header = next((segment.body for _, segment in placed if segment.marker in FRAME_MARKERS), b"")
    if len(header) < 6:
        raise damaged("JPEG", "no frame header")
    depth, height, width, channels = struct.unpack(">BHHB", header[:6])
    check_size(width * height, max_pixels)
    if depth != 8:
        raise ImageFileError(f"{depth}-bit JPEG is not supported; convert it to TIFF first")
    if width * height > 1024 * end:  # Every 8x8 block takes some bits. A decoder would make up the rest.
        raise damaged("JPEG", "too little data for its size")
    segments = [segment for _, segment in placed if _is_metadata(segment)]
    index_at = next((start + len(MPF) for start, s in placed if s.marker == APP2 and s.body.startswith(MPF)), 0)
    frame = jpeg_pixels.decode(_without_metadata(data[:end], placed), channels)
    coding = [segment for _, segment in placed if not _is_metadata(segment)]
    coding = coding[: [segment.marker for segment in coding].index(SCAN) + 1]
    start = b"".join([data[:2], *(segment.encoded() for segment in coding)])
    native = JpegSegments(tuple(segments), start, data[end:], end - index_at)
    return Picture((frame,), "JPEG", _metadata(segments), native)


def _without_metadata(data: bytes, placed: list[tuple[int, Segment]], *, keep: int = APP0) -> bytes:
    """So that damaged metadata cannot stop the decoder. JFIF's segment implies the colour coding, and stays."""
    pieces, position = [], 0
    for start, segment in placed:
        if _is_metadata(segment) and segment.marker != keep:
            pieces.append(data[position : start - 4])
            position = start + len(segment.body)
    return b"".join([*pieces, data[position:]])


def _metadata(segments: list[Segment]) -> Metadata:
    def bodies(marker: int, prefix: bytes) -> list[bytes]:
        return [s.body[len(prefix) :] for s in segments if s.marker == marker and s.body.startswith(prefix)]

    dpi = None
    for body in bodies(APP0, JFIF):
        if len(body) >= 7 and (unit := exif.UNITS_PER_INCH.get(body[2] + 1)):
            dpi = exif.valid_dpi(int.from_bytes(body[3:5]) * unit, int.from_bytes(body[5:7]) * unit)
    metadata = Metadata(
        icc=b"".join(piece[2:] for piece in sorted(bodies(APP2, ICC))) or None,
        dpi=dpi,
        xmp=next(iter(bodies(APP1, XMP)), None),
        iptc=iptc_in(b"".join(bodies(APP13, PHOTOSHOP))),
        text=tuple(("Comment", body.rstrip(b"\0").decode(errors="replace")) for body in bodies(COMMENT, b"")),
    )
    blocks = bodies(APP1, exif.PREFIX)
    return exif.with_exif(metadata, blocks[0]) if blocks else metadata


def write(picture: Picture, file: BinaryIO, quality: Quality) -> list[str]:
    native = picture.native if isinstance(picture.native, JpegSegments) else JpegSegments(None)
    warnings: list[str] = []
    if quality == "same":
        encoded = jpeg_pixels.encode_like(picture.frames[0], native.header, warnings)
    else:
        encoded = jpeg_pixels.encode(picture.frames[0], quality or DEFAULT_QUALITY)
    image = _without_metadata(encoded, split(encoded)[0], keep=APP14)[2:]
    segments = _segments(picture, warnings) if native.segments is None else native.segments
    pieces = [b"\xff\xd8", *(segment.encoded() for segment in segments), image]
    for number, segment in enumerate(segments, 1):
        if segment.marker == APP2 and segment.body.startswith(MPF):
            shift = sum(map(len, pieces[number:])) - 4 - len(MPF) - native.trailer_offset
            index = _moved_index(segment.body[len(MPF) :], sum(map(len, pieces)), shift)
            pieces[number] = segment._replace(body=MPF + index).encoded()
    file.writelines([*pieces, native.trailer])
    return warnings


def _segments(picture: Picture, warnings: list[str]) -> list[Segment]:
    metadata, segments = picture.metadata, []

    def add(name: str, marker: int, prefix: bytes, body: bytes | None) -> None:
        if body and len(prefix + body) > LARGEST_SEGMENT:
            warnings.append(f"JPEG cannot hold {name} of more than 64 kB")
        elif body:
            segments.append(Segment(marker, prefix + body))

    if picture.frames[0].color != "cmyk" or metadata.dpi:
        density = [min(65535, max(1, round(dpi))) for dpi in metadata.dpi or (1, 1)]
        add("JFIF", APP0, JFIF, struct.pack(">3B2H2B", 1, 1, bool(metadata.dpi), *density, 0, 0))
    if metadata.exif and len(exif.PREFIX + metadata.exif) > LARGEST_SEGMENT:
        add("EXIF", APP1, exif.PREFIX, metadata.exif)
        metadata = replace(metadata, exif=None)  # The orientation alone still fits.
    add("EXIF", APP1, exif.PREFIX, exif.exif_block(metadata))
    add("XMP", APP1, XMP, metadata.xmp)
    profile, room = metadata.icc or b"", LARGEST_SEGMENT - len(ICC) - 2
    starts = range(0, len(profile), room)
    for number, start in enumerate(starts, 1):
        add("a profile", APP2, ICC + bytes([number, len(starts)]), profile[start : start + room])
    add("IPTC", APP13, PHOTOSHOP, metadata.iptc and iptc_resource(metadata.iptc))
    for comment in metadata.comments():
        add("a comment", COMMENT, b"", comment.encode())
    return segments


def _moved_index(index: bytes, first_size: int, shift: int) -> bytes:
    """An MPO's index of images (CIPA DC-007), after the first one changed its size."""
    order, moved = "<" if index.startswith(b"II") else ">", bytearray(index)
    try:
        (directory,) = struct.unpack_from(f"{order}I", index, 4)
        for field in range(struct.unpack_from(f"{order}H", index, directory)[0]):
            tag, _, length, start = struct.unpack_from(f"{order}HHII", index, directory + 2 + 12 * field)
            for entry in range(start, start + length, 16) if tag == MP_ENTRIES else ():
                size, offset = struct.unpack_from(f"{order}II", index, entry + 4)
                struct.pack_into(
                    f"{order}II", moved, entry + 4, *((size, offset + shift) if offset else (first_size, 0))
                )
    except struct.error:
        return index  # It was damaged before.
    return bytes(moved)
