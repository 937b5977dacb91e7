"""Where each image's results go."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from denoise_cli.batch.discovery import identity, sniff
from denoise_cli.batch.inputs import Input, spelled
from denoise_cli.imagefile.formats import (
    EXTENSIONS,
    READ_ONLY,
    format_for,
    format_of_folder,
    is_stored,
    stem_of,
    suffix_of,
)
from denoise_cli.imagefile.picture import ImageFileError
from denoise_cli.runtime.atomic import Source
from denoise_cli.runtime.errors import UsageError
from denoise_cli.runtime.permissions import allowed_by
from denoise_cli.tasks.job import PIPE, Job, stamp_of


@dataclass(frozen=True)
class Destination:
    """Where results go. `tag` marks default names, and `extras` are the tags of further images beside each."""

    tag: str
    output: str | None = None
    extension: str | None = None
    in_place: bool = False
    skip_existing: bool = False
    resume: bool = False
    preserve_times: bool = False
    extras: tuple[str, ...] = ()

    def jobs(self, images: Sequence[Input], single: bool) -> list[Job]:
        """`single` says that the user named one file, so that -o may name one too."""
        self._check(single)
        named = most_private([image.path for image in images if image.root is None and "/" not in image.name])
        return [self._job(image, single, named) for image in images]

    def _check(self, single: bool) -> None:
        if self.skip_existing and self.resume:
            raise UsageError("--skip-existing contradicts --resume, which redoes what is stale; leave one out")
        if self.skip_existing and self.in_place:
            raise UsageError("--skip-existing cannot tell what --in-place has done already; use --resume")
        output, format = self.output, EXTENSIONS.get(self.extension or "")
        if output and re.match(r"\w{2,}://", output):
            raise UsageError(f"-o {output}: only local paths are written")
        if output == "":
            raise UsageError("-o is empty; name a file or a folder")
        if output is not None and (output == PIPE or not _is_folder(output)):
            self._check_file(output, single)
            format = format or format_for(output)
        try:
            if format:
                format.check_installed()
        except ImageFileError as error:
            raise UsageError(str(error)) from error

    def _check_file(self, output: str, single: bool) -> None:
        format = format_for(output)
        if not single and (output == PIPE or format or os.path.exists(output)):
            raise UsageError(f"-o {output} takes one image file; give a folder for several")
        if single and not format and Path(output).suffix:
            raise UsageError(f"{output}: unknown format; use one of {' '.join(EXTENSIONS)}, or end a folder with /")
        if single and not format and os.path.isfile(output) and not (self.extension or self.in_place):
            raise UsageError(f"{output}: the name gives no format; add an extension, or --format")
        if format and self.extension and format != EXTENSIONS[self.extension]:
            raise UsageError(f"--format {self.extension[1:]} contradicts -o {output}; leave one out")

    def _job(self, image: Input, single: bool, named: Source | None) -> Job:
        if self.resume and PIPE in (image.path, self.output):
            raise UsageError("--resume keeps its journal of files, not of pipes; name the input and the output")
        if self.output == PIPE or (self.output is None and image.path == PIPE):
            if self.extras:
                raise UsageError(f"--save-{self.extras[0]} needs an output file to go beside; give -o FILE")
            return Job(image.name, image.path, PIPE)
        source = Path(image.path)
        output, stem, suffix = self._place(image, source, single)
        extras = tuple((tag, str(output.with_name(f"{stem}.{tag}{suffix}"))) for tag in self.extras)
        job = Job(image.name, image.path, spelled(output), extras, folders=_models(image, source, named))
        if self.in_place and identity(output) == identity(source):
            return replace(job, stamp=stamp_of(source, self.preserve_times) if os.path.exists(source) else 0)
        if self.skip_existing and all(
            is_stored(path) and (os.path.isdir(path) or os.path.getsize(path)) for path in job.writes()
        ):
            newer = is_stored(source) and source.stat().st_mtime_ns > output.stat().st_mtime_ns
            note = f"it is newer than {output}, which is kept; --resume redoes what is stale"
            return replace(job, skip=True, warnings=(note,) * newer)
        return job

    def _place(self, image: Input, source: Path, single: bool) -> tuple[Path, str, str]:
        """The result's path, and the stem and the extension of its further images."""
        stem, suffix = self._named(Path(image.name), source)
        if self.output is not None and single and not _is_folder(self.output):
            return Path(self.output), stem_of(self.output), suffix_of(self.output)
        if image.path == PIPE:
            raise UsageError(f"standard input has no name to put in {self.output}; give -o a file name")
        if self.output is not None:
            output = Path(self.output, image.name)
        elif self.in_place:
            output = source
        elif image.root is None or image.within is None:
            return source.with_name(f"{stem}.{self.tag}{suffix}"), stem, suffix
        else:
            root = image.root if image.root.name not in ("", "..") else image.root.resolve()
            output = Path(f"{root}.{self.tag}", image.within)
        return output.with_name(stem + suffix), stem, suffix

    def _named(self, name: Path, source: Path) -> tuple[str, str]:
        """The stem and the extension of a result. A name that says no format is all stem, as DICOM's numbers are."""
        stem, suffix = stem_of(name), suffix_of(name)
        if self.extension:
            stem = name.name if suffix[1:].isdecimal() else stem
            return stem, suffix if format_for(name) == EXTENSIONS[self.extension] else self.extension
        if self.in_place or format_for(name):
            return stem, suffix
        if read_only := READ_ONLY.get(suffix.lower()):
            return stem, read_only.written_as.extensions[0]
        format = sniff(source)
        return (name.name, format.written_as.extensions[0]) if format else (stem, suffix)


def most_private(paths: Sequence[str]) -> Source | None:
    """The file to go by for something that is made from all of them."""
    files = [Path(path) for path in paths if path != PIPE]
    return Source(min(files, key=lambda file: (allowed_by(file) & 0o044).bit_count())) if files else None


def _models(image: Input, source: Path, named: Source | None) -> tuple[str, ...]:
    """What the folders made for a result go by: those that they mirror, or else the files that were named."""
    if image.root is None and "/" not in image.name:
        return (str(named.file),) if named else ()
    depth = image.name.count("/") + (image.within == image.name)
    return tuple(map(str, source.parents[:depth]))


def _is_folder(output: str) -> bool:
    if output.endswith(("/", os.sep)):
        return True
    if format_of_folder(output) or ((format := format_for(output)) and format.is_folder):
        return False
    return os.path.isdir(output) or not (Path(output).suffix or os.path.exists(output))
