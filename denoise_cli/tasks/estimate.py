"""The task of `estimate`."""

from dataclasses import dataclass, replace

from denoise_cli.imagefile.picture import Picture
from denoise_cli.noise.measure import measure_noise
from denoise_cli.report.records import Row, mean
from denoise_cli.tasks import frames
from denoise_cli.tasks.job import Workspace


@dataclass(frozen=True)
class Estimate:
    def run(self, space: Workspace, picture: Picture, row: Row) -> Row:
        models = [measure_noise(layer.values) for frame in picture.shown for layer in frames.layers(frame)]
        model = models[0].fields()
        if len(models) > 1:
            levels = sorted(each.sigma for each in models)
            spread = f"sigma {levels[0]:.3g} to {levels[-1]:.3g} over {len(models)} planes"
            model["description"] = f"{spread}; the first: {model['description']}"
            model["planes"] = [{"kind": each.kind, "sigma": each.sigma} for each in models]
        return replace(
            row,
            sigma=mean(each.sigma for each in models),
            noise_kind=models[0].kind,
            noise_removed=tuple(sorted({name for each in models for name in each.removed})) or None,
            sigma_source="estimated",
            noise_model=model,
        )
