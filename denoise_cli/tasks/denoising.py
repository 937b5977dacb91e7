"""The task of the method commands and `bench`: add noise if asked, denoise, score, write."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from denoise_cli.imagefile.picture import Frame, Picture
from denoise_cli.imagefile.spool import Spool
from denoise_cli.planes.arrays import Array
from denoise_cli.planes.lazy import Lazy
from denoise_cli.report.records import Row, Variant, mean
from denoise_cli.runtime.progress import equal_parts
from denoise_cli.tasks.illustrating import illustrate
from denoise_cli.tasks.job import Workspace
from denoise_cli.tasks.levels import NoiseLevel, Synthetic
from denoise_cli.tasks.method import Measured, Method
from denoise_cli.tasks.published import Published
from denoise_cli.tasks.scoring import Scores, score
from denoise_cli.tasks.storing import Storage, finished
from denoise_cli.tasks.trial import Result, Trial


@dataclass
class Findings:
    """What the trials gather for one file. The scores are by trial, and the frames are those of the first trial."""

    measured: list[Measured] = field(default_factory=list)
    seconds: float = 0.0
    before: dict[int, Scores] = field(default_factory=dict)
    after: dict[int, Scores] = field(default_factory=dict)
    is_changed: bool = False
    inputs: Sequence[Frame] = ()
    noisy: Sequence[Array | None] | None = None
    results: Sequence[Frame] = ()

    def add(self, trial: int, result: Result) -> None:
        self.measured += result.measured
        self.seconds += result.seconds
        self.is_changed |= result.is_changed
        for totals, scores in ((self.before, result.before), (self.after, result.after)):
            if scores:
                totals[trial] = totals[trial] + scores if trial in totals else scores


@dataclass(frozen=True)
class Denoise:
    """`level` is what the method is told; without it, the noise is measured.

    If it is `compared` with others, the row's seconds are the method's alone, without reading, scoring and writing,
    and the clean picture decides which crop is shown.
    """

    method: Method[Any]
    level: NoiseLevel | None = None
    synthetic: Synthetic | None = None
    peak: float | None = None
    compared: bool = False

    def run(self, space: Workspace, picture: Picture, row: Row, shared: Callable[[], Findings] | None = None) -> Row:
        """`shared` gives the findings of a file that is denoised together with others."""
        job = space.job
        if picture.is_data and self is not COPY:
            return COPY.run(space, picture, row)
        reference = space.read_other(job.reference, "reference") if job.reference else None
        if job.skip and job.in_place:  # The picture is the earlier result, and what it was made from is gone.
            itself = job.reference and os.path.samefile(
                space.options.folder / job.reference, space.options.folder / job.input
            )
            return score(reference, picture, self.peak).into(row) if reference and not itself else row
        if reference:  # First, so that a reference that does not fit costs no time and leaves no output.
            row = replace(row, psnr_noisy=score(reference, picture, self.peak, with_ssim=False).psnr)
        if job.skip:
            return self._score_earlier_result(space, picture, reference, row)
        picture = self.prepared(picture)
        (found,) = [shared()] if shared else self.findings(space, picture)
        picture = replace(picture, frames=found.inputs)
        result = finished(replace(picture, frames=found.results), space.options.depth)
        row = replace(row, sigma_source="estimated" if self.level is None else "given")
        row = self.method.report(row, found.measured)
        if self.synthetic:
            row = replace(
                max(found.after.values(), key=lambda scores: scores.largest).into(row),
                psnr_noisy=mean(scores.psnr for scores in found.before.values()),
                psnr=mean(scores.psnr for scores in found.after.values()),
                ssim=mean(scores.ssim for scores in found.after.values()),
                psnr_trials=_if_all([found.after[trial].psnr for trial in sorted(found.after)]),
                ssim_trials=_if_all([found.after[trial].ssim for trial in sorted(found.after)]),
            )
        elif reference:
            row = score(reference, result, self.peak).into(row)
        if job.extras or space.options.previews:
            illustrate(space, picture, found.noisy, result, (reference or picture) if self.compared else None)
        if job.output:  # Last: --skip-existing takes it as the sign of a finished job.
            space.write(result, job.output, is_changed=found.is_changed)
        return replace(row, seconds=found.seconds / self._trials) if self.compared else row

    def prepared(self, picture: Picture) -> Picture:
        is_measured = self.level is None and not self.synthetic  # A given level is in the file's own units.
        return self.method.prepared(picture) if is_measured else picture

    @property
    def _trials(self) -> int:
        return self.synthetic.trials if self.synthetic else 1

    def findings(
        self, space: Workspace, picture: Picture, files: int = 1, wanted: range | None = None
    ) -> Iterator[Findings]:
        """Yield each file's findings as soon as they are whole. The picture may hold the frames of several `files`."""
        size, storage = len(picture.frames) // files, Storage.of(picture, space.options.depth)
        found, spool = (
            defaultdict[int, Findings](Findings),
            space.spool_for(picture) if files == 1 or size > 1 else Spool(None),
        )

        def whole(file: int, noisy: Sequence[Array | None] | None) -> Findings:
            own = slice(file * size, (file + 1) * size)
            inputs, noisy = (picture.frames, noisy) if files == 1 else (picture.frames[own], noisy and noisy[own])
            return replace(found.pop(file), inputs=inputs, noisy=noisy, results=spool.take(range(own.start, own.stop)))

        for number in equal_parts(range(self._trials)[::-1]):  # The first is the one that is written.
            noisy, lead = self._noisy(space, picture, number), None if number else picture.lead
            trial = Trial(self.method, self.level, picture.frames, storage, lead, noisy, self.peak)
            for result in trial.results(picture, wanted):
                file, place = divmod(result.index, size)
                found[file].add(number, result)
                if not number:
                    spool.put(result.index, result.frame, result.area, picture.outlines[result.index].samples.shape[:2])
                    if files > 1 and place == size - 1:
                        yield whole(file, noisy)
        if files == 1:
            yield whole(0, noisy)

    def _noisy(self, space: Workspace, picture: Picture, trial: int) -> Sequence[Array | None] | None:
        count = len(picture.frames)
        if not self.synthetic or not self.synthetic.level.amount:
            return [None] * count if self.synthetic else None
        rng, spool = self.synthetic.generator(trial), space.spool_for(picture)
        for index, frame in enumerate(picture.frames):
            spool.put(index, replace(frame, samples=self.synthetic.added_to(frame, rng), alpha=None))
        noisy = spool.take(range(count))
        return Lazy(count, lambda index: noisy[index].samples)

    def _score_earlier_result(self, space: Workspace, picture: Picture, reference: Picture | None, row: Row) -> Row:
        if self.level:
            row = replace(row, sigma=self.level.of(picture.outlines[picture.lead]), sigma_source="given")
        if noisy := self._noisy(space, picture, 0):
            scores = Scores(self.peak, with_ssim=False)
            for frame, values in zip(picture.frames, noisy, strict=True):
                if not frame.auxiliary:
                    scores.add(frame, frame.samples if values is None else values)
            reference, row = picture, replace(row, psnr_noisy=scores.psnr)
        if reference and space.job.output:
            row = score(reference, space.read_other(space.job.output, "earlier result"), self.peak).into(row)
        return row


def _if_all(scores: list[float | None]) -> tuple[float, ...] | None:
    known = tuple(score for score in scores if score is not None)
    return known if len(known) == len(scores) else None


COPY = Denoise(Published(np.asarray), NoiseLevel(0))


@dataclass(frozen=True)
class Bench:
    tasks: dict[Variant, Denoise]

    def run(self, space: Workspace, picture: Picture, row: Row) -> Row:
        assert space.job.variant is not None
        task = self.tasks[space.job.variant]
        task.method.warm_up()
        return task.run(space, picture, row)
