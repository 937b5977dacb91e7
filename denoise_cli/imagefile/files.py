"""Reading and writing a Picture in any format."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from denoise_cli.imagefile.convert import fit_to_format
from denoise_cli.imagefile.formats import MODULE_OF, Quality, format_named, format_of, format_of_folder
from denoise_cli.imagefile.formats.interface import Format, Source, Target
from denoise_cli.imagefile.formats.raw import RAW
from denoise_cli.imagefile.lazy import Area, LazyFrames, area_of, areas_of, is_read_in_areas, mapped
from denoise_cli.imagefile.picture import Frame, ImageFileError, Picture, TooManyPixelsError, damaged, unsupported
from denoise_cli.imagefile.previews import fingerprint, with_fresh_previews
from denoise_cli.planes.arrays import finite_range
from denoise_cli.runtime.atomic import replacing, replacing_folder

MAX_PIXELS = 1_000_000_000

# The decoders log what they work around. What matters comes back as an error or in Picture.warnings.
for _library in ("imagecodecs", "tifffile", "PIL"):
    logging.getLogger(_library).setLevel(logging.CRITICAL + 1)


def read_picture(place: Path | bytes, max_pixels: int = MAX_PIXELS, layers: Sequence[str] = ()) -> Picture:
    """Decode a file, or a file's bytes. Raises ImageFileError, or OSError if it cannot be opened."""
    source = Source(place, max_pixels, largest_file(max_pixels), layers)
    with source.closing:
        format = isinstance(place, Path) and format_of_folder(place)
        format = format or format_of(source.head, source.name)
        format.check_installed()
        with _decoding(format):
            picture = MODULE_OF[format].read(source)
    if isinstance(frames := picture.frames, LazyFrames):
        picture = replace(picture, frames=LazyFrames(frames.outlines, partial(_load, format, frames), frames.in_areas))
    has_previews = not is_read_in_areas(picture.frames)
    return replace(with_float_scale(picture), fingerprint=fingerprint(picture) if has_previews else None)


def _load(format: Format, frames: LazyFrames, index: int, area: Area) -> Frame:
    with _decoding(format):
        return frames.load(index, area)


@contextmanager
def _decoding(format: Format) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (ImageFileError, ImportError, MemoryError):
        raise
    except NotImplementedError as error:
        raise unsupported(f"this kind of {format.name} ({error})") from error
    except Exception as error:  # Decoders raise all kinds of exception on damaged input.
        raise damaged(format.name, " ".join(str(error.__cause__ or error).split())) from error


def declared_pixels(path: Path) -> int:
    """The pixels in a regular file by its header, without decoding any. 0 if it is no image, or cannot be read."""
    try:
        if path.is_file() or format_of_folder(path):
            read_picture(path, max_pixels=0)
    except TooManyPixelsError as error:
        return error.pixels
    except (ImageFileError, OSError, MemoryError):
        pass
    return 0


def largest_file(max_pixels: int) -> int:
    """The most bytes that are read into memory at once: from a pipe, or in a format that is not read in parts."""
    return 4 * max(max_pixels, MAX_PIXELS)


def write_picture(picture: Picture, target: Path | BinaryIO, format: Format, quality: Quality = None) -> list[str]:
    """Write a whole file or none, or to a seekable stream. Returns warnings on what the format could not hold."""
    if not isinstance(target, Path):
        return encode(picture, Target(target), format, quality)
    with replacing_folder(target) if format.is_folder else replacing(target) as place:
        return encode(picture, Target(place, target), format, quality)


def encode(picture: Picture, target: Target, format: Format, quality: Quality = None) -> list[str]:
    """Write to a stream or, for a format that is a folder, into an empty one."""
    if format.is_folder and not isinstance(target.place, Path):
        raise ImageFileError(f"{format.name} is a folder, and cannot be piped; give -o a name, or --format tif")
    format.check_installed()
    same = quality == "same" and "same quality" in format.holds and picture.format == format.name
    losses = []
    if quality == "same" and not same and "quality" in format.holds:
        losses.append("--quality same is for a JPEG written as JPEG; the default quality is used")
    try:
        with warnings.catch_warnings(action="ignore"):
            picture, unfit = fit_to_format(with_fresh_previews(picture.developed()), format)
            number = 100 if target.is_unchanged else None if quality == "same" else quality
            losses += unfit + MODULE_OF[format].write(picture, replace(target, quality=number, same_quality=same))
    except (ValueError, RuntimeError, OverflowError) as error:
        raise ImageFileError(f"cannot be written as {format.name} ({error}); try another format") from error
    return losses


def check_replaceable(picture: Picture) -> None:
    """Raises ImageFileError if writing a result over the picture's own file would lose a part of it for good."""
    if format_named(picture.format).results:
        lost = (
            "the camera's raw data"
            if picture.format == RAW.name
            else f"the original, since {picture.format} is only read"
        )
        raise ImageFileError(f"--in-place would lose {lost}; write the result elsewhere, with -o")
    if picture.left_out:
        raise ImageFileError(f"--in-place would lose {' and '.join(picture.left_out)}; write elsewhere, with -o")


def with_float_scale(picture: Picture) -> Picture:
    """Floats have no scale of their own: take 0..1 if all measurements lie there, else their range.

    Further layers have no say in the scale of the main picture.
    """
    ends, scales = list[float](), {}
    for auxiliary in (False, True):
        for index, outline in enumerate(picture.outlines):
            if outline.samples.dtype.kind == "f" and outline.auxiliary == auxiliary:
                for frame in (area_of(picture.frames, index, area) for area in areas_of(picture.frames, index)):
                    holes = frame.holes()
                    measured = frame.samples if holes is None else frame.samples[~holes]
                    ends += finite_range(measured) if measured.size else ()
        if ends and (min(ends) < 0 or max(ends) > 1):
            scales[auxiliary] = (min(ends), max(ends)) if np.ptp(ends) else sorted((0.0, ends[0]))

    def scaled(frame: Frame) -> Frame:
        scale = scales.get(frame.auxiliary) if frame.samples.dtype.kind == "f" else None
        return replace(frame, black=scale[0], white=scale[1]) if scale else frame

    return replace(picture, frames=mapped(scaled, picture.frames))
