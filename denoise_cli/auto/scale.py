"""The scale on which the networks see a picture: an offset, a step, and a curve that compresses speckle."""

import math
from dataclasses import dataclass

import numpy as np

from denoise_cli.planes.arrays import Array, Floats, strips
from denoise_cli.planes.cells import CELL, cell_means, interpolated
from denoise_cli.planes.color import from_opponent, to_opponent
from denoise_cli.planes.holes import mirror_into_holes
from denoise_cli.planes.tiling import each_strip

LARGEST = 1e8  # In steps. Its fourth power still fits in float32. As a knee, it leaves every picture linear.
MOST_UNDONE = 4.0  # Half the angle by which a sample may move along the curve.
BAND_PIXELS, MOST_BANDS = 8000, 16  # In smaller bands, the result's own errors would count as lost light.


@dataclass(frozen=True)
class Scale:
    """A sample is shown as (knee * asinh((sample - black) / knee) - offset) / step. Below the knee that is linear.

    A picture that `is_deep` has more than 8 bits, and its noise was measured.
    """

    offset: float
    step: float
    black: float = 0.0
    knee: float = math.inf
    is_deep: bool = False

    @property
    def knee_in_steps(self) -> float:
        return min(self.knee / self.step, LARGEST)

    def angle(self, samples: Array) -> Array:
        """Return how far up the curve each sample lies. Its hyperbolic cosine is how much the curve flattens there."""
        return np.asarray(np.arcsinh((samples - np.float64(self.black)) / self.knee))

    def shown(self, samples: Array) -> Array:
        curved = samples - np.float64(self.black) if math.isinf(self.knee) else self.knee * self.angle(samples)
        return np.asarray((curved - self.offset) / self.step)

    def planes(self, channels: Array) -> Floats:
        """Return (1 or 3, H, W) channels as opponent planes on this scale, with the data mirrored into any holes."""
        planes = np.empty(channels.shape, np.float32)

        def convert(rows: slice) -> None:
            with np.errstate(over="ignore", invalid="ignore"):
                planes[:, rows] = self.shown(channels[:, rows]).clip(-LARGEST, LARGEST)
            planes[:, rows][np.isinf(channels[:, rows])] = np.nan

        each_strip(convert, (*channels.shape[1:], len(channels)))
        for plane in planes if channels.dtype.kind == "f" else ():
            mirror_into_holes(plane)
        to_opponent(planes)
        return planes

    def bend(self, luminance: Floats, count: int) -> Floats:
        """Return the curve's curvature in each cell, for a step. The `luminance` is that of `count` channels."""
        rows, columns = (length // CELL for length in luminance.shape)
        if math.isinf(self.knee):
            return np.zeros((rows, columns), np.float32)
        slopes = np.tanh((luminance / math.sqrt(count) + self.offset / self.step) / self.knee_in_steps)
        return np.asarray(slopes.reshape(rows, CELL, columns, CELL).mean(axis=(1, 3)) / self.knee_in_steps, np.float32)

    def undo(self, noise: Floats, channels: Array) -> None:
        """Turn the noise of `planes(channels)`, in place, into that of the channels themselves, in steps."""
        from_opponent(noise)
        for own, channel in zip(noise, channels, strict=True):
            if self.knee < math.inf:
                self._straighten(own, channel)
            elif self.is_deep:
                self._keep_the_shadows(own, channel)

    def _straighten(self, noise: Floats, channel: Array) -> None:
        angles = np.empty_like(noise)
        for rows in strips(noise.shape):
            half = (noise[rows] / (2 * self.knee_in_steps)).clip(-MOST_UNDONE, MOST_UNDONE)
            angle = np.nan_to_num(self.angle(channel[rows]), posinf=0, neginf=0).clip(-40, 40)
            # This is knee * (sinh(angle) - sinh(angle - 2 * half)), in a form that loses no digits.
            noise[rows] = 2 * self.knee_in_steps * np.cosh(angle - half) * np.sinh(half)
            angles[rows] = angle - 2 * half
        changes = (noise != 0) & np.isfinite(channel)
        noise[changes] -= lost_light(np.sinh(angles[changes]), noise[changes])

    def _keep_the_shadows(self, noise: Floats, channel: Array) -> None:
        """The filter darkens shadows, which clipped noise would have lightened. A deep picture's is not clipped."""
        removed = cell_means(noise)
        result = self.shown(cell_means(channel)) - removed
        changes, lost = (removed != 0) & np.isfinite(result), np.zeros(removed.shape, np.float32)
        lost[changes] = lost_light(result[changes], removed[changes], BAND_PIXELS // CELL**2)
        np.subtract(noise, interpolated(lost, noise.shape), out=noise, where=noise != 0)


def lost_light(result: Array, removed: Array, band_pixels: int = BAND_PIXELS) -> Array:
    """Return what filtering has cost each sample: the mean of what was removed from those about as bright."""
    if not len(result):
        return result
    count = int(np.clip(len(result) // band_pixels, 1, MOST_BANDS))
    bands = np.searchsorted(np.quantile(result[:: 1 + len(result) // 100_000], np.arange(1, count) / count), result)
    sizes = np.bincount(bands)
    means, losses = (np.bincount(bands, each)[sizes > 0] / sizes[sizes > 0] for each in (result, removed))
    return np.asarray(np.interp(result, means, losses))
