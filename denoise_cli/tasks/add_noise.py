"""The task of `add-noise`."""

from dataclasses import dataclass, replace

import numpy as np

from denoise_cli.imagefile.picture import Picture
from denoise_cli.report.records import Row
from denoise_cli.tasks import frames
from denoise_cli.tasks.denoising import COPY
from denoise_cli.tasks.job import Workspace
from denoise_cli.tasks.levels import Synthetic
from denoise_cli.tasks.preview.crops import make_preview
from denoise_cli.tasks.scoring import score
from denoise_cli.tasks.storing import Storage, finished, in_units_of


@dataclass(frozen=True)
class AddNoise:
    synthetic: Synthetic

    def run(self, space: Workspace, picture: Picture, row: Row) -> Row:
        if picture.is_data:
            return COPY.run(space, picture, row)
        rng, noisy, clipped = self.synthetic.generator(0), space.spool_for(picture), 0
        storage = Storage(None if picture.develop else space.options.depth)
        for index, frame in enumerate(picture.frames):
            values = self.synthetic.added_to(frame, rng)
            noisy.put(index, stored := storage.store(frame, values if self.synthetic.level.amount else None))
            if stored.samples.dtype.kind != "f":
                half_step = frame.full_scale / stored.full_scale / 2
                clipped += int(
                    np.count_nonzero((values < frame.black - half_step) | (values > frame.white + half_step))
                )
        if clipped:
            share = 100 * clipped / sum(frame.samples.size for frame in picture.outlines)
            space.warnings.append(
                f"the file's range clips {share:.2g}% of the noisy samples; --depth float and --add-noise do not"
            )
        result = finished(replace(picture, frames=noisy.take(range(len(picture.frames)))), space.options.depth)
        picture = picture.developed()
        if space.options.previews:
            clean = picture.shown[0]
            shown = frames.stored(clean, in_units_of(clean, result.shown[0]))
            space.preview = make_preview(clean, shown, picture.metadata.orientation)
        psnr = score(picture, result, None, with_ssim=False).psnr
        if space.job.output:
            space.write(
                result,
                space.job.output,
                "added noise to",
                is_changed=bool(self.synthetic.level.amount or space.options.depth),
            )
        return replace(row, sigma=self.synthetic.level.of(picture.shown[0]), sigma_source="given", psnr_noisy=psnr)
