"""From a Picture to a TIFF file."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC

from denoise_cli.imagefile.picture import Frame, Metadata, Picture
from denoise_cli.imagefile.tiff import exif, layout
from denoise_cli.imagefile.tiff.layout import Page, Tag, TiffLayout
from denoise_cli.planes.arrays import Array

PHOTOMETRICS = {"rgb": PHOTOMETRIC.RGB, "cmyk": PHOTOMETRIC.SEPARATED}
RATIONALS = {5: "u4", 10: "i4"}
LARGEST_CLASSIC = 2**32 - 2**28  # Leaves room for tags and for compression that fails.


def write(picture: Picture, file: BinaryIO, quality: int | None) -> list[str]:
    warnings: list[str] = []
    native = picture.native if isinstance(picture.native, TiffLayout) else _new_layout(picture)
    size = sum(frame.samples.nbytes + (0 if frame.alpha is None else frame.alpha.nbytes) for frame in picture.frames)
    directories = {index: found for index, page in enumerate(native.pages) if (found := _directories(page, warnings))}
    if native.contiguous:
        directories = {0: directories[0]} if 0 in directories else {}
    dialect = exif.Dialect(native.byte_order, native.big or size > LARGEST_CLASSIC)
    order: Any = dialect.order
    with tifffile.TiffWriter(file, bigtiff=dialect.big, byteorder=order, ome=False, shaped=False) as tiff:
        taken = 0
        for index, page in enumerate(native.pages):
            frames = picture.frames[taken - (not page.depth) : taken + page.depth]
            taken += page.depth
            # By name, since tifffile passes over these tags when they are given by number.
            kind = layout.LONG8 if dialect.big else layout.LONG
            pointers = [(tifffile.TIFF.TAGS[code], kind, 1, 8, True) for code in directories.get(index, ())]
            for part in (page, *page.children):
                _write_page(tiff, part, frames, pointers if part is page else [], native.contiguous)
    if directories:
        exif.append_directories(file, dialect, directories)
    return warnings


def _write_page(
    tiff: tifffile.TiffWriter, page: Page, frames: tuple[Frame, ...], pointers: list[Any], contiguous: bool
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
        subfiletype=page.subfile_type,
        subifds=len(page.children) or None,
        software=False,
        metadata=None,
        extratags=[_extra_tag(tag, tiff.tiff.byteorder) for tag in page.tags] + pointers,
        contiguous=contiguous,
        maxworkers=1,
    )


def _extra_tag(tag: Tag, byte_order: str) -> tuple[int | str, int, int, Any, bool]:
    value: Any = tag.value
    if tag.type in RATIONALS:  # tifffile miscounts them when they come as bytes.
        value = np.frombuffer(value, byte_order + RATIONALS[tag.type]).tolist()
    code = "ImageDescription" if tag.code == layout.DESCRIPTION else tag.code  # By name it may repeat.
    return code, tag.type, tag.length, value, tag.code not in layout.LOOK_TAGS


def _stored(page: Page, frames: tuple[Frame, ...]) -> Array:
    """The samples in the page's own order of axes, with alpha in its place among the extra samples."""
    planes = []
    for frame in frames:
        pixels = layout.swap_lab_sign(frame.samples, frame.color)
        if frame.alpha is not None:
            after = len(page.extra_samples) - 1 - next(i for i, kind in enumerate(page.extra_samples) if kind)
            pixels = np.insert(pixels, pixels.shape[2] - after, frame.alpha, axis=2)
        if page.overview_size:  # The nearest pixel, as GDAL takes by default: it keeps nodata what it is.
            rows, columns = (
                ((np.arange(new) + 0.5) * old / new).astype(int)
                for new, old in zip(page.overview_size, pixels.shape, strict=False)
            )
            pixels = pixels[rows[:, None], columns]
        planes.append(pixels)
    data = np.stack(planes) if len(planes) > 1 else planes[0]
    return data[..., 0] if data.shape[-1] == 1 else np.moveaxis(data, -1, 0) if page.planar else data


def _directories(page: Page, warnings: list[str]) -> dict[int, dict[int, Any]]:
    if not page.exif:
        return {}
    try:
        found = {code: inner for code, inner in exif.from_block(page.exif).items() if isinstance(inner, dict)}
        exif.to_block(found)  # Fail now, before a tag points at them.
    except exif.UNREADABLE:
        warnings.append("the damaged EXIF is left out")
        return {}
    return found


def _new_layout(picture: Picture) -> TiffLayout:
    """For a picture that comes from another format."""
    pages = []
    for frame in picture.frames:
        extras = (0,) * (frame.samples.shape[2] - 1 if frame.color == "bands" else 0)
        photometric = PHOTOMETRICS.get(frame.color, PHOTOMETRIC.MINISBLACK)
        pages.append(Page(photometric, extra_samples=extras + (() if frame.alpha is None else (2,))))
    metadata = picture.metadata
    tags = _tags(metadata)
    look = tuple(tag for tag in tags if tag.code in layout.LOOK_TAGS)
    pages = [replace(page, tags=look, resolution=metadata.dpi) for page in pages]
    return TiffLayout((replace(pages[0], tags=tags, exif=metadata.exif), *pages[1:]))


def _tags(metadata: Metadata) -> tuple[Tag, ...]:
    tags = {}
    if metadata.exif:
        with suppress(*exif.UNREADABLE):  # `_directories` gives the warning.
            tags = {tag.code: tag for tag in exif.descriptive_tags(exif.from_block(metadata.exif))}
    if metadata.text:
        described = [tags[layout.DESCRIPTION].value.strip(b"\0 ")] if layout.DESCRIPTION in tags else []
        text = b"\n".join(filter(None, [*described, *map(str.encode, metadata.comments())]))
        tags[layout.DESCRIPTION] = Tag(layout.DESCRIPTION, layout.ASCII, 0, text)
    if metadata.orientation:
        tags[layout.ORIENTATION] = Tag(layout.ORIENTATION, layout.SHORT, 1, metadata.orientation.to_bytes(2, "little"))
    for code, kind, blob in (
        (layout.ICC, layout.UNDEFINED, metadata.icc),
        (layout.XMP, 1, metadata.xmp),
        (layout.IPTC, layout.UNDEFINED, metadata.iptc),
    ):
        if blob:
            tags[code] = Tag(code, kind, len(blob), blob)
    return tuple(tags.values())
