"""EXIF between a block of its own and a TIFF page's directories, which tifffile does not write."""

import io
import struct
from dataclasses import dataclass
from typing import Any, BinaryIO

import tifffile
from PIL.TiffImagePlugin import ImageFileDirectory_v2

from denoise_cli.imagefile.tiff.layout import (
    ASCII,
    DESCRIPTIVE_TAGS,
    EXIF,
    GPS,
    INTEROPERABILITY,
    ORIENTATION,
    Tag,
)

Fields = dict[int, Any]  # By tag. The value of a tag that points to a directory is that directory's fields.

UNREADABLE = (KeyError, OSError, SyntaxError, TypeError, ValueError, OverflowError, struct.error)
SUBDIRECTORIES: dict[int | None, tuple[int, ...]] = {None: (EXIF, GPS), EXIF: (INTEROPERABILITY,)}


@dataclass(frozen=True)
class Dialect:
    """Classic or BigTIFF, in either byte order."""

    order: str = "<"
    big: bool = False

    def _directory(self, group: int | None) -> ImageFileDirectory_v2:
        # Pillow recognises BigTIFF only by a little-endian header, but takes the real order as `prefix`.
        header = b"II+\0" + bytes(12) if self.big else b"II*\0" + bytes(4)
        return ImageFileDirectory_v2(header, prefix=b"II" if self.order == "<" else b"MM", group=group)

    def load(self, file: BinaryIO, offset: int, group: int | None = None) -> Fields:
        directory = self._directory(group)
        file.seek(offset)
        directory.load(file)
        wanted = set(directory) if group else set(directory) & {*DESCRIPTIVE_TAGS, ORIENTATION, EXIF, GPS}
        fields = {code: directory[code] for code in sorted(wanted)}
        for code in SUBDIRECTORIES.get(group, ()):
            if (pointer := fields.pop(code, None)) and (inner := self.load(file, pointer, code)):
                fields[code] = inner
        return fields

    def dump(self, fields: Fields, offset: int, group: int | None = None) -> bytes:
        directory = self._directory(group)
        directory.update(fields)
        return directory.tobytes(offset)


def to_block(fields: Fields) -> bytes:
    return b"II*\0\x08\0\0\0" + Dialect().dump(fields, 8)


def from_block(block: bytes) -> Fields:
    order = "<" if block.startswith(b"II") else ">"
    return Dialect(order).load(io.BytesIO(block), struct.unpack_from(f"{order}I", block, 4)[0])


def descriptive_tags(fields: Fields) -> list[Tag]:
    """The fields that a TIFF page holds itself."""
    tags = []
    for code, value in fields.items():
        if isinstance(value, str):
            tags.append(Tag(code, ASCII, 0, value.encode("latin-1", "replace") + b"\0"))
        elif isinstance(value, bytes):
            tags.append(Tag(code, 1, len(value), value))
    return tags


def append_directories(file: BinaryIO, dialect: Dialect, by_page: dict[int, Fields]) -> None:
    """Put directories at the end of a finished file, and point the pages' placeholder tags at them."""
    file.seek(0)
    with tifffile.TiffFile(file, is_ome=False) as tiff:
        tags = [
            (tiff.pages[page].aspage().tags[code], by_page[page][code]) for page in by_page for code in by_page[page]
        ]
        form = tiff.tiff
    for tag, fields in tags:
        file.write(bytes(file.seek(0, io.SEEK_END) % 2))
        offset = file.tell()
        file.write(dialect.dump(fields, offset, tag.code))
        file.seek(tag.offset + form.tagsize - form.offsetsize)
        file.write(struct.pack(form.offsetformat, offset))
