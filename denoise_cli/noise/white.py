"""The level of white noise, from the flattest DCT blocks (after Ponomarenko and others, 2007)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.noise.blocks import block_spectra, frequency_index, measurable, quantile, sample_blocks
from denoise_cli.planes.arrays import Array, Floats, as_image, finite_range
from denoise_cli.planes.color import channels_of
from denoise_cli.runtime.blas import one_blas_thread

BLOCK = 8
MOST_BLOCKS = 16_000
FLAT_SHARE = 0.1  # Fewer blocks hold less texture, and give a less steady estimate.
FEWEST_FLAT = 32


def estimate_sigma(image: ArrayLike) -> float:
    """The standard deviation of white noise in an (H, W) or (H, W, 3) image, in its own units.

    Blocks are ranked by their low frequencies and measured in their high ones. For white noise the two are
    independent, so picking the flattest blocks avoids texture without biasing the estimate. Missing, clipped
    and constant areas are passed over. An image with nothing to measure gives 0.
    """
    image = as_image(image)
    low, high = finite_range(image)
    with one_blas_thread:
        levels = [_channel_sigma(channel, low, high) for channel in channels_of(image)]
    return math.hypot(*levels) / math.sqrt(len(levels))


def _channel_sigma(channel: Array, low: float, high: float) -> float:
    size = min(BLOCK, *channel.shape)
    if size == 1:
        return _line_sigma(channel.ravel())
    blocks = sample_blocks(channel[None], size, MOST_BLOCKS)
    blocks = blocks[0, measurable(blocks, low, high)].astype(np.float64)
    if not len(blocks):
        return 0.0
    blocks -= blocks[:, :1].copy()
    unit = float(np.abs(blocks[:: 1 + len(blocks) // 256]).max(axis=1).min())
    return unit * math.sqrt(
        flat_variance(np.square(block_spectra((blocks / unit).clip(-1e12, 1e12).astype(np.float32))))
    )


def flat_variance(energy: Floats, share: float = FLAT_SHARE) -> float:
    """From blocks' squared DCT coefficients: the high frequencies of those with the least in the low ones."""
    size = math.isqrt(energy.shape[1])
    frequency = frequency_index(size)
    texture = energy @ ((frequency > 0) & (frequency < size)).astype(np.float32)
    flattest = np.argsort(texture)[: max(FEWEST_FLAT, int(share * len(energy)))]
    return quantile(energy[flattest][:, frequency >= size].mean(axis=0), 0.5)


def _line_sigma(line: Array) -> float:
    """A single row or column has no blocks: take the median size of its second differences."""
    with np.errstate(invalid="ignore"):
        curvature = np.abs(np.diff(line.astype(np.float64), 2))
    curvature = curvature[np.isfinite(curvature)]
    return quantile(curvature, 0.5) / (0.6745 * math.sqrt(6)) if len(curvature) else 0.0
