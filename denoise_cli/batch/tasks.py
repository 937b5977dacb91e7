"""The tasks of `add-noise`, `compare` and `estimate`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from denoise_cli.batch import frames
from denoise_cli.batch.job import Workspace
from denoise_cli.batch.levels import Synthetic
from denoise_cli.batch.previews import make_preview
from denoise_cli.batch.scoring import matched, measurements, score
from denoise_cli.imagefile.picture import Picture
from denoise_cli.imagefile.samples import with_values
from denoise_cli.noise.model import measure_noise
from denoise_cli.report.records import mean


@dataclass(frozen=True)
class AddNoise:
    synthetic: Synthetic

    def run(self, space: Workspace, picture: Picture) -> dict[str, Any]:
        rng, noisy, clipped = self.synthetic.generator(0), [], 0
        for frame in picture.frames:
            values = self.synthetic.added_to(frame, rng)
            if frame.samples.dtype.kind != "f":
                clipped += int(np.count_nonzero((values < frame.black - 0.5) | (values > frame.white + 0.5)))
            noisy.append(frames.stored(frame, values) if self.synthetic.level.amount else frame)
        if clipped:
            share = 100 * clipped / sum(frame.samples.size for frame in picture.frames)
            space.warnings.append(
                f"the file's range clips {share:.2g}% of the noisy samples; a method's --add-noise does not clip"
            )
        result = replace(picture, frames=tuple(noisy))
        if space.options.previews:
            space.preview = make_preview(picture.shown[0], result.shown[0], picture.metadata.orientation)
        psnr = score(picture, result, None, with_ssim=False).psnr
        if space.job.output:
            space.write(result, space.job.output)
        return {"sigma": self.synthetic.level.of(picture.shown[0]), "sigma_source": "given", "psnr_noisy": psnr}


@dataclass(frozen=True)
class Compare:
    peak: float | None = None

    def run(self, space: Workspace, picture: Picture) -> dict[str, Any]:
        assert space.job.reference is not None
        reference = space.read_other(space.job.reference, "reference")
        scores = score(reference, picture, self.peak)
        if scores.psnr is None:
            space.warnings.append("no sample is visible in both images, so there is no score")
        elif space.options.previews:
            clean, values = next(iter(matched(reference, picture)))
            space.preview = make_preview(clean, with_values(clean, values))
        return scores.fields()


@dataclass(frozen=True)
class Estimate:
    def run(self, space: Workspace, picture: Picture) -> dict[str, Any]:
        models = [
            measure_noise(measurements(frame)[..., part]) for frame in picture.shown for part in frames.parts(frame)
        ]
        model = models[0].fields()
        if len(models) > 1:
            levels = sorted(each.sigma for each in models)
            spread = f"sigma {levels[0]:.3g} to {levels[-1]:.3g} over {len(models)} planes"
            model["description"] = f"{spread}; the first: {model['description']}"
            model["planes"] = [{"kind": each.kind, "sigma": each.sigma} for each in models]
        return {"sigma": mean(each.sigma for each in models), "sigma_source": "estimated", "noise_model": model}
