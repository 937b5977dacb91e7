"""What every command that runs over images does: plan, run, report, and choose the exit code."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from denoise_cli.batch.discovery import identity
from denoise_cli.batch.plan import Request, plan
from denoise_cli.batch.run import Finished, Resources, run
from denoise_cli.batch.work import Work
from denoise_cli.cli import console
from denoise_cli.cli.flags import Flags
from denoise_cli.imagefile.atomic import write_file
from denoise_cli.report import json_format, plots
from denoise_cli.report.baseline import Baseline
from denoise_cli.report.gates import Gates
from denoise_cli.report.records import MISSING, Report, Variant
from denoise_cli.report.text import printable
from denoise_cli.report.writers import write_report
from denoise_cli.runtime.errors import ExitCode, UsageError
from denoise_cli.runtime.stopping import signals_held
from denoise_cli.tasks.job import PIPE, FileOptions, Job, Task, cause_of


@dataclass(frozen=True)
class Session:
    """`options` go into the report. A `scored` run measures PSNR, so it can have gates."""

    command: str
    flags: Flags
    options: dict[str, Any]
    task: Task
    request: Request
    scored: bool = False
    variants: Sequence[Variant] = ()

    def execute(self) -> int:
        flags, gates = self.flags, self._gates()
        files = [*dict.fromkeys(flags.report), *filter(None, [flags.plot])]
        jobs = plan(replace(self.request, recursive=flags.recursive, writes=(*self.request.writes, *files)))
        if self.request.writes and len(jobs) > 1:
            raise UsageError("--save-dictionary takes one input image; for a set, use denoise train-dictionary")
        if flags.dry_run:
            lines = (
                f"{job.input} -> {', '.join(job.writes()) or job.output or 'no output'}"
                + " (exists, skipped)" * job.skip
                for job in jobs
            )
            return show("".join(f"{printable(line)}\n" for line in lines))
        jobs = [with_pipes(job) for job in jobs]
        jobs = [replace(job, variant=variant) for job in jobs for variant in self.variants] or jobs
        file_options = FileOptions(
            max_pixels=flags.max_pixels,
            extension=flags.format,
            quality=flags.quality,
            depth=flags.depth,
            strip=flags.strip,
            previews=any(path.suffix.lower() == ".html" for path in files),
            scored=self.scored,
        )
        work = Work(self.task, file_options)
        resources = Resources(flags.jobs, flags.scheduler, share_image=not self.variants)
        with signals_held():  # `run` lets a stop in while the jobs run. A later one waits for the reports.
            with console.progress_bar(len(jobs), flags.quiet) as progress:
                finished = run(self.command, self.options, work, jobs, gates, resources, console.announce, progress)
            for name in finished.report.missing:
                console.gate_failed(f"{name}: {MISSING}")
            codes = [finished.report.exit_code(), *(self._save(finished.report, path, gates) for path in files)]
        codes.append(self._print(finished, piped=jobs[0].output == PIPE))
        if finished.interruption:
            raise finished.interruption
        return max(codes)

    def _gates(self) -> Gates:
        least, path = self.flags.min_psnr, self.flags.baseline
        if least is None and path is None and self.flags.min_ssim is None:
            return Gates()
        if not self.scored:
            raise UsageError("a gate needs a score to judge; add --reference, or --add-noise with --sigma")
        baseline = None if path is None else Baseline.load(path, self.command, self.options)
        return Gates(least, baseline, self.flags.tolerance, self.flags.min_ssim)

    def _save(self, report: Report, path: Path, gates: Gates) -> int:
        baseline = gates.baseline
        is_baseline = baseline and identity(path) == identity(baseline.path)
        if (
            baseline
            and is_baseline
            and (report.exit_code() or report.interrupted or not baseline.is_beaten_by(report.rows))
        ):
            console.warning(f"{path} is the baseline and is left as it is, since this run did not match it")
            return ExitCode.DONE
        try:
            if path == self.flags.plot:
                write_file(path, plots.render(report, path.suffix.lower()))
            else:
                write_report(report, path)
        except OSError as error:
            console.error(f"cannot write {path}: {cause_of(error)}")
            return ExitCode.FILE_FAILED
        return ExitCode.DONE

    def _print(self, finished: Finished, piped: bool) -> int:
        if finished.stdout is not None and (code := show(finished.stdout)):
            return code
        report = finished.report
        if self.flags.json:
            return show(json_format.render(report), piped)
        if self.flags.quiet or [row.status for row in report.rows] == ["failed"]:  # Its one line says it all.
            return ExitCode.DONE
        return show(console.results(report, sys.stderr if piped else sys.stdout), piped)


def with_pipes(job: Job) -> Job:
    if job.output == PIPE and console.is_terminal(sys.stdout):
        raise UsageError("will not write an image to a terminal; redirect it (> out.png), or give -o FILE")
    if job.input != PIPE:
        return job
    if sys.stdin is None or sys.stdin.isatty():
        raise UsageError("standard input is no image; pipe one in, or name a file")
    return replace(job, stdin=sys.stdin.buffer.read())


def show(content: str | bytes, to_stderr: bool = False) -> int:
    try:
        console.send(sys.stderr if to_stderr else sys.stdout, content)
    except BrokenPipeError:  # `| head` has seen enough of a table, and the run's own exit code stands.
        return ExitCode.PIPE_CLOSED if isinstance(content, bytes) else ExitCode.DONE
    except OSError as error:
        console.error(f"cannot write to standard output: {cause_of(error)}")
        return ExitCode.FILE_FAILED
    return ExitCode.DONE
