"""From the paths that the user gave to a list of jobs, checked so that no file can be lost."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from denoise_cli.batch.discovery import Identity, References, identity, images_in, sniff
from denoise_cli.imagefile.formats import EXTENSIONS, RAW, format_for
from denoise_cli.runtime.errors import UsageError
from denoise_cli.tasks.job import PIPE, Job


@dataclass(frozen=True)
class Destination:
    """Where results go. `tag` marks default names, and `extras` are the tags of further images beside each."""

    tag: str
    output: str | None = None
    extension: str | None = None
    in_place: bool = False
    skip_existing: bool = False
    extras: tuple[str, ...] = ()


@dataclass(frozen=True)
class Request:
    """`reads` and `writes` are the run's other files, like a baseline and the reports.

    With `every_reference`, a reference that has no image is a failure.
    """

    inputs: Sequence[str]
    recursive: bool = False
    destination: Destination | None = None
    own_tags: tuple[str, ...] = ()
    reference: str | None = None
    every_reference: bool = False
    reads: tuple[Path, ...] = ()
    writes: tuple[Path, ...] = ()


def plan(request: Request) -> list[Job]:
    """The jobs, sorted by name, or a UsageError."""
    found = _find(request)
    destination = request.destination
    jobs = [job for job, _ in found]
    if destination:
        single = len(found) == 1 and found[0][1] is None
        _check_destination(destination, single)
        jobs = [_with_outputs(job, root, destination, single) for job, root in found]
    if request.reference is not None:
        jobs = _with_references(jobs, request)
    if destination and destination.skip_existing and destination.output is None:
        made = {job.output for job in jobs}  # As when `*.png` takes in an earlier run's results.
        jobs = [job for job in jobs if job.input == PIPE or job.input not in made]
    _check_writes(jobs, request)
    return sorted(_with_distinct_names(jobs), key=lambda job: job.name)


def _find(request: Request) -> list[tuple[Job, Path | None]]:
    """Each image, and the input folder that it was found in."""
    output = request.destination.output if request.destination else None
    others = [Path(path) for path in (output, request.reference) if path and os.path.isdir(path)]
    avoid = {identity(path) for path in (*others, *request.reads, *request.writes) if os.path.exists(path)}
    found: dict[str, tuple[Job, Path | None]] = {}
    for given in request.inputs:
        path = Path(given)
        if given == PIPE:
            if len(request.inputs) > 1:
                raise UsageError("standard input (-) cannot be mixed with other inputs")
            found[PIPE] = Job(PIPE, PIPE), None
        elif os.path.isdir(given):
            for name in images_in(path, request.recursive, request.own_tags, avoid):
                found.setdefault(os.path.abspath(path / name), (Job(name, _spelled(path / name)), path))
        else:
            _check_exists(given)
            found.setdefault(os.path.abspath(given), (Job(path.name, _spelled(path)), None))
    if not found:
        hint = "" if request.recursive else "; add -r to look in sub-folders"
        raise UsageError(f"{', '.join(request.inputs)}: no image found{hint}")
    return list(found.values())


def _spelled(path: Path) -> str:
    """A file called `-` must not be taken for the pipe."""
    return f"./{PIPE}" if str(path) == PIPE else str(path)


def _check_exists(path: str) -> None:
    try:
        os.stat(path)
    except OSError as error:
        raise UsageError(f"{path}: {(error.strerror or '').lower()}; check the path") from error


def _is_folder(output: str) -> bool:
    return (
        output.endswith(("/", os.sep)) or os.path.isdir(output) or not (Path(output).suffix or os.path.exists(output))
    )


def _check_destination(destination: Destination, single: bool) -> None:
    output = destination.output
    if destination.in_place and destination.skip_existing:
        raise UsageError("--skip-existing cannot tell what --in-place has done already; write to a folder with -o")
    if output == "":
        raise UsageError("-o is empty; name a file or a folder")
    if output is None or (output != PIPE and _is_folder(output)):
        return
    format = format_for(output)
    if not single and (output == PIPE or format or os.path.exists(output)):
        raise UsageError(f"-o {output} takes one image file; give a folder for several")
    if single and not format and Path(output).suffix:
        raise UsageError(f"{output}: unknown format; use one of {' '.join(EXTENSIONS)}, or end a folder with /")
    if single and not format and os.path.isfile(output) and not (destination.extension or destination.in_place):
        raise UsageError(f"{output}: the name gives no format; add an extension, or --format")
    if format and destination.extension and format != EXTENSIONS[destination.extension]:
        raise UsageError(f"--format {destination.extension[1:]} contradicts -o {output}; leave one out")


def _with_outputs(job: Job, root: Path | None, destination: Destination, single: bool) -> Job:
    source, given = Path(job.input), destination.output
    if given == PIPE or (given is None and job.input == PIPE):
        if destination.extras:
            raise UsageError(f"--save-{destination.extras[0]} needs an output file to go beside; give -o FILE")
        return replace(job, output=PIPE)
    name = Path(job.name)
    if destination.extension:
        name = (
            name if format_for(name) == EXTENSIONS[destination.extension] else name.with_suffix(destination.extension)
        )
    elif not destination.in_place and name.suffix.lower() in RAW.extensions:
        name = name.with_suffix(RAW.written_as.extensions[0])
    elif not format_for(name) and not destination.in_place and (format := sniff(source)):
        name = name.with_name(name.name + format.written_as.extensions[0])
    stem = None
    if given is not None and single and not _is_folder(given):
        output = Path(given)
    elif job.input == PIPE:
        raise UsageError(f"standard input has no name to put in {given}; give -o a file name")
    elif given is not None:
        output = Path(given) / name
    elif destination.in_place:
        output = source.with_name(name.name)
    elif root is None:
        output, stem = source.with_name(f"{name.stem}.{destination.tag}{name.suffix}"), name.stem
    else:
        root = root if root.name not in ("", "..") else root.resolve()
        output = Path(f"{root}.{destination.tag}") / name
    extras = tuple(
        (tag, str(output.with_name(f"{stem or output.stem}.{tag}{output.suffix}"))) for tag in destination.extras
    )
    job = replace(job, output=_spelled(output), extras=extras)
    if destination.in_place and os.path.isfile(source) and identity(output) == identity(source):
        job = replace(job, modified=source.stat().st_mtime_ns)
    done = destination.skip_existing and all(os.path.isfile(path) and os.path.getsize(path) for path in job.writes())
    return replace(job, skip=done)


def _with_references(jobs: list[Job], request: Request) -> list[Job]:
    assert request.reference is not None
    _check_exists(request.reference)
    root = Path(request.reference)
    if not root.is_dir():
        # Several noisy shots of one scene may share a reference, but a folder is compared with a folder.
        if request.every_reference and any(map(os.path.isdir, request.inputs)):
            raise UsageError(f"{root} is a file and {request.inputs[0]} a folder; compare two files or two folders")
        return [replace(job, reference=_spelled(root)) for job in jobs]
    references = References(
        root, request.recursive, {identity(Path(given)) for given in request.inputs if os.path.isdir(given)}
    )
    matched, unused = [], set(references.names)
    for job in jobs:
        try:
            name = references.match(job.name)
            matched.append(replace(job, reference=_spelled(root / name)))
            unused.discard(name)
        except LookupError as error:
            matched.append(replace(job, problem=str(error)))
    if all(job.problem for job in matched):
        raise UsageError(f"{matched[0].input}: {matched[0].problem}")
    if request.every_reference and os.path.isdir(request.inputs[0]):
        problem = f"{request.inputs[0]} has no image to compare with it"
        matched += [Job(name, str(root / name), problem=problem) for name in sorted(unused)]
    return matched


def _check_writes(jobs: list[Job], request: Request) -> None:
    read = [path for job in jobs for path in (job.input, job.reference) if path and path != PIPE]
    readers = Counter(identity(Path(path)) for path in read)
    readers.update(map(identity, request.reads))
    in_place = bool(request.destination and request.destination.in_place)
    writers: dict[Identity, str] = {}

    def claim(path: Path, writer: str, own: Sequence[str | None] = ()) -> None:
        place = identity(path)
        if place in writers:
            raise UsageError(f"{path}: both {writers[place]} and {writer} would be written there; give each its own")
        writers[place] = writer
        if readers[place]:
            own_uses = sum(identity(Path(used)) == place for used in own if used)
            if own_uses < readers[place]:
                raise UsageError(f"{path}: this run reads it, and {writer} would replace it; choose another output")
            if not in_place:
                raise UsageError(f"{path}: this run reads it; choose another output, or allow it with --in-place")

    for job in jobs:
        for path in job.writes():
            claim(
                Path(path),
                f"the result of {job.input}",
                (job.input, job.reference) if path == job.output else (),
            )
    for other in request.writes:
        claim(other, "a report or other file of this run")
        check_writable(other)


def check_writable(path: Path) -> None:
    """Find out now, not after a night's work, that a file has no place to go."""
    folder = next(parent for parent in path.absolute().parents if os.path.exists(parent))
    if os.path.isdir(path) or not folder.is_dir():
        raise UsageError(
            f"{path}: cannot be written, since {'it is a folder' if folder.is_dir() else f'{folder} is a file'}"
        )
    if not os.access(path if os.path.exists(path) else folder, os.W_OK):
        raise UsageError(f"{path}: cannot be written: permission denied")


def _with_distinct_names(jobs: list[Job]) -> list[Job]:
    """Names are keys in a baseline. Where two inputs share one, they go by their path from a common folder."""
    counts = Counter(job.name for job in jobs)
    clashing = [os.path.abspath(job.input) for job in jobs if counts[job.name] > 1]
    if not clashing:
        return jobs
    common = os.path.commonpath(clashing)
    renamed = [
        replace(job, name=Path(os.path.relpath(job.input, common)).as_posix()) if counts[job.name] > 1 else job
        for job in jobs
    ]
    if len({job.name for job in renamed}) == len(jobs):
        return renamed
    return [replace(job, name=Path(job.input).as_posix()) for job in jobs]
