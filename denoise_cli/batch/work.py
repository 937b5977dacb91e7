"""Running one job, so that its failure is its own."""

import time
from dataclasses import dataclass, replace

from denoise_cli.imagefile.atomic import Hook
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

    def __call__(self, job: Job, finishing: Hook = None) -> Outcome:
        if job.problem:
            return failure(job, job.problem)
        row = Row(valid_unicode(job.name), job.input, job.output, "skipped" if job.skip else "ok", variant=job.variant)
        if job.skip and not self.options.scored:
            return Outcome(row)
        start, space = time.perf_counter(), Workspace(job, self.options, finishing)
        try:
            picture = space.read_input()
            height, width, channels = picture.shown[0].samples.shape
            row = replace(row, width=width, height=height, channels=channels, frames=len(picture.shown))
            row = self.task.run(space, picture, row)
        except Exception as error:
            return failure(job, cause_of(error))
        seconds = time.perf_counter() - start if row.seconds is None else row.seconds
        row = replace(row, seconds=seconds, warnings=tuple(dict.fromkeys([*row.warnings, *space.warnings])))
        return Outcome(row, space.preview, space.stdout)
