"""Running one job, so that its failure is its own."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

from denoise_cli.batch import originals
from denoise_cli.batch.journal import Journal
from denoise_cli.imagefile.files import declared_pixels
from denoise_cli.imagefile.picture import ImageFileError
from denoise_cli.planes.blocks import SHORTEST
from denoise_cli.report.records import Preview, Row
from denoise_cli.report.text import valid_unicode
from denoise_cli.tasks.job import FileOptions, Job, Task, Workspace, cause_of


@dataclass(frozen=True)
class Outcome:
    row: Row
    preview: Preview | None = None
    stdout: bytes | None = None


def failure(job: Job, cause: str) -> Outcome:
    return Outcome(Row(valid_unicode(job.name), job.input, None, "failed", cause, variant=job.variant))


@dataclass(frozen=True)
class Work:
    """All that a worker needs besides the job."""

    task: Task
    options: FileOptions
    journal: Journal | None = None

    def outcomes(self, job: Job, finishing: Callable[[], object] = lambda: None) -> Iterator[Outcome]:
        """Yield the outcome of the job, or of each of its members. `finishing` is called before each output appears."""
        work = replace(self, task=self._together(job.members)) if job.members else self
        is_finished = True
        for file in job.files:
            try:
                outcome = failure(file, file.problem) if file.problem else work._run(file, finishing)
            except Exception as error:
                outcome = failure(file, cause_of(error))
            is_finished &= outcome.row.status != "failed"
            if is_finished and self._keeps_originals(job) and file is job.files[-1]:
                originals.discard(self.options.folder / member.input for member in job.members)
            yield outcome

    def _keeps_originals(self, job: Job) -> bool:
        return bool(self.journal and job.sequence and job.in_place)

    def _together(self, members: Sequence[Job]) -> Task:
        """Return the task of a sequence's files. Those that were replaced help only through their originals."""
        from denoise_cli.tasks.denoising import Denoise
        from denoise_cli.tasks.sequence import Together

        assert isinstance(self.task, Denoise)
        frames = []
        for job in map(self.foreseen, members):
            if not (job.in_place and (job.skip or job.problem)):
                frames.append(job)
            elif job.skip and (original := originals.place_of(self.options.folder / job.input)).is_file():
                frames.append(replace(job, input=str(original)))
        wanted = [index for index, job in enumerate(frames) if not job.skip and not job.problem]
        return Together(self.task, frames, range(wanted[0], wanted[-1] + 1)) if wanted else self.task

    def foreseen(self, job: Job) -> Job:
        """The job as it would be run now: skipped if the journal has it done."""
        try:
            if self.journal and not job.problem:
                job, _ = self.journal.begin(job, self.options.folder)
            return replace(job, journal=())
        except (ImageFileError, OSError) as error:
            return replace(job, problem=cause_of(error))

    def pixels(self, job: Job) -> int:
        """How many the job will hold, by its input's header. 0 if that cannot be told."""
        path = self.options.folder / job.input
        if all(file.problem or (file.skip and not self.options.scored) for file in job.files):
            return 0
        pixels = declared_pixels(path) * min(SHORTEST, len(job.files))
        return pixels if pixels <= SHORTEST * self.options.max_pixels else 0

    def _run(self, job: Job, finishing: Callable[[], object]) -> Outcome:
        start = time.perf_counter()
        if self.journal:
            job, entry = self.journal.begin(job, self.options.folder)

        def finish(result: BinaryIO | Path) -> None:
            if self._keeps_originals(job):
                originals.keep(self.options.folder / job.input)
            if self.journal:
                self.journal.record(job, self.options.folder, entry, result)
            finishing()

        row = Row(valid_unicode(job.name), job.input, job.output, warnings=job.warnings, variant=job.variant)
        row = replace(row, status="skipped") if job.skip else row
        if job.skip and not self.options.scored:
            return Outcome(row)
        space = Workspace(job, self.options, finish)
        picture = space.read_input()
        height, width, channels = picture.outlines[picture.lead].samples.shape
        row = replace(
            row, width=width, height=height, channels=channels, frames=len(picture.shown), modality=picture.modality
        )
        row = self.task.run(space, picture, row)
        row = replace(
            row,
            seconds=time.perf_counter() - start if row.seconds is None else row.seconds,
            warnings=tuple(dict.fromkeys([*row.warnings, *space.warnings])),
            bytes_in=space.bytes_in,
            bytes_out=space.bytes_out,
        )
        return Outcome(row, space.preview, space.stdout)
