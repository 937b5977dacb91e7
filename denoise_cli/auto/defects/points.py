"""Points that are brighter or darker than all around them, and whether they have been through a lens.

A star, a molecule or a glint spills some of its light onto the next pixels, and one that falls between two pixels
shares it out. A hot pixel leaves its neighbours at the background.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from denoise_cli.auto.defects.neighbours import RING, Places, Scatter, windows_at
from denoise_cli.planes.arrays import Array, quantile, strips
from denoise_cli.planes.tiling import Tile, with_margin

# In standard errors: how far a speck stands above its second brightest neighbour; what counts as light beside it.
SIGMAS, LIFTED = 5.0, 4.0
SHARPNESS = 3.0  # A speck stands this many times its neighbours' spread above them.
BLATANT = 5.0  # Likewise for all pixels within two, which a dot of print has its letter among.
MEDIAN_ERROR = 0.63  # Of the median of four pixels less that of sixteen, in units of one pixel's.
WIDE = 0.25  # The spill of a Gaussian with a deviation of 0.6 pixels. Wider points are never taken for specks.
OUTER = np.nonzero(np.pad(np.zeros((3, 3)), 1, constant_values=1))


def suspects(plane: Array, scatter: Scatter) -> Places:
    """Find, at little cost, the pixels that may be lone or sharp points.

    They differ clearly from the nearer of each two opposite neighbours, and by more than their surroundings vary.
    """
    found = np.zeros(plane.shape, bool)
    for rows in strips(plane.shape):
        padded = with_margin(plane, Tile(rows, slice(0, plane.shape[1])), 2)
        centre, left, right, up, down = (_moved(padded, *step) for step in ((0, 0), (0, -1), (0, 1), (-1, 0), (1, 0)))
        low = np.maximum(np.minimum(left, right), np.minimum(up, down))
        high = np.minimum(np.maximum(left, right), np.maximum(up, down))
        excess = np.maximum(centre - low, high - centre)
        corners = [_moved(padded, *step) for step in ((-1, -1), (-1, 1), (1, -1), (1, 1))]
        beyond = [_moved(padded, *step) for step in ((-2, 0), (2, 0), (0, -2), (0, 2))]
        unrest = np.minimum(*(reduce(np.maximum, ring) - reduce(np.minimum, ring) for ring in (corners, beyond)))
        places = np.nonzero(excess > np.maximum(SIGMAS * scatter.deviation.min(), SHARPNESS * unrest))
        found[rows][places] = excess[places] > SIGMAS * scatter((low[places] + high[places]) / 2)
    return np.nonzero(found)


def _moved(padded: Array, down: int, across: int) -> Array:
    return padded[2 + down : len(padded) - 2 + down, 2 + across : padded.shape[1] - 2 + across]


@dataclass(frozen=True)
class Points:
    """Some pixels and those within two of them, as heights above the background. Dark points are turned over.

    `ring` is (8, points) in the order of `RING`, and `outer` is (16, points), sorted. `noise` is that of one pixel.
    """

    height: Array
    ring: Array
    outer: Array
    noise: Array

    @classmethod
    def at(cls, plane: Array, places: Places, scatter: Scatter) -> "Points":
        windows = windows_at(plane, places, 2)
        outer = np.sort(windows[OUTER], axis=0)
        background = outer[7:9].mean(axis=0)
        # Beside a hole, the height is NaN, and so fails every test.
        sign = np.where(np.isfinite(windows).all(axis=(0, 1)), np.sign(windows[2, 2] - background), np.nan)
        heights = sign * (windows - background)
        outer = np.where(sign < 0, background - outer[::-1], outer - background)
        return cls(heights[2, 2], heights[1:4, 1:4][RING], outer, scatter(background))

    @property
    def unrest(self) -> Array:
        """The deviation of a pixel near each point, by noise or by texture."""
        return np.asarray(np.maximum(self.noise, (self.outer[12] - self.outer[3]) / 1.55))

    @property
    def lift(self) -> Array:
        """The median height of the four pixels that touch each point. A second speck among them hardly sways it."""
        return np.asarray(np.sort(self.ring[1::2], axis=0)[1:3].mean(axis=0))

    @property
    def is_lifted(self) -> Array:
        return self.lift > LIFTED * MEDIAN_ERROR * self.unrest

    @property
    def is_lone(self) -> Array:
        """Whether each point is far above all its neighbours but one, and they agree with each other."""
        ring = np.sort(self.ring, axis=0)
        return np.asarray(self.height - ring[-2] > np.maximum(SIGMAS * self.noise, SHARPNESS * (ring[-2] - ring[1])))

    @property
    def is_blatant(self) -> Array:
        around = np.sort(np.concatenate([self.ring, self.outer]), axis=0)
        return np.asarray(self.height > BLATANT * np.maximum(around[-2] - around[1], 3 * self.noise))

    def are_sharper_than(self, spill: float) -> Array:
        """Whether each point's neighbours are surely too dark to have this share of its height."""
        expected = spill * self.height
        doubt = (LIFTED - 1) * MEDIAN_ERROR * np.maximum(self.noise, self.unrest / 2)  # An edge sways a median little.
        return np.asarray(self.lift < np.minimum(expected / 2, expected - doubt))

    @property
    def is_optical(self) -> Array:
        """Whether each is a peak on a calm background that clearly shares its light with a pixel that touches it."""
        return self._is_peak_with(self.ring[1::2])

    def _is_peak_with(self, neighbours: Array) -> Array:
        is_peak = (self.height >= self.ring.max(axis=0)) & (self.height > 2 * LIFTED * self.unrest)
        is_calm = self.outer[-1] - self.outer[0] < np.maximum(self.height / 4, 2 * LIFTED * self.noise)
        return np.asarray(is_peak & is_calm & (neighbours.max(axis=0) > (LIFTED + 0.5) * self.unrest))

    def spill(self) -> float:
        """Estimate the share of a real point's height that reaches the next pixels: `WIDE`, unless they are sharper.

        For a Gaussian, the geometric mean of the four does not depend on where in its pixel the point falls.
        """
        spills = np.prod(((self.ring[1::2] - self.noise) / self.height).clip(0), axis=0) ** 0.25
        sharp = self.is_optical & (spills < WIDE)
        # Specks touch by chance as often by a corner as by a side. Light does not.
        by_chance = np.count_nonzero(self._is_peak_with(self.ring[::2]) & ~self.is_optical)
        if np.count_nonzero(sharp) <= 2 * by_chance + min(2, int(self.is_lone.sum()) // 10):
            return WIDE
        clearest = np.argsort((self.noise / self.height)[sharp])[: 1 + np.count_nonzero(sharp) // 3]
        return quantile(spills[sharp][clearest], 0.5)

    @classmethod
    def joined(cls, parts: list["Points"]) -> "Points":
        return cls(*(np.concatenate(each, axis=-1) for each in zip(*(vars(p).values() for p in parts), strict=True)))
