"""The journal of `--resume`: a hidden file in each folder of results, with a line of JSON for each one written.

Users keep these, so fields may be added but never changed. A line is written before its result is renamed in, and
counts only while the result has the very bytes that it names. So it is true wherever a run is killed.
"""

import hashlib
import io
import json
import os
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cache
from pathlib import Path
from typing import BinaryIO, cast

from denoise_cli.imagefile.formats import is_stored
from denoise_cli.imagefile.formats.zarr.chunks import files_below
from denoise_cli.imagefile.formats.zarr.hierarchy import chunks_of, contents_of, own_files
from denoise_cli.imagefile.picture import ImageFileError
from denoise_cli.runtime.errors import UsageError
from denoise_cli.runtime.permissions import allowed_by
from denoise_cli.tasks.job import Job, cause_of
from denoise_cli.version import __version__

NAME, FORMAT = ".denoise-journal", 1
LINE_START = b'{"journal": '
LONGEST_LINE, MOST_ZEROS, LARGEST = 1 << 22, 1 << 16, 1 << 30


@dataclass(frozen=True)
class Entry:
    """`output` is a name in the journal's folder, and `extras` has the SHA-256 of each further image by its tag.

    The digest of a store covers the chunks of its `arrays`. Without them, it covers all its files.
    """

    output: str
    output_sha256: str
    input: str
    input_sha256: str
    in_place: bool
    extras: dict[str, str]
    command: str
    version: str
    arrays: list[str] | None = field(default=None, kw_only=True)
    options: dict[str, object]

    def line(self) -> bytes:
        known = {name: value for name, value in asdict(self).items() if value is not None}
        return json.dumps({"journal": FORMAT, **known}).encode() + b"\n"

    @classmethod
    def parse(cls, line: bytes) -> "Entry":
        found = json.loads(line)
        if found["journal"] != FORMAT:
            raise ValueError(f"it has format {found['journal']}; upgrade denoise to read it")
        return cls(**{own.name: ({"arrays": None} | found)[own.name] for own in fields(cls)})


@dataclass(frozen=True)
class Journal:
    """The journals as one run sees them. `options` are all that decide a result's bytes, as JSON can hold them."""

    command: str
    options: Mapping[str, object]

    def begin(self, job: Job, folder: Path) -> tuple[Job, Entry]:
        """The job, skipped if it is done, and its entry as far as that is known before the work."""
        assert job.output is not None
        if (folder / job.input).exists() and not is_stored(folder / job.input):
            raise ImageFileError("--resume needs a file that can be read twice")
        name, digest = place_of(folder / job.output)[1], sha256(folder / job.input)
        options = {**self.options, **({"frames_sha256": job.sequence} if job.sequence else {})}
        now = Entry(name, "", job.input, digest, job.in_place, {}, self.command, __version__, options)
        is_store = (folder / job.input).is_dir()
        earlier = entries_behind(job, folder, digest if job.in_place and not is_store else None)
        current = [entry for entry in earlier if _recipe(entry) == _recipe(now)]
        if not job.in_place:
            done = any(entry.input_sha256 == digest and entry.extras == _extras(job, folder) for entry in current)
            return replace(job, skip=done), now
        # Adding noise in place is no reason not to remove it.
        if not any(e.in_place and (e.command == "add-noise") == (self.command == "add-noise") for e in earlier):
            if is_store and any(e.in_place and e.arrays is None for e in map(Entry.parse, job.journal)) and not earlier:
                raise ImageFileError(
                    "an earlier release replaced it, and something in it has changed since; "
                    f"if its picture is new, delete its line in {NAME}"
                )
            digest = (
                sha256(folder / job.input, self._arrays(folder / job.input)) if is_store and job.cut_lines else digest
            )
            return _judged_by_cut_lines(job, name, digest), now
        note = "already replaced with other options or by another version, and left so; its original is gone"
        return replace(job, skip=True, warnings=(*job.warnings, *[note] * (not current))), now

    def record(self, job: Job, folder: Path, entry: Entry, result: BinaryIO | Path) -> None:
        assert job.output is not None
        if (folder / job.output).exists() and not is_stored(folder / job.output):
            return
        arrays = self._arrays(result) if isinstance(result, Path) else None
        entry = replace(entry, output_sha256=sha256(result, arrays), arrays=arrays, extras=_extras(job, folder))
        path, mode = place_of(folder / job.output)[0], 0o666 & allowed_by(folder / job.input)
        no_link = getattr(os, "O_NOFOLLOW", 0)
        try:
            with open(path, "a+b", 0, opener=lambda name, flags: os.open(name, flags | no_link, mode)) as file:
                _lock(file)
                _append(file, entry.line())
                if job.in_place:
                    os.fsync(file.fileno())
        except OSError as error:
            raise ImageFileError(f"cannot write {path}: {cause_of(error)}") from error

    def _arrays(self, store: Path) -> list[str]:
        """Return the arrays that a run replaces in a store, or all of them if it does not say which are pictures."""
        found = [(layer, image) for layer, image in contents_of(store) if image]
        chosen = [image for layer, image in found if layer.is_chosen(cast(list[str], self.options.get("layers", [])))]
        return [image.levels[0].path for image in chosen or [image for _, image in found]]


def _append(file: BinaryIO, line: bytes) -> None:
    """All of the line or, on a full disk, none of it."""
    end = file.seek(0, os.SEEK_END)
    file.seek(max(0, end - 1))
    rest = b"\n" * (file.read(1) not in b"\n") + line  # After a line that was cut short.
    try:
        while rest:
            rest = rest[file.write(rest) :]
    except OSError:
        file.truncate(end)
        raise


def _judged_by_cut_lines(job: Job, name: str, digest: str) -> Job:
    """A job in place that no whole line shows to be done. What is left of a line may still be about its very bytes."""
    start = json.dumps({"journal": FORMAT, "output": name, "output_sha256": digest}).encode().removesuffix(b'"}')
    if any(cut.startswith(start) for cut in job.cut_lines):
        note = "already replaced, by a run whose line in the journal is cut short, and left so"
        return replace(job, skip=True, warnings=(*job.warnings, note))
    if any(start.startswith(cut) for cut in job.cut_lines):
        raise ImageFileError(
            f"a line of {NAME} is cut short and may be about this file, which is left as it is; "
            "if it is still the original, delete that line"
        )
    return job


def place_of(output: Path) -> tuple[Path, str]:
    """The journal of a result, and the result's name there. A link is written through, and so is followed."""
    output = Path(os.path.realpath(output)) if os.path.islink(output) else output
    return output.with_name(NAME), output.name


def check_no_journal(jobs: Sequence[Job]) -> None:
    """Only a run that reads the journal can tell which files are results already, and must not be denoised again."""
    journals = {place_of(Path(job.input))[0] for job in jobs if job.in_place}
    if found := sorted(filter(os.path.lexists, journals)):
        raise UsageError(f"{found[0]} is a journal, so files here may have been replaced already; add --resume")


def with_journals(jobs: Sequence[Job]) -> list[Job]:
    """Each job with the lines about its output."""
    places = [place_of(Path(job.output or "")) for job in jobs]
    lines: dict[tuple[Path, str | None], list[bytes]] = defaultdict(list)
    for path in {path for path, _ in places if os.path.lexists(path)}:
        for name, line in _read(path):
            lines[path, name].append(line)
    return [
        replace(job, journal=tuple(lines.get(place, ())), cut_lines=tuple(lines.get((place[0], None), ())))
        for job, place in zip(jobs, places, strict=True)
    ]


def entries_behind(job: Job, folder: Path = Path(), digest: str | None = None) -> list[Entry]:
    """The entries that made the job's output as it is now. `digest` is the output's, if that is known."""
    if not (job.journal and job.output and is_stored(folder / job.output)):
        return []
    path = folder / job.output

    @cache
    def digests(arrays: tuple[str, ...] | None) -> list[str]:
        whole = [_of_files(path, files_below(path))] if path.is_dir() and arrays is None else []
        return [digest or sha256(path, arrays), *whole]

    entries = map(Entry.parse, job.journal)
    return [own for own in entries if own.output_sha256 in digests(None if own.arrays is None else tuple(own.arrays))]


def sha256(place: Path | BinaryIO, arrays: Sequence[str] | None = None) -> str:
    """Return the digest of a file, of a store's own files, or of the chunks of some of its arrays."""
    if not isinstance(place, Path):
        place.seek(0)
        return hashlib.file_digest(cast(io.BufferedIOBase, place), "sha256").hexdigest()
    if not place.is_dir():
        with place.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return _of_files(place, own_files(place) if arrays is None else chunks_of(place, arrays))


def _of_files(folder: Path, names: Iterable[str]) -> str:
    digest = hashlib.sha256()
    for name in sorted(name for name in names if (folder / name).is_file()):
        digest.update(os.fsencode(f"{sha256(folder / name)} {name}\n"))
    return digest.hexdigest()


def _recipe(entry: Entry) -> tuple[object, ...]:
    return entry.command, entry.version, entry.options


def _extras(job: Job, folder: Path) -> dict[str, str]:
    return {tag: sha256(folder / path) if is_stored(folder / path) else "" for tag, path in job.extras}


def _read(path: Path) -> Iterator[tuple[str | None, bytes]]:
    """Each line with its result's name, or None if it is cut short. Guessing could get a file denoised twice."""
    try:
        if path.is_symlink() or not path.is_file() or path.stat().st_size > LARGEST:
            raise ValueError(f"it is no plain file of at most {LARGEST >> 30} GiB")
        with path.open("rb") as file:
            for number, line in enumerate(iter(lambda: file.readline(LONGEST_LINE), b""), 1):
                try:
                    yield str(Entry.parse(line).output), line
                except (json.JSONDecodeError, UnicodeError, KeyError, TypeError, RecursionError) as error:
                    if not _is_cut_short(line):
                        raise ValueError(f"line {number} is damaged") from error
                    if line.strip():
                        yield None, line.rstrip(b"\0\r\n")
    except (OSError, ValueError) as error:
        cause = cause_of(error) if isinstance(error, OSError) else error
        raise UsageError(f"{path}: cannot read the journal ({cause}); without it, --resume starts afresh") from error


def _is_cut_short(line: bytes) -> bool:
    """As by a copy that broke off, or a power cut, which may leave zeros."""
    text = line.rstrip(b"\0\r\n")
    begun = text.startswith(LINE_START) or LINE_START.startswith(text)
    return begun and len(line) < LONGEST_LINE and len(line) - len(text) < MOST_ZEROS and not text.endswith(b"}}")


def _lock(file: BinaryIO) -> None:
    """Until it is closed. Appending alone is not safe on Windows, nor from several machines."""
    if sys.platform == "win32":
        import msvcrt

        file.seek(0)
        msvcrt.locking(file.fileno(), msvcrt.LK_LOCK, 1)
    else:
        import fcntl

        with suppress(OSError):  # Some network file systems have no locks.
            fcntl.flock(file, fcntl.LOCK_EX)
