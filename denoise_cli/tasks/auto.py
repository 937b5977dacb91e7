"""`auto` as the tasks use it."""

from dataclasses import dataclass

from denoise_cli.methods.auto import Effort, remove_noise
from denoise_cli.noise.model import NoiseModel, measure_noise
from denoise_cli.planes.arrays import Array
from denoise_cli.tasks.method import Layer, Measured, Method, doubts_about_sigma


@dataclass(frozen=True, kw_only=True)
class Modelled(Measured):
    model: NoiseModel


@dataclass(frozen=True)
class Auto(Method[Modelled]):
    """The fields are the command's own options."""

    effort: Effort
    strength: float
    chroma_strength: float

    def measure(self, layer: Layer) -> Modelled:
        model = measure_noise(layer.values) if layer.sigma is None else NoiseModel.white(layer.sigma)
        kind = model.kind if layer.sigma is None else None
        return Modelled(
            sigma=model.sigma, data_range=layer.data_range, kind=kind, warnings=doubts_about_sigma(layer), model=model
        )

    def remove(self, values: Array, measured: Modelled) -> Array:
        if not measured.sigma:
            return values
        return remove_noise(
            values, measured.model, self.effort, self.strength, self.chroma_strength, measured.data_range
        )
