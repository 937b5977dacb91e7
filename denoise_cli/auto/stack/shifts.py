"""Moving frames by fractions of a pixel. A Fourier shift blurs nothing, so white noise stays white."""

from collections.abc import Callable

import numpy as np

from denoise_cli.planes.arrays import Array, Floats

NEGLIGIBLE = 0.12  # Pixels.
CLEARLY = 0.993  # Cells that move each in its own way lose 0.1 dB by shifts that fit less well.
PADDING = 12  # The transform is periodic, and its jump from one border to the other rings.


def aligned(planes: Floats, offsets: Array) -> tuple[Floats, Callable[[Floats], Floats]]:
    """Return (C, frames, H, W) planes with their offsets undone, and the function that moves a result back.

    The planes are padded, so that moving back is exact. They stay as they are unless moving makes them more alike.
    """
    offsets = offsets * (np.abs(offsets).max(axis=0) >= NEGLIGIBLE)
    if offsets.any():
        from scipy.fft import next_fast_len

        lengths = planes.shape[2:]
        padding = [(PADDING, next_fast_len(length + 2 * PADDING, real=True) - length - PADDING) for length in lengths]
        rows, columns = (slice(PADDING, PADDING + length) for length in lengths)
        moved = _shifted(np.pad(planes, [(0, 0), (0, 0), *padding], "reflect"), -offsets)
        before, after = (np.abs(np.diff(each[0], axis=0)).mean() for each in (planes, moved[..., rows, columns]))
        if after < CLEARLY * before:
            return moved, lambda result: _shifted(result, offsets)[..., rows, columns]
    return planes, lambda result: result


def _shifted(planes: Floats, offsets: Array) -> Floats:
    """Return the planes with each frame moved by its offset. What leaves at one border comes in at the other."""
    from scipy import fft

    for axis, own in zip((-2, -1), offsets.T, strict=True):
        if own.any():
            lines = np.moveaxis(planes, axis, -1)
            frequencies = fft.rfftfreq(lines.shape[-1])
            frequencies[frequencies == 0.5] = 0  # A real wave of two pixels' period cannot be moved.
            turns = np.exp(-2j * np.pi * own[:, None, None] * frequencies).astype(np.complex64)
            planes = np.moveaxis(fft.irfft(fft.rfft(lines) * turns, lines.shape[-1]), -1, axis)
    return planes
