"""Areas that measure nothing, and stay exactly as they are: those with no data, and saturated ones."""

import numpy as np

from denoise_cli.auto.defects.bilevel import darker_of_two_values
from denoise_cli.planes.arrays import Array, finite_range, float_type

SOLID = 4  # Pixels across a square of one value. Clipped noise seldom makes one.
RARE = 0.001  # Of the other pixels. With more zeros among them, a zero is a measurement.
UNLIKELY = 50  # Samples above zero that a margin would have by chance, if it were data.
ABSURD = 1e6  # Times the range of all other samples. So far from them, even a lone value is a fill.


def with_holes(image: Array) -> Array:
    """Return an (H, W) or (H, W, C) image with NaN for a fill value and for the zeros around a mask; or itself."""
    channels = np.atleast_3d(image)
    blank = _filled(channels)
    is_zero = _everywhere(channels == 0)
    if np.count_nonzero(is_zero) > UNLIKELY:
        blank = blank | _around_the_data(is_zero, ~_everywhere(np.isfinite(channels) & ~blank))[..., None]
    if not blank.any():
        return image
    holed = np.where(blank, np.nan, channels.astype(float_type(image.dtype), copy=False))
    # Where one or two values are left, the picture is a drawing, and those areas are part of it.
    return image if darker_of_two_values(holed.transpose(2, 0, 1)) is not None else holed.reshape(image.shape)


def restore_areas(result: Array, image: Array, data: Array) -> None:
    """Put back, in place, the holes and the saturated areas of the `data`. Hold the rest under a camera's ceiling."""
    for plane, own in zip(*(np.atleast_3d(each).transpose(2, 0, 1) for each in (result, data)), strict=True):
        ceiling = finite_range(own)[1]
        if np.count_nonzero(is_clipped := own == ceiling) >= SOLID:
            np.minimum(plane, ceiling, out=plane)
            plane[solid(is_clipped)] = ceiling
    if data.dtype.kind == "f":
        np.copyto(result, image, where=~np.isfinite(data))


def _everywhere(channels: Array) -> Array:
    """As `all` along the last axis, which is slow for a short one."""
    return np.asarray(np.logical_and.reduce([channels[..., index] for index in range(channels.shape[2])]))


def solid(marked: Array) -> Array:
    """Return the marked pixels that lie in a whole square of them."""
    padded = np.pad(marked, SOLID - 1)
    for combine in (np.logical_and, np.logical_or):
        for lines in (padded, padded.T):
            lines = lines if combine is np.logical_and else lines[::-1]
            for _ in range(SOLID - 1):
                combine(lines[:-1], lines[1:], out=lines[:-1])
    return padded[SOLID - 1 : 1 - SOLID, SOLID - 1 : 1 - SOLID]


def _filled(channels: Array) -> Array:
    """Return the samples at an end of the range that lies further from all the others than these from each other."""
    found = np.zeros((1, 1, 1), bool)
    some = channels[:: 1 + len(channels) // 256, :: 1 + channels.shape[1] // 256]
    for end in finite_range(channels):
        if _gap(some, end) > 1 and (gap := _gap(channels, end)) > 1:
            is_end = channels == end
            is_area = 2 * np.count_nonzero(solid(is_end.any(axis=2))) > np.count_nonzero(is_end.any(axis=2))
            found = found | (is_end & (is_area or gap > ABSURD))
    return found


def _gap(samples: Array, end: float) -> float:
    others = samples[samples != end]
    low, high = finite_range(others) if others.size else (0.0, 0.0)
    return max(low / 2 - end / 2, end / 2 - high / 2) / (high / 2 - low / 2) if high / 2 > low / 2 else 0.0


def _around_the_data(is_zero: Array, is_missing: Array) -> Array:
    """Return the zeros that are a mask or a border. Among few photons, only those outside all of them can be told."""
    is_lit = ~(is_zero | is_missing)
    outside = is_zero & ~_convex_hull(is_lit)
    lit, rest = np.count_nonzero(is_lit), np.count_nonzero(is_zero & ~outside)
    outside &= np.count_nonzero(outside) * lit > UNLIKELY * (lit + rest)
    if not (cores := solid(is_zero)).any() or 2 * np.count_nonzero(solid(is_lit)) <= lit:
        return np.asarray(outside)
    from scipy.ndimage import binary_propagation

    masks = binary_propagation(cores, mask=is_zero) | outside
    # Few photons, or clipped noise, have zeros all along the edge of such an area.
    is_masked = np.count_nonzero(is_zero & ~masks) < RARE * lit
    return np.asarray(masks if is_masked else outside)


def _convex_hull(marked: Array) -> Array:
    rows, columns = np.flatnonzero(marked.any(axis=1)), np.arange(marked.shape[1])
    hull = np.zeros_like(marked)
    if len(rows):
        between = np.arange(rows[0], rows[-1] + 1)
        left, right = (
            np.interp(between, *_lower_outline(rows, side.argmax(axis=1)[rows]))[:, None] - 1e-6
            for side in (marked, marked[:, ::-1])
        )
        hull[between] = (columns >= left) & (columns[::-1] >= right)
    return hull


def _lower_outline(places: Array, heights: Array) -> Array:
    """Return the places and heights of the corners of a string that is stretched under these points."""
    corners: list[tuple[int, int]] = []
    for place, height in zip(places.tolist(), heights.tolist(), strict=True):
        while len(corners) > 1:
            (first, start), (second, stop) = corners[-2:]
            if (stop - start) * (place - first) < (height - start) * (second - first):
                break
            corners.pop()
        corners.append((place, height))
    return np.transpose(corners)
