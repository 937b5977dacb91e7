"""Specks in pictures of two values, such as 1-bit scans."""

import numpy as np

from denoise_cli.auto.defects.strokes import on_dotted_lines
from denoise_cli.planes.arrays import Array, finite_range

LARGEST = 6  # Pixels in a speck, however wide the strokes.
DOT_SHARE = 0.25  # Of a stroke's width squared. A full stop has 0.8 or more.
NEIGHBOURHOOD, HALFTONE = 21, 14  # So many small dots in a square of this side are a halftone or dither.


def largest_speck(ink: Array) -> int:
    """In pixels: well under a full stop of this print.

    0 if its strokes are so thin that a full stop is one pixel, or if it has none: then the dots are the picture.
    """
    steps = np.diff(np.pad(ink, ((0, 0), (1, 1))).view(np.int8), axis=1).ravel()
    runs = np.flatnonzero(steps == -1) - np.flatnonzero(steps == 1)
    # Strokes go on in the next row, and specks do not.
    steps = np.diff(np.pad(ink[1:] & ink[:-1], ((0, 0), (1, 1))).view(np.int8), axis=1).ravel()
    strokes = np.sort(np.flatnonzero(steps == -1) - np.flatnonzero(steps == 1))
    if len(strokes) < len(runs) / 10 or not len(strokes):
        return 0
    return min(LARGEST, int(DOT_SHARE * int(strokes[len(strokes) // 2]) ** 2))


def find_specks(dark: Array, largest: int) -> Array:
    """Which pixels of a boolean picture belong to small islands, of either value, that are part of no pattern."""
    from scipy import ndimage

    found = np.zeros(dark.shape, bool)
    for side in (dark, ~dark):
        labels, _ = ndimage.label(side, np.ones((3, 3)))
        sizes = np.bincount(labels.ravel())
        sizes[0] = dark.size
        dots = (sizes <= 2 * LARGEST)[labels]
        rows, columns = np.nonzero(dots)
        firsts = np.unique(labels[rows, columns], return_index=True)[1]
        marks = np.zeros(dark.shape, np.float32)
        marks[rows[firsts], columns[firsts]] = NEIGHBOURHOOD**2
        crowd = ndimage.uniform_filter(marks, NEIGHBOURHOOD, marks)[rows, columns]
        patterned = (crowd > HALFTONE - 0.5) | on_dotted_lines(dots, (rows, columns))
        small = sizes <= largest
        small[labels[rows[patterned], columns[patterned]]] = False
        found |= small[labels]
    return found


def darker_of_two_values(channels: Array) -> Array | None:
    """Return where the first of (C, H, W) channels has the lower value, if they hold at most two."""
    for part in (channels[:, ::16, ::16], channels):
        low, high = finite_range(part)
        if not ((part == low) | (part == high) | ~np.isfinite(part)).all():
            return None
    return np.asarray(channels[0] == low)


def size_to_remove(dark: Array, *, insist: bool) -> int:
    """Return the size of the largest speck, in pixels, or 0 if there are none."""
    largest = max(largest_speck(dark if dark.mean() < 0.5 else ~dark), insist)
    return largest if largest and dark.any() and find_specks(dark, largest).any() else 0


def remove_specks(plane: Array, largest: int) -> Array:
    """Give the specks the other value, in place, and return where they were."""
    low, high = finite_range(plane)
    found = find_specks(plane == low, largest)
    plane[found] = low + high - plane[found]
    return found
