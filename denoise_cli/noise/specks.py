"""Lone pixels that are far from all their neighbours: salt and pepper, hot pixels, fireflies.

A star or a molecule has been through a lens, and so lifts its neighbours too. A full stop is wider than a pixel,
and a thin stroke goes on for longer than specks do that touch by chance.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.noise.blocks import quantile
from denoise_cli.planes.arrays import Array, finite_range, strips
from denoise_cli.planes.tiling import Tile, mirrored, with_margin

# Clockwise, so that opposite neighbours are four apart.
RING = np.array([(-1, -1), (-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1)])
SIGMAS = 5.0  # How far a speck stands above its second brightest neighbour, in units of the noise,
SHARPNESS = 3.0  # and of its neighbours' spread. A star that is 0.75 pixels wide reaches 2.5.
END_SIGMAS, MOST_AT_END = 2.0, 3  # Likewise at an end of the range, where this many neighbours may share its value.
BLATANT, BY_CHANCE = 5.0, 1.5
ALIKE = 0.15  # Of a speck's height. Neighbours within this of its value may belong to one stroke with it.
REACH, CELL = 5, 16
CLUMP, CLUMP_PER_SHARE = 4, 70  # Pixels in the largest chance clump.
DOTTED, MOST_BESIDE_DOTS = range(2, 9), 0.05  # The gaps of a dotted line, and the share of specks that hides one.


@dataclass(frozen=True)
class Specks:
    """`deviation` gives the other noise by brightness. `ends` are the values, if any, that specks are stuck at.

    The larger their `share` of all pixels, the more of them touch or line up by chance.
    """

    deviation: Callable[[Array], Array]
    ends: tuple[float, ...] = ()
    dark_too: bool = True
    share: float = 0.0

    def find(self, plane: Array) -> Array:
        """Which pixels of a float plane are specks."""
        found = np.zeros(plane.shape, bool)
        for rows in strips(plane.shape):
            with np.errstate(invalid="ignore", over="ignore"):
                self._mark(with_margin(plane, Tile(rows, slice(0, plane.shape[1])), REACH), found[rows])
        places = np.nonzero(found)
        if len(places[0]) and self.share < MOST_BESIDE_DOTS:
            found[places] = ~on_dotted_lines(found, places)
        return found

    def remove(self, plane: Array) -> None:
        """In place. Each speck is filled along the direction in which its neighbours agree best."""
        found = self.find(plane)
        rows, columns = np.nonzero(found)
        around = tuple(
            mirrored(place[:, None] + RING[:, axis], plane.shape[axis]) for axis, place in enumerate((rows, columns))
        )
        sound = np.sort(np.where(found[around], np.inf, plane[around]), axis=1)
        count = np.isfinite(sound).sum(axis=1)
        plane[rows, columns] = np.where(count, sound[np.arange(len(rows)), count // 2 % 8], plane[rows, columns])
        first, second = np.split(plane[around].astype(np.float64), 2, axis=1)
        noise = self.deviation(plane[rows, columns].astype(np.float64))[:, None]
        weights = np.array([1, 3, 1, 3]) / (1 + np.square((first - second) / (3 * noise)))
        plane[rows, columns] = (weights * (first + second)).sum(axis=1) / (2 * weights.sum(axis=1))

    def _mark(self, wide: Array, found: Array) -> None:
        padded = wide[REACH - 1 : 1 - REACH, REACH - 1 : 1 - REACH]
        centre = padded[1:-1, 1:-1]
        left, right, up, down = padded[1:-1, :-2], padded[1:-1, 2:], padded[:-2, 1:-1], padded[2:, 1:-1]
        # Most pixels are ruled out at little cost: a speck differs from the nearer of each two opposite neighbours.
        lows, highs = (np.minimum(left, right), np.minimum(up, down)), (np.maximum(left, right), np.maximum(up, down))
        least = SIGMAS * self.deviation(np.array(finite_range(padded)[0]))
        bright = centre - np.maximum(*lows) > np.maximum(least, np.abs(lows[0] - lows[1]))
        suspect = bright | (np.minimum(*highs) - centre > np.maximum(least, np.abs(highs[0] - highs[1])))
        for end in self.ends:
            suspect |= (centre == end) & ((left != end) | (right != end)) & ((up != end) | (down != end))
        rows, columns = np.nonzero(suspect)
        values = centre[rows, columns]
        ring = np.sort(padded[rows[:, None] + 1 + RING[:, 0], columns[:, None] + 1 + RING[:, 1]], axis=1)
        low, middle, high = ring[:, 1], ring[:, 4], ring[:, -2]
        excess = np.maximum(values - high, low - values) if self.dark_too else values - high
        noise = self.deviation(middle)
        lone = excess > np.maximum(SIGMAS * noise, SHARPNESS * (high - low))
        stuck = np.isin(values, self.ends) & ((ring == values[:, None]).sum(axis=1) <= MOST_AT_END)
        stuck &= np.abs(values - middle) > END_SIGMAS * noise
        found[rows, columns] = (lone | stuck) & np.isfinite(values) & np.isfinite(ring).all(axis=1)
        tolerances = np.minimum(ALIKE * np.abs(values - middle), np.where(stuck, SIGMAS * noise, np.inf))
        touching = found[rows, columns] & (np.abs(ring.T - values) <= tolerances).any(axis=0)
        places = rows[touching], columns[touching]
        sizes = _clump_sizes(sliding_window_view(wide, (2 * REACH + 1,) * 2)[places], tolerances[touching])
        found[places] = sizes <= CLUMP + CLUMP_PER_SHARE * self.share


def _clump_sizes(windows: Array, tolerances: Array) -> Array:
    """For each window: how many pixels are joined to its centre by pixels of nearly that value."""
    alike = np.abs(windows.T - windows[:, REACH, REACH], order="C") <= tolerances
    joined = np.zeros_like(alike)
    joined[REACH, REACH] = True
    for _ in range(REACH + 2):
        for lines in (joined, joined.swapaxes(0, 1)):
            lines[1:] |= lines[:-1]
            lines[:-1] |= lines[1:]
        joined &= alike
    return np.asarray(joined.sum(axis=(0, 1)))


def share_everywhere(found: Array) -> float:
    """The share of the pixels of (C, H, W) planes that is `found` even in the emptier cells, which hold no print."""
    rows, columns = (length // CELL for length in found.shape[1:])
    cells = found[:, : rows * CELL, : columns * CELL].reshape(-1, rows, CELL, columns, CELL).mean(axis=(0, 2, 4))
    return quantile(cells.ravel(), 0.25)


def count_blatant(plane: Array, found: Array, deviation: Callable[[Array], Array]) -> int:
    """How many of the specks `found` tower over all else within two pixels. A dot of print has its letter that near."""
    rows, columns = (place[:: 1 + len(place) // 2000, None] for place in np.nonzero(found))
    down, across = np.delete(np.indices((5, 5)).reshape(2, -1) - 2, 12, axis=1)
    around = np.sort(plane[mirrored(rows + down, len(plane)), mirrored(columns + across, plane.shape[1])], axis=1)
    low, middle, high = around[:, 1], around[:, 12], around[:, -2]
    excess = np.abs(plane[rows, columns][:, 0] - middle)
    share = np.mean(excess > BLATANT * np.maximum(high - low, 3 * deviation(middle))) if len(excess) else 0
    return round(share * np.count_nonzero(found))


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


def scattered_share(stuck: Array) -> float:
    """The share of (C, H, W) pixels that is `stuck` everywhere; 0 if they run down columns, as strokes of print do."""
    share = share_everywhere(stuck)
    return share * (share_everywhere(stuck & np.roll(stuck, 1, axis=1)) <= BY_CHANCE * share**2)


def stuck_ends(values: Array, low: float, high: float) -> tuple[float, ...]:
    """The ends of the range at which a good part of these specks lie."""
    return tuple(end for end in (low, high) if np.count_nonzero(values == end) > max(3, len(values) / 6))
