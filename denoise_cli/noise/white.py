"""The level of white noise, from the flattest DCT blocks (after Ponomarenko and others, 2007)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.noise.blocks import block_spectra, frequency_index, sample_blocks, unclipped, varied
from denoise_cli.planes.arrays import Array, Floats, as_image, finite_range, quantile
from denoise_cli.planes.color import channels_of
from denoise_cli.runtime.blas import one_blas_thread

BLOCK = 8
MOST_BLOCKS = 16_000
FLAT_SHARE = 0.1  # Fewer blocks hold less texture, and give a less steady estimate.
FEWEST_FLAT = 32
QUIET_SHARE, QUIET_QUANTILE = 0.25, 0.3186  # A quarter of normal noise lies within 0.3186 sigma of zero.
INK = 3.0  # Blocks whose level is this many times that of their quietest places hold ink, not noise.


def estimate_sigma(image: ArrayLike) -> float:
    """Estimate the standard deviation of white noise.

    Blocks are ranked by their low frequencies and measured in their high ones. For white noise the two are
    independent, so picking the flattest blocks avoids texture without biasing the estimate. Missing, clipped
    and constant areas are passed over, and so are text and line art.

    Parameters
    ----------
    image : (H, W) or (H, W, 3) array_like
        Real samples on any scale. NaN and infinities count as missing.

    Returns
    -------
    sigma : float
        In the image's own units: the root mean square over the channels. 0 if there is nothing to measure.

    References
    ----------
    .. [1] N. Ponomarenko, V. Lukin, M. Zriakhov, A. Kaarna and J. Astola, "An automatic approach to lossy
           compression of AVIRIS images", IEEE International Geoscience and Remote Sensing Symposium, 2007.

    Examples
    --------
    >>> import numpy as np
    >>> from denoise_cli import add_noise, estimate_sigma
    >>> round(estimate_sigma(add_noise(np.zeros((256, 256)), 10)))
    10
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
    blocks = blocks[:, varied(blocks)]
    if not blocks.size:
        return 0.0
    level = _flat_level(blocks[0, unclipped(blocks, low, high)].astype(np.float64))
    # On a page or a chart even the flattest blocks are full of ink. But noise is everywhere, and ink leaves gaps.
    # So does the rounding of faint noise, which is no reason to pass it over.
    gaps, rounding = _quiet_level(blocks[0]), max((high - low) / 255, channel.dtype.kind != "f")
    return gaps if level > INK * max(gaps, rounding / 2) else level


def _flat_level(blocks: Array) -> float:
    blocks -= blocks[:, :1].copy()
    unit = float(np.abs(blocks[:: 1 + len(blocks) // 256]).max(axis=1).min())
    spectra = block_spectra((blocks / unit).clip(-1e12, 1e12).astype(np.float32))
    return unit * math.sqrt(flat_variance(np.square(spectra)))


def _quiet_level(blocks: Array) -> float:
    """Return the level in the quietest of the blocks' 2x2 cells. Every other pixel is tried too, for dither."""
    size = math.isqrt(blocks.shape[1])
    some = blocks[:: 1 + len(blocks) // 2000].reshape(-1, size, size).astype(np.float64)
    grids = (some, some[:, ::2, ::2]) if size > 2 else (some,)
    diagonals = (np.abs(np.diff(np.diff(grid, axis=1), axis=2)).ravel() / 2 for grid in grids)
    return min(quantile(diagonal, QUIET_SHARE) for diagonal in diagonals) / QUIET_QUANTILE


def flat_variance(energy: Floats, share: float = FLAT_SHARE) -> float:
    """Return the variance of white noise, from blocks' squared DCT coefficients."""
    return quantile(flattest_highs(energy, share), 0.5)


def flattest_highs(energy: Floats, share: float = FLAT_SHARE) -> Array:
    """Return the mean energy at each high frequency, in the blocks that have the least at low frequencies."""
    size = math.isqrt(energy.shape[1])
    frequency = frequency_index(size)
    texture = energy @ ((frequency > 0) & (frequency < size)).astype(np.float32)
    flattest = np.argsort(texture)[: max(FEWEST_FLAT, int(share * len(energy)))]
    means: Array = energy[flattest][:, frequency >= size].mean(axis=0)
    return means


def _line_sigma(line: Array) -> float:
    """Return the sigma of a single row or column, from the median size of its second differences."""
    with np.errstate(invalid="ignore"):
        curvature = np.abs(np.diff(line.astype(np.float64), 2))
    curvature = curvature[np.isfinite(curvature)]
    return quantile(curvature, 0.5) / (0.6745 * math.sqrt(6)) if len(curvature) else 0.0
