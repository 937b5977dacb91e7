"""From files to the frames of a merge, and from its result to a picture."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from denoise_cli.imagefile.axes import UNKNOWN, Series
from denoise_cli.imagefile.formats import Depth
from denoise_cli.imagefile.formats.interface import Format
from denoise_cli.imagefile.picture import Frame, ImageFileError, Picture
from denoise_cli.planes.arrays import Array
from denoise_cli.planes.lazy import Lazy
from denoise_cli.runtime.errors import UsageError
from denoise_cli.tasks.job import cause_of
from denoise_cli.tasks.scoring import measurements
from denoise_cli.tasks.storing import Storage, finished


@dataclass(frozen=True)
class Exposure:
    """A file, or the frames at one time of a stack, whose `number` counts from 1."""

    path: str
    number: int | None
    read: Callable[[], Picture]

    @property
    def name(self) -> str:
        return self.path if self.number is None else f"frame {self.number}"


@dataclass(frozen=True)
class Burst:
    """The `exposures` all have frames like the `first` picture's."""

    exposures: list[Exposure]
    first: Picture

    @classmethod
    def of(cls, paths: Sequence[str], read: Callable[[str], Picture]) -> "Burst":
        """Several files are one exposure each, and one file is a stack of them."""

        def picture(path: str) -> Picture:
            try:
                return read(path).demosaiced()
            except (ImageFileError, OSError) as error:
                raise ImageFileError(f"{path}: {cause_of(error)}") from error

        if len(paths) > 1:
            exposures = [Exposure(path, None, partial(picture, path)) for path in paths]
        else:
            exposures = _in_stack(paths[0], picture(paths[0]))
        first = exposures[0].read()
        if len({frame.samples.shape[:2] for frame in first.shown}) > 1:
            raise UsageError(f"{paths[0]} holds pictures of several sizes; save the one to merge by itself")
        return cls(
            exposures, replace(first, frames=[replace(f, samples=_blank(f)) for f in first.outlines], native=None)
        )

    @property
    def is_rgb(self) -> bool:
        return [frame.color for frame in self.first.shown] == ["rgb"]

    @property
    def period(self) -> tuple[int, int]:
        """A mosaic is merged as one channel for each place in its pattern."""
        return self.first.shown[0].period if self.first.shown[0].bayer else (1, 1)

    def arrays(self) -> Sequence[Array]:
        """Return each exposure as (H, W, C) values in the first's units, read when it is needed."""
        return Lazy(len(self.exposures), self._values)

    def _values(self, index: int) -> Array:
        frames, wanted = self.exposures[index].read().shown, self.first.shown
        if (found := _in_words(frames)) != _in_words(wanted):
            names = self.exposures[index].name, self.exposures[0].name
            raise UsageError(f"{names[0]} is {found}, but {names[1]} is {_in_words(wanted)}; leave one out")
        parts = [_on_scale(measurements(frame), frame, like) for frame, like in zip(frames, wanted, strict=True)]
        values, (down, across) = parts[0] if len(parts) == 1 else np.dstack(parts), self.period
        if (down, across) == (1, 1):
            return values
        values = np.pad(values, [(0, -len(values) % down), (0, -values.shape[1] % across), (0, 0)], "wrap")
        return np.dstack([values[y::down, x::across] for y, x in np.ndindex(down, across)])

    def picture(self, base: int, values: Array, depth: Depth | None) -> Picture:
        """Return the base's picture with the merged values."""
        picture, (down, across) = self.exposures[base].read(), self.period
        if (down, across) != (1, 1):
            height, width = self.first.shown[0].samples.shape[:2]
            squares = values.reshape(*values.shape[:2], down, across, -1).swapaxes(1, 2)
            values = squares.reshape(down * len(values), across * values.shape[1], -1)[:height, :width]
        ends = np.cumsum([frame.samples.shape[2] for frame in self.first.shown])[:-1]
        parts, storage = zip(np.split(values, ends, axis=2), self.first.shown, strict=True), Storage.of(picture, depth)

        def stored(frame: Frame) -> Frame:
            if frame.auxiliary:
                return storage.store(frame, None)
            own, like = next(parts)
            return storage.store_result(frame, _on_scale(own, like, frame))

        return finished(replace(picture, frames=tuple(map(stored, picture.frames))), depth)

    def deeper(self, format: Format) -> Depth | None:
        """Return the depth that keeps the precision of a mean, if the frames lack it and the format has it."""
        frame = self.first.shown[0]
        held = format.rgb_samples or format.samples if frame.color == "rgb" else format.samples
        if frame.samples.dtype.kind == "f" or self.first.develop:
            return None
        if frame.full_scale < 2**15 and frame.samples.dtype.itemsize == 1 and 16 in held.unsigned:
            return "16"
        return "float" if 32 in held.floats and not self.first.modality else None


def _blank(frame: Frame) -> Array:
    return np.broadcast_to(np.zeros((), frame.samples.dtype), frame.samples.shape)


def _in_stack(path: str, picture: Picture) -> list[Exposure]:
    """Return the stack's exposures along time or, if it has no such axis, along depth or its pages."""
    series, *others = (each.squeezed() for each in picture.arranged())
    letter = next((letter for letter in f"T{UNKNOWN}ZE" if letter in series.letters), None)
    if others or not letter:
        held = "pictures of several sizes or series" if others else "one picture"
        raise UsageError(f"{path} holds {held}; name several files, a folder, or a stack of frames")
    axis = series.letters.index(letter)
    times = np.moveaxis(np.reshape(series.frames, series.shape), axis, 0)
    letters = series.letters.replace(letter, "", 1)
    calibration = replace(series.calibration, steps={k: v for k, v in series.calibration.steps.items() if k != letter})
    rest = Series.of(letters, times.shape[1:], 0, calibration, series.name)
    native = picture.native and picture.native.without_time()

    def at(time: int) -> Picture:
        frames = tuple(replace(picture.frames[index], milliseconds=None) for index in times[time].ravel().tolist())
        return replace(picture, frames=frames, series=(rest,), native=native, layers=())

    return [Exposure(path, time + 1, partial(at, time)) for time in range(len(times))]


def _in_words(frames: Sequence[Frame]) -> str:
    sizes = {f"{frame.samples.shape[1]}x{frame.samples.shape[0]}" for frame in frames}
    channels = sum(frame.samples.shape[2] for frame in frames)
    return f"{' and '.join(sorted(sizes))} with {channels} channel{'s' * (channels > 1)} {frames[0].bayer}".strip()


def _on_scale(values: Array, own: Frame, wanted: Frame) -> Array:
    """Integers of another depth are scaled. Floats have no scale but their own."""
    if "f" in (own.samples.dtype.kind, wanted.samples.dtype.kind) or own.full_scale == wanted.full_scale:
        return values
    return (values - np.float32(own.black)) * np.float32(wanted.full_scale / own.full_scale) + wanted.black
