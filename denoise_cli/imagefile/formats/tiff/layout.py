"""What a TIFF file holds besides its samples."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from denoise_cli.imagefile.formats.tiff import descriptions
from denoise_cli.imagefile.formats.tiff.descriptions import describes_axes
from denoise_cli.imagefile.picture import Frame, Native, Remake
from denoise_cli.imagefile.structures.directories import ORIENTATION, Tag
from denoise_cli.planes.arrays import Array

XMP, IPTC, PHOTOSHOP, ICC, NODATA = 700, 33723, 34377, 34675, 42113
X_RESOLUTION, Y_RESOLUTION, TRANSFER_FUNCTION = 282, 283, 301
CFA_SIZE, CFA_PATTERN, CFA_COLORS = 33421, 33422, "RGBCMYW"
GEO_TAGS = {33550, 33922, 34264, 34735, 34736, 34737, 42112}
# Among them white point, primaries, inks, and how YCbCr is coded.
COLOR_TAGS = {ICC, TRANSFER_FUNCTION, 318, 319, 332, 333, 334, 336, 529, 531, 532}
LOOK_TAGS = {*COLOR_TAGS, ORIENTATION, NODATA, CFA_SIZE, CFA_PATTERN}


@dataclass(frozen=True)
class Page:
    """How one page is stored. It takes `depth` of the picture's frames.

    A `mask` page keeps its own samples, and so does a `copied` one, such as a slide's label. An overview has an
    `overview_size`, and is made anew from the frame before it. `children` are the pages in its sub-directories.
    `more_alphas` are those after the first, as frames. `scale` is the type and white of the samples as read.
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
    copied: tuple[Frame, ...] = ()
    overview_size: tuple[int, int] | None = None
    children: tuple["Page", ...] = ()
    more_alphas: tuple[Frame, ...] = ()
    scale: tuple[str, float] | None = None
    is_label: bool = False  # A photograph of the slide's label, which may name a patient.

    def stripped(self) -> "Page":
        axes = (kept for tag in self.tags if describes_axes(tag) for kept in descriptions.stripped(tag))
        tags = (*axes, *(tag for tag in self.tags if tag.code in LOOK_TAGS))
        return replace(self, tags=tags, exif=None, children=tuple(child.stripped() for child in self.children))


@dataclass(frozen=True)
class TiffLayout(Native):
    """`contiguous` pages share the first one's tags and follow it without a gap, as ImageJ needs.

    `name` is that of the file that was read.
    """

    pages: tuple[Page, ...]
    byte_order: str = "<"
    big: bool = False
    contiguous: bool = False
    name: str = ""

    def may_be_copied(self, name: str) -> bool:
        return not any(descriptions.names_noisy_files(tag, is_renamed=name != self.name) for tag in self.pages[0].tags)

    def stripped(self) -> "TiffLayout":
        return replace(self, pages=tuple(page.stripped() for page in self.pages if not page.is_label))

    def contents(self) -> list[str]:
        tags = self.pages[0].tags
        found = {
            "GeoTIFF tags": any(tag.code in GEO_TAGS for tag in tags),
            "the rest of the ImageJ or OME metadata": any(
                describes_axes(tag) and tag.value[:1] != b"{" for tag in tags
            ),
            "the TIFF's mask": any(page.mask is not None for page in self.pages),
            "the TIFF's second alpha": any(page.more_alphas for page in self.pages),
            "the TIFF's label or other small pages": any(
                p.copied for page in self.pages for p in (page, *page.children)
            ),
        }
        return [name for name, present in found.items() if present]

    def remade(self, remake: Remake) -> "TiffLayout":
        first = self.pages[0]
        tags = tuple(t._replace(value=remake(t.value)) if t.code in (PHOTOSHOP, XMP) else t for t in first.tags)
        return replace(self, pages=(replace(first, tags=tags, exif=first.exif and remake(first.exif)), *self.pages[1:]))


def scale_of(frame: Frame) -> tuple[str, float]:
    return frame.samples.dtype.name, 1 if frame.samples.dtype.kind == "f" else frame.white


def swap_lab_sign(samples: Array, color: str) -> Array:
    """TIFF stores Lab's a and b signed and a Frame holds them unsigned. This converts either way."""
    if color != "lab" or samples.dtype.kind != "u":
        return samples
    middle = 1 << (8 * samples.dtype.itemsize - 1)
    swapped: Array = samples ^ np.array([0, middle, middle], samples.dtype)
    return swapped
