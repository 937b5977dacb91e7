"""Orthogonal wavelet transforms of periodic planes, decimated and undecimated, with PyWavelets' filters."""

from dataclasses import dataclass

import numpy as np
import pywt

from denoise_cli.planes.arrays import Floats
from denoise_cli.runtime.limits import OptionError


def check_wavelet(wavelet: str) -> None:
    if wavelet not in pywt.wavelist(kind="discrete") or not pywt.Wavelet(wavelet).orthogonal or wavelet == "dmey":
        raise OptionError("wavelet", f"must be an orthogonal one, like haar, db4, sym8 or coif2, not {wavelet!r}")


@dataclass(frozen=True)
class Wavelet:
    """One level at a time; level 1 is the finest. White noise keeps its level in every band."""

    name: str
    undecimated: bool = False

    def analyse(self, plane: Floats, level: int) -> tuple[Floats, list[Floats]]:
        """The approximation and the three details. Undecimated, the sides must be multiples of 2^level."""
        if self.undecimated:
            ((low, details),) = pywt.swt2(plane, self.name, 1, level - 1)
        else:
            low, details = pywt.dwt2(plane, self.name, "periodization")
        return low, list(details)

    def synthesise(self, low: Floats, details: list[Floats], level: int, shape: tuple[int, ...]) -> Floats:
        """The inverse of `analyse` for a plane of this shape. Undecimated, it is the mean over all shifts."""
        plane: Floats
        if not self.undecimated:
            plane = pywt.idwt2((low, details), self.name, "periodization")
            return plane[: shape[0], : shape[1]]
        # Each of the step x step interleaved grids is a first-level transform of its own.
        step = 2 ** (level - 1)
        low, *details = (band.reshape(shape[0] // step, step, shape[1] // step, step) for band in (low, *details))
        plane = pywt.iswtn([low, dict(zip(("da", "ad", "dd"), details, strict=True))], self.name, axes=(0, 2))
        return plane.reshape(shape)

    def decompose(self, plane: Floats, levels: int) -> tuple[Floats, list[list[Floats]]]:
        """The last approximation, and each level's three details. Undecimated, the plane is mirrored out to fit."""
        if self.undecimated:
            plane = np.pad(plane, [(0, -length % 2**levels) for length in plane.shape], "symmetric")
        details = []
        for level in range(1, levels + 1):
            plane, bands = self.analyse(plane, level)
            details.append(bands)
        return plane, details

    def reconstruct(self, low: Floats, details: list[list[Floats]], shape: tuple[int, ...]) -> Floats:
        """The inverse of `decompose` for a plane of this shape."""
        shapes = [low.shape if self.undecimated else shape, *(bands[0].shape for bands in details)]
        for level in range(len(details), 0, -1):
            low = self.synthesise(low, details[level - 1], level, shapes[level - 1])
        return low[: shape[0], : shape[1]]
