"""The task of the method commands and `bench`: add noise if asked, denoise, score, write."""

import time
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from denoise_cli.batch import frames
from denoise_cli.batch.job import Workspace
from denoise_cli.batch.levels import Level, Synthetic
from denoise_cli.batch.method_call import MethodCall
from denoise_cli.batch.previews import make_preview
from denoise_cli.batch.scoring import Scores, measurements, score
from denoise_cli.imagefile.picture import Frame, Picture
from denoise_cli.planes.arrays import Array
from denoise_cli.report.records import Trial, mean
from denoise_cli.runtime.progress import equal_parts

RESULT = "result"


@dataclass
class _Pass:
    """One trial: the frames to write, by tag, and what was measured on the way."""

    before: Scores
    after: Scores
    frames: dict[str, list[Frame]]
    sigmas: list[float] = field(default_factory=list)
    seconds: float = 0.0


@dataclass(frozen=True)
class Denoise:
    """`level` is what the method is told; without it, the noise is measured.

    With `timed`, the row's seconds are the method's alone, without reading, scoring and writing.
    """

    method: MethodCall
    level: Level | None = None
    synthetic: Synthetic | None = None
    peak: float | None = None
    timed: bool = False

    def run(self, space: Workspace, picture: Picture) -> dict[str, Any]:
        job = space.job
        reference = space.read_other(job.reference, "reference") if job.reference else None
        found: dict[str, Any] = {}
        if reference:  # First, so that a reference that does not fit costs no time and leaves no output.
            found["psnr_noisy"] = score(reference, picture, self.peak, with_ssim=False).psnr
        if job.skip:
            return found | self._score_earlier_result(space, picture, reference)
        trials = self.synthetic.trials if self.synthetic else 1
        passes = [self._pass(space, picture, trial) for trial in equal_parts(range(trials))]
        pictures = {tag: replace(picture, frames=tuple(kept)) for tag, kept in passes[0].frames.items()}
        found["sigma"] = mean(sigma for done in passes for sigma in done.sigmas)
        found["sigma_source"] = "estimated" if self.level is None else "given"
        if self.synthetic:
            found["psnr_noisy"] = mean(done.before.psnr for done in passes)
            found |= {"psnr": mean(d.after.psnr for d in passes), "ssim": mean(d.after.ssim for d in passes)}
        elif reference:
            found |= score(reference, pictures[RESULT], self.peak).fields()
        if self.timed:
            found["seconds"] = mean(done.seconds for done in passes)
        for tag, path in job.extras:
            space.write(pictures[tag], path)
        if job.output:  # Last: --skip-existing takes it as the sign of a finished job.
            space.write(pictures[RESULT], job.output)
        return found

    def _pass(self, space: Workspace, picture: Picture, trial: int) -> _Pass:
        tags = (RESULT, *dict(space.job.extras)) if trial == 0 else ()
        done = _Pass(Scores(self.peak, with_ssim=False), Scores(self.peak), {tag: [] for tag in tags})
        rng = self.synthetic.generator(trial) if self.synthetic else np.random.default_rng(0)
        lead = picture.shown[0]
        for frame in equal_parts(picture.frames):
            noisy = self.synthetic.added_to(frame, rng) if self.synthetic else measurements(frame)
            first = trial == 0 and frame is lead
            result = self._denoise(space, frame, noisy, done, first)
            if self.synthetic and not frame.auxiliary:
                done.before.add(frame, noisy)
                done.after.add(frame, result.samples)
            if first and space.options.previews:
                space.preview = make_preview(replace(frame, samples=noisy), result, picture.metadata.orientation)
            for tag, kept in done.frames.items():
                if tag == "noisy":
                    kept.append(frames.stored(frame, noisy))
                else:
                    kept.append(result if tag == RESULT else frames.residual(frame, noisy, result))
        return done

    def _denoise(self, space: Workspace, frame: Frame, noisy: Array, done: _Pass, first: bool) -> Frame:
        sigma = self.level.of(frame) if self.level else None
        if sigma == 0 and not self.method.save_dictionary:  # The very samples, even those that floats cannot hold.
            done.sigmas.append(0.0)
            return frame
        parts, results = frames.parts(frame), list[Array]()
        for part in equal_parts(parts):
            values = noisy[..., part]
            if first and not results and not self.synthetic:
                space.warnings += self.method.doubts(values, sigma)
            start = time.perf_counter()
            result, used = self.method(values, sigma, frames.data_range(frame, part), first and not results)
            done.seconds += time.perf_counter() - start
            done.sigmas.append(used)
            results.append(result)
        return frames.stored(frame, np.dstack(results) if len(results) > 1 else np.atleast_3d(results[0]))

    def _score_earlier_result(self, space: Workspace, picture: Picture, reference: Picture | None) -> dict[str, Any]:
        found: dict[str, Any] = {}
        if self.level:
            found = {"sigma": self.level.of(picture.shown[0]), "sigma_source": "given"}
        if self.synthetic:
            reference, before, rng = picture, Scores(self.peak, with_ssim=False), self.synthetic.generator(0)
            for frame in picture.frames:
                noisy = self.synthetic.added_to(frame, rng)
                if not frame.auxiliary:
                    before.add(frame, noisy)
            found["psnr_noisy"] = before.psnr
        if reference and space.job.output:
            found |= score(reference, space.read_other(space.job.output, "earlier result"), self.peak).fields()
        return found


@dataclass(frozen=True)
class Bench:
    tasks: dict[Trial, Denoise]

    def run(self, space: Workspace, picture: Picture) -> dict[str, Any]:
        assert space.job.trial is not None
        task = self.tasks[space.job.trial]
        task.method.warm_up()
        return task.run(space, picture)
