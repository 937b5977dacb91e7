"""Small spots that light up or go out in one frame only.

They are what a time-lapse is often made to see, and a filter along time would share them out among the neighbours.
So they are set aside first, and put back afterwards.
"""

import numpy as np

from denoise_cli.network.spectrum import Spectrum
from denoise_cli.planes.arrays import Floats

WIDTH = 2.0  # Of the Gaussian that looks for them, in pixels,
DETAIL = 1.0  # and of the one that they keep.
SURE = 6.0  # A flash stands this many times the smoothed noise clear of its neighbours in time.
CALM, STILL = 0.3, 4.0  # They agree within this share of it, or this many times that noise: else something moved.


def find_flashes(planes: Floats, spectrum: Spectrum) -> Floats:
    """For (C, frames, H, W) planes in units of the noise: the flashes, and zero elsewhere."""
    from scipy import ndimage

    flashes, count = np.zeros_like(planes), planes.shape[1]
    smooth = ndimage.gaussian_filter(planes, WIDTH, axes=(2, 3), truncate=3)
    error = max(1.0, spectrum.levels[0, 2] / spectrum.units[0]) * (4 * np.pi * WIDTH**2) ** -0.5
    for frame in range(count):
        others = sorted(set(range(count)) - {frame}, key=lambda other: abs(other - frame))[:4]
        around = smooth[:, others]
        low, high = around.min(axis=1), around.max(axis=1)
        size = np.abs(smooth[:, frame] - (low + high) / 2)
        found = ((size > SURE * error) & (high - low < np.maximum(CALM * size, STILL * error))).any(axis=0)
        if not found.any():
            continue
        change = ndimage.gaussian_filter(planes[:, frame] - planes[:, others].mean(axis=1), DETAIL, axes=(1, 2))
        cover = np.minimum(1, 4 * ndimage.gaussian_filter(found.astype(np.float32), WIDTH / 2))
        flashes[:, frame] = change * cover
    return flashes
