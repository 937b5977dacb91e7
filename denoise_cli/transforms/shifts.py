"""All 64 shifts of a separable orthonormal transform, with each shift's estimate kept apart.

A shift is named by its phase at the pixel in question: atoms that start `offset` pixels before that pixel belong
to phase `offset` modulo their level's period.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from operator import attrgetter

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.transforms.dct import dct_matrix

PHASES = 8
# The share of the equivalent filters' energy that their coordinates may leave out: well below the least ridge.
NEGLECTED = 2e-5


@dataclass(frozen=True, eq=False)
class AtomBank:
    """One-dimensional `atoms`, as rows, which one shift places every `period` pixels. The first is the low-pass.

    Rows are padded with zeros from `support` to whole periods. Unless the level is the last, its low-pass by
    low-pass atom is no part of the transform.
    """

    atoms: Floats
    period: int
    support: int

    @property
    def length(self) -> int:
        return int(self.atoms.shape[1])

    def analyse(self, tile: Floats) -> Floats:
        """(atoms, atoms, H, W): the coefficient of every atom that starts at (y, x) and ends inside the tile."""
        rows = np.einsum("bj,yxj->byx", self.atoms, sliding_window_view(tile, self.length, axis=1))
        coefficients: Floats = np.einsum("ai,byxi->abyx", self.atoms, sliding_window_view(rows, self.length, axis=1))
        return coefficients

    def covering(self, values: Array, axis: int) -> Array:
        """A view with two new last axes, (turns, phases): the values of the atoms that cover each pixel."""
        windows = sliding_window_view(values, self.length, axis=axis)[..., ::-1]
        return windows.reshape(*windows.shape[:-1], -1, self.period)

    def by_phase(self, values: Floats, atoms: Floats) -> Floats:
        """(period, period, H, W): for each shift, the sum of `values` times its atoms, at the fully covered pixels."""
        atoms = atoms.reshape(len(atoms), -1, self.period)
        columns = np.einsum("atp,abyxtp->pbyx", atoms, self.covering(values, 2), order="C")
        sums: Floats = np.einsum("btq,pbyxtq->pqyx", atoms, self.covering(columns, 3), order="C")
        return sums


@dataclass(frozen=True)
class Shifts:
    """A transform of one or more `levels`, from the finest. Values come as a list, with an array for each level."""

    levels: tuple[AtomBank, ...]

    @property
    def margin(self) -> int:
        return self.levels[-1].length - 1

    def analyse(self, tile: Floats) -> list[Floats]:
        """The coefficients of all atoms that reach into the tile less its margin."""
        spare = [self.margin + 1 - level.length for level in self.levels]
        return [
            level.analyse(tile[s : len(tile) - s, s : tile.shape[1] - s])
            for level, s in zip(self.levels, spare, strict=True)
        ]

    def keep_low_pass(self, gains: list[Floats]) -> None:
        """Set its gain to 1. The low-pass of a finer level is no part of the transform, and gets 0."""
        for gain in gains:
            gain[0, 0] = gain is gains[-1]

    def synthesise(self, values: list[Floats], shape: Callable[[AtomBank], Floats] = attrgetter("atoms")) -> Floats:
        """(8, 8, H, W): for each shift, the sum of `values` times their atoms, or times another `shape` of each."""
        return add_levels([level.by_phase(v, shape(level)) for level, v in zip(self.levels, values, strict=True)])


def add_levels(parts: list[Floats]) -> Floats:
    """Add to the last level's array the finer ones, whose shifts repeat sooner along the first two axes."""
    *finer, total = parts
    for part in finer:
        period = len(part)
        total.reshape(PHASES // period, period, PHASES // period, period, *part.shape[2:])[...] += part[:, None]
    return total


@cache
def block_dct() -> Shifts:
    return Shifts((AtomBank(dct_matrix(PHASES).astype(np.float32), PHASES, PHASES),))


@cache
def daubechies() -> Shifts:
    """Three levels of the 8-tap Daubechies wavelet."""
    import pywt

    filters, low, levels = np.array(pywt.Wavelet("db4").filter_bank[2:]), np.ones(1), []
    for period in (2, 4, 8):
        spread = np.kron(filters, np.eye(1, period // 2))[:, : 7 * period // 2 + 1]
        atoms = np.array([np.convolve(low, taps) for taps in spread])
        low, support = atoms[0], atoms.shape[1]
        levels.append(AtomBank(np.pad(atoms, [(0, 0), (0, -support % period)]).astype(np.float32), period, support))
    return Shifts(tuple(levels))


@cache
def filter_coordinates(levels: tuple[AtomBank, ...]) -> list[Floats]:
    """For each level, (period, atoms * turns, rank): each atom that covers a pixel, times its value at that pixel.

    They are given in one orthonormal basis of the row around the pixel, cut down to the directions that matter.
    """
    reach = max(level.length for level in levels)
    placed = []
    for level in levels:
        rows = np.zeros((len(level.atoms), level.length, 2 * reach))
        for offset in range(level.length):
            rows[:, offset, reach - offset :][:, : level.length] = level.atoms * level.atoms[:, offset, None]
        placed.append(rows.reshape(-1, level.period, 2 * reach).swapaxes(0, 1))
    _, strengths, directions = np.linalg.svd(np.concatenate([rows.reshape(-1, 2 * reach) for rows in placed]))
    tails = np.cumsum(strengths[::-1] ** 2)[::-1]
    basis = directions[: np.count_nonzero(tails > NEGLECTED * tails[0])]
    return [(rows @ basis.T).astype(np.float32) for rows in placed]
