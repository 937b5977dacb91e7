"""One trial: every frame of a picture through a method, with one draw of any added noise."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from denoise_cli.imagefile.axes import Stack
from denoise_cli.imagefile.lazy import WHOLE, Area, area_of, cut, is_read_in_areas, sampled
from denoise_cli.imagefile.picture import Frame, Picture
from denoise_cli.planes.arrays import Array
from denoise_cli.planes.blocks import Block, Division
from denoise_cli.planes.lazy import Lazy
from denoise_cli.planes.sampling import sample_of
from denoise_cli.runtime.parallel import spreader
from denoise_cli.runtime.progress import equal_parts
from denoise_cli.tasks import frames
from denoise_cli.tasks.levels import NoiseLevel
from denoise_cli.tasks.method import Layer, Measured, Method
from denoise_cli.tasks.scoring import Scores
from denoise_cli.tasks.storing import Storage, in_units_of


@dataclass(frozen=True)
class Result:
    """An `area` of the frame at `index`, as it is stored. With added noise, it is scored `before` and `after`."""

    index: int
    area: Area
    frame: Frame
    measured: list[Measured]
    seconds: float
    is_changed: bool
    before: Scores | None = None
    after: Scores | None = None


@dataclass(frozen=True)
class _Task:
    """The frames in `span` of one block of a stack. They belong to a `group` that is measured once."""

    stack: Stack
    division: Division
    group: range
    block: Block
    span: range

    @property
    def is_cut(self) -> bool:
        return len(self.division.blocks) > 1


@dataclass(frozen=True)
class Trial:
    """`noisy` has each frame's values with our own noise, if any is added. The results are then scored against `peak`.

    `lead` is the frame that stands for the picture, in the one trial that is written.
    """

    method: Method[Any]
    level: NoiseLevel | None
    frames: Sequence[Frame]
    storage: Storage
    lead: int | None
    noisy: Sequence[Array | None] | None = None
    peak: float | None = None

    def results(self, picture: Picture, wanted: range | None = None) -> Iterator[Result]:
        """Yield the results stack by stack, or only those of the `wanted` places in each stack."""
        spread = spreader() if self.noisy is None else None
        tasks = list(self._tasks(picture, wanted, small=spread is not None))
        summaries = lru_cache(1)(self._summaries)
        calls = ((task, summaries(task.stack, task.division, task.group)) for task in tasks)
        runs = spread(self._all_of, calls) if spread else (self._run(*call) for call in calls)
        for _, run in zip(equal_parts(tasks), runs, strict=True):
            yield from run

    def _tasks(self, picture: Picture, wanted: range | None, *, small: bool) -> Iterator[_Task]:
        stacks, in_areas = picture.stacks(), is_read_in_areas(self.frames) and self.noisy is None
        alone = set(range(len(self.frames))).difference(*(stack.frames for stack in stacks))
        stacks += [Stack((index,), named=False) for index in alone]
        for stack in sorted(stacks, key=lambda stack: stack.frames):
            frame = picture.outlines[stack.frames[0]]
            division = Division(len(stack.frames), frame.samples[frame.parts()[0]].shape, self.method.joins, in_areas)
            for group in division.groups():
                spans = division.tasks(group) if small else [wanted or group]
                yield from (_Task(stack, division, group, block, span) for block in division.blocks for span in spans)

    def _summaries(self, stack: Stack, division: Division, group: range) -> list[Any] | None:
        """Return what the method measures once for each layer of a group, if its pieces cannot do so themselves."""

        def samples(index: int) -> list[Layer]:
            frame = sampled(self.frames, index) if len(division.blocks) > 1 else self.frames[index]
            return [replace(layer, values=sample_of(layer.values)) for layer in self._layers(frame, index)]

        layers = [samples(stack.frames[place]) for place in division.sampled(group)]
        return [self.method.summarise(part) for part in zip(*layers, strict=True)] or None

    def _layers(self, frame: Frame, index: int) -> list[Layer]:
        noisy = None if self.noisy is None else self.noisy[index]
        return frames.layers(frame, noisy, self.level.of(frame) if self.level else None, index == self.lead)

    def _all_of(self, task: _Task, summaries: list[Any] | None) -> list[Result]:
        return list(self._run(task, summaries))

    def _run(self, task: _Task, summaries: list[Any] | None) -> Iterator[Result]:
        indices, block, piece = task.stack.frames, task.block, task.division.piece(task.span)
        within = block.within.index if task.is_cut else WHOLE

        def read(place: int) -> tuple[Frame, list[Layer]]:
            frame = area_of(self.frames, indices[place], block.wider.index if task.is_cut else WHOLE)
            layers = self._layers(frame, indices[place])
            return frame, [replace(layer, named=task.stack.named, within=within) for layer in layers]

        def denoised(part: int) -> Iterator[tuple[Array, Measured]]:
            layers = Lazy(len(indices), lambda place: inputs[place][1][part])
            return self.method.denoise(layers, replace(piece, summary=summaries and summaries[part]))

        inputs = Lazy(len(indices), read, kept=max(map(len, piece.windows)))
        parts = range(len(inputs[piece.reach.start][1]))
        # A stack's layers go side by side, so that only a window of frames is held.
        start = time.perf_counter()
        each = map(denoised, parts) if len(indices) > 1 else [list(denoised(part)) for part in equal_parts(parts)]
        for place, *found in zip(task.span, *each, strict=True):
            seconds, (frame, layers) = time.perf_counter() - start, inputs[place]
            results, measured = zip(*found, strict=True)
            untouched = all(a is b.values and not b.synthetic for a, b in zip(results, layers, strict=True))
            values = None if untouched else frames.joined(frame, results)[within]
            area = block.area.index if task.is_cut else WHOLE
            yield self._stored(indices[place], area, cut(frame, within), values, list(measured), seconds)
            start = time.perf_counter()

    def _stored(
        self, index: int, area: Area, frame: Frame, values: Array | None, measured: list[Measured], seconds: float
    ) -> Result:
        stored = self.storage.store_result(frame, values)
        result = Result(index, area, stored, measured, seconds, frames.differ(frame, stored))
        if self.noisy is None or frame.auxiliary:
            return result
        before, after, noisy = Scores(self.peak, with_ssim=False), Scores(self.peak), self.noisy[index]
        before.add(frame, frame.samples if noisy is None else noisy)
        after.add(frame, in_units_of(frame, stored))
        return replace(result, before=before, after=after)
