"""The task of the method commands and `bench`: add noise if asked, denoise, score, write."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from denoise_cli.imagefile.picture import Frame, Picture
from denoise_cli.planes.arrays import Array
from denoise_cli.report.records import Row, Variant, mean
from denoise_cli.runtime.progress import equal_parts
from denoise_cli.tasks import frames
from denoise_cli.tasks.job import Workspace
from denoise_cli.tasks.levels import NoiseLevel, Synthetic
from denoise_cli.tasks.method import Layer, Measured, Method
from denoise_cli.tasks.previews import make_preview
from denoise_cli.tasks.scoring import Scores, measurements, score

RESULT = "result"


@dataclass
class _Pass:
    """One draw of noise: the frames to write, by tag, and what was measured on the way."""

    before: Scores
    after: Scores
    frames: dict[str, list[Frame]]
    measured: list[Measured] = field(default_factory=list)
    seconds: float = 0.0


@dataclass(frozen=True)
class Denoise:
    """`level` is what the method is told; without it, the noise is measured.

    With `timed`, the row's seconds are the method's alone, without reading, scoring and writing.
    """

    method: Method[Any]
    level: NoiseLevel | None = None
    synthetic: Synthetic | None = None
    peak: float | None = None
    timed: bool = False

    def run(self, space: Workspace, picture: Picture, row: Row) -> Row:
        job = space.job
        reference = space.read_other(job.reference, "reference") if job.reference else None
        if reference:  # First, so that a reference that does not fit costs no time and leaves no output.
            row = replace(row, psnr_noisy=score(reference, picture, self.peak, with_ssim=False).psnr)
        if job.skip:
            return self._score_earlier_result(space, picture, reference, row)
        count = self.synthetic.trials if self.synthetic else 1
        trials = [self._trial(space, picture, number) for number in equal_parts(range(count))]
        pictures = {tag: replace(picture, frames=tuple(kept)) for tag, kept in trials[0].frames.items()}
        row = replace(row, sigma_source="estimated" if self.level is None else "given")
        row = self.method.report(row, [measured for trial in trials for measured in trial.measured])
        if self.synthetic:
            row = replace(
                row,
                psnr_noisy=mean(trial.before.psnr for trial in trials),
                psnr=mean(trial.after.psnr for trial in trials),
                ssim=mean(trial.after.ssim for trial in trials),
            )
        elif reference:
            row = score(reference, pictures[RESULT], self.peak).into(row)
        if self.timed:
            row = replace(row, seconds=mean(trial.seconds for trial in trials))
        for tag, path in job.extras:
            space.write(pictures[tag], path)
        if job.output:  # Last: --skip-existing takes it as the sign of a finished job.
            space.write(pictures[RESULT], job.output)
        return row

    def _trial(self, space: Workspace, picture: Picture, number: int) -> _Pass:
        tags = (RESULT, *dict(space.job.extras)) if number == 0 else ()
        trial = _Pass(Scores(self.peak, with_ssim=False), Scores(self.peak), {tag: [] for tag in tags})
        first = picture.shown[0] if number == 0 else None
        for frame, noisy, result in self._results(picture, number, first, trial):
            if self.synthetic and not frame.auxiliary:
                trial.before.add(frame, noisy)
                trial.after.add(frame, result.samples)
            if frame is first and space.options.previews:
                space.preview = make_preview(replace(frame, samples=noisy), result, picture.metadata.orientation)
            for tag, kept in trial.frames.items():
                if tag == "noisy":
                    kept.append(frames.stored(frame, noisy))
                else:
                    kept.append(result if tag == RESULT else frames.residual(frame, noisy, result))
        return trial

    def _results(
        self, picture: Picture, number: int, first: Frame | None, trial: _Pass
    ) -> Iterator[tuple[Frame, Array, Frame]]:
        """Each frame, its noisy values and its result."""
        synthetic = self.synthetic if self.synthetic and self.synthetic.level.amount else None
        rng = synthetic.generator(number) if synthetic else np.random.default_rng(0)
        for stack in equal_parts(frames.stacks(picture.frames)):
            added = [synthetic.added_to(frame, rng) if synthetic else None for frame in stack]
            layers = [
                frames.layers(frame, noisy, self.level.of(frame) if self.level else None, frame is first)
                for frame, noisy in zip(stack, added, strict=True)
            ]
            for results, frame, noisy, given in zip(self._denoised(layers, trial), stack, added, layers, strict=True):
                untouched = noisy is None and all(a is b.values for a, b in zip(results, given, strict=True))
                result = frame if untouched else frames.stored(frame, frames.joined(frame, results))
                yield frame, measurements(frame) if noisy is None else noisy, result

    def _denoised(self, layers: list[list[Layer]], trial: _Pass) -> Iterator[list[Array]]:
        """For each frame of a stack, its layers' results, as soon as it has them all."""
        pending: dict[int, list[Array]] = {index: [] for index in range(len(layers))}
        for channel in equal_parts(list(zip(*layers, strict=True))):
            start = time.perf_counter()
            for index, (result, measured) in enumerate(self.method.denoise(channel)):
                trial.seconds += time.perf_counter() - start
                trial.measured.append(measured)
                pending[index].append(result)
                if len(pending[index]) == len(layers[index]):
                    yield pending.pop(index)
                start = time.perf_counter()

    def _score_earlier_result(self, space: Workspace, picture: Picture, reference: Picture | None, row: Row) -> Row:
        if self.level:
            row = replace(row, sigma=self.level.of(picture.shown[0]), sigma_source="given")
        if self.synthetic:
            reference, before, rng = picture, Scores(self.peak, with_ssim=False), self.synthetic.generator(0)
            for frame in picture.frames:
                noisy = self.synthetic.added_to(frame, rng)
                if not frame.auxiliary:
                    before.add(frame, noisy)
            row = replace(row, psnr_noisy=before.psnr)
        if reference and space.job.output:
            row = score(reference, space.read_other(space.job.output, "earlier result"), self.peak).into(row)
        return row


@dataclass(frozen=True)
class Bench:
    tasks: dict[Variant, Denoise]

    def run(self, space: Workspace, picture: Picture, row: Row) -> Row:
        assert space.job.variant is not None
        task = self.tasks[space.job.variant]
        task.method.warm_up()
        return task.run(space, picture, row)
