"""Finding out now, not after a night's work, that a file would be lost or has no place to go."""

import errno
import os
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

from denoise_cli.batch.discovery import Identity, identity
from denoise_cli.imagefile.formats import format_for, format_of_folder, is_stored
from denoise_cli.imagefile.formats.zarr.hierarchy import is_array
from denoise_cli.runtime.errors import UsageError
from denoise_cli.tasks.job import PIPE, Job, cause_of


def check_writes(jobs: Sequence[Job], reads: Sequence[Path], writes: Sequence[Path]) -> None:
    """No file is written twice, and none that is read, except an input by its own result in place."""
    read = [path for job in jobs for path in (job.input, job.reference) if path and path != PIPE]
    readers = Counter([*map(identity, read), *map(identity, reads)])
    writers: dict[Identity, str] = {}
    spellings: dict[str, list[str]] = {}

    def claim(path: str | Path, writer: str, job: Job | None = None) -> None:
        place = identity(path)
        if isinstance(place, str):  # It does not exist yet, so the disk cannot tell us what else it would be called.
            alike = spellings.setdefault(unicodedata.normalize("NFKD", place.casefold()), [])
            alike.append(place := next((other for other in alike if _would_be_one(other, str(place))), place))
        if place in writers:
            raise UsageError(f"{path}: both {writers[place]} and {writer} would be written there; give each its own")
        writers[place] = writer
        if not readers[place]:
            return
        if job is None or identity(job.input) != place:
            raise UsageError(f"{path}: this run reads it, and {writer} would replace it; choose another output")
        if readers[place] > 1 + bool(job.reference and identity(job.reference) == place):
            raise UsageError(f"{path}: this run reads it twice, and {writer} would replace it; choose another output")
        if not job.in_place:
            raise UsageError(f"{path}: this run reads it; choose another output, or allow it with --in-place")

    for job in jobs:
        for path in job.writes():
            claim(path, f"the result of {job.input}", job if path == job.output else None)
    for other in writes:
        claim(other, "a report or other file of this run")
        check_writable(other)
    _check_stores([*read, *reads], [*(path for job in jobs for path in job.writes()), *writes])


def _check_stores(reads: Sequence[str | Path], writes: Sequence[str | Path]) -> None:
    """Nothing else of the run may lie in a store that is written, nor be written into one that is read."""
    for outer, inner in ((writes, [*reads, *writes]), (reads, writes)):
        stores = {Path(os.path.realpath(path)): path for path in outer if format_of_folder(path)}
        for path in inner if stores else ():
            if store := next(filter(None, map(stores.get, Path(os.path.realpath(path)).parents)), None):
                raise UsageError(f"{path} lies inside the store {store}; choose another output")
    for folder in {parent for path in writes for parent in Path(path).parents}:
        if is_array(folder):
            raise UsageError(f"{folder} is a Zarr array, which can hold nothing else; choose another output")


def _would_be_one(first: str, second: str) -> bool:
    """Whether the disk takes two spellings for one name. Its rules are its own, so it is asked, in a hidden folder."""
    if first == second:
        return True
    folders = [_nearest_existing(Path(path)) for path in (first, second)]
    if identity(folders[0]) != identity(folders[1]):
        return False
    try:
        with TemporaryDirectory(prefix=".denoise-", dir=folders[0]) as scratch:
            os.makedirs(os.path.join(scratch, os.path.relpath(first, folders[0])))
            return os.path.lexists(os.path.join(scratch, os.path.relpath(second, folders[1])))
    except OSError:  # Then neither can be written.
        return False


def check_writable(path: Path) -> None:
    if cause := _obstacle(str(path), {}):
        raise UsageError(f"{path}: cannot be written: {cause}")


def with_obstacles(jobs: Sequence[Job]) -> list[Job]:
    """The jobs, where those with a result that cannot be written have that as their problem.

    A job that is in a journal may turn out to be done, and then needs to write nothing.
    """
    folders: dict[str, str | None] = {}

    def checked(job: Job) -> Job:
        for path in () if job.skip or job.problem or job.journal else job.writes():
            if cause := _obstacle(path, folders):
                return replace(job, problem=f"cannot write {path}: {cause}")
        return job

    return list(map(checked, jobs))


def _obstacle(path: str, folders: dict[str, str | None]) -> str | None:
    """`folders` remembers what was found for each."""
    try:
        os.stat(path)
    except OSError as error:
        if error.errno not in (errno.ENOENT, errno.ENOTDIR):
            return cause_of(error)
    else:
        if os.path.isdir(path) and not _may_be_replaced(path):
            return "it is a folder"
        if not os.access(path, os.W_OK):
            return "permission denied"
        if not os.path.isfile(path) and not os.path.isdir(path):
            return None
    path = os.path.realpath(path) if os.path.islink(path) else path
    if (folder := os.path.dirname(path)) not in folders:
        folders[folder] = _obstacle_in(_nearest_existing(Path(path)))
    return folders[folder]


def _may_be_replaced(folder: str) -> bool:
    """Return whether it is a store, or empty and named like one. Any other folder may hold anything."""
    return (
        format_of_folder(folder) is not None
        and format_for(folder) in (None, format_of_folder(folder))
        and (is_stored(folder) or not os.listdir(folder))
    )


def _obstacle_in(folder: Path) -> str | None:
    """Only trying tells: `os.access` knows nothing of quotas, or of a server's own rules."""
    if not folder.is_dir():
        return f"{folder} is a file" if folder.exists() else f"{folder} is a dead link"
    try:
        with TemporaryFile(prefix=".denoise-", dir=folder):
            return None
    except OSError as error:
        return cause_of(error)


def _nearest_existing(path: Path) -> Path:
    return next(parent for parent in path.parents if os.path.lexists(parent))
