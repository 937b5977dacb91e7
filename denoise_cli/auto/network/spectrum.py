"""The level of the noise at each scale, in luminance and in colour."""

from dataclasses import dataclass

import numpy as np

from denoise_cli.planes.arrays import Array

SCALES = 4
MOST_SMEAR, RINGING = 1.25, 1.2  # Factors for a plain filter, from real pairs and from JPEGs.
CHROMA_RANGE = (0.1, 3.0)  # Of the chroma's unit over the luminance's: what the filter has seen.


@dataclass(frozen=True)
class Spectrum:
    """`levels` is (2, SCALES): the deviation of luminance's and chroma's Haar coefficients, from fine to coarse.

    `compression` runs from 0 to 1, for noise that is a JPEG's error alone.
    """

    levels: Array
    compression: float = 0.0

    @classmethod
    def white(cls, sigma: float) -> "Spectrum":
        return cls(np.full((2, SCALES), sigma))

    @property
    def units(self) -> tuple[float, float]:
        """One level each for luminance and chroma: the root mean square of the three finest scales."""
        luminance, chroma = np.hypot.reduce(self.levels[:, :3], axis=1) / np.sqrt(3)
        return float(luminance), float(np.clip(chroma, *(luminance * bound for bound in CHROMA_RANGE)))

    @property
    def white_equivalents(self) -> Array:
        """The level of white noise that thresholding should assume at each scale. `levels` may be a map of cells."""
        coarser = np.maximum(self.levels, self.levels[..., [1, 2, 3, 3]])
        finest = np.maximum(self.levels[..., :1], coarser[..., :1] / MOST_SMEAR).clip(1e-300)
        smear = np.maximum(coarser[..., :1] / finest, 1)
        equivalents: Array = coarser * (smear + self.compression * (RINGING - smear))
        return equivalents
