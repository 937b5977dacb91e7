"""Giving back fine regular patterns, such as cloth, that the trained filter took for white noise.

It looks at too few pixels to be sure of a faint pattern. In the spectrum of a larger window, one stands out clearly.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.planes.arrays import Array, Floats

HALF = 16  # Windows are twice as wide, and overlap by this.
_SINE = np.sin(np.pi * (np.arange(2 * HALF) + 0.5) / (2 * HALF), dtype=np.float32)
WINDOW = np.outer(_SINE, _SINE)  # Its overlapping squares add up to 1.
# A frequency gets half of what was removed back at these powers, over the noise's: in that, and in the noisy picture.
IN_REMOVED, IN_PICTURE = 4.0, 16.0


def waves_in(removed: Floats, noisy: Floats) -> Floats:
    """The part of what was `removed` from a plane that is no white noise of level 1."""
    spectra = _spectra(removed)
    spectra *= _above(spectra, IN_REMOVED, 3) * _above(_spectra(noisy), IN_PICTURE, 4)
    windows = np.fft.irfft2(spectra) * (HALF * WINDOW)
    down, across = windows.shape[:2]
    total = np.zeros((down + 1, HALF, across + 1, HALF), np.float32)
    for row, column in np.ndindex(2, 2):
        quarter = windows[..., row * HALF : (row + 1) * HALF, column * HALF : (column + 1) * HALF]
        total[row : row + down, :, column : column + across] += quarter.swapaxes(1, 2)
    return total.reshape((down + 1) * HALF, -1)[HALF : HALF + len(noisy), HALF : HALF + noisy.shape[1]]


def _spectra(plane: Floats) -> Array:
    padded = np.pad(plane, [(HALF, HALF + -length % HALF) for length in plane.shape], "reflect")
    return np.fft.rfft2(sliding_window_view(padded, WINDOW.shape)[::HALF, ::HALF] * (WINDOW / HALF))


def _above(spectra: Array, power: float, sharpness: int) -> Floats:
    """From 0 well below this power to 1 well above it."""
    ratio = np.square(np.abs(spectra).clip(1e-2, 1e2)) / np.float32(power)
    steep: Floats = np.prod([ratio] * sharpness, axis=0)
    return steep / (1 + steep)
