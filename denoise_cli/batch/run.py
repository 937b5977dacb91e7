"""Running all jobs, and gathering what they find into a Report."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from denoise_cli.batch import local
from denoise_cli.batch.capacity import Capacity
from denoise_cli.batch.sequences import grouped
from denoise_cli.batch.work import Outcome, Work
from denoise_cli.report.gates import Gates
from denoise_cli.report.records import Report, Row
from denoise_cli.report.selection import Selection
from denoise_cli.report.text import valid_unicode
from denoise_cli.runtime.errors import Interrupted
from denoise_cli.runtime.machine import usable_cores
from denoise_cli.runtime.stopping import signals_held
from denoise_cli.tasks.job import Job


@dataclass(frozen=True)
class Resources:
    """`share_image` lets spare cores work on one image together. `bench` does without, to time one core."""

    cores: int | None = None
    scheduler: str | None = None
    share_image: bool = True


@dataclass(frozen=True)
class Finished:
    report: Report
    stdout: bytes | None
    interruption: Interrupted | None


def run(
    command: str,
    options: dict[str, Any],
    work: Work,
    jobs: Sequence[Job],
    gates: Gates,
    resources: Resources,
    announce: Callable[[Row], None],
    progress: local.Progress,
) -> Finished:
    start, rows = time.perf_counter(), list[Row]()
    variants = {variant: place for place, variant in enumerate(dict.fromkeys(job.variant for job in jobs))}
    names = dict.fromkeys(valid_unicode(job.name) for job in jobs if not job.problem)
    selection = Selection(list(names), list(filter(None, variants)))
    stdout = interruption = None

    def deliver(outcome: Outcome) -> None:
        nonlocal stdout
        rows.append(row := gates.judge(outcome.row))
        stdout = outcome.stdout
        if outcome.preview:
            selection.add(row, outcome.preview)
        announce(row)

    try:
        with signals_held(False):
            _dispatch(work, grouped(jobs), resources, deliver, progress)
    except Interrupted as error:
        interruption = error
    rows.sort(key=lambda row: (row.name, variants[row.variant]))
    missing = [] if interruption else gates.missing(rows)
    kept = selection.previews()
    report = Report(command, options, rows, time.perf_counter() - start, missing, bool(interruption), kept)
    return Finished(report, stdout, interruption)


def _dispatch(
    work: Work, jobs: Sequence[Job], resources: Resources, deliver: local.Deliver, progress: local.Progress
) -> None:
    if resources.scheduler is not None:
        from denoise_cli.batch.cluster import run_on_cluster

        return run_on_cluster(work, jobs, resources.scheduler, deliver, progress)
    cores = resources.cores or usable_cores()
    if len(jobs) == 1:
        return local.run_here(work, jobs[0], cores if resources.share_image else 1, deliver, progress)
    to_do = max(1, sum(any(not file.skip for file in job.files) or work.options.scored for job in jobs))
    return local.Pool(work, Capacity.of(cores, to_do, resources.share_image), deliver, progress).run(jobs)
