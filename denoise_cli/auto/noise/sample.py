"""A picture's samples in units that suit float32: what the noise is measured on."""

from dataclasses import dataclass

import numpy as np

from denoise_cli.planes.arrays import Array, Floats, finite_range, quantile

FINEST = 1e-6  # On the 0..255 scale, float32 tells no samples apart that are much closer.


@dataclass(frozen=True)
class Sample:
    """The picture's own values are `offset + step * planes`. Holes are NaN.

    `quantum` is the least difference between two samples, in the planes' units.
    """

    planes: Floats
    offset: float
    step: float
    quantum: float

    @property
    def is_deep(self) -> bool:
        """Whether the samples are finer than 8 bits."""
        return self.quantum < 0.5

    @classmethod
    def of(cls, channels: Array) -> "Sample":
        """Scale the channels to about 0..255. Samples of 8 bits, in whatever type, keep their own steps."""
        some = np.sort(channels[:, :: 1 + channels.shape[1] // 192, :: 1 + channels.shape[2] // 192], axis=None)
        some = some[np.isfinite(some)].astype(np.float64)
        low, high = finite_range(channels)
        with np.errstate(over="ignore", invalid="ignore"):
            gaps = np.diff(some)
            quantum = float(gaps.min(where=gaps > 0, initial=high - low)) or 1.0
            if channels.dtype == np.uint8:
                offset, step = 0.0, 1.0
            elif 16 * quantum <= high - low < 255.5 * quantum or not len(some):
                offset, step = low * (low < 0 or high > 255.5 * quantum), quantum
            else:
                offset = quantile(some, 0.001)
                step = quantile(some, 0.999) / 255 - offset / 255 or quantum
            planes = np.subtract(channels, offset, dtype=np.result_type(channels, np.float32), order="C")
            planes /= step
        if channels.dtype.kind == "f":
            planes[~np.isfinite(channels)] = np.nan
            planes.clip(-1e9, 1e9, out=planes)
        return cls(planes.astype(np.float32, copy=False), offset, step, max(quantum / step, FINEST))
