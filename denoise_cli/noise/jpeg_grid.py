"""Whether a picture has been through a JPEG that erased its finest detail, wherever it was cropped since."""

import numpy as np

from denoise_cli.planes.arrays import Floats
from denoise_cli.transforms.dct import dct_matrix

MOST_LINES = 128
ROUNDING = 0.02  # Below the energy that rounding to 8 bits leaves.
CLEARLY = 0.25  # In the logarithm of the energy.


def has_jpeg_grid(plane: Floats) -> bool:
    """On the 0..255 scale. Runs of 8 pixels that lie on the grid hold less fine detail than those that straddle it."""
    return min(plane.shape) >= 32 and all(_contrast(lines) > CLEARLY for lines in (plane, plane.T))


def _contrast(plane: Floats) -> float:
    lines, highs = np.nan_to_num(plane[:: 1 + len(plane) // MOST_LINES]), dct_matrix(8)[4:].T
    length = (lines.shape[1] - 7) // 8 * 8
    runs = (lines[:, shift : shift + length].reshape(-1, 8) for shift in range(8))
    energies = sorted(np.log(np.square(each @ highs).mean(axis=1) + ROUNDING).mean() for each in runs)
    return float(energies[4] - energies[0])
