"""Reading and writing a Picture in any format."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import BinaryIO

import numpy as np

from denoise_cli.imagefile.atomic import replacing
from denoise_cli.imagefile.convert import fit_to_format
from denoise_cli.imagefile.formats import JPEG, RAW, SIGNATURE_BYTES, Format, Quality, format_of
from denoise_cli.imagefile.picture import Frame, ImageFileError, Picture, damaged
from denoise_cli.planes.arrays import finite_range

MAX_PIXELS = 1_000_000_000

# The decoders log what they work around. What matters comes back as an error or in Picture.warnings.
for _library in ("imagecodecs", "tifffile", "PIL"):
    logging.getLogger(_library).setLevel(logging.CRITICAL + 1)


def read_picture(source: Path | bytes, max_pixels: int = MAX_PIXELS) -> Picture:
    """Decode a file, or a file's bytes. Raises ImageFileError, or OSError if it cannot be opened."""
    with io.BytesIO(source) if isinstance(source, bytes) else source.open("rb") as opened:
        file = opened if opened.seekable() else io.BytesIO(opened.read())
        format = format_of(file.read(SIGNATURE_BYTES), "" if isinstance(source, bytes) else source.name)
        file.seek(0, io.SEEK_END)  # Empties the buffer. Joining it to the rest would copy the whole file again.
        file.seek(0)
        module = _module(format)
        try:
            with _quietly():
                picture: Picture = module.read(file, max_pixels)
        except (ImageFileError, MemoryError):
            raise
        except Exception as error:  # Decoders raise all kinds of exception on damaged input.
            raise damaged(format.name, error.__cause__ or error) from error
    return replace(picture, frames=_with_float_scale(picture.frames))


def write_picture(picture: Picture, target: Path | BinaryIO, format: Format, quality: Quality = None) -> list[str]:
    """Write a whole file or none, or to a seekable stream. Returns warnings on what the format could not hold."""
    if isinstance(target, Path):
        with replacing(target) as file:
            return write_picture(picture, file, format, quality)
    module, losses = _module(format), []
    if quality == "same" and not picture.format == format.name == JPEG.name:
        losses += ["--quality same is for a JPEG written as JPEG; the default quality is used"] * format.has_quality
        quality = None
    try:
        with _quietly():
            picture, unfit = fit_to_format(picture.developed(), format)
            losses += unfit + module.write(picture, target, quality)
    except (ValueError, RuntimeError, OverflowError) as error:
        raise ImageFileError(f"cannot be written as {format.name} ({error}); try another format") from error
    return losses


def check_replaceable(picture: Picture) -> None:
    """Raises ImageFileError if writing a result over the picture's own file would lose a part of it for good."""
    if picture.format == RAW.name:
        raise ImageFileError("--in-place would lose the camera's raw data; write the result elsewhere, with -o")
    if picture.left_out:
        raise ImageFileError(f"--in-place would lose {' and '.join(picture.left_out)}; write elsewhere, with -o")


def _module(format: Format) -> ModuleType:
    """Imported only now, so that start-up does not pay for any format's library."""
    format.check_installed()
    return import_module(f"{__package__}.{format.module}")


@contextmanager
def _quietly() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def _with_float_scale(frames: tuple[Frame, ...]) -> tuple[Frame, ...]:
    """Floats have no scale of their own: take 0..1 if all measurements lie there, else their range."""
    ends: list[float] = []
    for frame in frames:
        if frame.samples.dtype.kind == "f":
            holes = frame.holes()
            measured = frame.samples if holes is None else frame.samples[~holes]
            ends += finite_range(measured) if measured.size else ()
    if not ends or (min(ends) >= 0 and max(ends) <= 1):
        return frames
    black, white = (min(ends), max(ends)) if np.ptp(ends) else sorted((0.0, ends[0]))
    return tuple(replace(f, black=black, white=white) if f.samples.dtype.kind == "f" else f for f in frames)
