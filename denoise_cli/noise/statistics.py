"""The plain statistics of a picture's flattest blocks. Unlike the meter, they work at any scale."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from denoise_cli.noise.blocks import block_spectra, frequency_index, sample_blocks, unclipped, varied
from denoise_cli.noise.shot import variance_by_brightness
from denoise_cli.noise.white import flat_variance, flattest_highs
from denoise_cli.planes.arrays import Array, Floats, finite_range, quantile
from denoise_cli.planes.color import to_opponent

BLOCK, MOST_BLOCKS, FEWEST_BLOCKS = 16, 4000, 100
BANDS = {"coarse": (1, 3.5), "middle": (3.5, 8), "fine": (12, 24)}  # Radii in a block's DCT.
FLOOR = 0.1  # The quantile of the blocks' energies that gives a band's level.


def usable_blocks(planes: Floats) -> Floats:
    """(C, count, 256): blocks that are whole, and neither drawn nor clipped. None at all if there are too few."""
    if min(planes.shape[1:]) >= BLOCK:
        blocks = sample_blocks(planes, BLOCK, MOST_BLOCKS)
        blocks = blocks[:, varied(blocks)]
        blocks = blocks[:, unclipped(blocks, *finite_range(planes))]
        if blocks.shape[1] >= FEWEST_BLOCKS:
            return np.ascontiguousarray(blocks)
    return np.empty((len(planes), 0, BLOCK**2), np.float32)


def quarters(blocks: Floats) -> Floats:
    """Two 8x8 corners of each 16x16 block."""
    grid = blocks.reshape(len(blocks), -1, 16, 16)
    return np.concatenate([grid[..., :8, :8], grid[..., 8:, 8:]], axis=1).reshape(len(blocks), -1, 64)


@dataclass(frozen=True)
class Statistics:
    """For each opponent channel: the level of `white` noise that its finest detail shows, and its level `by_band`.

    For all channels together: the `variance` of white noise in bins of `brightness`. `tilt` is the level of
    luminance in the next to finest band over that in the finest: 1 for white noise, however crowded the picture.
    """

    white: list[float]
    by_band: list[dict[str, float]]
    brightness: Array
    variance: Array
    tilt: float

    @classmethod
    def of(cls, blocks: Floats) -> "Statistics":
        bins = variance_by_brightness(block_spectra(quarters(blocks)).reshape(-1, 64))
        to_opponent(blocks := blocks.copy())
        small = np.square(block_spectra(quarters(blocks)))
        white = [math.sqrt(flat_variance(channel)) for channel in small]
        energies = np.square(block_spectra(blocks))
        by_band = [{band: _level(energy, radii) for band, radii in BANDS.items()} for energy in energies]
        return cls(white, by_band, *bins, tilt=_tilt(small[0]))

    @property
    def slopes(self) -> list[float]:
        """How much stronger each channel is in the middle band than in the fine one. White noise gives 1."""
        return [bands["middle"] / max(bands["fine"], 1e-30) for bands in self.by_band]


def _tilt(energy: Floats) -> float:
    """Of the flattest 8x8 blocks' high frequencies: the lower half's level over the upper half's."""
    highs, frequency = flattest_highs(energy), frequency_index(8)
    is_lower = frequency[frequency >= 8] < 10
    return math.sqrt(highs[is_lower].mean() / max(float(highs[~is_lower].mean()), 1e-30))


def _level(energy: Array, radii: tuple[float, float]) -> float:
    """The level of the noise whose energies would have the same floor (chi-square, by Wilson and Hilferty)."""
    radius = np.hypot(*np.indices((BLOCK, BLOCK))).ravel()
    inside = ((radius >= radii[0]) & (radius < radii[1])).astype(np.float32)
    spread = 2 / (9 * float(inside.sum()))
    expected = (1 - spread + NormalDist().inv_cdf(FLOOR) * math.sqrt(spread)) ** 3
    return math.sqrt(quantile(energy @ (inside / inside.sum()), FLOOR) / expected)
