"""The places where a strength shows: detail that it may blur, shadows, and flat areas where grain is left."""

from dataclasses import replace

import numpy as np

from denoise_cli.imagefile import samples
from denoise_cli.imagefile.picture import Frame
from denoise_cli.planes.arrays import Array
from denoise_cli.report.preview_page import Region
from denoise_cli.tasks.preview.display import Area, Display, block_means

SMALLEST, LARGEST = 256, 448  # A region's side is two fifths of the picture's, within these, so that three have room.
BLOCKS_PER_SIDE = 48  # Regions are judged on the means of blocks, in which little noise is left.
MOSTLY = 0.9


def choose_regions(frame: Frame, display: Display, points: list[tuple[int, int]]) -> list[Region]:
    """The user's points, each (x, y), and then our own three. The frame is upright."""
    height, width = frame.samples.shape[:2]
    side = int(np.clip(min(height, width) // 5 * 2, SMALLEST, LARGEST))
    tall, wide = min(side, height), min(side, width)

    def around(title: str, x: int, y: int) -> Region:
        left, top = max(0, min(x - wide // 2, width - wide)), max(0, min(y - tall // 2, height - tall))
        return Region(title, x, y, left, top, wide, tall)

    regions = [around(f"At {x}, {y}", x, y) for x, y in dict.fromkeys(points)]
    if (tall, wide) == (height, width):
        return regions or [around("Whole picture", width // 2, height // 2)]
    # Only its middle half is judged: a phone shows little more, and the zoom goes there.
    factor = min(side // BLOCKS_PER_SIDE, tall, wide)
    rows, columns = (max(1, length // factor // 2) for length in (tall, wide))
    for title, (row, column) in _corners(display.show(block_means(frame, factor)), rows, columns).items():
        regions.append(around(title, (2 * column + columns) * factor // 2, (2 * row + rows) * factor // 2))
    return regions


def _corners(small: Frame, tall: int, wide: int) -> dict[str, tuple[int, int]]:
    """The top left block of each place. Each keeps clear of those before it, as far as there is room."""
    brightness = small.samples @ samples.LUMA if small.color == "rgb" else small.samples[..., 0].astype(np.float64)
    visible = np.ones(brightness.shape, bool) if small.alpha is None else small.alpha > 0
    # A black border, a burnt-out sky and a hole are flat or dark, but have no noise to show.
    noisy = visible & (small.samples.max(axis=2) > 0) & (small.samples.min(axis=2) < 255)
    steps = sum(np.abs(brightness - np.roll(brightness, 1, axis)) * _paired(visible, axis) for axis in (0, 1))

    def means(values: Array) -> Array:
        sums = np.pad(values, ((1, 0), (1, 0))).cumsum(axis=0, dtype=np.float64).cumsum(axis=1)
        within: Array = sums[tall:, wide:] - sums[:-tall, wide:] - sums[tall:, :-wide] + sums[:-tall, :-wide]
        return within / (tall * wide)

    detail, usable = means(np.asarray(steps)), means(noisy)
    fit = usable >= MOSTLY * usable.max()
    choices = {
        "Most detailed": (-detail, means(visible) >= MOSTLY * means(visible).max()),
        "Darkest": (means(brightness), fit),
        "Flattest": (detail, fit),
    }
    overlap, corners = np.zeros(detail.shape), {}
    for title, (cost, allowed) in choices.items():
        allowed = allowed & (overlap <= overlap[allowed].min() + 1 - MOSTLY)
        row, column = map(int, np.unravel_index(np.where(allowed, cost, np.inf).argmin(), cost.shape))
        shared = map(_shared, (row, column), (tall, wide), brightness.shape)
        overlap = np.maximum(overlap, np.outer(*shared))
        corners[title] = row, column
    return corners


def _shared(start: int, side: int, length: int) -> Array:
    """Return how much the region around each place shares with that around `start`, along one axis.

    A region is twice as long as its place, and is pushed inwards at the picture's edges.
    """
    starts = (np.arange(length - side + 1) - side / 2).clip(0, max(0, length - 2 * side))
    return np.asarray((1 - abs(starts - starts[start]) / (2 * side)).clip(0))


def _paired(visible: Array, axis: int) -> Array:
    """Where a block and the one before it can both be seen."""
    paired: Array = visible & np.roll(visible, 1, axis)
    paired.swapaxes(0, axis)[0] = False
    return paired


def stored_area(region: Region, frame: Frame, orientation: int | None, margin: int = 0) -> Area:
    """Where a region of the upright picture lies in the frame as it is stored."""
    height, width = frame.samples.shape[:2]

    def span(places: Array) -> slice:
        turned = samples.upright(replace(frame, samples=np.broadcast_to(places, (height, width))), orientation).samples
        ends = turned[region.top, region.left], turned[region.top + region.height - 1, region.left + region.width - 1]
        return slice(max(0, int(min(ends)) - margin), min(places.size, int(max(ends)) + 1 + margin))

    return span(np.arange(height)[:, None]), span(np.arange(width))
