"""One trial: every frame of a picture through a method, with one draw of any added noise."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from denoise_cli.imagefile.axes import Stack
from denoise_cli.imagefile.picture import Picture
from denoise_cli.planes.arrays import Array
from denoise_cli.runtime.progress import equal_parts
from denoise_cli.tasks import frames
from denoise_cli.tasks.levels import NoiseLevel
from denoise_cli.tasks.method import Layer, Measured, Method


@dataclass
class Trial:
    """`noisy` has each frame's values with our own noise, or None. It gathers what is `measured`, and the `seconds`.

    A picture's `first` trial is the one that is written.
    """

    method: Method[Any]
    level: NoiseLevel | None
    picture: Picture
    noisy: Sequence[Array | None]
    first: bool
    measured: list[Measured] = field(default_factory=list)
    seconds: float = 0.0

    def results(self) -> Iterator[tuple[int, Array | None]]:
        """Each frame's index and its denoised values, stack by stack. None if the frame stays as it is."""
        stacks = self.picture.stacks()
        alone = set(range(len(self.noisy))).difference(*(stack.frames for stack in stacks))
        stacks += [Stack((index,), named=False) for index in alone]
        for stack in equal_parts(sorted(stacks, key=lambda stack: stack.frames)):
            layers = [self._layers(index, stack.named) for index in stack.frames]
            for results, index, given in zip(self._denoised(layers), stack.frames, layers, strict=True):
                untouched = all(a is b.values and not b.synthetic for a, b in zip(results, given, strict=True))
                yield index, None if untouched else frames.joined(self.picture.frames[index], results)

    def _layers(self, index: int, named: bool) -> list[Layer]:
        frame = self.picture.frames[index]
        first = self.first and index == self.lead
        layers = frames.layers(frame, self.noisy[index], self.level.of(frame) if self.level else None, first)
        return [replace(layer, named=named) for layer in layers]

    @cached_property
    def lead(self) -> int:
        """The index of the frame that stands for the picture."""
        return next(index for index, frame in enumerate(self.picture.frames) if not frame.auxiliary)

    def _denoised(self, layers: list[list[Layer]]) -> Iterator[list[Array]]:
        """For each frame of a stack, its layers' results as soon as it has them all, so that few floats are held."""
        pending: dict[int, list[Array]] = {index: [] for index in range(len(layers))}
        for part in equal_parts(list(zip(*layers, strict=True))):
            start = time.perf_counter()
            for index, (result, measured) in enumerate(self.method.denoise(part)):
                self.seconds += time.perf_counter() - start
                self.measured.append(measured)
                pending[index].append(result)
                if len(pending[index]) == len(layers[index]):
                    yield pending.pop(index)
                start = time.perf_counter()
