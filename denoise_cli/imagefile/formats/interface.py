"""What every format provides, and what it is given to read from and to write to."""

import io
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, BinaryIO, Protocol

from denoise_cli.imagefile.picture import Color, Depth, ImageFileError, Picture, TooManyPixelsError, check_frames
from denoise_cli.runtime.errors import missing_extra

SIGNATURE_BYTES = 1024
GZIP = b"\x1f\x8b"


@dataclass(frozen=True)
class Samples:
    """The sample types that a format holds, in bits. With `any_white`, a full scale need not be a power of two."""

    unsigned: Sequence[int] = (8,)
    floats: Sequence[int] = ()
    signed: bool = False
    any_white: bool = False


ANY_TYPE = Samples(range(1, 65), (16, 32, 64), signed=True, any_white=True)
PHOTO = ("orientation", "icc", "exif", "xmp", "dpi")
CALIBRATED = ("axes", "pixel size", "time step", "origin", "channel names")
ANIMATION = ("alpha", "frames", "timing")


@dataclass(frozen=True)
class Format:
    """How a format is recognised, and what it can hold. `signature` is a pattern for a file's first bytes.

    `holds` names the fields of `Metadata` that it has a place for, and which of these it can do: "alpha",
    "premultiplied" or "only premultiplied" alpha, "frames", "unlike frames", "timing", "nodata", "mosaic", a "quality",
    and the "same quality" as its source. It also names "axes", and the parts of a `Calibration` that it holds.
    `extra` is the project's extra that it needs, and that extra's module.
    A format that is only read has another for its `results`. One that is a folder holds one of the `markers`.
    With "pieces" it is written frame by frame, and so takes a picture of any length.
    """

    name: str
    extensions: tuple[str, ...]
    signature: bytes
    holds: tuple[str, ...] = ()
    samples: Samples = Samples()
    colors: tuple[Color, ...] = ("grey", "rgb")
    longest_side: int = 2**31 - 1
    extra: tuple[str, str] | None = None
    results: "Format | None" = None
    markers: tuple[str, ...] = ()
    rgb_samples: Samples | None = None  # If colours have fewer types than grey.

    @property
    def is_folder(self) -> bool:
        return bool(self.markers)

    @property
    def written_as(self) -> "Format":
        """The format of a result, unless another is asked for."""
        return self.results or self

    def holds_depth(self, depth: Depth) -> bool:
        return 32 in self.samples.floats if depth == "float" else int(depth) in self.samples.unsigned

    def check_installed(self) -> None:
        if self.extra and not find_spec(self.extra[1]):
            raise ImageFileError(missing_extra(self.name, self.extra[0]))


class _File(io.BufferedReader):
    def __del__(self) -> None:
        self.close()


@dataclass
class Source:
    """A picture's path or bytes, and what the user allows and asks for. Nothing is opened until a reader wants it.

    A reader takes the `file` to read it in pieces, or the `whole` of it, which may have `most_bytes`.
    """

    place: Path | bytes
    max_pixels: int
    most_bytes: int
    layers: Sequence[str] = ()
    closing: ExitStack = field(default_factory=ExitStack)

    @property
    def name(self) -> str:
        return "" if isinstance(self.place, bytes) else self.place.name

    @cached_property
    def _opened(self) -> BinaryIO:
        place = self.place
        return io.BytesIO(place) if isinstance(place, bytes) else self.closing.enter_context(_File(io.FileIO(place)))

    @cached_property
    def head(self) -> bytes:
        return self._opened.read(SIGNATURE_BYTES)

    @cached_property
    def file(self) -> BinaryIO:
        """Seekable, and at its start when first used. A pipe is read into memory."""
        file, head = self._opened, self.head
        if not file.seekable():
            (file := io.BytesIO()).write(head)
            while piece := self._opened.read(1 << 20):
                file.write(piece)
                self._check_bytes(file.tell())
        file.seek(0)
        return file

    def kept_open(self) -> BinaryIO:
        """The `file`, for frames that are read after the reader has returned. It is closed when they are gone."""
        file = self.file
        self.closing.pop_all()
        return file

    def whole(self) -> bytes:
        # This seek also empties the buffer. Joining that to the rest would copy the whole file again.
        self._check_bytes(self.file.seek(0, io.SEEK_END))
        self.file.seek(0)
        return self.file.read()

    def _check_bytes(self, count: int) -> None:
        if count > (most := self.most_bytes):
            raise ImageFileError(f"is larger than {most / 1e9:g} GB; raise --max-pixels, which allows 4 bytes each")

    def check_size(self, pixels: int, frames: int = 1, usual: int | None = None) -> None:
        """Judge the pixels that must be held at once, before any is decoded. A job may hold a `usual` number more."""
        if pixels > self.max_pixels:
            error = TooManyPixelsError(f"declares {pixels:,} pixels, more than {self.max_pixels:,}; raise --max-pixels")
            error.pixels = pixels if usual is None else usual
            raise error
        if pixels <= 0:
            raise ImageFileError("declares no pixels")
        check_frames(frames)


@dataclass(frozen=True)
class Target:
    """Where a result goes: a stream, or an empty folder, which will then stand at `path`.

    Without a `quality` it takes the format's default or, with `same_quality`, its source's. A picture that
    `is_unchanged` has the format and the samples of its source, and must not be encoded with loss again.
    `recipe` says what was done, for a format that records it.
    """

    place: BinaryIO | Path
    path: Path | None = None
    quality: int | None = None
    same_quality: bool = False
    is_unchanged: bool = False
    recipe: str = "denoise"

    @property
    def file(self) -> BinaryIO:
        assert not isinstance(self.place, Path)
        return self.place


class FormatModule(Protocol):
    """A module or folder of this package. All are imported at start-up, so each imports its library only when used."""

    @property
    def FORMATS(self) -> Sequence[Format]:
        """The format, and any variants of it."""

    def read(self, source: Source, /) -> Picture:
        """Decode the picture. Any exception but ImageFileError is taken for damage to the file."""

    def write(self, picture: Picture, target: Target, /) -> list[str]:
        """Encode a picture that has only what its format holds. Returns warnings."""


def deferred(package: str, module: str, function: str) -> Callable[..., Any]:
    """A function of a format's folder, whose module is imported at the first call."""
    return lambda *arguments: getattr(import_module(f"{package}.{module}"), function)(*arguments)
