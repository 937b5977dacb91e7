"""The options that say how noise is removed, once it has been measured."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from denoise_cli.planes.arrays import Floats

Effort = Literal["fast", "normal", "high", "max"]
ENSEMBLE = {"normal": 1, "high": 2, "max": 4}  # How many mirrored or rotated copies the network runs on.


@dataclass(frozen=True)
class Settings:
    effort: Effort = "normal"
    strength: float = 1.0
    chroma_strength: float = 1.0

    def strengths(self, count: int) -> Floats:
        """Return the strength for each of `count` opponent planes."""
        return np.float32(self.strength) * np.array([1, self.chroma_strength, self.chroma_strength], np.float32)[:count]
