"""Whether noise of a given level is white and Gaussian. Only such noise gets the weights that know no other."""

import numpy as np

from denoise_cli.noise.blocks import CLIPPED, sample_blocks, varied
from denoise_cli.planes.arrays import Array, finite_range, quantile

BLOCK, MOST_BLOCKS, FEWEST_BLOCKS = 16, 300, 8
CALM = (0.7, 1.2)  # In sigmas. With less fine detail the noise is smeared, and with more the block shows the picture.
MOST_SKEWNESS, MOST_KURTOSIS = 0.6, 4.0  # Exponential noise has 1.2 and 5.5; Gaussian noise 0 and 3.


@np.errstate(all="ignore")
def is_gaussian(channels: Array, sigma: float) -> bool:
    """Judge (C, H, W) channels by the Laplacians of their calm blocks. In doubt, it is."""
    if min(channels.shape[1:]) < BLOCK:
        return True
    blocks = sample_blocks(channels, BLOCK, MOST_BLOCKS)
    is_clipped = np.isin(blocks, finite_range(channels)).mean(axis=(0, 2)) > CLIPPED / 2
    blocks = blocks[:, varied(blocks) & ~is_clipped].reshape(-1, BLOCK, BLOCK) / np.float64(sigma)
    around = blocks[:, :-2, 1:-1] + blocks[:, 2:, 1:-1] + blocks[:, 1:-1, :-2] + blocks[:, 1:-1, 2:]
    detail = (4 * blocks[:, 1:-1, 1:-1] - around).reshape(-1, (BLOCK - 2) ** 2) / np.sqrt(20)
    levels = np.sqrt(np.square(detail).mean(axis=1))
    calm = (detail / levels[:, None])[(levels > 0) & (levels < CALM[1])]
    if len(calm) < max(FEWEST_BLOCKS, len(levels) / 5):
        return True
    squares = np.square(calm)
    skewness, kurtosis = (quantile((squares * each).mean(axis=1), 0.5) for each in (calm, squares))
    return quantile(levels, 0.25) > CALM[0] and abs(skewness) < MOST_SKEWNESS and kurtosis < MOST_KURTOSIS
