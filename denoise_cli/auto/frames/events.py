"""Brief events: a spark, a blinking molecule, a cell that fires, a bolt of lightning.

They are what a time-lapse is often made to see, and a filter along time weakens them. So each is found in the noisy
frames, summed over its whole area, and given back the light that it has lost.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from denoise_cli.planes.arrays import Array, Floats

# The widths of the Gaussians that sum an event's pixels, and the standard errors by which it must stand clear at each.
# Noise alone passes about once in a million pixels.
SURE = {0.0: 5.2, 0.9: 5.2, 1.8: 5.0, 3.3: 4.5, 6.6: 4.5}
LIKELY = 3.0  # Likewise for the parts that are joined to those, such as the rest of a faint line.
FIT_WIDTH = 4.0  # Of the Gaussian over which an event's height is fitted.
LACKING = (1.5, 3.5)  # In standard errors: from none to all of the missing light is given back. Less is noise.
REMOVED = 0.7  # About this share of the noise is removed from an event.
# An onset's size and its jump in standard errors, and the share of the changes around it that have its shape.
VISIBLE, SUDDEN, ONE_SHAPE = (0.4, 0.8), (2.5, 4.0), (0.75, 0.9)
UNEVEN = 1.1  # A level that is measured place by place is itself in doubt.

Error = Callable[[float], float | Floats]  # The deviation of the noise once it is blurred by a Gaussian of this width.


def restore_events(estimate: Floats, noisy: Floats, error: Error) -> None:
    """Give each event in the estimate, in place, the height that fits the noisy planes best.

    Both are (C, frames, H, W), in units of the noise.
    """
    events, noise_in_them = find_events(noisy, error)
    for frame in np.flatnonzero(events.any(axis=(0, 2, 3))):
        shape = events[:, frame].astype(np.float64)
        # The shape's own noise is in what was removed too, and is no evidence (Stein, 1981).
        lacking = _blurred(shape * (noisy[:, frame] - estimate[:, frame]) - REMOVED * noise_in_them[frame], FIT_WIDTH)
        errors = lacking / np.sqrt(_blurred(np.square(shape), FIT_WIDTH) + 1e-30) / error(FIT_WIDTH)
        sharp = shape * np.abs(shape)  # Finding an event has blurred it, and squaring undoes about as much.
        height = lacking / (_blurred(shape * sharp, FIT_WIDTH) + 1e-30)
        estimate[:, frame] += sharp * height * np.interp(errors, LACKING, (0, 1))
    if events.any():
        _remove_ghosts(estimate, noisy, np.abs(events).max(axis=1), error(FIT_WIDTH))


def sharpen_onsets(estimate: Floats, noisy: Floats, error: Error) -> None:
    """Fit the (frames, H, W) estimate to the noisy frames around each sudden change, so that it shows no earlier.

    Such a change has one shape in all frames, as a cell's response does. Things that move have not.
    """
    shape = estimate.std(axis=0)
    energy = _blurred(np.square(shape), FIT_WIDTH) + np.float32(1e-12)
    sizes = np.sqrt(energy) / error(FIT_WIDTH)
    if sizes.max() < VISIBLE[0]:
        return
    fitted, heights = (_blurred(shape * each, FIT_WIDTH) / energy for each in (estimate, noisy))
    padded = np.pad(heights * sizes, ((1, 1), (0, 0), (0, 0)), "edge")
    jumps = np.pad(np.abs(padded[2:-1] + padded[3:] - padded[1:-2] - padded[:-3]) / 2, ((2, 2), (0, 0), (0, 0)))
    nearby = np.max([jumps[start : start + len(estimate)] for start in range(4)], axis=0)
    shares = np.interp(sizes, VISIBLE, (0, 1)) * np.interp(fitted.var(axis=0), ONE_SHAPE, (0, 1)) * shape
    estimate += np.interp(nearby, SUDDEN, (0, 1)) * shares * (heights - fitted)


def _remove_ghosts(estimate: Floats, noisy: Floats, shapes: Floats, error: float | Floats) -> None:
    """Remove, in place, the faint copies of events that filtering along time leaves in other frames.

    `shapes` is (C, H, W), and holds the events of all the frames. A copy goes if the noisy frame clearly lacks it.
    """
    energy = _blurred(np.square(shapes, dtype=np.float64), FIT_WIDTH) + 1e-30
    for frame in range(estimate.shape[1]):
        excess = _blurred(shapes * (estimate[:, frame] - noisy[:, frame]), FIT_WIDTH)
        shares = np.interp(abs(excess) / np.sqrt(energy) / error, LACKING, (0, 1))
        estimate[:, frame] -= shares * shapes * excess / energy


def find_events(planes: Floats, error: Error) -> tuple[Floats, Floats]:
    """Return all that differs clearly from the typical frame, and the share of each pixel's noise that is in that."""
    change = planes - _median(planes)
    change -= np.median(change[..., ::3, ::3], axis=(2, 3), keepdims=True)  # Flicker and bleaching.
    events, shares, count = np.zeros_like(planes), np.zeros_like(planes[0]), planes.shape[1]
    spread = math.sqrt(0.5 if count == 2 else 1 + 1 / count)  # Of a frame's noise less that of the median frame.
    for width, sure in SURE.items():
        smooth = _blurred(change, width)
        typical = _median(smooth)
        errors: Floats = np.abs(smooth - typical).max(axis=0) / (spread * error(width))
        for frame in np.flatnonzero(errors.max(axis=(1, 2)) > sure):
            rest = _blurred(change[:, frame] - events[:, frame], width) - typical[:, 0]
            weights = _around(errors[frame] > sure, errors[frame] > LIKELY, width)
            events[:, frame] += weights * rest
            shares[frame] += weights * (1 - shares[frame]) / max(1, 2 * math.pi * width**2)
    return events, shares


def white_error(tails: float) -> Error:
    """Rare values reach `tails` times as far as Gaussian ones. A blur evens that out."""
    return lambda width: (1 + (tails - 1) / (1 + width)) / max(1, math.sqrt(4 * math.pi) * width)


def measured_error(frames: Floats) -> Error:
    """The noise of (C, frames, H, W) planes may be uneven. At each place, most frames hold no event."""

    @cache
    def error(width: float) -> Floats:
        energies = _blurred(np.square(_blurred(frames, width)), 2 * width + 2).max(axis=0, keepdims=True)
        usual = _median(energies)[0, 0]
        return np.asarray(UNEVEN * np.sqrt(np.maximum(usual, np.median(usual)) + np.float32(1e-12)))

    return error


def _median(planes: Floats) -> Floats:
    count = planes.shape[1]
    return np.asarray(np.sort(planes, axis=1)[:, (count - 1) // 2 : count // 2 + 1].mean(axis=1, keepdims=True))


def _blurred(planes: Array, width: float) -> Array:
    from scipy import ndimage

    return np.asarray(ndimage.gaussian_filter(planes, width, axes=(-2, -1), truncate=2.5, mode="constant"))


def _around(sure: Array, likely: Array, width: float) -> Array:
    """Return weights that are 1 on each event and its faint rim, and fade to 0."""
    from scipy import ndimage

    labels, _ = ndimage.label(likely, np.ones((3, 3)))
    found = np.isin(labels, labels[sure])
    return _blurred(ndimage.maximum_filter(found, 2 * round(1 + width) + 1).astype(np.float32), width / 2)
