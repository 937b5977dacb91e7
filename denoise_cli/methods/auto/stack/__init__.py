"""Stacks whose frames help each other: time-lapses, z-stacks, bursts and animations."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median
from typing import Literal

import numpy as np

from denoise_cli.methods.auto.efforts import units_of
from denoise_cli.methods.auto.removal import Evening, Settings, mended, remove_noise
from denoise_cli.methods.auto.stack.links import REPEATED, Link
from denoise_cli.noise.measure import Hints, measure_frames, measure_noise
from denoise_cli.noise.model import NoiseModel
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.color import is_grey_as_rgb
from denoise_cli.planes.conversion import from_planes, to_planes
from denoise_cli.planes.scale import Scale
from denoise_cli.runtime.progress import equal_parts

StackOption = Literal["auto", "together", "apart"]

LONGEST, SHORTEST = 12, 4  # Frames in a window. Large frames get fewer,
WINDOW_SAMPLES = 1 << 25  # so as to stay within this.
OVERLAP = 2
MOST_DRIFT = 0.35  # Of a side, within a window.
SLOW = 0.45  # Pixels a frame. Slower drift is smooth in time, and following it in whole pixels would make it jump.
NO_PATTERN = 0.85  # Of a frame's noise: if this much changes from frame to frame, the rest is error of measurement.


@dataclass(frozen=True)
class Denoised:
    values: Array
    model: NoiseModel
    together: bool


def denoise_stack(
    frames: Sequence[Array], hints: Hints, settings: Settings, stack: StackOption, ranges: Sequence[float | None]
) -> Iterator[Denoised]:
    """One result for each (H, W) or (H, W, 3) frame, in order. `ranges` are their data ranges."""
    run = (
        _Run.of(frames, hints, settings, ranges) if stack != "apart" and len(frames) > 1 and hints.sigma != 0 else None
    )
    if run and run.models[0].channels:
        by_channel = [
            denoise_stack([f[..., index] for f in frames], hints, settings, stack, ranges) for index in range(3)
        ]
        for parts in zip(*by_channel, strict=True):
            model = NoiseModel.of_channels([part.model for part in parts])
            yield Denoised(np.dstack([part.values for part in parts]), model, any(part.together for part in parts))
        return
    if not run or not run.is_worthwhile:
        for frame, data_range in equal_parts(list(zip(frames, ranges, strict=True))):
            model = measure_noise(frame, hints)
            yield Denoised(remove_noise(frame, model, settings, data_range), model, False)
        return
    links = run.links()
    cuts = [index for index, link in enumerate(links, 1) if stack == "auto" and not link.alike]
    if not cuts:
        yield from run.denoised(links, told=hints.sigma is not None)
        return
    for start, stop in equal_parts(list(pairwise([0, *cuts, len(frames)]))):
        yield from denoise_stack(frames[start:stop], hints, settings, "together", ranges[start:stop])


@dataclass(frozen=True)
class _Run:
    """Frames that share one model of their noise, and one scale."""

    frames: Sequence[Array]
    models: list[NoiseModel]
    scale: Scale
    evening: Evening

    @classmethod
    def of(cls, frames: Sequence[Array], hints: Hints, settings: Settings, ranges: Sequence[float | None]) -> "_Run":
        grey = all(frame.ndim == 2 or is_grey_as_rgb(frame) for frame in frames)
        models = measure_frames([np.atleast_3d(f).transpose(2, 0, 1)[: 1 if grey else 3] for f in frames], hints)
        scale = max(map(Scale.of, frames, ranges), key=lambda scale: scale.step)
        return cls(frames, models, scale, Evening.of(models[0], settings, scale))

    @property
    def is_worthwhile(self) -> bool:
        """A JPEG's error follows the picture, and so does not average out."""
        model = self.models[0]
        return model.kind != "compression" and self.scale.can_see(model.sigma * self.evening.settings.strength)

    def _even(self, index: int) -> tuple[Floats, Callable[[Floats], None]]:
        planes = to_planes(mended(self.frames[index], self.models[index]), self.scale)
        if len(planes) == 1 and self.models[0].colour:  # A grey or blank frame among coloured ones.
            planes = planes.repeat(3, axis=0)
        return planes, self.evening.apply(planes)

    def links(self) -> list[Link]:
        step = self.models[0].spectrum.levels[0, 2] * self.evening.factors[0] / self.evening.settings.strength
        return [Link.of(*pair) for pair in pairwise(self._even(i)[0][0] / step for i in range(len(self.frames)))]

    def denoised(self, links: list[Link], *, told: bool) -> Iterator[Denoised]:
        changing, fixed = self._shares(links, told)
        places = np.cumsum([(0, 0), *(link.drift for link in links)], axis=0)
        waiting: list[Floats] = []
        windows = _windows(places, self.frames[0].shape)
        for window, following in equal_parts(list(pairwise([*windows, range(len(self.frames), 0)]))):
            results, restores = self._window(window, places[window.start : window.stop], changing, fixed)
            for number, earlier in enumerate(waiting):  # Fade from one window into the next.
                results[number] += (len(waiting) - number) / (len(waiting) + 1) * (earlier - results[number])
            done = following.start - window.start
            waiting = [planes.copy() for planes in results[done:]]
            for index, planes, restore in zip(window[:done], results, restores, strict=False):
                restore(planes := planes.copy())
                yield Denoised(from_planes(planes, self.scale, self.frames[index]), self.models[index], True)
            del results

    def _shares(self, links: list[Link], told: bool) -> tuple[float, float]:
        """The level of the noise that changes from frame to frame, and of the fixed pattern, over the model's."""
        changing = min(1.0, median(link.changing for link in links))
        if changing > NO_PATTERN:
            return changing if self.models[0].spectrum.exact and not told else 1.0, 0.0
        changing = max(changing, REPEATED)
        return changing, math.sqrt(1 - changing**2)

    def _window(
        self, window: range, places: Array, changing: float, fixed: float
    ) -> tuple[list[Floats], list[Callable[[Floats], None]]]:
        """Each frame's denoised opponent planes, and what restores them. The frames are aligned on one canvas."""
        from denoise_cli.methods.auto.stack.window import denoise_window

        model, effort, (height, width) = self.models[0], self.evening.settings.effort, self.frames[0].shape[:2]
        steady = np.abs(np.diff(places, axis=0)).max(axis=0, initial=0) < SLOW
        places = np.rint((places - places[0]) * ~steady).astype(int)
        corners, spare = places.max(axis=0) - places, np.ptp(places, axis=0)
        canvas = np.empty((3 if model.colour else 1, len(window), *(spare + (height, width))), np.float32)  # noqa: RUF005
        restores = []
        for number, (index, corner) in enumerate(zip(window, corners, strict=True)):
            planes, restore = self._even(index)
            canvas[:, number] = np.pad(planes, [(0, 0), *zip(corner, spare - corner, strict=True)], "reflect")
            restores.append(restore)
        with self.evening.sparing(canvas):
            units = changing * units_of(canvas, model, effort, self.evening.factors)[..., None]
            canvas /= units
            denoise_window(canvas, model, self.evening.settings, fixed / changing)
            canvas *= units
        return [
            canvas[:, i, top : top + height, left : left + width] for i, (top, left) in enumerate(corners)
        ], restores


def _windows(places: Array, shape: tuple[int, ...]) -> list[range]:
    """Overlapping windows of about equal length, shorter where the picture drifts far."""
    count, longest = len(places), min(LONGEST, max(SHORTEST, WINDOW_SAMPLES // math.prod(shape)))
    windows: list[range] = []
    start = 0
    while not windows or windows[-1].stop < count:
        overlap = min(OVERLAP, longest // 4)
        left = max(1, math.ceil((count - start - overlap) / (longest - overlap)))
        stop = min(count, start + overlap + math.ceil((count - start - overlap) / left))
        while stop > start + 1 and (np.ptp(places[start:stop], axis=0) > MOST_DRIFT * np.array(shape[:2])).any():
            stop -= 1
        if windows and stop <= windows[-1].stop:  # The drift leaves no room for an overlap.
            start = windows[-1].stop
            continue
        windows.append(range(start, stop))
        start = stop - min(overlap, (stop - start) // 4)
    return windows
