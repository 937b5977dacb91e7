"""Denoising a few frames of one scene: make their noise even, align them, and filter them together."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from statistics import median

import numpy as np

from denoise_cli.auto.noise.model import NoiseModel
from denoise_cli.auto.removal import mended, removing_share, stabilise
from denoise_cli.auto.settings import Settings
from denoise_cli.auto.stack.links import REPEATED, Link
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.conversion import from_planes, to_planes
from denoise_cli.planes.scale import Scale
from denoise_cli.runtime.progress import equal_parts

MOST_DRIFT = 0.35  # Of a side, among frames that are aligned.
SLOW = 0.45  # Pixels a frame. Slower drift is smooth in time, and is not followed.
NO_PATTERN = 0.85  # Of a frame's noise: if this much changes from frame to frame, the rest is error of measurement.
SCATTER = 0.03  # Of that share, between parts of one scene. Following it would give neighbouring blocks other levels.


@dataclass(frozen=True)
class Scene:
    """Frames that share one model of their noise, and one scale."""

    frames: Sequence[Array]
    models: list[NoiseModel]
    scale: Scale
    settings: Settings

    @classmethod
    def of(
        cls, frames: Sequence[Array], models: list[NoiseModel], settings: Settings, ranges: Sequence[float | None]
    ) -> "Scene":
        scale = max(map(Scale.of, frames, ranges), key=lambda scale: scale.step)
        return cls(frames, models, scale, settings)

    @cached_property
    def _model(self) -> NoiseModel:
        """The shared model, in the units of the planes."""
        model = self.models[0].on_scale(self.scale)
        # Stabilised shot noise is uneven only in being weaker in the dark. Taking it as white lets the ridge rounds
        # run, and gains 0.5 dB on `confocal_photon_counts`.
        return replace(model, calibration=None) if model.kind == "shot" and model.spectrum.is_flat else model

    @property
    def is_worthwhile(self) -> bool:
        """Whether the frames can help each other. A JPEG's error follows the picture, and does not average out."""
        model = self.models[0]
        return model.kind != "compression" and self.scale.can_see(model.sigma * self.settings.strength)

    def _stabilised(self, index: int) -> tuple[Floats, Callable[[Floats], None]]:
        planes = to_planes(mended(self.frames[index], self.models[index]), self.scale)
        if len(planes) == 1 and self.models[0].colour:  # A grey or blank frame among coloured ones.
            planes = planes.repeat(3, axis=0)
        return planes, stabilise(planes, self._model.growth)

    def links(self) -> list[Link]:
        step = self._model.spectrum.levels[0, 2]
        return [Link.of(*pair) for pair in pairwise(self._stabilised(i)[0][0] / step for i in range(len(self.frames)))]

    def denoised(self, links: list[Link], *, told: bool) -> Iterator[Array]:
        changing, fixed = self._shares(links, told)
        places = np.cumsum([(0, 0), *(link.drift for link in links)], axis=0)
        for run in equal_parts(runs_within_reach(places, self.frames[0].shape)):
            results, restores = self._aligned(run, places[run.start : run.stop], changing, fixed)
            for index, planes, restore in zip(run, results, restores, strict=True):
                restore(planes := planes.copy())
                yield from_planes(planes, self.scale, self.frames[index])

    def _shares(self, links: list[Link], told: bool) -> tuple[float, float]:
        """Return the levels of the noise that changes between frames, and of the fixed pattern, over the model's."""
        # Where the frames differ by as much as the sigma given, whatever they share is fine detail, and no pattern.
        changing = min(1.0, median(max(link.changing, link.level if told else 0) for link in links))
        if changing > NO_PATTERN:
            return 1.0 if self._model.calibration or told else min(1.0, changing + SCATTER), 0.0
        changing = max(changing, REPEATED)
        return changing, math.sqrt(1 - changing**2)

    def _aligned(
        self, run: range, places: Array, changing: float, fixed: float
    ) -> tuple[list[Floats], list[Callable[[Floats], None]]]:
        """Denoise the frames on one aligned canvas. Return each one's opponent planes, and what restores them."""
        from denoise_cli.auto.stack.window import denoise_window

        model, (height, width) = self._model, self.frames[0].shape[:2]
        steady = np.abs(np.diff(places, axis=0)).max(axis=0, initial=0) < SLOW
        exact = (places - places[0]) * ~steady
        places = np.rint(exact).astype(int)
        corners, spare = places.max(axis=0) - places, np.ptp(places, axis=0)
        canvas = np.empty((3 if model.colour else 1, len(run), *(spare + (height, width))), np.float32)  # noqa: RUF005
        restores = []
        for number, (index, corner) in enumerate(zip(run, corners, strict=True)):
            planes, restore = self._stabilised(index)
            canvas[:, number] = np.pad(planes, [(0, 0), *zip(corner, spare - corner, strict=True)], "reflect")
            restores.append(restore)
        with removing_share(canvas, model.share):
            denoise_window(canvas, model, self.settings, changing, fixed, exact - places)
        return [
            canvas[:, i, top : top + height, left : left + width] for i, (top, left) in enumerate(corners)
        ], restores


def runs_within_reach(places: Array, shape: tuple[int, ...]) -> list[range]:
    """Cut the frames at these places into the fewest equal runs within which the picture does not drift too far."""
    most = MOST_DRIFT * np.array(shape[:2])
    for number in range(1, len(places) + 1):
        runs = [range(*ends) for ends in pairwise(len(places) * index // number for index in range(number + 1))]
        if all((np.ptp(places[run], axis=0) <= most).all() for run in runs):
            break
    return runs
