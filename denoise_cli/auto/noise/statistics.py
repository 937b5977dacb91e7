"""The plain statistics of a picture's flattest blocks. Unlike the meter, they work at any scale."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from denoise_cli.auto.noise.shot import variance_by_brightness
from denoise_cli.noise.blocks import block_spectra, sample_blocks, unclipped, varied
from denoise_cli.noise.white import flat_variance
from denoise_cli.planes.arrays import Array, Floats, finite_range, quantile
from denoise_cli.planes.color import to_opponent

BLOCK, MOST_BLOCKS, FEWEST_BLOCKS = 16, 4000, 100
BANDS = {"coarse": (1, 3.5), "middle": (3.5, 8), "fine": (12, 24)}  # Radii in a block's DCT.
FLOOR = 0.1  # The quantile of the blocks' energies that gives a band's level.


def usable_blocks(planes: Floats) -> Floats:
    """Return (C, count, 256) blocks with no holes, line art or clipping; or none, if there are too few."""
    if min(planes.shape[1:]) >= BLOCK:
        blocks = sample_blocks(planes, BLOCK, MOST_BLOCKS)
        blocks = blocks[:, varied(blocks)]
        blocks = blocks[:, unclipped(blocks, *finite_range(planes))]
        if blocks.shape[1] >= FEWEST_BLOCKS:
            return np.ascontiguousarray(blocks)
    return np.empty((len(planes), 0, BLOCK**2), np.float32)


def quarters(blocks: Floats) -> Floats:
    """Return two 8x8 corners of each 16x16 block."""
    grid = blocks.reshape(len(blocks), -1, 16, 16)
    return np.concatenate([grid[..., :8, :8], grid[..., 8:, 8:]], axis=1).reshape(len(blocks), -1, 64)


@dataclass(frozen=True)
class Statistics:
    """For each opponent channel: the level of `white` noise that its finest detail shows, and its level `by_band`.

    For all channels together: the `variance` of white noise in bins of `brightness`. `skewness` and `kurtosis`
    are those of the finest detail in a typical block: 0 and 3 for Gaussian noise.
    """

    white: list[float]
    by_band: list[dict[str, float]]
    brightness: Array
    variance: Array
    skewness: float
    kurtosis: float

    @classmethod
    def of(cls, blocks: Floats) -> "Statistics":
        bins = variance_by_brightness(block_spectra(quarters(blocks)).reshape(-1, 64))
        to_opponent(blocks := blocks.copy())
        small = np.square(block_spectra(quarters(blocks)))
        white = [math.sqrt(flat_variance(channel)) for channel in small]
        energies = np.square(block_spectra(blocks))
        by_band = [{band: _level(energy, radii) for band, radii in BANDS.items()} for energy in energies]
        return cls(white, by_band, *bins, *_moments(blocks[0].reshape(-1, BLOCK, BLOCK)))

    @property
    def slopes(self) -> list[float]:
        """How much stronger each channel is in the middle band than in the fine one. White noise gives 1."""
        return [bands["middle"] / max(bands["fine"], 1e-30) for bands in self.by_band]


def _moments(blocks: Floats) -> tuple[float, float]:
    """Return the median skewness and kurtosis of the blocks' Laplacians."""
    around = blocks[:, :-2, 1:-1] + blocks[:, 2:, 1:-1] + blocks[:, 1:-1, :-2] + blocks[:, 1:-1, 2:]
    detail = (4 * blocks[:, 1:-1, 1:-1] - around).reshape(len(blocks), -1).astype(np.float64)
    detail /= np.sqrt(np.square(detail).mean(axis=1, keepdims=True)) + 1e-30
    squares = np.square(detail)
    return quantile((squares * detail).mean(axis=1), 0.5), quantile(np.square(squares).mean(axis=1), 0.5)


def _level(energy: Array, radii: tuple[float, float]) -> float:
    """Return the level of noise whose band energies have the same low quantile (chi-square, Wilson-Hilferty)."""
    radius = np.hypot(*np.indices((BLOCK, BLOCK))).ravel()
    inside = ((radius >= radii[0]) & (radius < radii[1])).astype(np.float32)
    spread = 2 / (9 * float(inside.sum()))
    expected = (1 - spread + NormalDist().inv_cdf(FLOOR) * math.sqrt(spread)) ** 3
    return math.sqrt(quantile(energy @ (inside / inside.sum()), FLOOR) / expected)
