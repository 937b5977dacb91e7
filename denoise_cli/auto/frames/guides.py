"""The grey pyramids by which frames are compared."""

from dataclasses import dataclass

import numpy as np

from denoise_cli.planes.arrays import Array, Floats

FINEST_PIXELS, COARSEST_SIDE = 3_100_000, 40  # A large frame is aligned at half its size, which is exact enough.
SMOOTH, BACKGROUND = 1.0, 5.0
SPIKE, KNEE = 3.0, 12.0  # In sigmas.


def blurred(planes: Array, sigma: float) -> Floats:
    from scipy.ndimage import gaussian_filter

    return np.asarray(gaussian_filter(planes, sigma, truncate=3, axes=(-2, -1)), np.float32)


def reduced(planes: Array, factor: int) -> Floats:
    """Return the means of squares. The last row and column are repeated to fill those at the borders."""
    if factor == 1:
        return planes
    if any(rest := [-length % factor for length in planes.shape[-2:]]):
        planes = np.pad(planes, [(0, 0)] * (planes.ndim - 2) + [(0, each) for each in rest], "edge")
    rows = sum(planes[..., offset::factor, :] for offset in range(factor))
    return np.asarray(sum(np.asarray(rows)[..., offset::factor] for offset in range(factor)) / factor**2, np.float32)


def filled(plane: Floats) -> Floats:
    """Return the plane with each hole filled smoothly from around it."""
    if (known := np.isfinite(plane)).all():
        return plane
    if not known.any():
        return np.zeros_like(plane)
    with np.errstate(invalid="ignore"):
        coarse = filled(reduced(np.where(known, plane, 0), 2) / reduced(known.astype(np.float32), 2))
    return np.where(known, plane, blurred(coarse, 1).repeat(2, 0).repeat(2, 1)[: len(plane), : plane.shape[1]])


@dataclass(frozen=True)
class Guide:
    """`levels` hold a frame's outlines, finest first. A pixel of the first is `step` pixels of the frame.

    `sigma` is the level of its finest detail.
    """

    levels: list[Floats]
    step: int
    sigma: float

    @classmethod
    def of(cls, frame: Floats) -> "Guide":
        grey, step, sigma = _grey(frame)
        levels = [_outlines(grey)]
        while min(grey.shape) >= 2 * COARSEST_SIDE:
            levels.append(_outlines(grey := reduced(grey, 2)))
        return cls(levels, step, sigma)


def sharpness(frame: Floats) -> float:
    """Return a frame's fine detail, less the noise in that, over its coarse detail."""
    grey, step, sigma = _grey(frame)
    fine, coarse = (float(np.square(blurred(grey, width) - blurred(grey, 2 * width)).mean()) for width in (0.8, 3))
    noise = (sigma / step) ** 2
    return max(0, fine - 0.056 * noise) / (coarse + 0.05 * noise)  # The first share is white noise's.


def _grey(frame: Floats) -> tuple[Floats, int, float]:
    grey, step = filled(frame.mean(axis=0)), 1
    sigma = _finest_level(frame[:, max(0, len(grey) // 2 - 512) :][:, :1024].mean(axis=0))
    grey = _without_spikes(grey, SPIKE * sigma)
    while grey.size > FINEST_PIXELS:
        grey, step = reduced(grey, 2), 2 * step
    return grey, step, sigma


def _finest_level(grey: Floats) -> float:
    """A root mean square, since a median is 0 where few pixels catch a photon."""
    squares = np.square(np.diff(np.diff(grey, axis=0), axis=1) / 2)
    squares = squares[np.isfinite(squares)]
    return (float(squares.clip(max=np.quantile(squares, 0.99)).mean()) ** 0.5 if squares.size else 0) or 1.0


def _without_spikes(grey: Floats, margin: float) -> Floats:
    """Hot pixels stay where they are on the sensor, and would hold a frame back."""
    padded = np.pad(grey, 1, "reflect" if min(grey.shape) > 1 else "edge")
    across, down = np.maximum(padded[1:-1, :-2], padded[1:-1, 2:]), np.maximum(padded[:-2, 1:-1], padded[2:, 1:-1])
    return np.minimum(grey, np.minimum(across, down) + np.float32(margin))


def _outlines(grey: Floats) -> Floats:
    """Without the background, which vignetting fixes to the sensor, and with the brightest things damped."""
    outlines = blurred(grey, SMOOTH) - blurred(grey, BACKGROUND)
    knee = KNEE * float(np.abs(outlines[::2, ::2]).mean()) or 1.0
    return np.arcsinh(outlines / np.float32(knee))
