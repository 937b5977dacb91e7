"""What follows a JPEG's photograph: previews, a gain map, a second view or a video, and the offsets that lead there."""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

from denoise_cli.imagefile.formats.jpeg.markers import APP1, APP2, START, Segment, split
from denoise_cli.imagefile.picture import ImageFileError, Remake
from denoise_cli.imagefile.previews import MOST_PREVIEWS
from denoise_cli.imagefile.structures import directories, exif

MPF = b"MPF\0"
MP_ENTRIES, MP_PREVIEW = 0xB002, 0x01
# By how a maker note begins: where its directory is, and the tags that lead from there to the preview's offset.
# A note with nested directories counts from its own start, and the others from the EXIF's. Minolta's has no name.
PREVIEW_TAGS = {
    b"OLYMPUS\0": (12, 0x2020, 0x0101),
    b"OLYMP\0": (8, 0x0088),
    b"SONY DSC ": (12, 0x2001),
    b"AOC\0": (6, 0x0004),
    b"QVC\0": (6, 0x0004),
    b"": (0, 0x0088),
}


@dataclass(frozen=True)
class Pointer:
    """Four bytes `at` a place in the body of one metadata segment, which count from `base` in that body.

    They lead to the byte `target` of the trailer.
    """

    segment: int
    at: int
    order: str
    base: int
    target: int
    to_preview: bool


@dataclass(frozen=True)
class Trailer:
    """`size_field` is where an MPO's index has the photograph's size. `undenoised` once the photograph has changed."""

    data: bytes = b""
    pointers: tuple[Pointer, ...] = ()
    size_field: Pointer | None = None
    undenoised: bool = False

    @classmethod
    def read(cls, data: bytes, end: int, placed: list[tuple[int, Segment]]) -> "Trailer":
        """`placed` are the metadata segments with the positions of their bodies. The photograph stops at `end`."""
        pointers, size_field = list[Pointer](), None
        for number, (start, (marker, body)) in enumerate(placed):
            if marker == APP2 and body.startswith(MPF):
                for at, order, kind, offset in _index(body):
                    pointer = Pointer(number, at, order, len(MPF), start + len(MPF) + offset - end, kind == MP_PREVIEW)
                    if not offset:
                        size_field = replace(pointer, at=at - 4)
                    elif pointer.target >= 0:
                        pointers.append(pointer)
            elif marker == APP1 and body.startswith(exif.PREFIX):
                pointers += _in_maker_note(number, start, body, data, end)
        return cls(data[end:], tuple(pointers), size_field)

    def remade(self, remake: Remake) -> "Trailer":
        data, rest = bytearray(self.data), bytearray(self.data)
        for start in islice({pointer.target for pointer in self.pointers if pointer.to_preview}, MOST_PREVIEWS):
            try:
                end = start + split(self.data[start:])[1]
            except ImageFileError:
                continue
            data[start:end], rest[start:end] = remake(self.data[start:end]), bytes(end - start)
        return replace(self, data=bytes(data), undenoised=START in rest or b"ftyp" in rest)

    def pointed_to(self, segments: list[Segment], image_size: int) -> list[Segment]:
        """The segments for a file in which they and `image_size` bytes more come before the trailer."""
        starts, end = [], 2
        for segment in segments:
            starts.append(end + 4)
            end += 4 + len(segment.body)
        end += image_size
        values = [(p, end + p.target - starts[p.segment] - p.base) for p in self.pointers]
        bodies = [bytearray(segment.body) for segment in segments]
        for pointer, value in values + ([(self.size_field, end)] if self.size_field else []):
            struct.pack_into(f"{pointer.order}I", bodies[pointer.segment], pointer.at, value)
        return [Segment(segment.marker, bytes(body)) for segment, body in zip(segments, bodies, strict=True)]


def _index(body: bytes) -> list[tuple[int, str, int, int]]:
    """An MPO's images (CIPA DC-007): where each offset stands, its byte order, the kind of image, and the offset."""
    index = body[len(MPF) :]
    order = directories.Dialect.of(index).order
    try:
        _, _, length, place = directories.first_entries(index)[MP_ENTRIES]
        (start,) = struct.unpack(f"{order}I", place)
        images = {at: struct.unpack_from(f"{order}3I", index, at) for at in range(start, start + length, 16)}
    except (KeyError, struct.error):
        return []  # It was damaged before.
    return [(len(MPF) + at + 8, order, kind >> 16 & 0xFF, offset) for at, (kind, _, offset) in images.items()]


def _in_maker_note(number: int, start: int, body: bytes, data: bytes, end: int) -> Iterator[Pointer]:
    """Yield the maker's tag for a preview, if it leads to an attached JPEG."""
    block = body[len(exif.PREFIX) :]
    try:
        fields = directories.from_block(block).children[directories.EXIF]
        note, dialect = fields.tags[directories.MAKER_NOTE].value, directories.Dialect.of(block)
        first, header = (
            len(exif.PREFIX) + fields.note_place,
            next(name for name in PREVIEW_TAGS if note.startswith(name)),
        )
        place, *tags = PREVIEW_TAGS[header]
        base = first if len(tags) > 1 else len(exif.PREFIX)
        for tag in tags:
            at = place + 10 + 12 * [entry[0] for entry in dialect.entries(io.BytesIO(note), place)].index(tag)
            (place,) = dialect.pointer.unpack_from(note, at)
    except (KeyError, *directories.UNREADABLE):
        return
    if (target := start + base + place) >= end and data.startswith(START, target):
        yield Pointer(number, first + at, dialect.order, base, target - end, to_preview=True)
