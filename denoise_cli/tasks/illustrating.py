"""What goes beside a result if it is asked for: the noisy picture, the residual, and the report's preview."""

from collections.abc import Sequence
from dataclasses import replace

from denoise_cli.imagefile.lazy import WHOLE, Area, area_of, areas_of
from denoise_cli.imagefile.picture import Frame, Picture
from denoise_cli.imagefile.samples import upright, with_values
from denoise_cli.planes.arrays import Array
from denoise_cli.tasks import frames
from denoise_cli.tasks.job import Workspace
from denoise_cli.tasks.preview.crops import make_preview
from denoise_cli.tasks.scoring import matched, measurements
from denoise_cli.tasks.storing import Storage, in_units_of


def illustrate(
    space: Workspace, picture: Picture, noisy: Sequence[Array | None] | None, result: Picture, truth: Picture | None
) -> None:
    """If the method is compared with others, the `truth` decides which crop is shown."""
    if picture.develop:
        added = noisy or [None] * len(picture.frames)
        picture, noisy = replace(picture, frames=tuple(map(Storage().store, picture.frames, added))).developed(), None
    storage = Storage(space.options.depth)

    def areas(index: int) -> list[Area]:
        return [WHOLE] if noisy else areas_of(picture.frames, index)

    def read(index: int, area: Area) -> tuple[Frame, Array, Frame]:
        frame, values = area_of(picture.frames, index, area), noisy[index] if noisy else None
        return frame, measurements(frame) if values is None else values, area_of(result.frames, index, area)

    for tag, path in space.job.extras:
        spool = space.spool_for(picture)
        for index, outline in enumerate(picture.outlines):
            for area in areas(index):
                if tag == "noisy":
                    extra = storage.store(area_of(picture.frames, index, area), noisy[index] if noisy else None)
                else:
                    extra = storage.residual(*read(index, area))
                spool.put(index, extra, area, outline.samples.shape[:2])
        space.write(replace(picture, frames=spool.take(range(len(picture.frames)))), path)
    if space.options.previews:
        parts = areas(picture.lead)
        frame, before, after = read(picture.lead, parts[len(parts) // 2])
        after = frames.stored(frame, in_units_of(frame, after)) if storage.depth else after
        before_frame, after = (
            upright(f, picture.metadata.orientation) for f in (replace(frame, samples=before), after)
        )
        space.preview = make_preview(before_frame, after, clean=_first_in_units(truth, picture) if truth else None)


def _first_in_units(truth: Picture, picture: Picture) -> Frame:
    """Return the truth's first frame, upright and in the picture's units."""
    own, values = next(iter(matched(*(replace(each, frames=each.shown[:1]) for each in (picture, truth)))))
    return with_values(own, values)
