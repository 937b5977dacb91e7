"""The level of the finest noise in a picture's flattest blocks. On white noise, that is more precise than the meter."""

from dataclasses import dataclass

import numpy as np

from denoise_cli.auto.scale import LARGEST
from denoise_cli.noise.blocks import block_spectra, sample_blocks, unclipped, varied
from denoise_cli.noise.white import BLOCK, FEWEST_FLAT, MOST_BLOCKS, flat_variance, flattest_highs
from denoise_cli.planes.arrays import Array, Floats, finite_range, quantile
from denoise_cli.planes.color import to_opponent

EDGES = (0.1, 0.25, 0.4, 0.55, 0.7, 0.8, 0.88, 0.94, 0.975)  # Quantiles of brightness. Little of a micrograph is lit.
FLAT_SHARE = 0.3  # Of a band's blocks.
MOST_UNEVEN = 4.0


def bands_of(brightness: Array, fewest: int) -> list[Array]:
    """Return the indices in each band of brightness that has enough of them, from dark to bright."""
    bands = np.split(np.argsort(brightness), np.multiply(EDGES, len(brightness)).astype(int))
    return [band for band in bands if len(band) >= fewest]


@dataclass(frozen=True)
class FlatBlocks:
    """The `spectra` of (C, count) blocks with no holes, line art or clipping, in `step`s, and their `means`."""

    spectra: Floats
    means: Array
    step: float

    @classmethod
    def of(cls, channels: Array, step: float) -> "FlatBlocks":
        blocks = sample_blocks(channels, BLOCK, MOST_BLOCKS // len(channels))
        blocks = blocks[:, varied(blocks)]
        blocks = blocks[:, unclipped(blocks, *finite_range(channels))].astype(np.float64)
        means = blocks.mean(axis=2, keepdims=True)
        detail = ((blocks - means) / step).clip(-LARGEST, LARGEST).astype(np.float32, order="C")
        return cls(block_spectra(detail), means[..., 0], step)

    def by_plane(self) -> Array | None:
        """Return the level in each opponent plane, if there are enough blocks."""
        if self.spectra.shape[1] < FEWEST_FLAT:
            return None
        to_opponent(spectra := self.spectra.copy())
        return np.asarray(self.step * np.sqrt(list(map(flat_variance, np.square(spectra)))))

    def by_brightness(self) -> Array:
        """Return the brightness and the level of each band, over all channels."""
        energies, means = np.square(self.spectra).reshape(-1, BLOCK**2), self.means.ravel()
        if not (bands := bands_of(means, FEWEST_FLAT)):
            return np.empty((2, 0))
        highs = np.array([flattest_highs(energies[band], FLAT_SHARE) for band in bands]).clip(1e-30)
        found = [
            (means[band].mean(), self.step * quantile(own, 0.5) ** 0.5) for band, own in zip(bands, highs, strict=True)
        ]
        # Where all that is bright is a star or an edge, even the flattest blocks show its uneven spectrum.
        unevenness = highs.max(axis=1) / highs.min(axis=1)
        return np.compress(unevenness <= MOST_UNEVEN * quantile(unevenness, 0.25), found, axis=0).T
