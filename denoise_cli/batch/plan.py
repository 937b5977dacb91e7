"""From the paths that the user gave to a list of jobs, checked so that no file can be lost."""

import os
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from denoise_cli.batch.discovery import References, identity
from denoise_cli.batch.inputs import Input, Search, check_exists, spelled
from denoise_cli.batch.journal import check_no_journal, entries_behind, with_journals
from denoise_cli.batch.listing import listed_in
from denoise_cli.batch.outputs import Destination
from denoise_cli.batch.safety import check_writes
from denoise_cli.batch.sequences import in_sequences, in_series, one_for_each_series
from denoise_cli.batch.series import Slices
from denoise_cli.imagefile.formats import is_plain_folder
from denoise_cli.runtime.errors import UsageError
from denoise_cli.tasks.job import PIPE, FileOptions, Job


@dataclass(frozen=True)
class Request:
    """`reads` and `writes` are the run's other files, like a baseline and the reports.

    `files_from` names a list of further inputs. With `every_reference`, a reference that has no image is a failure.
    With `together`, each folder's files are one stack, and are checked by reading them so. With `joins_slices`,
    neighbouring slices of a DICOM series are. With `one_for_series`, those also share one job.
    """

    inputs: Sequence[str]
    recursive: bool = False
    destination: Destination | None = None
    own_tags: tuple[str, ...] = ()
    reference: str | None = None
    every_reference: bool = False
    reads: tuple[Path, ...] = ()
    writes: tuple[Path, ...] = ()
    files_from: str | None = None
    together: FileOptions | None = None
    joins_slices: bool = False
    one_for_series: bool = False


def plan(request: Request, warn: Callable[[str], object] = lambda _: None) -> list[Job]:
    """The jobs, sorted by name, or a UsageError. `warn` hears of files that are passed over."""
    images, slices, notes = _find(request)
    if destination := request.destination:
        single = len(images) == 1 and images[0].root is None and request.files_from is None
        jobs = destination.jobs(images, single)
        if not destination.resume:
            check_no_journal(jobs)
        jobs, own = _without_own_results(with_journals(jobs) if destination.resume else jobs, destination)
        if own:
            notes.append(
                f"passed over as this run's own output: {own[0]}" + f" and {len(own) - 1} more" * (len(own) > 1)
            )
    else:
        jobs = [Job(image.name, image.path) for image in images]
    if request.reference is not None:
        jobs = _with_references(jobs, request)
    listing = [Path(request.files_from)] if request.files_from and request.files_from != PIPE else []
    check_writes(jobs, (*request.reads, *listing), request.writes)
    hashed = bool(destination and destination.resume)
    if request.one_for_series:
        jobs = one_for_each_series(jobs, slices.places)
    if request.joins_slices:
        jobs = in_series(jobs, slices.places, hashed)
    if request.together:
        found = {image.path for image in images if image.root and image.path not in slices.places}
        jobs = in_sequences(jobs, found, request.together, hashed, notes.append)
    for note in notes:
        warn(note)
    return sorted(_with_distinct_names(jobs), key=lambda job: job.name)


def _find(request: Request) -> tuple[list[Input], Slices, list[str]]:
    """The images, those that are DICOM slices, and notes on the files that are passed over."""
    if not request.inputs and request.files_from is None:
        raise UsageError("no input; name images or folders, or give --files-from")
    if request.files_from == PIPE and PIPE in request.inputs:
        raise UsageError("standard input (-) cannot be both an image and the list of --files-from")
    output = request.destination.output if request.destination else None
    others = [Path(path) for path in (output, request.reference) if path and os.path.isdir(path)]
    avoid = {identity(path) for path in (*others, *request.reads, *request.writes) if os.path.exists(path)}
    search = Search(request.recursive, request.own_tags, avoid, foreign := Counter[str]())
    images = search.find(request.inputs, [] if request.files_from is None else listed_in(request.files_from))
    kinds = ", ".join(f"{count} {kind}" for kind, count in sorted(foreign.items()))
    files = f"{foreign.total()} picture file{'s' * (foreign.total() != 1)}"
    notes = [f"passed over {files} that denoise cannot read ({kinds}); export as TIFF first"] if foreign else []
    if blank := (slices := Slices.among(image.path for image in images)).others:
        notes.append(
            f"passed over {len(blank)} DICOM object{'s' * (len(blank) > 1)} with no picture, such as {min(blank)}"
        )
        images = [image for image in images if image.path not in blank]
    if not images:
        hints = notes + ["add -r to look in sub-folders"] * (
            any(map(is_plain_folder, request.inputs)) and not request.recursive
        )
        where = ", ".join(request.inputs) or f"--files-from {request.files_from}"
        raise UsageError("; ".join([f"{where}: no image found", *hints]))
    return images, slices, notes


def _without_own_results(jobs: list[Job], destination: Destination) -> tuple[list[Job], list[str]]:
    """The jobs, less the inputs that are their results, as when `*.png` takes in an earlier run's; and those inputs.

    Only a name like `a.denoised.png`, or the journal, shows a file to be ours. Any other may be an original.
    """
    if destination.output is not None:
        return jobs, []
    made = {os.path.abspath(path) for job in jobs for _, path in job.extras}
    for job in jobs:
        if job.output is None or job.output == PIPE or job.in_place:
            continue
        if not destination.in_place or entries_behind(job):
            made.add(os.path.abspath(job.output))
        elif os.path.lexists(job.output) and job.output != job.input:
            raise UsageError(f"{job.output} exists, and --in-place may replace only {job.input}; move it, or use -o")
    own = dict.fromkeys(job.input for job in jobs if job.input != PIPE and os.path.abspath(job.input) in made)
    return [job for job in jobs if job.input not in own], list(own)


def _with_references(jobs: list[Job], request: Request) -> list[Job]:
    assert request.reference is not None
    check_exists(request.reference)
    root = Path(request.reference)
    if not is_plain_folder(root):
        return [replace(job, reference=spelled(root)) for job in jobs]
    references = References(
        root, request.recursive, {identity(Path(given)) for given in request.inputs if os.path.isdir(given)}
    )
    blank = Slices.among(str(root / name) for name in references.names).others if request.every_reference else ()
    matched, unused = [], {name for name in references.names if str(root / name) not in blank}
    for job in jobs:
        try:
            name = references.match(job.name)
            matched.append(replace(job, reference=spelled(root / name)))
            unused.discard(name)
        except LookupError as error:
            matched.append(replace(job, problem=str(error)))
    if all(job.problem for job in matched):
        raise UsageError(f"{matched[0].input}: {matched[0].problem}")
    if request.every_reference and is_plain_folder(request.inputs[0]):
        problem = f"{request.inputs[0]} has no image to compare with it"
        matched += [Job(name, str(root / name), problem=problem) for name in sorted(unused)]
    return matched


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
