"""What every command that runs over images does: plan, run, report, and choose the exit code."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from denoise_cli.batch.discovery import identity
from denoise_cli.batch.journal import Journal, sha256
from denoise_cli.batch.outputs import most_private
from denoise_cli.batch.plan import Request, plan
from denoise_cli.batch.run import Finished, Resources, run
from denoise_cli.batch.safety import with_obstacles
from denoise_cli.batch.work import Work
from denoise_cli.cli import console, dry_run, hints
from denoise_cli.cli.flags import Flags
from denoise_cli.cli.streams import show, with_pipes
from denoise_cli.report import json_format, plots
from denoise_cli.report.annotations import Failure, github_errors
from denoise_cli.report.baseline import Baseline
from denoise_cli.report.gates import Gates
from denoise_cli.report.records import MISSING, Report, Row, Variant, label
from denoise_cli.report.summary import notes
from denoise_cli.report.writers import write_report
from denoise_cli.runtime.atomic import write_file
from denoise_cli.runtime.errors import ExitCode, UsageError
from denoise_cli.runtime.stopping import signals_held
from denoise_cli.tasks.job import PIPE, FileOptions, Job, Task, cause_of
from denoise_cli.version import __version__

ONLY_FOR_SCORES = ("reference", "peak", "trials")
ONE_DICTIONARY = "--save-dictionary takes one input image; for a set, use denoise train-dictionary"
ONE_INPUT = {"estimate": "--map takes one input image; run it for each"}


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
    _failures: list[Failure] = field(default_factory=list)
    _told: set[tuple[str, str | None]] = field(default_factory=set)

    def execute(self) -> int:
        try:
            return self._execute()
        except UsageError as error:
            hint = hints.for_missing_input(self.command, self.request.inputs, str(error))
            message = f"{error}, or {hint}" if hint else str(error)
            self._annotate("error", message)
            raise UsageError(message) from error
        finally:
            if self.flags.annotations:
                console.say(github_errors(self.command, self._failures))

    def _execute(self) -> int:
        flags, gates = self.flags, self._gates()
        files = [*dict.fromkeys(flags.report), *filter(None, [flags.plot])]
        jobs = plan(flags.completed(self.request, *files), console.warning)
        if self.request.writes and len(jobs) > 1:
            raise UsageError(ONE_INPUT.get(self.command, ONE_DICTIONARY))
        is_watched = console.is_terminal(sys.stderr) and not flags.quiet
        if is_watched and not flags.recursive and (folder := hints.folder_left_out(self.request.inputs, jobs)):
            console.note(f"sub-folders like {folder} are left out; -r includes them")
        work = self._work(previews=any(map(_shows_pixels, files)))
        if flags.dry_run:
            return self._dry_run(with_obstacles(list(map(work.foreseen, jobs))), [*self.request.writes, *files])
        if not flags.scheduler:  # A cluster's workers may have rights that we have not.
            jobs = with_obstacles(jobs)
        jobs = [with_pipes(job, flags.max_pixels) for job in jobs]
        jobs = [replace(job, variant=variant) for job in jobs for variant in self.variants] or jobs
        resources = Resources(flags.jobs, flags.scheduler, share_image=self.command != "bench")
        with signals_held():  # `run` lets a stop in while the jobs run. A later one waits for the reports.
            with console.progress_bar(len(jobs), flags.quiet) as progress:
                finished = run(self.command, self.options, work, jobs, gates, resources, self._announce, progress)
            for name in finished.report.missing:
                console.gate_failed(f"{name}: {MISSING}")
                self._annotate("gate failed", f"{name}: {MISSING}", flags.baseline)
            codes = [finished.report.exit_code(), *(self._save(finished.report, path, gates) for path in files)]
        codes.append(self._print(finished, piped=jobs[0].output == PIPE))
        for note in notes(finished.report):
            console.note(note)
        may_join = self.command == "auto" and self.options.get("stack") == "auto" and not finished.interruption
        if may_join and (frames := hints.folder_of_frames(self.request.inputs, finished.report.rows)):
            ways = "--stack together lets them help each other, and denoise merge makes one picture of them"
            console.note(f"{frames} holds numbered frames of one scene; {ways}")
        if finished.interruption:
            raise finished.interruption
        return max(codes)

    def _announce(self, row: Row) -> None:
        is_repeated = bool(row.error) and (row.input, row.error) in self._told  # By another method or level.
        self._told.add((row.input, row.error))
        console.announce(row, quietly=is_repeated)
        for problem in () if is_repeated else row.problems():
            message = f"{label((row.input, *row.key[1:]))}: {problem}"
            self._annotate("error" if row.error else "gate failed", message, row.input)

    def _annotate(self, kind: str, message: str, file: str | Path | None = None) -> None:
        self._failures.append(Failure(kind, message, None if file == PIPE else file))

    def _error(self, message: str, file: str | Path) -> None:
        console.error(message)
        self._annotate("error", message, file)

    def _work(self, previews: bool) -> Work:
        flags = self.flags
        recipe = {name: value for name, value in self.options.items() if name not in ONLY_FOR_SCORES}
        given = (
            f"--{name.replace('_', '-')} {value}"
            for name, value in recipe.items()
            if value is not None and value is not False
        )
        options = FileOptions(
            max_pixels=flags.max_pixels,
            extension=flags.format,
            quality=flags.quality,
            depth=flags.depth,
            layers=flags.layers,
            strip=flags.strip,
            preserve_times=flags.preserve_times,
            previews=previews,
            scored=self.scored,
            recipe=" ".join(["denoise", __version__, self.command, *given]).replace(" True", ""),
        )
        if not flags.resume:
            return Work(self.task, options)
        recipe |= flags.named("format", "quality", "depth", "strip", "preserve_times")
        recipe |= {"layers": list(flags.layers)} if flags.layers else {}
        recipe |= {"reads": list(map(sha256, self.request.reads)), "writes": [p.name for p in self.request.writes]}
        return Work(self.task, options, Journal(self.command, recipe))

    def _dry_run(self, jobs: list[Job], files: list[Path]) -> int:
        for job in jobs:
            if job.problem:
                self._error(f"{job.input}: {job.problem}", job.input)
            for text in job.warnings:
                console.warning(f"{job.input}: {text}")
        code = show(dry_run.as_json(self.command, jobs, files) if self.flags.json else dry_run.as_text(jobs, files))
        return ExitCode.FILE_FAILED if any(job.problem for job in jobs) else code

    def _gates(self) -> Gates:
        flags, most = self.flags, self.flags.max_error
        errors = (None, None) if most is None else (None, most.amount / 100) if most.percent else (most.amount, None)
        gates = Gates(flags.min_psnr, None, flags.tolerance, flags.min_ssim, *errors)
        if (gates.has_limit or flags.baseline) and not self.scored:
            raise UsageError("a gate needs a score to judge; add --reference, or --add-noise with --sigma")
        baseline = Baseline.load(flags.baseline, self.command, self.options) if flags.baseline else None
        return replace(gates, baseline=baseline)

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
                shown = [row.input for row in report.rows if row.key in report.previews and _shows_pixels(path)]
                write_report(report, path, most_private(shown))
        except Exception as error:  # It must not cost the other reports.
            self._error(f"cannot write {path}: {cause_of(error)}", path)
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


def _shows_pixels(report: Path) -> bool:
    return report.suffix.lower() == ".html"
