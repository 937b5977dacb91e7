"""The 0..255 scale that the methods' formulas are written for."""

from dataclasses import dataclass

import numpy as np

from denoise_cli.planes.arrays import Array, check_amount, scale_of

# On the 0..255 scale. Below the first, float32 cannot tell noise from rounding; above the second, every
# method already returns the mean, and higher powers of sigma would overflow.
SMALLEST_SIGMA, LARGEST_SIGMA = 1e-6, 1e6
MOST_OVERSHOOT = 1e6  # Of the samples over a given range. Beyond it the scale widens, or their squares would overflow.


@dataclass(frozen=True)
class Scale:
    """A sample is `offset + step * value`, with `value` on the 0..255 scale."""

    offset: float
    step: float

    @classmethod
    def of(cls, image: Array, data_range: float | None = None) -> "Scale":
        span = scale_of(image)
        if data_range is not None:
            span = max(check_amount("data_range", data_range) or 1.0, span / MOST_OVERSHOOT)
        # A median, since an outlier taken as the origin would cost all other samples their precision.
        sample = image[:: 1 + image.shape[0] // 64, :: 1 + image.shape[1] // 64].astype(np.float64)
        sample = np.sort(sample[np.isfinite(sample)])
        return cls(float(sample[len(sample) // 2]) if len(sample) else 0.0, span / 255)

    def sigma(self, sigma: float) -> float:
        """A noise level in the samples' units, on the 0..255 scale."""
        return min(sigma / self.step, LARGEST_SIGMA)

    def can_see(self, sigma: float) -> bool:
        """Whether noise of this level, in the samples' units, stands above the rounding of the planes."""
        return self.sigma(sigma) >= SMALLEST_SIGMA
