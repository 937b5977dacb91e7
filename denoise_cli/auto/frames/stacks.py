"""Stacks whose frames help each other: time-lapses, z-stacks, bursts and animations.

A long stack is measured once, on a sample. Each window of frames then needs only its own samples and that summary.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from denoise_cli.auto.frames.scene import Scene
from denoise_cli.auto.frames.summary import Summary, measure_window
from denoise_cli.auto.noise.measure import Hints
from denoise_cli.auto.noise.model import NoiseModel
from denoise_cli.auto.path import remove_noise
from denoise_cli.auto.settings import Settings
from denoise_cli.planes.arrays import Array, strips
from denoise_cli.planes.blocks import OVERLAP, Piece
from denoise_cli.planes.lazy import Lazy
from denoise_cli.runtime.progress import equal_parts

StackOption = Literal["auto", "together", "apart"]


@dataclass(frozen=True)
class Denoised:
    values: Array
    model: NoiseModel
    together: bool


@dataclass
class Stack:
    """`frames` are (H, W) or (H, W, 3), and are read only as they are needed. `ranges` are their data ranges."""

    frames: Sequence[Array]
    ranges: Sequence[float | None]
    hints: Hints
    settings: Settings
    option: StackOption
    _alone: dict[int, Denoised] = field(default_factory=dict)  # The last few, which the next window may want too.

    def denoised(self, piece: Piece) -> Iterator[Denoised]:
        """Yield the result of each frame in the piece's span. Where two windows overlap, one fades into the next."""
        waiting: list[Denoised] = []
        for window, following in equal_parts(list(pairwise([*piece.windows, range(len(self.frames), 0)]))):
            earlier, waiting = waiting, []
            for number, done in enumerate(self._window(window, piece.summary, self.option)):
                if number < len(earlier):
                    done = _mixed(done, earlier[number], (len(earlier) - number) / (len(earlier) + 1))
                if window[number] >= following.start:
                    waiting.append(done)
                elif window[number] in piece.span:
                    values = self.hints.finished(self.frames[window[number]], done.values, self.settings.strength)
                    yield replace(done, values=values)

    def _window(self, window: range, summary: Summary | None, option: StackOption) -> Iterator[Denoised]:
        if len(window) == 1 or self.hints.sigma == 0:
            yield from (self._by_itself(index, summary) for index in equal_parts(window))
            return
        frames = self.frames[window.start : window.stop]
        models = measure_window(frames, self.hints, summary)
        if models[0].channels:
            yield from self._by_channel(window, summary, option)
            return
        if not self.settings.acts_on(models[0].colour):
            yield from (self._by_itself(index, summary) for index in equal_parts(window))
            return
        links = (scene := Scene(frames, models, self.settings, told=self.hints.sigma is not None)).links()
        if cuts := [index for index, link in enumerate(links, 1) if option == "auto" and not link.alike]:
            for start, stop in equal_parts(list(pairwise([0, *cuts, len(window)]))):
                yield from self._window(window[start:stop], None, "together")
            return
        for index, found in zip(window, scene.denoised(links), strict=True):
            yield Denoised(*found, True) if found else self._by_itself(index, None)

    def _by_itself(self, index: int, summary: Summary | None) -> Denoised:
        if index not in self._alone:
            frame = self.frames[index]
            (model,) = measure_window([frame], self.hints, summary)
            done = Denoised(remove_noise(frame, model, self.settings, self.ranges[index]), model, False)
            self._alone = {other: each for other, each in self._alone.items() if other > index - OVERLAP} | {
                index: done
            }
        return self._alone[index]

    def _by_channel(self, window: range, summary: Summary | None, option: StackOption) -> Iterator[Denoised]:
        def channel(index: int) -> Iterator[Denoised]:
            frames = Lazy(len(self.frames), lambda number: self.frames[number][..., index])
            alone = replace(self, frames=frames, settings=self.settings.for_one_channel, _alone={})
            return alone._window(window, summary and summary.of_channel(index), option)

        for index, *parts in zip(window, *map(channel, range(3)), strict=True):
            model = NoiseModel.of_channels([part.model for part in parts])
            self.settings.spare(values := np.dstack([part.values for part in parts]), self.frames[index])
            yield Denoised(values, model, any(part.together for part in parts))


def _mixed(later: Denoised, earlier: Denoised, share: float) -> Denoised:
    mix = (1 - share) * later.values
    for rows in strips(mix.shape):
        mix[rows] += share * earlier.values[rows]
    np.copyto(mix, later.values, where=later.values == earlier.values)
    return replace(later, values=mix)
