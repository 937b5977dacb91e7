"""`auto` as the tasks use it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

from denoise_cli.auto.defects import Treatment
from denoise_cli.auto.frames.stacks import Stack, StackOption
from denoise_cli.auto.frames.summary import Summary
from denoise_cli.auto.network.weights import WeightsError, weights_of
from denoise_cli.auto.noise.measure import Hints, measure_noise
from denoise_cli.auto.noise.model import KindOption, NoiseModel
from denoise_cli.auto.path import remove_noise
from denoise_cli.auto.settings import Effort, Settings
from denoise_cli.imagefile.picture import Picture
from denoise_cli.planes.arrays import Array
from denoise_cli.planes.blocks import Piece
from denoise_cli.planes.lazy import Lazy
from denoise_cli.report.records import Row
from denoise_cli.runtime.errors import UsageError
from denoise_cli.tasks.defect_counts import DefectCounts
from denoise_cli.tasks.method import Layer, Measured, Method, doubts_about_sigma

UNSURE = "unsure whether this is noise or fine texture, so less was removed; if it is noise, give --kind {kind}"


@dataclass(frozen=True, kw_only=True)
class Modelled(Measured):
    """`origin` is where a region starts in the layer. `stack` is how a frame of a stack was denoised."""

    model: NoiseModel
    hints: Hints
    defects: DefectCounts
    origin: tuple[int, int] = (0, 0)
    stack: str | None = None

    def within(self, area: tuple[slice, slice]) -> Self:
        return replace(self, model=self.model.without_reading(), origin=(area[0].start, area[1].start))


@dataclass(frozen=True)
class Auto(Method[Modelled]):
    """The fields are the command's own options."""

    effort: Effort
    strength: float
    luma_strength: float
    chroma_strength: float
    kind: KindOption
    specks: Treatment
    stripes: Treatment
    stack: StackOption

    def __post_init__(self) -> None:
        try:  # Once, rather than for each of ten thousand files.
            for network in ("meter", "filter", "narrow" if self.effort == "fast" else "white"):
                weights_of(network)
        except WeightsError as error:
            raise UsageError(str(error)) from error

    def prepared(self, picture: Picture) -> Picture:
        """A raw picture is demosaiced first: the filter does better on that than on the mosaic's four planes."""
        return picture.demosaiced()

    def measure(self, layer: Layer) -> Modelled:
        return self._found(layer, measure_noise(layer.values, self._hints(layer)))

    def remove(self, values: Array, measured: Modelled) -> Array:
        if self._keeps(measured.model):
            return values
        result = remove_noise(values, measured.model, self._settings, measured.data_range, measured.origin)
        return measured.hints.finished(values, result, self.strength)

    @property
    def joins(self) -> bool:
        return self.stack != "apart"

    def summarise(self, samples: Sequence[Layer]) -> Summary | None:
        return Summary.of([layer.values for layer in samples], self._hints(samples[0]))

    def denoise(self, stack: Sequence[Layer], piece: Piece) -> Iterator[tuple[Array, Modelled]]:
        # A report needs no masks, offsets or readings, and those of many frames would fill the memory.
        if len(stack) == 1 and not piece.summary:
            for values, found in super().denoise(stack, piece):
                yield values, replace(found, model=found.model.without_maps())
            return
        frames, ranges = Lazy(len(stack), lambda i: stack[i].values), Lazy(len(stack), lambda i: stack[i].data_range)
        results = Stack(frames, ranges, self._hints(stack[piece.reach.start]), self._settings, self.stack)
        for index, done in zip(piece.span, results.denoised(piece), strict=True):
            way = None if len(stack) == 1 else "together" if done.together else "apart"
            found = replace(self._found(stack[index], done.model), stack=way, model=done.model.without_maps())
            yield stack[index].values if self._keeps(done.model) else done.values, found

    def report(self, row: Row, measured: Sequence[Modelled]) -> Row:
        row = DefectCounts.total([each.defects for each in measured]).added_to(super().report(row, measured))
        ways = {each.stack for each in measured}
        return replace(
            row,
            warnings=tuple(dict.fromkeys(row.warnings)),
            noise_kind=next((each.kind for each in measured if each.sigma), row.noise_kind),
            stack=next((way for way in ("together", "apart") if way in ways), None),
        )

    @property
    def _settings(self) -> Settings:
        return Settings(self.effort, self.strength, self.chroma_strength, self.luma_strength)

    def _hints(self, layer: Layer) -> Hints:
        return Hints(layer.sigma, self.kind, self.specks, self.stripes)

    def _keeps(self, model: NoiseModel) -> bool:
        return not self._settings.acts_on(model.colour) or not (model.sigma or model.removed)

    def _found(self, layer: Layer, model: NoiseModel) -> Modelled:
        acts = self._settings.acts_on(model.colour)
        advice = model.kind if model.kind in ("white", "shot", "speckle") else "correlated"
        return Modelled(
            sigma=model.sigma,
            data_range=layer.data_range,
            kind="rician" if self.kind == "rician" else model.kind if layer.sigma is None else None,
            warnings=doubts_about_sigma(layer) + (UNSURE.format(kind=advice),) * model.unsure,
            model=model,
            hints=self._hints(layer),
            defects=DefectCounts.of(model, layer.values, layer.within) if acts else DefectCounts(),
        )
