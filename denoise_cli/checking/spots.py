"""Putting spots into a picture, and measuring how much of each a denoiser lets through."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count, islice, product

import numpy as np

from denoise_cli.checking.local import blurred
from denoise_cli.checking.results import Spots
from denoise_cli.planes.arrays import Array
from denoise_cli.runtime.progress import equal_parts

WIDTHS = (1, 3, 5, 8)
RUNGS = 7  # Contrasts for each width and sign: 1, 2, 5, 10 and so on.
SPACING, JITTER, RADIUS = 32, 4, 11  # On a regular grid, the spots would be a pattern for methods to learn.
SPOTS_OF_A_KIND = 14
ALIKE = 32  # Cells of about one brightness.
USUAL_RUNS, MOST_RUNS = 3, 64  # On 512x512 pixels or more, and on the smallest pictures.


@dataclass(frozen=True)
class Kind:
    width: int
    contrast: float
    is_brief: bool

    def profile(self) -> Array:
        """Return a Gaussian of height 1."""
        squares = np.arange(-RADIUS, RADIUS + 1) ** 2
        return np.asarray(0.5 ** (4 * (squares[:, None] + squares) / self.width**2))


def survival(
    noisy: Array, result: Array, denoise: Callable[[Array], Array], sigma: float, limits: tuple[float, float]
) -> tuple[tuple[Spots, ...], tuple[Spots, ...]]:
    """Return the spots that last, and those of one frame. `result` is `denoise` of the (T, H, W, C) `noisy` frames.

    A spot goes only where the picture has room for it within its `limits`.
    """
    rng, kept = np.random.default_rng(0), defaultdict[Kind, list[float]](list)
    briefs = (False, True) if len(noisy) > 1 else (False,)
    kinds = [
        Kind(width, sign * contrast, is_brief)
        for width, sign, is_brief in product(WIDTHS, (1, -1), briefs)
        for contrast in islice(_round_numbers(0.35 * sigma / width**0.6), RUNGS)
    ]
    level, counts = blurred(noisy.mean(axis=(0, 3)), 2), dict.fromkeys(kinds, 0)
    if not (cells := _cells(noisy)):
        return (), ()
    affordable = max(USUAL_RUNS, min(MOST_RUNS, USUAL_RUNS * 512**2 // level.size))
    wanted = math.ceil(SPOTS_OF_A_KIND * len(kinds) / len(briefs) / sum(cells.values()))
    for _ in equal_parts(range(min(affordable, wanted))):
        spotted, placed = noisy.copy(), []
        for row, column in rng.permutation(list(cells)):
            y, x = rng.integers(-JITTER, JITTER + 1, 2) + np.array([row, column])
            suited = (kind for kind in kinds if kind.is_brief != cells[row, column])
            if fitting := [kind for kind in suited if limits[0] <= level[y, x] + kind.contrast <= limits[1]]:
                kind = min(fitting, key=lambda kind: counts[kind] + rng.random())
                frame = int(rng.integers(len(noisy)))
                area = slice(frame, frame + 1) if kind.is_brief else slice(None), *_around(y, x)
                spotted[area] += kind.contrast * kind.profile()[..., None]
                counts[kind] += 1
                placed.append((kind, area))
        response = denoise(spotted.clip(*limits, out=spotted)) - result
        for kind, area in placed:
            core = kind.profile() >= 0.5
            if added := (spotted[area] - noisy[area])[:, core].sum():
                kept[kind].append(float(response[area][:, core].sum() / added))
    found = {
        kind: Spots(
            kind.width, kind.contrast, float(np.mean(own)), float(np.std(own, ddof=1) / len(own) ** 0.5), len(own)
        )
        for kind in kinds
        if len(own := kept[kind]) > 1
    }
    lasting, brief = (tuple(found[kind] for kind in found if kind.is_brief == is_brief) for is_brief in (False, True))
    return lasting, brief


def _round_numbers(least: float) -> Iterator[float]:
    every = (float(f"{digit}e{power}") for power in count(math.floor(math.log10(least))) for digit in (1, 2, 5))
    return (number for number in every if number >= least)


def _around(y: int, x: int) -> tuple[slice, slice]:
    return slice(y - RADIUS, y + RADIUS + 1), slice(x - RADIUS, x + RADIUS + 1)


def _cells(noisy: Array) -> dict[tuple[int, int], bool]:
    """Return the middles of the cells that have no missing pixels and are no padding, and whether each is even.

    Faint things are sought on even ground, and fare worst there. So lasting spots go into the evener half of the cells
    of each brightness. The others take the spots of one frame.
    """
    half, smooth, found = SPACING // 2, blurred(noisy.mean(axis=(0, 3)), 2), []
    is_flat = np.nanmin(noisy) == np.nanmax(noisy)
    for y, x in product(*(range(n % SPACING // 2 + half, n - half + 1, SPACING) for n in smooth.shape)):
        cell = np.s_[y - half : y + half, x - half : x + half]
        if np.isfinite(values := noisy[:, *cell]).all() and (is_flat or np.ptp(values)):
            found.append((smooth[cell].mean(), smooth[cell].std(), (y, x)))
    found.sort()
    groups = (sorted(found[at : at + ALIKE], key=lambda cell: cell[1]) for at in range(0, len(found), ALIKE))
    return {middle: 2 * rank < len(group) for group in groups for rank, (_, _, middle) in enumerate(group)}
