"""Calling a method on one part of a frame, at a given or a measured noise level."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

import denoise_cli
from denoise_cli.noise.model import measure_noise
from denoise_cli.noise.white import estimate_sigma
from denoise_cli.planes.arrays import Array

FAR = 2.0  # A given sigma this many times above or below the estimate is probably in the wrong units.


@dataclass(frozen=True)
class MethodCall:
    """`name` is that of the public function. The first part's dictionary is saved, if there is a path for it."""

    name: str
    options: dict[str, Any] = field(default_factory=dict)
    save_dictionary: Path | None = None

    def __call__(self, values: Array, sigma: float | None, data_range: float, first: bool) -> tuple[Array, float]:
        """The result, and the sigma that was used."""
        options = self.options
        if sigma is None and self.name == "auto":
            from denoise_cli.methods.auto import remove_noise

            model = measure_noise(values)
            return remove_noise(values, model, data_range=data_range, **options), model.sigma
        sigma = estimate_sigma(values) if sigma is None else sigma
        if first and self.save_dictionary:
            from denoise_cli.batch.dictionaries import save_dictionary
            from denoise_cli.methods.dictionary import dictionary_for

            options = options | {"dictionary": dictionary_for(values, sigma, data_range=data_range, **options)}
            save_dictionary(options["dictionary"], self.save_dictionary)
        return getattr(denoise_cli, self.name)(values, sigma, data_range=data_range, **options), sigma

    def warm_up(self) -> None:
        """Import all that the method needs, so that a timed call does not."""
        self(np.eye(8), 1.0, 1.0, False)

    def doubts(self, values: Array, sigma: float | None) -> list[str]:
        """Warnings that the noise is not what the method is told, or assumes."""
        if sigma is None:
            if self.name == "auto" or not (model := measure_noise(values)).clearly_not_white:
                return []
            cause = "grows with brightness" if model.shot else "is correlated"
            return [f"the noise is not white (it {cause}), so this method will leave much of it; try denoise auto"]
        if not sigma or sigma / FAR <= (estimate := estimate_sigma(values)) <= sigma * FAR:
            return []
        if estimate < sigma and (estimate := measure_noise(values).sigma) * FAR >= sigma:
            return []  # Correlated noise does call for a higher level than its finest detail shows.
        return [f"--sigma is {sigma:.4g}, but the noise measures {estimate:.3g} in the file's own units"]
