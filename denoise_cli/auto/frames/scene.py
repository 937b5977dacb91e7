"""Denoising a few frames of one scene: lay them on each other, and denoise their mean and their changes.

Both are sums of the frames' own samples, so a still scene keeps all that its plain mean gains.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from denoise_cli.auto.areas import restore_areas, solid, with_holes
from denoise_cli.auto.defects.neighbours import least_gap
from denoise_cli.auto.frames.canvas import Canvas, runs_within_reach
from denoise_cli.auto.frames.changes import Changes
from denoise_cli.auto.frames.differences import SAME, Noise, some_of
from denoise_cli.auto.frames.finishing import Finish, read_in
from denoise_cli.auto.frames.links import Link, links_of, places
from denoise_cli.auto.frames.pile import Pile
from denoise_cli.auto.noise.model import Kind, NoiseModel
from denoise_cli.auto.path import mended, restored
from denoise_cli.auto.settings import Settings
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.conversion import to_planes
from denoise_cli.planes.holes import mirror_into_holes
from denoise_cli.planes.scale import Scale
from denoise_cli.runtime.progress import equal_parts, part_of_the_rest

NO_PATTERN = 0.85  # Of a given sigma: if this much changes from frame to frame, the rest is error of measurement.
STILL = 0.8  # Of the picture.
BY_SCALE = (0.67, 0.25, 0.06, 0.02)  # The shares of the meter's scales in what the differences measure.
LINGERING, CHANGING = 1.3, 1.15  # Of a pile's memory.
UNSEEN = 0.6  # If the meter sees less of the differences' variance in a frame, they must be plainly noise.
MANY = 8  # The mean of so many frames is worth the next effort, since it is in all of them.
STAND_IN = 0.7  # What stands in for a frame that does not reach a place is denoised at this share of a frame's level.


@dataclass(frozen=True)
class Scene:
    """`models` are what the meter finds in the frames, with each one's defects. If `told`, it is the user's sigma."""

    frames: Sequence[Array]
    models: list[NoiseModel]
    settings: Settings
    told: bool = False

    @cached_property
    def _scale(self) -> Scale:
        return max((Scale.of(self._sound(index)) for index in range(len(self.frames))), key=lambda scale: scale.step)

    def _sound(self, index: int) -> Array:
        return mended(with_holes(self.frames[index]), self.models[index])

    def _planes(self, index: int) -> Floats:
        planes = to_planes(
            self._sound(index), self._scale, lambda plane: np.copyto(plane, np.nan, where=np.isinf(plane))
        )
        return planes.repeat(3, axis=0) if len(planes) == 1 and self.models[0].colour else planes

    def links(self) -> list[Link]:
        model = self.models[0]
        level = float(model.spectrum.levels[0, 2]) / self._scale.step / (3**0.5 if model.colour else 1)
        greys = (self._planes(index).mean(axis=0, keepdims=True) for index in range(len(self.frames)))
        return list(links_of(greys, level))

    def denoised(self, links: list[Link]) -> Iterator[tuple[Array, NoiseModel] | None]:
        """Yield each frame's result and its noise; or None for a frame that the others cannot help."""
        affines = places(links)
        for run in equal_parts(runs_within_reach(affines, self.frames[0].shape)):
            yield from self._on_canvas(run, Canvas.of(affines[run], self.frames[0].shape[:2]))

    def _on_canvas(self, run: range, canvas: Canvas) -> Iterator[tuple[Array, NoiseModel] | None]:
        pile = self._pile(run, canvas)
        if not (found := self._measured(pile, run)):
            yield from [None] * len(run)
            return
        changes, finish = found
        is_free = ~solid(~np.ptp(pile.planes, axis=0).any(axis=0)) | changes.noise.has_few_counts  # No caption.
        variance = _replace_by_noise(pile, changes, finish) * is_free
        for number, index in enumerate(run):
            pile.planes[number] *= is_free / pile.gains[number]
            result = self._result(index, canvas.lifted(number, pile.planes[number]), canvas.cut(number, variance))
            yield result, self._reported(index, changes.noise, pile.levels[number] / pile.gains[number])

    def _pile(self, run: range, canvas: Canvas) -> Pile:
        planes = np.empty((len(run), 3 if self.models[0].colour else 1, *canvas.shape), np.float32)
        known = np.empty((len(run), *canvas.shape), bool)
        for number, index in enumerate(run):
            planes[number], known[number] = canvas.laid(number, self._planes(index))
        return Pile.of(planes, known, has_one_level=self.told)

    def _measured(self, pile: Pile, run: range) -> tuple[Changes, Finish] | None:
        """Return how to denoise the frames' changes and their mean; or None if their differences hold no noise."""
        step = least_gap(np.array([some_of(np.atleast_3d(self.frames[index])[..., 0]) for index in run]))
        model, noise = self.models[0], pile.noise(step / self._scale.step)
        if noise and self.told:
            sigma = model.sigma / self._scale.step / len(run) ** 0.5
            changing = max(noise.sigma, sigma / 5) if noise.sigma < NO_PATTERN * sigma else sigma
            total = math.sqrt(len(run) * (sigma**2 - changing**2) + changing**2)
            changes = Changes.of(Noise.told(changing, noise.mean), pile.levels, self.settings)
            return changes, Finish.told(Noise.told(total, noise.mean))
        if not noise or (noise.has_few_counts and not noise.is_white):  # A codec's flicker, on frames that repeat.
            return None
        seen = np.square(model.spectrum.levels[0] / self._scale.step / (noise.sigma * pile.level)) @ BY_SCALE
        memory = pile.memory()
        # Overlapping slices and running averages share some noise, which the meter sees and no difference does.
        if lingers := min(seen, memory) > LINGERING:
            noise = noise.times(min(seen, memory))
        elif not noise.is_white:
            # Changes can look just like such noise. They build up from frame to frame, or lie only in some places.
            noise = replace(noise, is_exact=memory < CHANGING and noise.still > STILL)
            is_unseen = seen < UNSEEN or model.kind == "compression"
            if is_unseen and not (noise.is_exact and (read := read_in(noise.even_draw, "auto")) and read.sigma):
                return None
        return Changes.of(noise, pile.levels, self.settings, lingers), Finish.of(noise, self.settings)

    def _result(self, index: int, removed: Floats, weights: Floats) -> Array:
        """Return the frame without what was removed. Its light is given back where the noise was."""
        frame, sound = self.frames[index], self._sound(index)
        result = restored(sound, removed, self._scale.step, weights)
        self.settings.spare(result, sound)
        restore_areas(result, frame, sound if "specks" in self.models[index].removed else with_holes(frame))
        return result

    def _reported(self, index: int, noise: Noise, level: float) -> NoiseModel:
        """Return the meter's model, unless the frames show that it is far off."""
        model, sigma = self.models[index], noise.sigma * float(level) * self._scale.step
        if self.told or (model.sigma and not noise.is_white) or sigma / SAME < model.sigma < sigma * SAME:
            return replace(model, share=1.0)
        kind: Kind = "correlated" if not noise.is_white else "white" if noise.law.is_even else "shot"
        return replace(NoiseModel.white(sigma, model.colour), kind=kind, defects=model.defects)


def _replace_by_noise(pile: Pile, changes: Changes, finish: Finish) -> Floats:
    """Overwrite the pile's planes with their noise, and return its variance at each place."""
    settings, count, stand_in = changes.settings, len(pile.planes), None
    if not pile.is_whole:  # Where a frame has no data, the others stand in. Their own noise must not count twice.
        with part_of_the_rest(1 / (3 + count)):
            rough = Finish.told(changes.noise.times(STAND_IN * pile.level))
            rough.apply(stand_in := pile.mean(), Settings(settings.plain_effort))
    if settings.effort == "normal" and count >= MANY:
        settings = replace(settings, effort="high")
    with part_of_the_rest(2 / (2 + count)):
        finish.apply(still := pile.mean(stand_in), settings)
    stand_in = still if stand_in is None else stand_in
    for plane in (*still, *stand_in):
        mirror_into_holes(plane)
    changes.replace_by_noise(pile, still, stand_in)
    return np.square(changes.noise.law.deviation(still))
