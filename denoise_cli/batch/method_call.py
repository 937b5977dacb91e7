"""Calling a method on one part of a frame, at a given or a measured noise level."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import denoise_cli
from denoise_cli.arrays import Array
from denoise_cli.noise.white import estimate_sigma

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
        sigma = estimate_sigma(values) if sigma is None else sigma
        return getattr(denoise_cli, self.name)(values, sigma, data_range=data_range, **options), sigma

    def doubts(self, values: Array, sigma: float | None) -> list[str]:
        """Warnings that the noise is not what the method is told or assumes."""
        if sigma is not None:
            estimate = estimate_sigma(values) if sigma else 0.0
            if not sigma / FAR <= estimate <= sigma * FAR:
                return [f"--sigma is {sigma:.4g}, but the noise measures {estimate:.3g} in the file's units"]
        return []
