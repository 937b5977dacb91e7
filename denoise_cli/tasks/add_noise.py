"""The task of `add-noise`."""

from dataclasses import dataclass, replace

import numpy as np

from denoise_cli.imagefile.picture import Picture
from denoise_cli.report.records import Row
from denoise_cli.tasks import frames
from denoise_cli.tasks.job import Workspace
from denoise_cli.tasks.levels import Synthetic
from denoise_cli.tasks.previews import make_preview
from denoise_cli.tasks.scoring import score


@dataclass(frozen=True)
class AddNoise:
    synthetic: Synthetic

    def run(self, space: Workspace, picture: Picture, row: Row) -> Row:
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
        return replace(row, sigma=self.synthetic.level.of(picture.shown[0]), sigma_source="given", psnr_noisy=psnr)
