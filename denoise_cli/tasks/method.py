"""A method as the tasks use it, in two steps: measure the noise, and remove it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, Self, TypeVar

import numpy as np

from denoise_cli.auto.noise.measure import measure_noise
from denoise_cli.imagefile.lazy import WHOLE, Area
from denoise_cli.imagefile.picture import Frame, Picture
from denoise_cli.noise.white import estimate_sigma
from denoise_cli.planes.arrays import Array
from denoise_cli.planes.blocks import Piece
from denoise_cli.report.records import Row, mean
from denoise_cli.runtime.progress import equal_parts

FAR = 2.0  # A given sigma this many times above or below the estimate is probably in the wrong units.


@dataclass(frozen=True)
class Layer:
    """The part of a `frame` that a method takes at once: one of `Frame.parts`.

    `values` are (H, W) or (H, W, 3) in the file's units, with NaN in the holes, and must not be written to.
    `sigma` is the level that the user gave. `first` marks one layer of a picture, for what is done only once.
    With `synthetic`, the noise is our own. `named` is set if the file says that its stack runs along time or depth.
    Of a block of a large frame, only the area `within` its margins is kept.
    """

    frame: Frame
    values: Array
    data_range: float
    sigma: float | None = None
    first: bool = False
    synthetic: bool = False
    named: bool = False
    within: Area = WHOLE


@dataclass(frozen=True, kw_only=True)
class Measured:
    """What a method learned from a whole layer. A method that learns more extends it."""

    sigma: float
    data_range: float
    kind: str | None = None
    warnings: tuple[str, ...] = ()

    def within(self, area: tuple[slice, slice]) -> Self:
        """What applies to a region of the layer."""
        return self


Found = TypeVar("Found", bound=Measured)


class Method(ABC, Generic[Found]):
    @property
    def joins(self) -> bool:
        """Whether the frames of a stack help each other."""
        return False

    def prepared(self, picture: Picture) -> Picture:
        """The picture as the method best measures it. Camera raw stays a mosaic, where its noise is still white."""
        return picture

    @abstractmethod
    def measure(self, layer: Layer) -> Found:
        """All that depends on the layer as a whole."""

    @abstractmethod
    def remove(self, values: Array, measured: Found) -> Array:
        """Denoise a layer's values, or a region of them. Returning `values` itself keeps the very samples."""

    def summarise(self, samples: Sequence[Layer]) -> Any:
        """Return what all pieces of a large frame or a long stack share, from samples of its frames."""
        return self.measure(samples[0])

    def denoise(self, stack: Sequence[Layer], piece: Piece) -> Iterator[tuple[Array, Found]]:
        """Yield a result for each layer in the piece's span. The stack is one part of some frames, read as needed."""
        for layer in map(stack.__getitem__, equal_parts(piece.span)):
            measured = piece.summary or self.measure(layer)
            yield self.remove(layer.values, measured), measured

    def report(self, row: Row, measured: Sequence[Found]) -> Row:
        """The picture's row, with what was measured in all its layers."""
        warnings = (*row.warnings, *(warning for each in measured for warning in each.warnings))
        kind = next((each.kind for each in measured if each.kind), None)
        return replace(row, sigma=mean(each.sigma for each in measured), noise_kind=kind, warnings=warnings)

    def warm_up(self) -> None:
        """Import all that the method needs, so that a timed call does not."""
        values = np.eye(8)
        list(self.denoise([Layer(Frame.of(values), values, data_range=1.0, sigma=1.0)], Piece.whole(1)))


def doubts_about_sigma(layer: Layer) -> tuple[str, ...]:
    """A warning if the level that the user gave is far from the picture's."""
    sigma = layer.sigma
    if not sigma or not layer.first or layer.synthetic:
        return ()
    if sigma / FAR <= (estimate := estimate_sigma(layer.values)) <= sigma * FAR:
        return ()
    if estimate < sigma and (estimate := measure_noise(layer.values).sigma) * FAR >= sigma:
        return ()  # Correlated noise does call for a higher level than its finest detail shows.
    advice = "; to add noise of that level first, give --add-noise gaussian" * (estimate < sigma)
    return (f"--sigma is {sigma:.4g}, but the noise measures {estimate:.3g} in the file's own units{advice}",)
