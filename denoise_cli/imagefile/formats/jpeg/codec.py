"""A JPEG to and from a Picture."""

import struct
from dataclasses import dataclass, field, replace

from denoise_cli.imagefile.formats.interface import Source, Target
from denoise_cli.imagefile.formats.jpeg import markers, pixels, xmp
from denoise_cli.imagefile.formats.jpeg.markers import APP0, APP1, APP2, APP11, APP13, APP14, COMMENT, Segment, split
from denoise_cli.imagefile.formats.jpeg.trailer import Trailer
from denoise_cli.imagefile.picture import CONTENT_CREDENTIALS, Metadata, Native, Picture, Remake, damaged, unsupported
from denoise_cli.imagefile.structures import exif
from denoise_cli.imagefile.structures.photoshop import iptc_in, iptc_resource

DEFAULT_QUALITY = 95
JFIF, ICC, PHOTOSHOP = b"JFIF\0", b"ICC_PROFILE\0", b"Photoshop 3.0\0"
XMP, EXTENDED_XMP = b"http://ns.adobe.com/xap/1.0/\0", b"http://ns.adobe.com/xmp/extension/\0"
LARGEST_SEGMENT = 65533


@dataclass(frozen=True)
class JpegSegments(Native):
    """The metadata segments, and the `coded` photograph without any but JFIF's."""

    segments: tuple[Segment, ...] | None
    coded: bytes = b""
    trailer: Trailer = field(default_factory=Trailer)

    def stripped(self) -> "JpegSegments":
        return JpegSegments(None, self.coded)

    def contents(self) -> list[str]:
        return ["the previews, gain map or video attached to the JPEG"] if self.trailer.data.strip(b"\0\xff") else []

    def remade(self, remake: Remake) -> "JpegSegments":
        if self.segments is None:
            return self
        segments = (  # Extended XMP is found by a digest of its bytes.
            s._replace(body=remake(s.body)) if s.marker in (APP0, APP1, APP13) and EXTENDED_XMP not in s.body else s
            for s in self.segments
        )
        return replace(self, segments=tuple(segments), trailer=self.trailer.remade(remake))


def _is_metadata(segment: Segment) -> bool:
    """Adobe's segment is not: it says how the colours are coded, so the encoder writes its own."""
    return segment.marker == COMMENT or (APP0 <= segment.marker <= 0xEF and segment.marker != APP14)


def read(source: Source) -> Picture:
    data = source.whole()
    placed, end = split(data)
    header = next((segment.body for _, segment in placed if segment.marker in markers.FRAME_MARKERS), b"")
    if len(header) < 6:
        raise damaged("JPEG", "no frame header")
    depth, height, width, channels = struct.unpack(">BHHB", header[:6])
    if not height and markers.HEIGHT in (s.marker for _, s in placed):
        raise unsupported("JPEG that gives its height only at its end")
    source.check_size(width * height)
    if depth != 8:
        raise unsupported(f"{depth}-bit JPEG")
    if width * height > 1024 * end:  # Every 8x8 block takes some bits. A decoder would make up the rest.
        raise damaged("JPEG", "too little data for its size")
    frame = pixels.decode(coded := _without_metadata(data[:end], placed), channels)
    # A box of JUMBF may take several segments, which all start with its number.
    signed = {body[:4] for _, (marker, body) in placed if marker == APP11 and b"jumdc2pa" in body[:40]}
    kept = [(at, s) for at, s in placed if _is_metadata(s) and not (s.marker == APP11 and s.body[:4] in signed)]
    segments = [segment for _, segment in kept]
    native = JpegSegments(tuple(segments), coded, Trailer.read(data, end, kept))
    return Picture((frame,), "JPEG", _metadata(segments), native, outdated=(CONTENT_CREDENTIALS,) * bool(signed))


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
        xmp=next((xmp.joined(packet, bodies(APP1, EXTENDED_XMP)) for packet in bodies(APP1, XMP)), None),
        iptc=iptc_in(b"".join(bodies(APP13, PHOTOSHOP))),
        text=tuple(("Comment", body.rstrip(b"\0").decode(errors="replace")) for body in bodies(COMMENT, b"")),
    )
    blocks = bodies(APP1, exif.PREFIX)
    return exif.with_exif(metadata, blocks[0]) if blocks else metadata


def write(picture: Picture, target: Target) -> list[str]:
    native = picture.native if isinstance(picture.native, JpegSegments) else JpegSegments(None)
    warnings: list[str] = []
    if target.is_unchanged:
        encoded = native.coded
    elif target.same_quality:
        encoded = pixels.encode_like(picture.frames[0], native.coded, warnings)
    else:
        encoded = pixels.encode(picture.frames[0], target.quality or DEFAULT_QUALITY)
    image = _without_metadata(encoded, placed := split(encoded)[0], keep=APP14)[2:]
    segments = _segments(picture, warnings) if native.segments is None else list(native.segments)
    if target.is_unchanged and not any(segment.body.startswith(JFIF) for _, segment in placed):
        segments = [segment for segment in segments if not segment.body.startswith(JFIF)]  # It would mean YCbCr.
    segments = native.trailer.pointed_to(segments, len(image))
    target.file.writelines([b"\xff\xd8", *(segment.encoded() for segment in segments), image, native.trailer.data])
    if native.trailer.undenoised:
        warnings.append("the gain map, second view or video attached to the JPEG is copied, not denoised")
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
    packet = metadata.xmp or b""
    packet, pieces = xmp.divided(packet) if len(XMP + packet) > LARGEST_SEGMENT else (packet, [])
    add("XMP", APP1, XMP, packet)
    segments += [Segment(APP1, EXTENDED_XMP + piece) for piece in pieces]
    profile, room = metadata.icc or b"", LARGEST_SEGMENT - len(ICC) - 2
    starts = range(0, len(profile), room)
    for number, start in enumerate(starts, 1):
        add("a profile", APP2, ICC + bytes([number, len(starts)]), profile[start : start + room])
    add("IPTC", APP13, PHOTOSHOP, metadata.iptc and iptc_resource(metadata.iptc))
    for comment in metadata.comments():
        add("a comment", COMMENT, b"", comment.encode())
    return segments
