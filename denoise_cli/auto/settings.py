"""The options that say how noise is removed, once it has been measured."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from denoise_cli.planes.arrays import Array, Floats, strips
from denoise_cli.runtime.limits import Between

Effort = Literal["fast", "normal", "high", "max"]
ENSEMBLE = {"fast": 1, "normal": 1, "high": 2, "max": 4}  # How many mirrored or rotated copies the network runs on.
STRENGTHS = dict.fromkeys(("strength", "luma_strength", "chroma_strength"), Between(0, 1000))


@dataclass(frozen=True)
class Settings:
    effort: Effort = "normal"
    strength: float = 1.0
    chroma_strength: float = 1.0
    luma_strength: float = 1.0

    def strengths(self, count: int) -> Floats:
        """Return the strength for each of `count` opponent planes."""
        factors = np.array([self.luma_strength, self.chroma_strength, self.chroma_strength], np.float32)
        return np.float32(self.strength) * factors[:count]

    def acts_on(self, colour: bool) -> bool:
        return bool(self.strengths(3 if colour else 1).any())

    @property
    def plain_effort(self) -> Effort:
        """The effort that runs the same filter, but only once."""
        return "fast" if self.effort == "fast" else "normal"

    @property
    def for_one_channel(self) -> "Settings":
        """Unrelated channels are filtered one by one, as if each were a luminance."""
        return replace(self, luma_strength=self.luma_strength or self.chroma_strength)

    def spare(self, result: Array, image: Array) -> None:
        """Give an RGB result, in place, the image's own luminance or colour, if the strength for that is 0."""
        if image.ndim == 3 and not (self.luma_strength and self.chroma_strength):
            for rows in strips(image.shape):
                change = np.subtract(
                    result[rows], image[rows], where=np.isfinite(image[rows]), out=np.zeros_like(result[rows])
                )
                grey = change.mean(axis=2, keepdims=True)
                result[rows] -= change - grey if self.luma_strength else grey
