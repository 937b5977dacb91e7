"""Laying the frames of a stack on each other, so that the way back is exact and white noise stays white.

A frame moves by whole pixels onto the canvas. Fourier shifts of its rows and columns do the rest, a small turn too.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.holes import fill_holes

MOST_DRIFT, MOST_TURN = 0.35, 0.06  # Among the frames on one canvas: of a side, and in radians.
NEGLIGIBLE = 0.12  # Pixels.
PADDING = 12  # The transform is periodic, and its jump from one border to the other rings.


def runs_within_reach(affines: Array, shape: tuple[int, ...]) -> list[range]:
    """Cut the frames into the fewest equal runs within which the picture does not move too far."""
    most = np.c_[MOST_DRIFT * np.array(shape[:2]), np.full((2, 2), MOST_TURN)]
    for number in range(1, len(affines) + 1):
        runs = [range(*ends) for ends in pairwise(len(affines) * index // number for index in range(number + 1))]
        if all((np.ptp(affines[run], axis=0) <= most).all() for run in runs):
            break
    return runs


@dataclass(frozen=True)
class Canvas:
    """Frames of this `size` have their `corners` on it. `rests` is (frames, 2, 2): what is left to shift each column
    and each row by, at the middle and for each pixel from there.
    """

    size: tuple[int, ...]
    corners: Array
    rests: Array
    padding: int

    @classmethod
    def of(cls, affines: Array, size: tuple[int, ...]) -> "Canvas":
        """`affines` is (frames, 2, 3), as in `Motion`."""
        affines = affines - affines[len(affines) // 2]
        places = np.rint(affines[..., 0]).astype(int)
        rests = np.stack([affines[..., 0] - places, affines[:, [0, 1], [2, 1]]], axis=2)
        reach = np.abs(rests) * (1, max(size) / 2)
        rests *= reach.max(axis=0) >= NEGLIGIBLE
        padding = PADDING + int(reach[..., 1].max()) if rests.any() else 0
        return cls(size, places.max(axis=0) - places + padding, rests, padding)

    @cached_property
    def shape(self) -> tuple[int, int]:
        from scipy.fft import next_fast_len

        lengths = (self.corners.max(axis=0) + self.size + self.padding).tolist()
        height, width = (next_fast_len(length, real=True) if self.padding else length for length in lengths)
        return height, width

    def laid(self, number: int, planes: Floats) -> tuple[Floats, Array]:
        """Return a frame's (C, H, W) planes on the canvas, and where they have data. They lose their holes."""
        widths = list(zip(self.corners[number], self.shape - self.corners[number] - self.size, strict=True))
        known = np.pad(np.isfinite(planes).all(axis=0), widths)
        for plane in planes:
            fill_holes(plane)
        if self.rests[number].any():
            known = self._shifted(number, known.astype(np.float32), -1) > 0.5
        return self._shifted(number, np.pad(planes, [(0, 0), *widths], "reflect"), -1), known

    def lifted(self, number: int, planes: Floats) -> Floats:
        """The inverse of `laid`."""
        return self.cut(number, self._shifted(number, planes, 1))

    def cut(self, number: int, planes: Floats) -> Floats:
        (top, left), (height, width) = self.corners[number], self.size
        return planes[:, top : top + height, left : left + width]

    def _shifted(self, number: int, planes: Floats, sign: int) -> Floats:
        from scipy import fft

        for axis in (0, 1)[::sign]:
            if (rest := self.rests[number, axis]).any():
                lines = np.moveaxis(planes, axis - 2, -1)
                middle = self.corners[number, 1 - axis] + (self.size[1 - axis] - 1) / 2
                shifts = sign * (rest[0] + rest[1] * (np.arange(lines.shape[-2] if rest[1] else 1) - middle))
                frequencies = fft.rfftfreq(lines.shape[-1])
                frequencies[frequencies == 0.5] = 0  # A real wave of two pixels' period cannot be moved.
                turns = np.exp(np.complex64(-2j * np.pi) * np.outer(shifts, frequencies).astype(np.float32))
                planes = np.moveaxis(fft.irfft(fft.rfft(lines) * turns, lines.shape[-1]), -1, axis - 2)
        return planes
