"""How a frame of a stack relates to the one before: how it has moved, and whether they show one scene."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from denoise_cli.auto.frames.alignment import Motion, align
from denoise_cli.auto.frames.differences import merit, some_of, typical
from denoise_cli.auto.frames.guides import Guide
from denoise_cli.noise.blocks import block_spectra, frequency_index, sample_blocks
from denoise_cli.planes.arrays import Array, Floats

SLIGHT = 0.1
WHOLE = 0.1  # Pixels. A shift so near to a whole number is taken as that, or its errors would add up.
BLOCK, BLOCKS = 8, 1500
LOWEST = [1, 2, BLOCK, BLOCK + 1, 2 * BLOCK]
MIDDLE = (3, 4)  # Sums of the two frequencies in a block.
EVENLY = 0.5  # Of the usual variance. It is added to each block's, which may be 0 by chance.
LEAST_CORRELATION = 0.78  # Frames at 0.6 do better apart, and at 0.8 together.
FADING = 5.0  # One of two planes of a z-stack may have so much more contrast.
FAINT = 0.5  # In the noise's variance. Frames that hold less are alike in being blank.
REPEATED = 0.2  # A frame is no further evidence if so few of its pixels change, of those that differ from the next.


@dataclass(frozen=True)
class Link:
    """`affine` is the later frame's shift and turn on the earlier one, as in `Motion`.

    `merits` say whether the shift, and then the turn, explain most of how the frames differ.
    """

    affine: Array
    merits: tuple[float, float]
    alike: bool


def links_of(frames: Iterable[Floats], level: float) -> Iterator[Link]:
    """Compare (1, H, W) planes. `level` is what the meter reads of their noise at low frequencies, or 0."""
    for (first, earlier), (second, later) in pairwise((frame[0], Guide.of(frame)) for frame in frames):
        shape, merits = (len(first), first.shape[1]), (0.0, 0.0)
        affine = align(earlier, later, shape, is_rigid=True)[0].affine
        turn = (affine[0, 2] - affine[1, 1]) / 2
        affine[:, 1:] = [[0, turn], [-turn, 0]]
        if abs(affine[:, 0] - (whole := np.rint(affine[:, 0]))).max() < WHOLE:
            affine[:, 0] = whole
        alike = _are_alike(some_of(first), some_of(second), level)
        if affine.any():
            motions = (Motion(shape, affine * kept) for kept in (0, (1, 0, 0), 1))
            still, shifted, turned = (earlier.levels[0] - own.moved(later.levels[0], later.step, 1) for own in motions)
            merits = merit(still, shifted, SLIGHT), merit(shifted, turned, SLIGHT) if turn else 0.0
            alike = alike or _are_alike(some_of(first), some_of(Motion(shape, affine).moved(second, order=0)), level)
        yield Link(affine, merits, alike)


def places(links: Sequence[Link]) -> Array:
    """Return each frame's `affine` on the first. Shifts and turns are followed for all frames or for none."""
    turns = sum(link.merits[1] for link in links) > 0
    shifts = turns or sum(link.merits[0] for link in links) > 0
    return np.cumsum([np.zeros((2, 3)), *(link.affine * (shifts, turns, turns) for link in links)], axis=0)


def _are_alike(first: Floats, second: Floats, level: float) -> bool:
    """Return whether the frames' lowest frequencies are well correlated, once the noise is allowed for."""
    if min(first.shape) < BLOCK:
        return False
    change = first - second
    if np.count_nonzero(abs(change) > 0) <= REPEATED * np.count_nonzero(abs(np.diff(first + 0 * second)) > 0):
        return False
    blocks = sample_blocks(np.array([first, second]), BLOCK, BLOCKS)
    blocks = blocks[:, np.isfinite(blocks).all(axis=(0, 2))]
    if not blocks.size:
        return False
    spectra, frequency = block_spectra(blocks).astype(np.float64), frequency_index(BLOCK)
    # Each block counts by its own noise. Where the meter reads none, middle frequencies stand for the lowest.
    chosen = (frequency >= MIDDLE[0]) & (frequency <= (2 * BLOCK if level else MIDDLE[1]))
    own = np.square(spectra[0] - spectra[1])[:, chosen].mean(axis=1) / 2
    if not own.any():
        return False
    variances = (own + EVENLY * (np.median(own) or own.mean())) / (1 + EVENLY) * max(1, level**2 / typical(own))
    a, b = spectra[..., LOWEST] / np.sqrt(variances)[:, None]
    weaker, stronger = sorted(max(0.0, np.mean(each**2) - 1) for each in (a, b))
    signal = max(np.sqrt(weaker * stronger), stronger / FADING)
    chance = 3 * np.sqrt(2 * BLOCK**2 / len(LOWEST) / first.size)
    return bool(np.mean(a * b) + FAINT * (1 - LEAST_CORRELATION) + chance > LEAST_CORRELATION * signal)
