"""Salt and pepper: pixels that are stuck at an end of the range, at any density up to about a third."""

from dataclasses import dataclass

import numpy as np

from denoise_cli.auto.defects.neighbours import Scatter, in_batches, least_gap
from denoise_cli.auto.defects.points import Points
from denoise_cli.auto.defects.strokes import clump_sizes, in_lines_or_blocks, on_dotted_lines
from denoise_cli.planes.arrays import Array, finite_range, quantile

CELL = 16
DENSEST = 0.38  # Of the pixels at one end. Where there are more, that is the background.
SPARSE = 0.05  # Up to this share, chance leaves a clump, a dotted line or a star's profile recognisable.
FEWEST = 8  # Every picture has one pixel or a few at each end.
CLUMP, CLUMP_PER_SHARE = 4, 140  # Pixels in the largest chance clump.
NEARLY, RARER = 0.2, 5  # Pixels that go all but this share of the way to the end must be this many times rarer.


@dataclass(frozen=True)
class Impulses:
    """A `share` of all pixels has been set to `value`."""

    value: float
    share: float

    def find(self, plane: Array, scatter: Scatter) -> Array:
        """Return which pixels have this value by accident: not as print, a saturated area or the core of a star."""
        stuck = plane == self.value
        found: Array = stuck & ~in_lines_or_blocks(stuck, self.share)
        if self.share < SPARSE:
            for places in in_batches(np.nonzero(found)):
                small = clump_sizes(plane, places, 0) <= CLUMP + CLUMP_PER_SHARE * self.share
                found[places] = small & ~Points.at(plane, places, scatter).is_lifted
            places = np.nonzero(found)
            found[places] = ~on_dotted_lines(found, places)
        return found


def cells_of(planes: Array) -> Array:
    """Cut (C, H, W) planes into (count, CELL, CELL)."""
    rows, columns = (length // CELL for length in planes.shape[1:])
    whole = planes[:, : rows * CELL, : columns * CELL]
    return whole.reshape(len(planes), rows, CELL, columns, CELL).swapaxes(2, 3).reshape(-1, CELL, CELL)


def dense_impulses(planes: Array) -> tuple[Impulses, ...]:
    """Return the salt and pepper that lies in most cells of (C, H, W) planes. Sparser ones are found as specks."""
    cells, ends = cells_of(planes), finite_range(planes)
    cells = cells[np.isfinite(cells).all(axis=(1, 2))]
    if not len(cells) or ends[0] == ends[1]:
        return ()
    shares = {end: (cells == end).mean(axis=(1, 2)) for end in ends}
    found = {end: share for end in ends if (share := _scattered_share(cells, shares[end], end, ends))}
    # On white paper the salt shows only in the print.
    hidden = [end for end in ends if found and quantile(shares[end], 0.5) > DENSEST]
    return tuple(Impulses(end, found.get(end, max(found.values()))) for end in {*found, *hidden})


def _scattered_share(cells: Array, shares: Array, end: float, ends: tuple[float, float]) -> float:
    """Return the share of the pixels that is stuck at this end regardless of the picture, or 0."""
    least = quantile(shares, 0.25)
    if not 0 < least < DENSEST:
        return 0.0
    cells = cells[shares < least + 4 * np.sqrt(least) / CELL]  # Those without print or saturated areas.
    stuck = cells == end
    if np.count_nonzero(stuck) < FEWEST:
        return 0.0
    share = float(stuck.mean())
    # Strokes touch more often than chance has it, and dither less often.
    for touching in (stuck[:, 1:] & stuck[:, :-1], stuck[..., 1:] & stuck[..., :-1]):
        expected = share**2 * touching.size
        if abs(np.count_nonzero(touching) - expected) > 0.3 * expected + 4 * np.sqrt(expected) + 2:
            return 0.0
    # Noise that is clipped at the end has many samples that fall just short of it.
    distances = np.sort(np.abs(cells.reshape(len(cells), -1).astype(np.float64) - end), axis=1)
    median = distances[:, CELL**2 // 2]
    # The next value counts as just short too, unless it is so far off that it is the background of a drawing.
    one_step = np.minimum(1.01 * least_gap(cells), np.maximum(0.7 * median, np.ptp(ends) / 5))
    near = np.maximum(NEARLY * median, one_step)
    short = ((distances > 0) & (distances <= near[:, None])).mean(axis=1)
    usual = (np.abs(distances - median[:, None]) <= near[:, None] / 2).mean(axis=1)
    return share if RARER * quantile(short[stuck.any(axis=(1, 2))], 0.25) < min(share, usual.mean()) else 0.0
