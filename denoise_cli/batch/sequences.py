"""`--stack together` on a folder: its files are the frames of one stack."""

import hashlib
import os
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from denoise_cli.batch.journal import sha256
from denoise_cli.imagefile.files import read_picture
from denoise_cli.imagefile.picture import ImageFileError, Picture
from denoise_cli.report.text import natural_key
from denoise_cli.runtime.errors import UsageError
from denoise_cli.tasks.job import FileOptions, Job, cause_of


def by_folder(jobs: Sequence[Job]) -> list[list[Job]]:
    """Return the jobs of each folder in natural order, or of each run of slices in theirs."""
    folders = defaultdict[tuple[str, int], list[Job]](list)
    for job in jobs:
        folders[os.path.dirname(os.path.abspath(job.input)), job.place[0]].append(job)
    return [
        sorted(own, key=lambda job: (job.place, natural_key(os.path.basename(job.input)))) for own in folders.values()
    ]


def in_sequences(
    jobs: Sequence[Job], found: Collection[str], options: FileOptions, hashed: bool, warn: Callable[[str], object]
) -> list[Job]:
    """Mark the jobs whose inputs were `found` in one folder as a sequence, or raise a UsageError."""
    folders = by_folder([job for job in jobs if job.input in found])
    return _marked(jobs, [own for own in folders if len(own) > 1 and _are_frames(own, options, warn)], hashed)


def in_series(jobs: Sequence[Job], places: Mapping[str, tuple[int, int]], hashed: bool) -> list[Job]:
    """Mark each run of neighbouring DICOM slices as a sequence."""
    jobs = [replace(job, place=places.get(job.input, job.place)) for job in jobs]
    return _marked(jobs, [own for own in by_folder([job for job in jobs if job.place[0]]) if len(own) > 1], hashed)


def one_for_each_series(jobs: Sequence[Job], places: Mapping[str, tuple[int, int]]) -> list[Job]:
    """Let the middle slice of each run of neighbours stand for all of them."""
    runs = by_folder([replace(job, place=places[job.input]) for job in jobs if job.input in places])
    middles = [replace(own[len(own) // 2], slices=tuple(job.input for job in own)) for own in runs]
    return [job for job in jobs if job.input not in places] + middles


def _marked(jobs: Sequence[Job], sequences: list[list[Job]], hashed: bool) -> list[Job]:
    """If it is `hashed`, the mark changes with any of the files, since each result depends on its neighbours."""
    marks: dict[str, str] = {}
    for own in sequences:
        digests = [sha256(Path(job.input)) for job in own if hashed and not job.in_place]
        marks |= dict.fromkeys((job.input for job in own), hashlib.sha256("".join(digests).encode()).hexdigest())
    return [replace(job, sequence=marks.get(job.input, job.sequence)) for job in jobs]


def _are_frames(jobs: list[Job], options: FileOptions, warn: Callable[[str], object]) -> bool:
    """Return False if the files hold stacks of their own, each of which is then denoised together by itself."""
    kinds: dict[str, str] = {}
    for job in jobs:
        try:
            picture = read_picture(options.folder / job.input, options.max_pixels, options.layers)
        except (ImageFileError, OSError, MemoryError) as error:
            kinds[f"cannot be read ({cause_of(error)})"] = job.input
            continue
        if picture.stacks() or picture.is_lazy:
            if kinds:
                warn(f"{job.input} is a stack by itself, so the files of its folder are not joined")
            return False
        kinds.setdefault(_kind_of(picture), job.input)
    unread = [f"{name} {kind}" for kind, name in kinds.items() if kind.startswith("cannot")]
    if unread or len(kinds) > 1:
        fault = unread[0] if unread else ", but ".join(f"{name} {kind}" for kind, name in list(kinds.items())[:2])
        raise UsageError(f"--stack together needs frames of one size and type: {fault}; move that file away")
    return True


def _kind_of(picture: Picture) -> str:
    planes = [
        f"{frame.samples.shape[1]}x{frame.samples.shape[0]} {frame.samples.dtype.name} {frame.bayer or frame.color}"
        + f" ({frame.samples.shape[2]})" * (frame.color == "bands")
        for frame in picture.frames
    ]
    turned = picture.metadata.orientation not in (None, 1)
    return (
        "is "
        + " and ".join(planes)
        + ", camera raw" * bool(picture.develop)
        + f", turned ({picture.metadata.orientation})" * turned
    )


def grouped(jobs: Sequence[Job]) -> list[Job]:
    """Return the jobs to run, with one for each sequence."""
    sequences = by_folder([job for job in jobs if job.sequence])
    return [*(replace(own[0], members=tuple(own)) for own in sequences), *(job for job in jobs if not job.sequence)]
