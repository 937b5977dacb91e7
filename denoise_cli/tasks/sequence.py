"""Denoising files as the frames of one stack, while each is scored and written by itself."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from denoise_cli.auto.frames.scene import Scene
from denoise_cli.auto.frames.summary import measure_window
from denoise_cli.auto.noise.measure import Hints
from denoise_cli.auto.settings import Settings
from denoise_cli.imagefile.axes import Series
from denoise_cli.imagefile.files import read_picture, with_float_scale
from denoise_cli.imagefile.lazy import Area, LazyFrames, cut, outline
from denoise_cli.imagefile.picture import Frame, ImageFileError, Picture
from denoise_cli.planes.lazy import Lazy
from denoise_cli.report.records import Row
from denoise_cli.tasks.denoising import Denoise, Findings
from denoise_cli.tasks.frames import layers
from denoise_cli.tasks.job import Job, Workspace, cause_of

GLANCE = 768  # The side of the middle part by which two files are compared.


@dataclass
class Together:
    """The task of each of the `jobs`, which must be run in order. Only those in `wanted` may need a result."""

    task: Denoise
    jobs: Sequence[Job]
    wanted: range
    _findings: Iterator[tuple[Job, Findings]] | None = None
    _error: Exception = field(default_factory=lambda: ImageFileError("its folder changed while it was read"))

    def run(self, space: Workspace, picture: Picture, row: Row) -> Row:
        return self.task.run(space, picture, row, lambda: self._share(space, picture))

    def _share(self, space: Workspace, picture: Picture) -> Findings:
        self._findings = self._findings or self._all(space)
        try:
            for job, found in self._findings:
                if job.input == space.job.input:
                    return found
        except Exception as error:  # The files that follow fail with the same cause.
            self._error = error
        if space.job.place[0]:  # Nobody asked for these slices to be joined, so a bad one costs no other its result.
            space.warnings.append(f"denoised without its neighbours, because of {cause_of(self._error)}")
            return next(self.task.findings(space, picture))
        raise self._error

    def _all(self, space: Workspace) -> Iterator[tuple[Job, Findings]]:
        picture = as_one(space, [job.input for job in self.jobs], self.task.prepared)
        found = self.task.findings(space, picture, len(self.jobs), self.wanted)
        yield from zip((self.jobs[index] for index in self.wanted), found, strict=True)


def as_one(space: Workspace, paths: Sequence[str], prepared: Callable[[Picture], Picture]) -> Picture:
    """Return the files as the frames of one picture, each read when it is needed."""

    def read(number: int) -> Picture:
        try:
            return prepared(space.read(space.options.folder / paths[number]))
        except (ImageFileError, OSError) as error:
            raise ImageFileError(f"frame {paths[number]}: {cause_of(error)}") from error

    def load(index: int, area: Area) -> Frame:
        return cut(_unscaled(files[index // size].frames[index % size]), area)

    files = Lazy(len(paths), read, kept=1)
    first, size = files[0], len(files[0].frames)
    frames = LazyFrames([outline(_unscaled(frame)) for frame in first.frames] * len(files), load)
    series = tuple(Series("T", (len(files),), range(place, len(frames), size)) for place in range(size))
    return with_float_scale(replace(first, frames=frames, series=series))


def _unscaled(frame: Frame) -> Frame:
    """Floats take their scale from the whole stack, as they would in one file."""
    return replace(frame, black=0.0, white=1.0) if frame.samples.dtype.kind == "f" else frame


def show_one_scene(first: Path, second: Path) -> bool:
    """Return whether two files are alike enough to be denoised together."""
    try:
        planes = [layers(read_picture(path).shown[0])[0].values for path in (first, second)]
    except (ImageFileError, OSError, MemoryError):
        return False
    if planes[0].shape != planes[1].shape:
        return False
    middle = tuple(slice(max(0, (length - GLANCE) // 2), (length + GLANCE) // 2) for length in planes[0].shape[:2])
    frames = [plane[middle] for plane in planes]
    models = measure_window(frames, Hints(), None)
    return models[0].kind not in ("none", "compression") and Scene(frames, models, Settings()).links()[0].alike
