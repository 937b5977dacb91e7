"""One training example, and what is true of its noise."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter

from denoise_cli.auto.network.spectrum import SCALES
from denoise_cli.planes.arrays import Array
from denoise_cli.planes.cells import CELL
from denoise_cli.planes.color import OPPONENT

AVERAGED = (3, 3, 5, 5)  # Cells across the area over which each scale's level is taken.


@dataclass(frozen=True)
class Example:
    """Two (H, W, 1 or 3) pictures, in units so small that an error of half of one does not matter.

    `compression` says that the noise is a codec's error alone.
    """

    clean: Array
    noisy: Array
    compression: bool = False

    def edited(self, edit: Callable[[Array], Array]) -> "Example":
        return replace(self, clean=edit(self.clean), noisy=edit(self.noisy))

    @property
    def has_eight_bits(self) -> bool:
        return np.array_equal(self.noisy, np.rint(self.noisy).clip(0, 255))

    @property
    def noise(self) -> Array:
        """The noise without its mean, which no denoiser can know. Clean parts keep none at all."""
        noise = self.noisy - self.clean
        is_noisy = noise != 0
        return np.asarray(noise - is_noisy * noise.sum(axis=(0, 1)) / is_noisy.sum(axis=(0, 1)).clip(1))


def opponent(picture: Array) -> Array:
    """Return (3, H, W) planes of luminance and two chromas. A grey picture's chromas are zero."""
    mixing = OPPONENT if picture.shape[2] == 3 else np.eye(3, 1)
    return np.asarray((picture @ mixing.T).transpose(2, 0, 1), np.float32)


def block_means(planes: Array, side: int) -> Array:
    while side > 1:
        rows = planes[:, ::2] + planes[:, 1::2]
        planes, side = (rows[..., ::2] + rows[..., 1::2]) / 4, side // 2
    return planes


def true_levels(noise: Array) -> Array:
    """Return the deviation of Haar coefficients around each cell of (3, H, W) planes: (2 * SCALES, rows, columns).

    Luminance comes first, then chroma, each from fine to coarse. H and W are multiples of 16.
    """
    levels = []
    for scale, averaged in zip(range(SCALES), AVERAGED, strict=True):
        coarser = block_means(noise, 2)
        detail = np.square(noise - coarser.repeat(2, axis=1).repeat(2, axis=2)) * (4 / 3 * 4**scale)
        energy = uniform_filter(block_means(detail, CELL >> scale), averaged, axes=(1, 2)).clip(0)
        levels.append(np.sqrt([energy[0], energy[1:].mean(axis=0)]))
        noise = coarser
    return np.stack(levels, axis=1).reshape(2 * SCALES, *levels[0].shape[1:])


def is_white(noise: Array) -> bool:
    """Return whether (H, W, 1 or 3) noise is uncorrelated, equally strong everywhere, and free of long tails.

    H and W are multiples of 8. The bounds leave room for chance in about 100x100 samples.
    """
    planes = opponent(noise)[: noise.shape[2]]
    if planes.std() < 1:
        return False
    planes /= planes.std()
    by_area = np.square(planes).reshape(len(planes), 4, len(noise) // 4, 4, -1).mean(axis=(2, 4))
    correlations = fft.irfft2(np.square(abs(fft.rfft2(planes))).sum(axis=0)) / planes.size
    nearby = np.delete(np.roll(correlations, 4, axis=1)[:5, :9], 4)
    return bool(
        by_area.max() < 1.6 * by_area.min()
        and abs(nearby).max() < 0.04
        and 8 * block_means(planes, 8).std() < 1.2
        and abs(np.mean(planes[0] ** 3)) < 0.15
        and np.mean(planes[0] ** 4) < 3.5
    )
