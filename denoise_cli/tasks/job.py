"""One image's job: its files, and a task's access to them."""

import io
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from denoise_cli.imagefile.atomic import Hook
from denoise_cli.imagefile.files import MAX_PIXELS, check_replaceable, read_picture, write_picture
from denoise_cli.imagefile.formats import EXTENSIONS, Depth, Quality, format_for, format_named
from denoise_cli.imagefile.picture import ImageFileError, Picture
from denoise_cli.report.records import Preview, Row, Variant
from denoise_cli.runtime.limits import OptionError

PIPE = "-"


@dataclass(frozen=True, slots=True)
class Job:
    """The paths are as the user wrote them.

    `extras` are (tag, path) of further outputs. A job with a `problem` fails without being run. `modified` is
    the time of an input that will be replaced. `stdin` holds the bytes of a piped input.
    """

    name: str
    input: str
    output: str | None = None
    extras: tuple[tuple[str, str], ...] = ()
    reference: str | None = None
    skip: bool = False
    problem: str | None = None
    modified: int | None = None
    stdin: bytes | None = None
    variant: Variant | None = None

    def writes(self) -> list[str]:
        return [path for path in (self.output, *dict(self.extras).values()) if path and path != PIPE]


@dataclass(frozen=True)
class FileOptions:
    """`folder` is where relative paths start, since a cluster's workers stand elsewhere.

    Unless the run is `scored`, a skipped job opens no file.
    """

    folder: Path = field(default_factory=Path.cwd)
    max_pixels: int = MAX_PIXELS
    extension: str | None = None
    quality: Quality = None
    depth: Depth | None = None
    strip: bool = False
    previews: bool = False
    scored: bool = False


@dataclass
class Workspace:
    """A task's access to its job's files. It gathers the warnings, the preview and the piped output.

    `finishing` is called just before the job's output appears, so writing that is the last thing a task does.
    """

    job: Job
    options: FileOptions
    finishing: Hook = None
    warnings: list[str] = field(default_factory=list)
    preview: Preview | None = None
    stdout: bytes | None = None

    def read_input(self) -> Picture:
        path = self.options.folder / self.job.input
        # A cluster may run a job twice, and an image replaced in place must not be denoised again.
        if self.job.modified is not None and os.stat(path).st_mtime_ns != self.job.modified:
            raise ImageFileError("it has changed since the run began, and is left as it is")
        picture = read_picture(path if self.job.stdin is None else self.job.stdin, self.options.max_pixels)
        if self.job.modified is not None:
            check_replaceable(picture)
        self.warnings += picture.warnings
        return picture

    def read_other(self, path: str, role: str) -> Picture:
        try:
            return read_picture(self.options.folder / path, self.options.max_pixels).developed()
        except (ImageFileError, OSError) as error:
            raise ImageFileError(f"{role} {path}: {cause_of(error)}") from error

    def write(self, picture: Picture, path: str) -> None:
        same = format_named(picture.format).written_as
        format = format_for(path) or EXTENSIONS.get(self.options.extension or "", same)
        target = io.BytesIO() if path == PIPE else self.options.folder / path
        before_rename = self.finishing if path == self.job.output else None
        try:
            picture = picture.stripped() if self.options.strip else picture
            self.warnings += write_picture(picture, target, format, self.options.quality, before_rename)
        except OSError as error:
            raise ImageFileError(f"cannot write {path}: {cause_of(error)}") from error
        if isinstance(target, io.BytesIO):
            self.stdout = target.getvalue()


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
