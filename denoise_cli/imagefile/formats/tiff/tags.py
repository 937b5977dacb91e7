"""Which of a page's tags a result can keep, and what they say."""

import re
from dataclasses import dataclass, field
from typing import BinaryIO

import tifffile

from denoise_cli.imagefile.formats.tiff import layout
from denoise_cli.imagefile.formats.tiff.descriptions import describes_axes
from denoise_cli.imagefile.picture import CONTENT_CREDENTIALS, ImageFileError, Metadata
from denoise_cli.imagefile.structures import directories
from denoise_cli.imagefile.structures.directories import ASCII, DESCRIPTION, EXIF, GPS, ORIENTATION, Dialect, Tag
from denoise_cli.imagefile.structures.exif import UNITS_PER_INCH, valid_dpi
from denoise_cli.imagefile.structures.photoshop import iptc_in

# Tags that describe the old encoding or the old samples' extremes.
STORAGE_TAGS = {
    *tifffile.TIFF.TAG_FILTERED,
    *(254, 255, 280, 281, 282, 283, 288, 289, 292, 293, 296, 320, 340, 341, 347, 530, 559, 50674, 65426, 65432),
    *range(512, 522),
}
# Tags that hold the old pixels, or point into the old file.
LEFT_OUT = {
    400: "the TIFF-FX parameters",
    33560: "the microscope's SIS metadata",
    34412: "the microscope's LSM metadata",
    37724: "Photoshop's layers",
    **dict.fromkeys(range(33628, 33632), "the microscope's STK metadata"),
}
C2PA = 52545
POINTER_TYPES = {13, 18}
OME_HASH = re.compile(rb"<((?:\w+:)?HashSHA1)>\w*</\1>")
SPARE_TAG_BYTES = 1 << 28


@dataclass
class TagReader:
    """It gathers what cannot be kept. Tags may share their values, so `room` bounds the bytes that are read."""

    file: BinaryIO
    room: int
    warnings: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    outdated: list[str] = field(default_factory=list)

    def tags(self, page: tifffile.TiffPage, dropped: set[int]) -> tuple[Tag, ...]:
        tags = []
        for tag in page.tags:
            if tag.code == C2PA:
                self.outdated.append(CONTENT_CREDENTIALS)
            elif tag.code in LEFT_OUT:
                self.left_out.append(LEFT_OUT[tag.code])
            elif tag.code in STORAGE_TAGS or tag.code in dropped or not tag.count:
                continue
            elif tag.dtype in POINTER_TYPES:
                self.left_out.append(f"the directory in TIFF tag {tag.code}")
            else:
                tags.append(self._read(tag))
        return tuple(tags)

    def _read(self, tag: tifffile.TiffTag) -> Tag:
        self._spend(tag.valuebytecount)
        self.file.seek(tag.valueoffset)
        kept = Tag(tag.code, int(tag.dtype), tag.count, self.file.read(tag.valuebytecount))
        if describes_axes(kept) and OME_HASH.search(kept.value):
            self.outdated.append("OME's hashes of the planes")
            return Tag(DESCRIPTION, ASCII, 0, OME_HASH.sub(b"", kept.value))
        return kept

    def _spend(self, size: int) -> None:
        self.room -= size
        if self.room < -SPARE_TAG_BYTES:
            raise ImageFileError("its tags declare far more data than the file holds; restore it from a copy")

    def exif(self, page: tifffile.TiffPage, tags: tuple[Tag, ...]) -> bytes | None:
        if page.index != 0 and EXIF not in page.tags and GPS not in page.tags:
            return None
        dialect = Dialect(page.parent.byteorder, page.parent.is_bigtiff)
        try:
            fields = dialect.load(self.file, page.offset)
            if any(map(describes_axes, tags)):
                fields.tags.pop(DESCRIPTION, None)
            block = dialect.block(fields) if fields.children or set(fields.tags) - {ORIENTATION} else None
        except directories.UNREADABLE:
            self.warnings.append("the damaged EXIF is left out")
            return None
        self._spend(len(block or b""))
        return block


def metadata_of(page: layout.Page) -> Metadata:
    values = {tag.code: tag.value for tag in page.tags}
    dpi = None
    if page.resolution and (unit := UNITS_PER_INCH.get(page.resolution_unit)):
        dpi = valid_dpi(*(unit * count / length for count, length in page.resolution))
    orientation = max(values.get(ORIENTATION) or b"\0")  # One byte of it is set, in either byte order.
    return Metadata(
        orientation if 1 <= orientation <= 8 else None,
        values.get(layout.ICC),
        dpi,
        page.exif,
        values.get(layout.XMP),
        values.get(layout.IPTC) or iptc_in(values.get(layout.PHOTOSHOP, b"")),
    )
