"""Telling print and line art from specks: strokes, solid areas and dotted lines are more than chance would make."""

import math

import numpy as np

from denoise_cli.auto.defects.neighbours import windows_at
from denoise_cli.planes.arrays import Array

REACH = 5
CHANCE = 0.004  # The share of specks that may pass for each kind of shape.
DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1))
DOTTED = range(2, 9)  # The gaps of a dotted line.


def clump_sizes(plane: Array, places: tuple[Array, ...], tolerances: Array | float) -> Array:
    """Count the pixels that are joined to each place by pixels of nearly its value, up to `REACH` away."""
    windows = windows_at(plane, places, REACH)
    alike = np.abs(windows - windows[REACH, REACH]) <= tolerances
    joined = np.zeros_like(alike)
    joined[REACH, REACH] = True
    for _ in range(REACH + 2):
        for lines in (joined, joined.swapaxes(0, 1)):
            lines[1:] |= lines[:-1]
            lines[:-1] |= lines[1:]
        joined &= alike
    return np.asarray(joined.sum(axis=(0, 1)))


def in_lines_or_blocks(marked: Array, share: float) -> Array:
    """Return the marked pixels in a straight run or a square too large to arise by chance, if `share` are marked."""

    def least(ways: int) -> int:
        return 1 + math.ceil(math.log(CHANCE / ways) / math.log(share))

    length, side = least(ways=20), math.isqrt(least(ways=4) - 1) + 1
    shapes = [[(step * down, step * across) for step in range(length)] for down, across in DIRECTIONS]
    shapes.append(list(np.ndindex(side, side)))
    padded, (height, width) = np.pad(marked, length), marked.shape
    covered = np.zeros_like(padded)
    for shape in shapes:
        areas = [np.s_[length + row : length + row + height, length + at : length + at + width] for row, at in shape]
        fits = marked.copy()
        for area in areas:
            fits &= padded[area]
        for area in areas:
            covered[area] |= fits
    return covered[length:-length, length:-length]


def on_dotted_lines(dots: Array, places: tuple[Array, ...]) -> Array:
    """For each of these places: whether it is one of five dots, evenly spaced along a row or a column."""
    reach = 4 * max(DOTTED)
    padded, (rows, columns) = np.pad(dots, reach), (place + reach for place in places)
    dotted = np.zeros(len(rows), bool)
    for gap in DOTTED:
        for down, across in ((0, gap), (gap, 0)):
            line = np.array([padded[rows + step * down, columns + step * across] for step in range(-4, 5)])
            dotted |= np.any([line[first : first + 5].all(axis=0) for first in range(5)], axis=0)
    return dotted
