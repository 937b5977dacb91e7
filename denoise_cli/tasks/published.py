"""The published methods, which all take white noise of one level."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from denoise_cli.auto.noise.measure import measure_noise
from denoise_cli.noise.white import estimate_sigma
from denoise_cli.planes.arrays import Array
from denoise_cli.tasks.method import Layer, Measured, Method, doubts_about_sigma


@dataclass(frozen=True)
class Published(Method[Measured]):
    """`function` has its options bound already."""

    function: Callable[..., Array]

    def measure(self, layer: Layer) -> Measured:
        if layer.sigma is not None:
            return Measured(sigma=layer.sigma, data_range=layer.data_range, warnings=doubts_about_sigma(layer))
        measured = Measured(sigma=estimate_sigma(layer.values), data_range=layer.data_range)
        if not layer.first or layer.synthetic:
            return measured
        model = measure_noise(layer.values)
        cause = "grows with brightness" if model.kind in ("shot", "speckle") else "is correlated"
        warning = f"the noise is not white (it {cause}), so this method will leave much of it; try denoise auto"
        return replace(measured, kind=model.kind, warnings=(warning,) * model.clearly_not_white)

    def remove(self, values: Array, measured: Measured) -> Array:
        if not measured.sigma:
            return values
        return self.function(values, measured.sigma, data_range=measured.data_range)
