"""One image's job: its files, and a task's access to them."""

import io
import os
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import BinaryIO, Protocol

from denoise_cli.imagefile.files import MAX_PIXELS, check_replaceable, encode, read_picture
from denoise_cli.imagefile.formats import EXTENSIONS, Depth, Quality, format_for, format_named, zarr
from denoise_cli.imagefile.formats.interface import Format, Target
from denoise_cli.imagefile.layers import listed, summary
from denoise_cli.imagefile.picture import ImageFileError, Picture
from denoise_cli.imagefile.spool import Spool
from denoise_cli.report.records import Preview, Row, Variant
from denoise_cli.runtime import trees
from denoise_cli.runtime.atomic import Source, replacing, replacing_folder, size_of
from denoise_cli.runtime.limits import OptionError

PIPE = "-"


@dataclass(frozen=True, slots=True)
class Job:
    """The paths are as the user wrote them.

    `extras` are (tag, path) of further outputs, and `folders` are as in `Source`. A job with a `problem` fails
    without being run. `stamp` is that of an input that will be replaced. `journal` holds the lines about the output,
    `cut_lines` what is left of those in its journal that are cut short, and `stdin` the bytes of a piped input.
    The frames of a stack that is a folder share a `sequence`, and are run as the `members` of one job.
    The `place` of a DICOM slice is the number of its run of neighbours, and its rank in that.
    A job that stands for such a run has the paths of all its `slices`.
    """

    name: str
    input: str
    output: str | None = None
    extras: tuple[tuple[str, str], ...] = ()
    reference: str | None = None
    skip: bool = False
    problem: str | None = None
    warnings: tuple[str, ...] = ()
    folders: tuple[str, ...] = ()
    stamp: int | None = None
    journal: tuple[bytes, ...] = ()
    cut_lines: tuple[bytes, ...] = ()
    stdin: bytes | None = None
    variant: Variant | None = None
    sequence: str | None = None
    place: tuple[int, int] = (0, 0)
    members: tuple["Job", ...] = ()
    slices: tuple[str, ...] = ()

    @property
    def in_place(self) -> bool:
        return self.stamp is not None

    @property
    def files(self) -> tuple["Job", ...]:
        """The jobs that each get a row in the report."""
        return self.members or (self,)

    def writes(self) -> list[str]:
        return [path for path in (self.output, *dict(self.extras).values()) if path and path != PIPE]


def stamp_of(path: Path, preserve_times: bool) -> int:
    """A number that changes when the file is replaced, or anything in the store."""
    if path.is_dir():
        return trees.stamp(path)
    status = path.stat()
    return status.st_ctime_ns if preserve_times else status.st_mtime_ns


@dataclass(frozen=True)
class FileOptions:
    """`folder` is where relative paths start, since a cluster's workers stand elsewhere.

    Unless the run is `scored`, a skipped job opens no file. `recipe` says what is done, as a command would.
    """

    folder: Path = field(default_factory=Path.cwd)
    max_pixels: int = MAX_PIXELS
    extension: str | None = None
    quality: Quality = None
    depth: Depth | None = None
    layers: tuple[str, ...] = ()
    strip: bool = False
    preserve_times: bool = False
    previews: bool = False
    scored: bool = False
    recipe: str = "denoise"


@dataclass
class Workspace:
    """A task's access to its job's files. It gathers the warnings, the sizes, the preview and the piped output.

    `finishing` is given the job's output just before it appears, so writing that is the last thing a task does.
    """

    job: Job
    options: FileOptions
    finishing: Callable[[BinaryIO | Path], object] | None = None
    warnings: list[str] = field(default_factory=list)
    preview: Preview | None = None
    stdout: bytes | None = None
    bytes_in: int | None = None
    bytes_out: int | None = None
    source: Source | None = None

    def read_input(self) -> Picture:
        if self.job.stdin is not None:
            self.bytes_in = len(self.job.stdin)
            picture = self.read(self.job.stdin)
        else:
            path, folders = self.options.folder / self.job.input, [self.options.folder / f for f in self.job.folders]
            status = os.stat(path)  # Before reading moves the time of access.
            times = (status.st_atime_ns, status.st_mtime_ns) if self.options.preserve_times else None
            self.source, self.bytes_in = Source(path, folders, times), size_of(path) or None
            self._check_unchanged()
            picture = self.read(path)
        if self.job.in_place:
            check_replaceable(picture)
        self._check_layers(picture)
        if self.options.strip:
            picture.stripped()  # A format may refuse.
        if picture.is_data:
            self.options = replace(self.options, depth=None)
        for output in filter(None, [self.job.output, *dict(self.job.extras).values()]):
            if (
                self._format_of(picture, output).is_folder
                and not self.job.skip
                and (self.options.folder / output).is_dir()
            ):
                zarr.check_target(picture, self.options.folder / output)
        self.warnings += picture.warnings
        return picture

    def read(self, place: Path | bytes) -> Picture:
        return read_picture(place, self.options.max_pixels, self.options.layers)

    def _check_layers(self, picture: Picture) -> None:
        """A misspelt name fails the file, since a result that lacks the layer would pass for done."""
        for name in self.options.layers:
            if not picture.layers:
                self.warnings.append(
                    f"--layer is for files with layers or labels, and has no effect on {picture.format}"
                )
            elif not any(layer.is_named(name) for layer in picture.layers):
                raise ImageFileError(f"--layer {name} matches no layer; the file has {listed(picture.layers)}")

    def _check_unchanged(self) -> None:
        """Someone may edit a file that waits to be replaced, and a cluster may run its job twice."""
        path = self.options.folder / self.job.input
        if self.job.in_place and stamp_of(path, self.options.preserve_times) != self.job.stamp:
            raise ImageFileError("it has changed since the run began, and is left as it is")

    def read_other(self, path: str, role: str, *, developed: bool = True) -> Picture:
        try:
            picture = self.read(self.options.folder / path)
            return picture.developed() if developed else picture
        except (ImageFileError, OSError) as error:
            raise ImageFileError(f"{role} {path}: {cause_of(error)}") from error

    def spool_for(self, picture: Picture) -> Spool:
        """Return a place for frames like the picture's: memory or, for a lazy one, a scratch file beside the output."""
        if not picture.is_lazy:
            return Spool(None)
        beside = (self.options.folder / self.job.output).parents if self.job.writes() and self.job.output else ()
        folder = next(filter(Path.is_dir, beside), None)
        return Spool(folder if folder and os.access(folder, os.W_OK) else Path(tempfile.gettempdir()))

    def _format_of(self, picture: Picture, path: str) -> Format:
        """Return the format to write in, unless the picture is too long for it."""
        own = format_named(format_named(picture.format).written_as.name)
        format = format_for(path) or EXTENSIONS.get(self.options.extension or "", own)
        if picture.is_lazy and "frames" in format.holds and "pieces" not in format.holds:
            pixels = sum(frame.samples[..., 0].size for frame in picture.outlines)
            if pixels > self.options.max_pixels:
                raise ImageFileError(
                    f"{format.name} needs all {pixels:,} pixels at once; write TIFF, or raise --max-pixels"
                )
        return format

    def write(self, picture: Picture, path: str, verb: str = "denoised", *, is_changed: bool = True) -> None:
        """`verb` says what was done to the picture's frames. Unless any `is_changed`, nothing is encoded with loss."""
        format, same = self._format_of(picture, path), format_named(picture.format).written_as
        if path == self.job.output and format.signature == same.signature:  # A conversion has its own warning.
            self.warnings += filter(None, [summary(picture.layers, self.options.layers, verb)])
        is_same = not is_changed and picture.format == format.name and self.options.quality in (None, "same")
        original = self._original(picture, path) if is_same and not self.options.strip else None
        picture = picture.stripped() if self.options.strip else picture

        def fill(place: Path | BinaryIO) -> None:
            recipe = self.options.recipe + "".join(f" ({tag})" for tag, own in self.job.extras if own == path)
            target = Target(
                place, None if path == PIPE else self.options.folder / path, is_unchanged=is_same, recipe=recipe
            )
            if original:
                with original() as file:
                    shutil.copyfileobj(file, target.file)
            else:
                self.warnings += encode(picture, target, format, self.options.quality)

        if path == PIPE:
            fill(buffer := io.BytesIO())
            self.stdout = buffer.getvalue()
            self.bytes_out = len(self.stdout)
            return
        try:
            if original and self.job.in_place:  # It is its own result already.
                with original() as file:
                    return self._finish(file)
            final = self.options.folder / path, self.source
            with replacing_folder(*final) if format.is_folder else replacing(*final, self.warnings.append) as place:
                fill(place)
                if path == self.job.output:
                    self._finish(place)
        except OSError as error:
            raise ImageFileError(f"cannot write {path}: {cause_of(error)}") from error

    def _original(self, picture: Picture, path: str) -> Callable[[], BinaryIO] | None:
        """Return what opens the input again, if its very bytes may stand at `path`."""
        if picture.native and not picture.native.may_be_copied(Path(path).name):
            return None
        if self.job.stdin is not None:
            return partial(io.BytesIO, self.job.stdin)
        file = self.options.folder / self.job.input
        return (lambda: file.open("rb")) if file.is_file() else None

    def _finish(self, result: Path | BinaryIO) -> None:
        self.bytes_out = size_of(result) if isinstance(result, Path) else result.seek(0, io.SEEK_END)
        self._check_unchanged()
        if self.finishing:
            self.finishing(result)


class Task(Protocol):
    """What a command does with each image."""

    def run(self, space: Workspace, picture: Picture, row: Row) -> Row:
        """The image's row, with what the task found."""


def cause_of(error: Exception) -> str:
    if isinstance(error, ImageFileError):
        return str(error)
    if isinstance(error, OptionError):
        return f"--{error}"
    if isinstance(error, FileExistsError):  # From making its folder.
        return "a file stands where its folder should be"
    if isinstance(error, OSError):
        return (error.strerror or str(error)).lower()
    if isinstance(error, MemoryError):
        return "out of memory; try a lower --jobs"
    return f"unexpected {type(error).__name__}: {error}"
