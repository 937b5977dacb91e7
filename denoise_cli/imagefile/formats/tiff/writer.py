"""From a Picture to a TIFF file."""

import io
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, FILETYPE, PHOTOMETRIC

from denoise_cli.imagefile import samples
from denoise_cli.imagefile.axes import OTHER, UNKNOWN
from denoise_cli.imagefile.formats.interface import Target
from denoise_cli.imagefile.formats.tiff import descriptions, layout, overviews
from denoise_cli.imagefile.formats.tiff.layout import Page, TiffLayout
from denoise_cli.imagefile.lazy import in_order
from denoise_cli.imagefile.picture import Frame, Metadata, Picture
from denoise_cli.imagefile.structures import directories
from denoise_cli.imagefile.structures.directories import ASCII, DESCRIPTION, ORIENTATION, Dialect, Directory, Tag
from denoise_cli.planes.arrays import Array

PHOTOMETRICS = {"rgb": PHOTOMETRIC.RGB, "cmyk": PHOTOMETRIC.SEPARATED, "inverse-grey": PHOTOMETRIC.MINISWHITE}
OME_TYPES = {"uint8", "uint16", "uint32", "int8", "int16", "int32", "float32", "float64"}
UTF8 = 129  # A type of EXIF 3.0, which TIFF lacks.
RATIONALS = {5: "u4", 10: "i4"}
LARGEST_CLASSIC = 2**32 - 2**28  # Leaves room for tags and for compression that fails.


def write(picture: Picture, target: Target) -> list[str]:
    warnings: list[str] = []
    name = target.path.name if target.path else ""
    if isinstance(picture.native, TiffLayout):
        native = _renamed(picture.native, name)
    else:
        picture, description = _described(picture, name)
        native = _new_layout(picture, description)
    size = sum(frame.samples.nbytes + (0 if frame.alpha is None else frame.alpha.nbytes) for frame in picture.outlines)
    below = {index: found for index, page in enumerate(native.pages) if (found := _exif(page.exif, warnings).children)}
    if native.contiguous:
        below = {0: below[0]} if 0 in below else {}
    dialect = Dialect(native.byte_order, native.big or size > LARGEST_CLASSIC)
    order: Any = dialect.order
    with tifffile.TiffWriter(target.file, bigtiff=dialect.big, byteorder=order, ome=False, shaped=False) as tiff:
        taken = 0
        for index, page in enumerate(native.pages):
            frames = picture.frames[taken - (not page.depth) : taken + page.depth]
            taken += page.depth
            # By name, since tifffile passes over these tags when they are given by number.
            kind = directories.LONG8 if dialect.big else directories.LONG
            pointers = [(tifffile.TIFF.TAGS[code], kind, 1, 8, True) for code in below.get(index, ())]
            for part in (page, *page.children):
                own = part.copied or (frames[-1:] if part.overview_size else frames)
                _write_page(tiff, _for_scale(part, own[0]), own, pointers if part is page else [], native.contiguous)
    if below:
        _append_directories(target.file, dialect, below)
    return warnings


def _append_directories(file: BinaryIO, dialect: Dialect, by_page: dict[int, dict[int, Directory]]) -> None:
    """tifffile writes no EXIF or GPS directories. They go at the end, and the pages' tags are pointed at them."""
    file.seek(0)
    with tifffile.TiffFile(file, is_ome=False) as tiff:
        tags = [
            (tiff.pages[page].aspage().tags[code], by_page[page][code]) for page in by_page for code in by_page[page]
        ]
    for tag, directory in tags:
        file.write(bytes(file.seek(0, io.SEEK_END) % 2))
        offset = file.tell()
        file.write(dialect.dump(directory, offset))
        file.seek(tag.offset + dialect.entry.size - dialect.pointer.size)
        file.write(dialect.pointer.pack(offset))


def _for_scale(page: Page, frame: Frame) -> Page:
    """After `--depth`, what speaks of the samples' type or values must follow."""
    if page.scale in (None, layout.scale_of(frame)):
        return page
    floats = frame.samples.dtype.kind == "f"
    if floats and frame.color in ("lab", "ycbcr"):
        raise ValueError(f"{frame.color.upper()} cannot be floats")
    tags = [tag for tag in page.tags if tag.code not in (layout.NODATA, layout.TRANSFER_FUNCTION)]
    if frame.nodata is not None:
        tags.append(Tag(layout.NODATA, ASCII, 0, b"%r" % frame.nodata))
    tags = [descriptions.retyped(tag, frame.samples.dtype) if descriptions.describes_axes(tag) else tag for tag in tags]
    depth: Any = "float" if floats else str(8 * frame.samples.itemsize)
    more = tuple(samples.as_floats(f) if floats else samples.at_depth(f, f.samples, depth) for f in page.more_alphas)
    return replace(page, tags=tuple(tags), colormap=None, more_alphas=more)


def _write_page(
    tiff: tifffile.TiffWriter, page: Page, frames: Sequence[Frame], pointers: list[Any], contiguous: bool
) -> None:
    bits = None
    if page.mask is not None:
        data = page.mask
    else:
        data = _stored(page, frames)
        bits = int(frames[0].white).bit_length() if data.dtype.kind == "u" else None
        if bits == 1 and frames[0].pixels().ndim == 2:
            data = data.astype(bool)
    packed = data.dtype.kind == "u" and bits not in (None, 8 * data.dtype.itemsize)
    compression = COMPRESSION.NONE if packed else page.compression
    several = page.mask is None and (frames[0].samples.shape[2] > 1 or frames[0].alpha is not None)
    extra = [_extra_tag(tag, tiff.tiff.byteorder) for tag in page.tags] + pointers
    # tifffile marks only pages of one bit as masks. Any other gets the mark as a plain tag.
    if deep_mask := bool(page.subfile_type & FILETYPE.MASK) and data.dtype.kind != "b":
        extra.append(("NewSubfileType", directories.LONG, 1, page.subfile_type, False))
    tiff.write(
        data,
        photometric=page.photometric if page.colormap is None else PHOTOMETRIC.PALETTE,
        colormap=page.colormap,
        planarconfig=("separate" if page.planar else "contig") if several else None,
        extrasamples=page.extra_samples or None,
        volumetric=page.depth > 1,
        tile=page.tile,
        bitspersample=bits if packed else None,
        compression=compression,
        predictor=compression not in (COMPRESSION.NONE, COMPRESSION.PACKBITS)
        and data.dtype.kind in "ui"
        and data.itemsize < 8,
        subsampling=(1, 1) if page.photometric == PHOTOMETRIC.YCBCR else None,
        resolution=page.resolution,
        resolutionunit=page.resolution_unit if page.resolution else None,
        subfiletype=None if deep_mask else page.subfile_type,
        subifds=len(page.children) or None,
        software=False,
        metadata=None,
        extratags=extra,
        contiguous=contiguous,
        maxworkers=1,
    )


def _extra_tag(tag: Tag, byte_order: str) -> tuple[int | str, int, int, Any, bool]:
    value: Any = tag.value
    if tag.type in RATIONALS:  # tifffile miscounts them when they come as bytes.
        value = np.frombuffer(value, byte_order + RATIONALS[tag.type]).tolist()
    code = "ImageDescription" if tag.code == DESCRIPTION else tag.code  # By name it may repeat.
    return code, tag.type, tag.length, value, tag.code not in layout.LOOK_TAGS


def _stored(page: Page, frames: Sequence[Frame]) -> Array:
    """The samples in the page's own order of axes, with alpha in its place among the extra samples."""
    planes = []
    for index, frame in enumerate(frames):
        pixels = layout.swap_lab_sign(frame.samples, frame.color)
        alphas = [] if frame.alpha is None else [frame.alpha]
        if page.overview_size:
            pixels, *alphas = (overviews.nearest(values, page.overview_size) for values in (pixels, *alphas))
        if page.more_alphas:
            alphas += list(np.moveaxis(page.more_alphas[index].samples, 2, 0))
        first_extra = pixels.shape[2] + len(alphas) - len(page.extra_samples)
        places = [place for place, kind in enumerate(page.extra_samples, first_extra) if kind]
        for place, alpha in zip(places, alphas, strict=True):
            pixels = np.insert(pixels, place, alpha, axis=2)
        planes.append(pixels)
    data = np.stack(planes) if len(planes) > 1 else planes[0]
    return data[..., 0] if data.shape[-1] == 1 else np.moveaxis(data, -1, 0) if page.planar else data


def _exif(block: bytes | None, warnings: list[str]) -> Directory:
    try:
        return directories.from_block(block) if block else Directory()
    except directories.UNREADABLE:
        warnings.append("the damaged EXIF is left out")
        return Directory()


def _renamed(native: TiffLayout, name: str) -> TiffLayout:
    first, count = native.pages[0], len(native.pages)
    tags = (own for tag in first.tags for own in descriptions.in_result(tag, count, is_renamed=name != native.name))
    return replace(native, pages=(replace(first, tags=tuple(tags)), *native.pages[1:]))


def _described(picture: Picture, name: str) -> tuple[Picture, list[Tag]]:
    """Return the picture with its frames in the order of a new description: OME's if it is asked for or needed."""
    every = picture.arranged()
    is_needed = any(series.calibration.contents().keys() - {"pose"} for series in every)
    is_needed |= len(every) > 1 and any(series.squeezed().letters.strip(UNKNOWN + OTHER) for series in every)
    fits = all(frame.samples.dtype.name in OME_TYPES for frame in picture.outlines)
    if fits and (is_needed or ".ome." in name.lower()):
        frames, series = in_order(picture.frames, [part for own in every for part in own.along("TCZ")])
        picture = replace(picture, frames=frames, series=series)
        return picture, descriptions.new_ome(series, picture.outlines)
    has_axes = len(every) == 1 and every[0].squeezed().letters != UNKNOWN
    return picture, descriptions.shaped(every[0], picture.outlines[0]) if has_axes else []


def _new_layout(picture: Picture, description: list[Tag]) -> TiffLayout:
    """For a picture that comes from another format. It takes the EXIF's byte order, which a maker note relies on."""
    metadata = picture.metadata
    dialect = Dialect.of(metadata.exif or b"")
    tags = _tags(metadata, dialect)
    look = tuple(tag for tag in tags if tag.code in layout.LOOK_TAGS)
    pages = list[Page]()
    for frame in picture.outlines:
        extras = (0,) * (frame.samples.shape[2] - 1 if frame.color == "bands" else 0)
        extras += () if frame.alpha is None else (1 if frame.premultiplied else 2,)
        own = (*(look if pages else tags), *_frame_tags(frame, dialect))
        photometric = PHOTOMETRICS.get(frame.color, PHOTOMETRIC.MINISBLACK)
        pages.append(Page(photometric, own, extra_samples=extras, resolution=metadata.dpi))
    first = replace(pages[0], exif=metadata.exif, tags=(*description, *pages[0].tags))
    return TiffLayout((first, *pages[1:]), dialect.order)


def _frame_tags(frame: Frame, dialect: Dialect) -> list[Tag]:
    tags = [] if frame.nodata is None else [Tag(layout.NODATA, ASCII, 0, b"%r" % frame.nodata)]
    if frame.bayer:
        pattern = bytes(map(layout.CFA_COLORS.index, frame.bayer))
        tags += [
            dialect.short(layout.CFA_SIZE, *frame.period),
            Tag(layout.CFA_PATTERN, directories.BYTE, len(pattern), pattern),
        ]
    return tags


def _tags(metadata: Metadata, dialect: Dialect) -> tuple[Tag, ...]:
    fields = _exif(metadata.exif, []).tags  # `write` gives the warning.
    tags = {code: tag._replace(type=ASCII) if tag.type == UTF8 else tag for code, tag in fields.items()}
    tags.pop(ORIENTATION, None)
    if metadata.text:
        described = [tags[DESCRIPTION].value.strip(b"\0 ")] if DESCRIPTION in tags else []
        text = b"\n".join(filter(None, [*described, *map(str.encode, metadata.comments())]))
        tags[DESCRIPTION] = Tag(DESCRIPTION, ASCII, 0, text)
    if metadata.orientation:
        tags[ORIENTATION] = dialect.short(ORIENTATION, metadata.orientation)
    for code, kind, blob in (
        (layout.ICC, directories.UNDEFINED, metadata.icc),
        (layout.XMP, directories.BYTE, metadata.xmp),
        (layout.IPTC, directories.UNDEFINED, metadata.iptc),
    ):
        if blob:
            tags[code] = Tag(code, kind, len(blob), blob)
    return tuple(tags.values())
