"""Spots of known light, planted in noise of level 1, and how much of that light a result keeps."""

from dataclasses import dataclass

import numpy as np

from denoise_cli import auto
from denoise_cli.planes.arrays import Array

SPACING = 32
FULL_WIDTH = 2.355  # At half the height, in standard deviations.


@dataclass(frozen=True)
class Spots:
    """`light` is (spots, H, W): a Gaussian in each cell of a grid, at a random place between the pixels."""

    light: Array

    @classmethod
    def planted(cls, rng: np.random.Generator, across: int, width: float, heights: Array | float) -> "Spots":
        """`width` is the full width at half the height. `heights` are those of the spots' brightest pixels."""
        centres = SPACING * (np.indices((across, across)).reshape(2, -1) + 0.5) + rng.uniform(-4, 4, (2, across**2))
        down, along = np.exp(-np.square((np.arange(across * SPACING) - centres[..., None]) * FULL_WIDTH / width) / 2)
        light = down[:, :, None] * along[:, None]
        return cls(light * (heights / light.max(axis=(1, 2)))[:, None, None])

    def shares_in(self, found: Array) -> Array:
        """Return each spot's light in a picture less its background, over the true light. Or give one for each spot.

        Light is summed over the pixels that have a twentieth of the spot's height or more.
        """
        inside = self.light >= self.light.max(axis=(1, 2), keepdims=True) / 20
        return np.asarray((found * inside).sum(axis=(1, 2)) / (self.light * inside).sum(axis=(1, 2)))

    def as_events(self, rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        """Return `count` frames in which each spot shows once, and the frame of each."""
        times = rng.integers(count, size=len(self.light))
        return np.array([self.light[times == time].sum(axis=0) for time in range(count)]), times


def light_kept(width: float, height: float) -> float:
    """Return the mean share that `auto` keeps of 64 spots on a flat sky."""
    rng = np.random.default_rng(0)
    spots = Spots.planted(rng, 8, width, height)
    clean, times = spots.as_events(rng, 1)
    noisy = 100 + clean + rng.standard_normal(clean.shape)
    return float(spots.shares_in(auto(noisy[0])[None][times] - 100).mean())
