"""From a TIFF file to a Picture."""

import io
import math
import weakref
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import islice
from pathlib import Path
from typing import BinaryIO, cast

import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC

from denoise_cli.imagefile.formats import raw
from denoise_cli.imagefile.formats.interface import Source
from denoise_cli.imagefile.formats.planes import READ_AT_ONCE
from denoise_cli.imagefile.formats.tiff import descriptions, layout, overviews
from denoise_cli.imagefile.formats.tiff.axes import series_of
from denoise_cli.imagefile.formats.tiff.layout import Page, TiffLayout
from denoise_cli.imagefile.formats.tiff.tags import TagReader, metadata_of
from denoise_cli.imagefile.lazy import Area, LazyFrames, cut, outline
from denoise_cli.imagefile.picture import (
    MOST_FRAMES,
    Color,
    Frame,
    ImageFileError,
    Picture,
    check_frames,
    damaged,
    type_range,
)
from denoise_cli.imagefile.structures.directories import Dialect
from denoise_cli.planes.arrays import Array
from denoise_cli.planes.blocks import SHORTEST

COLORS: dict[int, tuple[Color, int]] = {
    PHOTOMETRIC.MINISWHITE: ("inverse-grey", 1),
    PHOTOMETRIC.MINISBLACK: ("grey", 1),
    PHOTOMETRIC.CFA: ("grey", 1),
    PHOTOMETRIC.RGB: ("rgb", 3),
    PHOTOMETRIC.SEPARATED: ("cmyk", 4),
    PHOTOMETRIC.YCBCR: ("ycbcr", 3),
    PHOTOMETRIC.CIELAB: ("lab", 3),
}
LOSSLESS = {COMPRESSION.NONE, COMPRESSION.LZW, COMPRESSION.PACKBITS, COMPRESSION.ZSTD, COMPRESSION.LZMA}
JPEG = {6, 7, 33007, 34892}
LARGEST_TILE = 1 << 26  # Pixels, for a picture smaller than that.
YCBCR_TAGS = {529, 531, 532}


def read(source: Source) -> Picture:
    with _opened(source.file) as tiff:
        pages = [page.aspage() for page in islice(tiff.pages, MOST_FRAMES + 1)]
        if pages and _is_camera_raw(pages[0]):
            raw.RAW.check_installed()
            return cast(Picture, raw.read(source))
        count = _planes_behind_one_page(tiff, pages)
        lazily = _is_long(pages, count, source)
        _check(tiff, pages, count, source, lazily)
        outlines, places = dict[object, Frame](), list[tuple[int, int]]()
        reader = TagReader(source.file, tiff.filehandle.size)
        frames, records, by_page = list[Frame](), list[Page](), dict[int, range]()
        first = next((page for page in pages if not page.subfiletype & 5), pages[0])

        def last() -> Frame:
            return _frame_at(tiff, *places[-1], count) if lazily else frames[-1]

        for page in sorted(pages, key=lambda page: page is not first):
            # Aperio does not mark the levels of its pyramids as reduced.
            if page is not first and (page.is_mask or page.is_reduced or first.is_svs):
                records.append(_small_page(page, last(), reader))
                continue
            own, more_alphas = (_outlines(page, count, outlines), ()) if lazily else _frames(page, count)
            places += [(page.index, plane) for plane in range(len(own))]
            by_page[page.index] = range(len(frames), len(frames) + len(own))
            frames += own
            children = tuple(_small_page(child, last(), reader) for child in _children(page))
            record = replace(_record(page, reader), children=children, scale=layout.scale_of(own[0]))
            for start in range(0, len(own), record.depth):
                records.append(replace(record, more_alphas=more_alphas[start : start + record.depth]))
        uncompressed = all(record.compression == COMPRESSION.NONE for record in records)
        alike = len({(f.samples.shape, f.samples.dtype) for f in frames}) == 1 and len(frames) == len(records)
        contiguous = uncompressed and alike and (count > 1 or (first.is_imagej and not first.is_tiled))
        return Picture(
            LazyFrames(frames, _Pages(source.place, places, count)) if lazily else tuple(frames),
            "TIFF",
            metadata_of(records[0]),
            TiffLayout(tuple(records), tiff.byteorder, tiff.is_bigtiff, contiguous, source.name),
            tuple(dict.fromkeys(reader.warnings)),
            left_out=tuple(dict.fromkeys(reader.left_out)),
            outdated=tuple(dict.fromkeys(reader.outdated)),
            series=series_of(tiff, by_page),
        )


def _opened(file: BinaryIO | Path) -> tifffile.TiffFile:
    """Open it as plain pages: no series is assembled, so no OME sibling is opened."""
    return tifffile.TiffFile(file, is_ome=False, is_lsm=False, is_ndpi=False, is_scanimage=False)


def _is_long(pages: list[tifffile.TiffPage], count: int, source: Source) -> bool:
    """Return whether to leave the frames in the file until they are needed."""
    if len(pages) * count < 2 or any(page.imagedepth > 1 or sum(map(bool, page.extrasamples)) > 1 for page in pages):
        return False
    is_large = (
        count * sum(page.nbytes for page in pages) > READ_AT_ONCE or count * sum(map(_size, pages)) > source.max_pixels
    )
    return is_large and (isinstance(source.place, bytes) or source.place.is_file())


def _size(page: tifffile.TiffPage) -> int:
    """More channels than CMYK with alpha count as further frames, or a header could hide any size in them."""
    return math.prod(page.shaped[1:4]) * -(-page.samplesperpixel // 5)


def _outlines(page: tifffile.TiffPage, count: int, known: dict[object, Frame]) -> tuple[Frame, ...]:
    """Return the page's frames without samples. One page of each kind is decoded for that."""
    kind = page.hash, *(str(page.tags.valueof(code)) for code in (layout.NODATA, layout.CFA_PATTERN))
    if kind not in known:
        known[kind] = outline(_frame_at(page.parent, page.index, 0, count))
    return (known[kind],) * count


def _frame_at(tiff: tifffile.TiffFile, number: int, plane: int, count: int) -> Frame:
    page = tiff.pages[number].aspage()
    return _frame(page, _planes(tiff, page, range(plane, plane + 1) if count > 1 else None)[0])


@dataclass
class _Pages:
    """Reads frames from a file that it opens again. `places` are each frame's page, and its plane behind that page."""

    place: Path | bytes
    places: list[tuple[int, int]]
    count: int

    @cached_property
    def _tiff(self) -> tifffile.TiffFile:
        tiff = _opened(io.BytesIO(self.place) if isinstance(self.place, bytes) else self.place)
        weakref.finalize(self, tiff.close)
        return tiff

    def __call__(self, index: int, area: Area) -> Frame:
        return cut(_frame_at(self._tiff, *self.places[index], self.count), area)


def _children(page: tifffile.TiffPage) -> list[tifffile.TiffPage]:
    return [child.aspage() for child in page.pages or ()]


def _is_camera_raw(first: tifffile.TiffPage) -> bool:
    """Whatever its name: a DNG, or a preview with the sensor's data below it."""
    sensor = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
    return first.is_dng or any(child.photometric in sensor for child in _children(first))


def _small_page(page: tifffile.TiffPage, before: Frame, reader: TagReader) -> Page:
    """A page that is no frame of the picture. Only a true overview of the frame before it will be made anew."""
    record = replace(_record(page, reader), depth=0)
    if page.is_mask:
        return replace(record, mask=page.asarray())
    frames, more_alphas = _frames(page, 1)
    record = replace(record, more_alphas=more_alphas, scale=layout.scale_of(frames[0]))
    if not overviews.is_named_otherwise(page):
        if len(frames) == 1 and overviews.is_overview(frames[0], before):
            return replace(record, overview_size=(page.imagelength, page.imagewidth))
        reader.warnings.append("a further page that is no overview of the picture is copied, not denoised")
    return replace(record, copied=frames, is_label=overviews.is_named_otherwise(page))


def _planes_behind_one_page(tiff: tifffile.TiffFile, pages: list[tifffile.TiffPage]) -> int:
    """ImageJ above 4 GB, MetaMorph and tifffile's truncated files give a whole stack a single directory."""
    if len(pages) != 1 or not pages[0].is_final:
        return 1
    if pages[0].is_imagej:
        return max(1, int((tiff.imagej_metadata or {}).get("images", 1)))
    if pages[0].is_stk or '"truncated": true' in pages[0].description:
        return max(1, tiff.series[0].size // pages[0].size)
    return 1


def _check(tiff: tifffile.TiffFile, pages: list[tifffile.TiffPage], count: int, source: Source, lazily: bool) -> None:
    if not pages:
        raise damaged("TIFF", "truncated, or it has no page")
    last, pages = pages[-1], [*pages, *(child for page in pages for child in _children(page))]
    check_frames(count * sum(page.imagedepth for page in pages))
    sizes = list(map(_size, pages))
    total = count * sum(sizes) if all(sizes) else 0
    source.check_size(
        max(sizes) if lazily and total else total, usual=min(total, SHORTEST * max(sizes)) if lazily else None
    )
    if any(math.prod(page.tile or ()) > max(2 * size, LARGEST_TILE) for page, size in zip(pages, sizes, strict=True)):
        raise damaged("TIFF", "its tiles are far larger than the picture")
    for page in pages:
        ends = [offset + size for offset, size in zip(page.dataoffsets, page.databytecounts, strict=True)]
        if count > 1:
            ends.append(page.dataoffsets[0] + count * page.nbytes)
        if len(ends) < math.prod(page.chunked) or max(ends) > tiff.filehandle.size:
            raise damaged("TIFF", "truncated")
        if page.dtype is None or page.dtype.kind not in "buif":
            raise ImageFileError("its samples are no real numbers of a known size; convert them to floats first")
        if page.photometric not in list(PHOTOMETRIC) or page.samplesperpixel < COLORS.get(page.photometric, ("", 1))[1]:
            raise damaged("TIFF", "its colour model is unknown, or does not fit its channels")
        if page.compression not in tifffile.TIFF.DECOMPRESSORS:
            raise ImageFileError(f"TIFF compression {int(page.compression)} is not supported; save it with LZW or none")
    # tifffile stops quietly at a broken chain of pages.
    if Dialect(tiff.byteorder, tiff.is_bigtiff).following(source.file, last.offset):
        raise damaged("TIFF", f"truncated after page {last.index + 1}")


def _frames(page: tifffile.TiffPage, count: int) -> tuple[tuple[Frame, ...], tuple[Frame, ...]]:
    """The page's frames, and for each its alphas after the first, if there are any."""
    planes = _planes(page.parent, page, range(count) if count > 1 else None)
    first_extra = page.samplesperpixel - len(page.extrasamples)
    further = [index for index, kind in enumerate(page.extrasamples, first_extra) if kind][1:]
    frames = tuple(_frame(page, np.delete(plane, further, axis=2) if further else plane) for plane in planes)
    if not further:
        return frames, ()
    alphas = planes[..., further].astype(frames[0].samples.dtype)
    return frames, tuple(Frame(plane, "bands", 0, layout.scale_of(frames[0])[1]) for plane in alphas)


def _planes(tiff: tifffile.TiffFile, page: tifffile.TiffPage, behind: range | None) -> Array:
    """Return (planes, H, W, samples): the page's own, or some of those that lie `behind` one page."""
    if behind:
        assert page.dtype is not None
        tiff.filehandle.seek(page.dataoffsets[0] + behind.start * page.nbytes)
        stored = tiff.filehandle.read_array(tiff.byteorder + page.dtype.char, len(behind) * page.size)
    else:
        stored = page.asarray(maxworkers=1)
    stored = stored.reshape(-1, *page.shaped)
    return np.moveaxis(stored, 1, -1).reshape(-1, page.imagelength, page.imagewidth, page.samplesperpixel)


def _photometric(page: tifffile.TiffPage) -> int:
    """As decoded. In ImageJ's files a palette is a lookup table over measurements, which stay grey."""
    if page.photometric == PHOTOMETRIC.PALETTE:
        return PHOTOMETRIC.MINISBLACK if _has_lookup_table(page) or _palette(page).shape[1] == 1 else PHOTOMETRIC.RGB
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
    extras = page.extrasamples.count(0) + any(page.extrasamples)
    for index, kind in enumerate(page.extrasamples, pixels.shape[2] - extras):
        if kind:
            alpha, pixels = pixels[..., index], np.delete(pixels, index, axis=2)
            break
    if pixels.shape[2] != colors:
        color = "bands"
    frame = Frame(layout.swap_lab_sign(pixels, color), color, black, white, alpha, kind == 1, _nodata(page, pixels))
    return frame.with_filters(filters) if color == "grey" and (filters := _filters(page)) is not None else frame


def _filters(page: tifffile.TiffPage) -> Array | None:
    pattern, size = page.tags.valueof(layout.CFA_PATTERN, ()), page.tags.valueof(layout.CFA_SIZE, (2, 2))
    if np.shape(size) != (2,) or not 1 < math.prod(size) == len(pattern):
        return None
    return np.take(list(layout.CFA_COLORS), list(pattern), mode="clip").reshape(size)


def _palette(page: tifffile.TiffPage) -> Array:
    """Entries have 16 bits, but nearly always hold 8. It has one channel if the file uses only its greys."""
    palette = np.asarray(page.colormap).T
    colored = (palette != palette[:, :1]).any(axis=1, keepdims=True)
    if not colored.any() or not _uses_colors(page.parent):
        palette = np.where(colored, 0, palette[:, :1])
    if palette.max() < 256:
        return palette.astype(np.uint8)
    low, high = palette & 255, palette >> 8
    narrow: Array = high.astype(np.uint8) if ((low == 0) | (low == high)).all() else palette
    return narrow


@lru_cache(maxsize=1)
def _uses_colors(tiff: tifffile.TiffFile) -> bool:
    """Microscopes keep some coloured entries of a grey palette for overlays. All pages of a stack are judged alike."""
    pages = [page for first in tiff.pages for page in (first.aspage(), *_children(first.aspage()))]
    used = (np.take(p.colormap, np.unique(p.asarray()), axis=1, mode="clip") for p in pages if p.colormap is not None)
    return any(np.ptp(entries, axis=0).any() for entries in used)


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


def _record(page: tifffile.TiffPage, reader: TagReader) -> Page:
    photometric = _photometric(page)
    tags = reader.tags(page, YCBCR_TAGS if photometric != page.photometric else set())
    if page.photometric == PHOTOMETRIC.PALETTE and photometric == PHOTOMETRIC.RGB:
        tags = tuple(map(descriptions.with_color_axis, tags))
    if photometric == PHOTOMETRIC.CFA and _filters(page) is None:
        reader.warnings.append("its pattern of colour filters is not given, so it is denoised as one grey picture")
    resolution = tuple(page.tags.valueof(code) for code in (layout.X_RESOLUTION, layout.Y_RESOLUTION))
    return Page(
        photometric,
        tags,
        page.compression if page.compression in LOSSLESS else COMPRESSION.ADOBE_DEFLATE,
        tuple(map(int, page.extrasamples)),
        planar=page.shaped[0] > 1,
        tile=page.tile if page.tile and not any(side % 16 for side in page.tile[-2:]) else None,
        subfile_type=int(page.subfiletype),
        resolution=resolution if all(isinstance(r, tuple) and len(r) == 2 and r[1] for r in resolution) else None,
        resolution_unit=int(page.resolutionunit) if page.resolutionunit in range(1, 6) else 1,
        exif=reader.exif(page, tags),
        colormap=page.colormap if _has_lookup_table(page) else None,
        depth=page.imagedepth,
    )
