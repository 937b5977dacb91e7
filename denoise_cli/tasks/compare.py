"""The task of `compare`."""

from dataclasses import dataclass

from denoise_cli.imagefile.picture import Picture
from denoise_cli.imagefile.samples import with_values
from denoise_cli.report.records import Row
from denoise_cli.tasks.job import Workspace
from denoise_cli.tasks.preview.crops import make_preview
from denoise_cli.tasks.scoring import matched, score


@dataclass(frozen=True)
class Compare:
    peak: float | None = None

    def run(self, space: Workspace, picture: Picture, row: Row) -> Row:
        assert space.job.reference is not None
        reference = space.read_other(space.job.reference, "reference")
        picture = picture.developed()
        scores = score(reference, picture, self.peak)
        if scores.psnr is None and not scores.missing:
            space.warnings.append("the reference has no visible sample, so there is no score")
        elif space.options.previews:
            clean, values = next(iter(matched(reference, picture)))
            space.preview = make_preview(clean, with_values(clean, values))
        return scores.into(row)
