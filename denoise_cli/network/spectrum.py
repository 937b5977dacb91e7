"""What the meter tells the filter about the noise."""

from dataclasses import dataclass

import numpy as np

from denoise_cli.planes.arrays import Array, Floats

SCALES = 4
DESCRIPTION_LENGTH = 2 * SCALES + 4
MOST_SMEAR, RINGING = 1.25, 1.2  # Factors for a plain filter, from real pairs and from JPEGs.
CHROMA_RANGE = (0.1, 3.0)  # Of the chroma's unit over the luminance's: what the filter has seen.


@dataclass(frozen=True)
class Spectrum:
    """`levels` is (2, SCALES): the deviation of luminance's and chroma's Haar coefficients, from fine to coarse.

    `exact` noise is white and Gaussian at these very levels. Otherwise they are typical, and the filter adapts to
    each place. `compression` runs from 0 to 1 for noise that is a JPEG's error alone.
    """

    levels: Array
    exact: bool = False
    compression: float = 0.0

    @classmethod
    def white(cls, sigma: float) -> "Spectrum":
        return cls(np.full((2, SCALES), sigma), exact=True)

    @property
    def is_flat(self) -> bool:
        return not np.ptp(self.levels, axis=1).any()

    @property
    def units(self) -> tuple[float, float]:
        """One level each for luminance and chroma: the root mean square of the three finest scales."""
        luminance, chroma = np.hypot.reduce(self.levels[:, :3], axis=1) / np.sqrt(3)
        return float(luminance), float(np.clip(chroma, *(luminance * bound for bound in CHROMA_RANGE)))

    @property
    def white_equivalents(self) -> Array:
        """For a plain filter that works on the picture at each scale: the white noise to take this noise for."""
        coarser = np.maximum(self.levels, self.levels[:, [1, 2, 3, 3]])
        finest = np.maximum(self.levels[:, :1], coarser[:, :1] / MOST_SMEAR).clip(1e-300)
        smear = np.maximum(coarser[:, :1] / finest, 1)
        equivalents: Array = coarser * (smear + self.compression * (RINGING - smear))
        return equivalents

    def description(self, colour: bool) -> Floats:
        """The filter's second input. It does not depend on the picture's scale."""
        units = np.array(self.units)
        shape = np.sqrt(np.minimum(self.levels / units[:, None], 6)) - 1
        chroma = np.r_[shape[1], np.log(units[1] / units[0]) / 2, 1] * colour
        return np.array([*shape[0], *chroma, not self.exact, self.compression], np.float32)
