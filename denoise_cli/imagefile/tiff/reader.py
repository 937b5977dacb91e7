"""From a TIFF file to a Picture."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC

from denoise_cli.imagefile.exif import UNITS_PER_INCH, valid_dpi
from denoise_cli.imagefile.formats import CAMERA_RAW
from denoise_cli.imagefile.photoshop import iptc_in
from denoise_cli.imagefile.picture import (
    Color,
    Frame,
    ImageFileError,
    Metadata,
    Picture,
    check_size,
    damaged,
    type_range,
)
from denoise_cli.imagefile.tiff import layout
from denoise_cli.imagefile.tiff.axes import stacks_of
from denoise_cli.imagefile.tiff.layout import Page, Tag, TiffLayout
from denoise_cli.planes.arrays import Array

COLORS: dict[int, tuple[Color, int]] = {
    PHOTOMETRIC.MINISWHITE: ("inverse-grey", 1),
    PHOTOMETRIC.MINISBLACK: ("grey", 1),
    PHOTOMETRIC.RGB: ("rgb", 3),
    PHOTOMETRIC.SEPARATED: ("cmyk", 4),
    PHOTOMETRIC.YCBCR: ("ycbcr", 3),
    PHOTOMETRIC.CIELAB: ("lab", 3),
}
LOSSLESS = {COMPRESSION.NONE, COMPRESSION.LZW, COMPRESSION.PACKBITS, COMPRESSION.ZSTD, COMPRESSION.LZMA}
JPEG = {6, 7, 33007, 34892}
DNG_VERSION, PHOTOSHOP = 50706, 34377
YCBCR_TAGS = {529, 531, 532}
# Tags that describe the old encoding or the old samples' extremes, or that point into the old file.
STORAGE_TAGS = {
    *tifffile.TIFF.TAG_FILTERED,
    *(254, 255, 280, 281, 282, 283, 288, 289, 292, 293, 296, 320, 340, 341, 347, 530),
    *range(512, 522),
    *(33628, 33629, 33630, 33631, 34412, 50674),
}
POINTER_TYPES = {13, 18}


def read(file: BinaryIO, max_pixels: int) -> Picture:
    # As plain pages: no series is assembled, so no OME sibling is opened.
    with tifffile.TiffFile(file, is_ome=False, is_lsm=False, is_ndpi=False, is_scanimage=False) as tiff:
        pages = [page.aspage() for page in tiff.pages]
        count = _planes_behind_one_page(tiff, pages)
        _check(tiff, pages, count, max_pixels)
        frames: list[Frame] = []
        records, warnings, by_page = [], list[str](), {}
        first = next((page for page in pages if not page.subfiletype & 5), pages[0])
        for page in sorted(pages, key=lambda page: page is not first):
            record = _record(page, file, warnings)
            if page is not first and page.is_mask:
                record = replace(record, mask=page.asarray(), depth=0)
            elif page is not first and page.is_reduced and page.samplesperpixel == first.samplesperpixel:
                record = replace(record, overview_size=(page.imagelength, page.imagewidth), depth=0)
            else:
                auxiliary = page is not first and page.is_reduced
                by_page[page.index] = range(len(frames), len(frames) + count * page.imagedepth)
                frames += [replace(_frame(page, plane), auxiliary=auxiliary) for plane in _planes(tiff, page, count)]
                record = replace(record, children=_overviews(page, record, warnings))
            records += [record] * count
        uncompressed = all(record.compression == COMPRESSION.NONE for record in records)
        alike = len({(f.samples.shape, f.samples.dtype) for f in frames}) == 1 and len(frames) == len(records)
        contiguous = uncompressed and alike and (count > 1 or (first.is_imagej and not first.is_tiled))
        native = TiffLayout(tuple(records), tiff.byteorder, tiff.is_bigtiff, contiguous)
        if first.is_lsm or first.is_stk:
            warnings.append("the microscope's own LSM or STK metadata is not kept")
        stacks = stacks_of(tiff, by_page)
    return Picture(tuple(frames), "TIFF", _metadata(records[0]), native, tuple(dict.fromkeys(warnings)), layout=stacks)


def _planes_behind_one_page(tiff: tifffile.TiffFile, pages: list[tifffile.TiffPage]) -> int:
    """ImageJ above 4 GB, MetaMorph and tifffile's truncated files give a whole stack a single directory."""
    if len(pages) != 1 or not pages[0].is_final:
        return 1
    if pages[0].is_imagej:
        return max(1, int((tiff.imagej_metadata or {}).get("images", 1)))
    if pages[0].is_stk or '"truncated": true' in pages[0].description:
        return max(1, tiff.series[0].size // pages[0].size)
    return 1


def _check(tiff: tifffile.TiffFile, pages: list[tifffile.TiffPage], count: int, max_pixels: int) -> None:
    if not pages:
        raise damaged("TIFF", "truncated, or it has no page")
    if any(DNG_VERSION in p.tags or p.photometric in (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW) for p in pages):
        raise ImageFileError(CAMERA_RAW)
    # More channels than CMYK with alpha count as further frames, or a header could hide any size in them.
    sizes = [math.prod(page.shaped[1:4]) * -(-page.samplesperpixel // 5) for page in pages]
    check_size(count * sum(sizes) if all(sizes) else 0, max_pixels)
    handle, form = tiff.filehandle, tiff.tiff
    for page in pages:
        ends = [offset + size for offset, size in zip(page.dataoffsets, page.databytecounts, strict=True)]
        if count > 1:
            ends.append(page.dataoffsets[0] + count * page.nbytes)
        if len(ends) < math.prod(page.chunked) or max(ends) > handle.size:
            raise damaged("TIFF", "truncated")
        if page.dtype is None or page.dtype.kind not in "buif":
            raise ImageFileError("its samples are no real numbers of a known size; convert them to floats first")
        # tifffile passes over a tag whose value is missing, and stops quietly at a broken chain of pages.
        handle.seek(page.offset)
        order: Any = "little" if tiff.byteorder == "<" else "big"
        entries = int.from_bytes(handle.read(form.tagnosize), order)
        handle.seek(page.offset + form.tagnosize + entries * form.tagsize)
        if int.from_bytes(handle.read(form.offsetsize), order) and page is pages[-1]:
            raise damaged("TIFF", f"truncated after page {len(pages)}")


def _planes(tiff: tifffile.TiffFile, page: tifffile.TiffPage, count: int) -> Array:
    """(planes, H, W, samples)"""
    if count > 1:
        assert page.dtype is not None
        tiff.filehandle.seek(page.dataoffsets[0])
        stored = tiff.filehandle.read_array(tiff.byteorder + page.dtype.char, count * page.size)
    else:
        stored = page.asarray(maxworkers=1)
    stored = stored.reshape(count, *page.shaped)
    return np.moveaxis(stored, 1, -1).reshape(-1, page.imagelength, page.imagewidth, page.samplesperpixel)


def _photometric(page: tifffile.TiffPage) -> int:
    """As decoded. In ImageJ's files a palette is a lookup table over measurements, which stay grey."""
    if page.photometric == PHOTOMETRIC.PALETTE:
        return PHOTOMETRIC.MINISBLACK if _has_lookup_table(page) else PHOTOMETRIC.RGB
    if page.photometric == PHOTOMETRIC.YCBCR and page.compression in JPEG:
        return PHOTOMETRIC.RGB
    return int(page.photometric) if 262 in page.tags else PHOTOMETRIC.MINISBLACK


def _has_lookup_table(page: tifffile.TiffPage) -> bool:
    return page.photometric == PHOTOMETRIC.PALETTE and page.parent.is_imagej


def _frame(page: tifffile.TiffPage, pixels: Array) -> Frame:
    bits = page.bitspersample if isinstance(page.bitspersample, int) else 8
    pixels = pixels.astype(np.uint8) if pixels.dtype.kind == "b" else pixels
    if page.photometric == PHOTOMETRIC.PALETTE and not _has_lookup_table(page):
        pixels = np.dstack([_palette(page)[pixels[..., 0]], pixels[..., 1:]])
        bits = 8 * pixels.dtype.itemsize
    black, white = (0, 2**bits - 1) if pixels.dtype.kind == "u" else type_range(pixels.dtype)
    color, colors = COLORS.get(_photometric(page), ("bands", 1))
    alpha, kind = None, 0
    for index, kind in enumerate(page.extrasamples, pixels.shape[2] - len(page.extrasamples)):
        if kind:
            alpha, pixels = pixels[..., index], np.delete(pixels, index, axis=2)
            break
    if pixels.shape[2] != colors:
        color = "bands"
    return Frame(layout.swap_lab_sign(pixels, color), color, black, white, alpha, kind == 1, _nodata(page, pixels))


def _palette(page: tifffile.TiffPage) -> Array:
    """Entries have 16 bits, but nearly always hold 8."""
    palette = np.asarray(page.colormap).T
    if palette.max() < 256:
        return palette.astype(np.uint8)
    low, high = palette & 255, palette >> 8
    narrow: Array = high.astype(np.uint8) if ((low == 0) | (low == high)).all() else palette
    return narrow


def _nodata(page: tifffile.TiffPage, pixels: Array) -> float | None:
    with suppress(ValueError):
        value = float(str(page.tags.valueof(layout.NODATA)).replace(",", "."))
        if pixels.dtype.kind == "f" and not math.isnan(value):
            limit = float(np.finfo(pixels.dtype).max)  # The text is often rounded, to just beyond this.
            value = math.copysign(limit, value) if math.isclose(abs(value), limit, rel_tol=1e-5) else value
            return float(pixels.dtype.type(value))
        if value.is_integer():
            return int(value)
    return None


def _record(page: tifffile.TiffPage, file: BinaryIO, warnings: list[str]) -> Page:
    photometric = _photometric(page)
    dropped = STORAGE_TAGS | (YCBCR_TAGS if photometric != page.photometric else set())
    tags = []
    for tag in page.tags:
        if tag.code not in dropped and tag.dtype not in POINTER_TYPES and tag.count:
            file.seek(tag.valueoffset)
            tags.append(Tag(tag.code, int(tag.dtype), tag.count, file.read(tag.valuebytecount)))
    block = None
    if page.index == 0 or layout.EXIF in page.tags or layout.GPS in page.tags:
        from denoise_cli.imagefile.tiff import exif

        try:
            fields = exif.Dialect(page.parent.byteorder, page.parent.is_bigtiff).load(file, page.offset)
            if any(tag.describes_axes() for tag in tags):
                fields.pop(layout.DESCRIPTION, None)
            block = exif.to_block(fields) if set(fields) - {layout.ORIENTATION} else None
        except exif.UNREADABLE:
            warnings.append("the damaged EXIF is left out")
    resolution = tuple(page.tags.valueof(code) for code in (layout.X_RESOLUTION, layout.Y_RESOLUTION))
    return Page(
        photometric,
        tuple(tags),
        page.compression if page.compression in LOSSLESS else COMPRESSION.ADOBE_DEFLATE,
        tuple(map(int, page.extrasamples)),
        planar=page.shaped[0] > 1,
        tile=page.tile if page.tile and not any(side % 16 for side in page.tile[-2:]) else None,
        subfile_type=int(page.subfiletype),
        resolution=resolution if all(isinstance(r, tuple) and len(r) == 2 and r[1] for r in resolution) else None,
        resolution_unit=int(page.resolutionunit) if page.resolutionunit in range(1, 6) else 1,
        exif=block,
        colormap=page.colormap if _has_lookup_table(page) else None,
        depth=page.imagedepth,
    )


def _overviews(page: tifffile.TiffPage, record: Page, warnings: list[str]) -> tuple[Page, ...]:
    children = [child.aspage() for child in page.pages or ()]
    if not all(child.is_reduced for child in children):
        warnings.append("images in the TIFF's sub-directories are not kept")
    bare = replace(record, tags=(), exif=None, resolution=None, subfile_type=1, depth=0)
    return tuple(replace(bare, overview_size=(c.imagelength, c.imagewidth)) for c in children if c.is_reduced)


def _metadata(page: Page) -> Metadata:
    values = {tag.code: tag.value for tag in page.tags}
    dpi = None
    if page.resolution and (unit := UNITS_PER_INCH.get(page.resolution_unit)):
        dpi = valid_dpi(*(unit * count / length for count, length in page.resolution))
    orientation = max(values.get(layout.ORIENTATION) or b"\0")  # One byte of it is set, in either byte order.
    return Metadata(
        orientation if 1 <= orientation <= 8 else None,
        values.get(layout.ICC),
        dpi,
        page.exif,
        values.get(layout.XMP),
        values.get(layout.IPTC) or iptc_in(values.get(PHOTOSHOP, b"")),
    )
