"""What a TIFF file holds besides its samples."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from denoise_cli.planes.arrays import Array

DESCRIPTION, ORIENTATION, XMP, IPTC, ICC, NODATA = 270, 274, 700, 33723, 34675, 42113
X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT = 282, 283, 296
EXIF, GPS, INTEROPERABILITY = 34665, 34853, 40965
ASCII, SHORT, LONG, UNDEFINED, LONG8 = 2, 3, 4, 7, 16
GEO_TAGS = {33550, 33922, 34264, 34735, 34736, 34737, 42112}
# Transfer function, white point, primaries, inks, and how YCbCr is coded.
LOOK_TAGS = {ORIENTATION, ICC, NODATA, 301, 318, 319, 332, 333, 334, 336, 529, 531, 532}
# Document name, description, make, model, software, date, artist, computer, copyright, and Windows' own.
DESCRIPTIVE_TAGS = {269, DESCRIPTION, 271, 272, 305, 306, 315, 316, 33432, 18246, *range(40091, 40096)}


class Tag(NamedTuple):
    """A tag's value as the file's bytes."""

    code: int
    type: int
    length: int
    value: bytes

    def describes_axes(self) -> bool:
        return self.code == DESCRIPTION and (
            self.value.startswith((b"ImageJ=", b'{"shape"')) or b"OME>" in self.value[-16:]
        )


@dataclass(frozen=True)
class Page:
    """How one page is stored. It takes `depth` of the picture's frames.

    A `mask` page keeps its own samples. An overview has an `overview_size`, and is made anew from the frame
    before it. `children` are the overviews in its sub-directories.
    """

    photometric: int
    tags: tuple[Tag, ...] = ()
    compression: int = 8
    extra_samples: tuple[int, ...] = ()
    planar: bool = False
    tile: tuple[int, ...] | None = None
    subfile_type: int = 0
    resolution: tuple[Any, Any] | None = None
    resolution_unit: int = 2
    exif: bytes | None = None
    colormap: Array | None = None
    depth: int = 1
    mask: Array | None = None
    overview_size: tuple[int, int] | None = None
    children: tuple["Page", ...] = ()

    def stripped(self) -> "Page":
        tags = tuple(tag for tag in self.tags if tag.code in LOOK_TAGS or tag.describes_axes())
        return replace(self, tags=tags, exif=None, children=tuple(child.stripped() for child in self.children))


@dataclass(frozen=True)
class TiffLayout:
    """`contiguous` pages share the first one's tags and follow it without a gap, as ImageJ needs."""

    pages: tuple[Page, ...]
    byte_order: str = "<"
    big: bool = False
    contiguous: bool = False

    def stripped(self) -> "TiffLayout":
        return replace(self, pages=tuple(page.stripped() for page in self.pages))

    def contents(self) -> list[str]:
        tags = self.pages[0].tags
        found = {
            "GeoTIFF tags": any(tag.code in GEO_TAGS for tag in tags),
            "ImageJ or OME metadata": any(tag.describes_axes() and tag.value[:1] != b"{" for tag in tags),
            "the TIFF's mask": any(page.mask is not None for page in self.pages),
        }
        return [name for name, present in found.items() if present]


def swap_lab_sign(samples: Array, color: str) -> Array:
    """TIFF stores Lab's a and b signed and a Frame holds them unsigned. This converts either way."""
    if color != "lab" or samples.dtype.kind != "u":
        return samples
    middle = 1 << (8 * samples.dtype.itemsize - 1)
    swapped: Array = samples ^ np.array([0, middle, middle], samples.dtype)
    return swapped
