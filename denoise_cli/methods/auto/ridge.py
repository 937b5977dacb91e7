"""`--effort high` and `max`: each group of similar patches is rebuilt from itself by ridge regression.

After Herbreteau and Kervrann's NL-Ridge (2022) and LIChI (2024). Planes are (C, H, W), in units of the noise. Each
round gives a new estimate x, and a new target z that keeps less of the noise than the one before.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from denoise_cli.arrays import Array, Floats
from denoise_cli.methods.auto.inverse import invert_in_place
from denoise_cli.methods.auto.matching import REFERENCES, best_matches, grid
from denoise_cli.parallel import for_each, in_order, stage
from denoise_cli.tiling import Tile, tiles
from denoise_cli.transforms.sliding import box_sum

TILE, MARGIN = (512, 512), 24
SMALLEST_SIDE = 24
BLOCKS_AT_ONCE = 16
WEIGHT_POWER = 0.7
PRIOR_WEIGHT = 0.01  # Of the last estimate, which stands where no group reaches.
LEAST_NOISE = 0.03
WORST_CONDITION = 5e3  # Trace over penalty. Beyond it (strong edges, faint noise) a group is solved in float64.


@dataclass(frozen=True)
class Round:
    """`count` patches of side `size` are grouped around every `step`-th, from within `reach`.

    Matching is on x + `roughness` (z - x). `ridge` scales the penalty, and `keep` is the noise that z retains.
    `removed` is how much of the difference y - z counts as removed noise. `push` extrapolates x.
    """

    size: int
    count: int
    step: int
    reach: int
    roughness: float
    ridge: float
    keep: float
    removed: float
    push: float


def nonlocal_ridge(noisy: Floats, pilot: Floats, rounds: list[Round]) -> Floats:
    """All rounds run tile by tile. Patches are matched on the first plane only."""
    if min(noisy.shape[1:]) < SMALLEST_SIDE:
        return pilot
    result = np.empty_like(noisy)

    def run(tile: Tile) -> None:
        spans = (tile.rows, tile.columns)
        rows, columns = (slice(max(span.start - MARGIN, 0), span.stop + MARGIN) for span in spans)
        target = y = noisy[:, rows, columns]
        estimate = pilot[:, rows, columns]
        for index, settings in enumerate(rounds):
            with stage(1 / len(rounds)):
                estimate, target = _Regression(y, target, estimate, settings).solve(index)
        top, left = tile.rows.start - rows.start, tile.columns.start - columns.start
        destination = result[:, tile.rows, tile.columns]
        destination[...] = estimate[:, top:, left:][:, : destination.shape[1], : destination.shape[2]]

    for_each(run, tiles(noisy.shape, TILE))
    return result


def combination(pilots: Floats, penalty: Floats) -> Floats:
    """T = I - d (Xc Xc' + d I)^-1 + J for each group of centred pilot patches Xc, (groups, k, n), and its d."""
    count = pilots.shape[1]
    matrices = pilots @ pilots.swapaxes(1, 2).copy()
    diagonal = matrices.reshape(len(matrices), -1)[:, :: count + 1]
    hard = np.flatnonzero(diagonal.sum(axis=1) > WORST_CONDITION * penalty)
    matrices[hard] = 0
    diagonal += penalty[:, None]
    invert_in_place(matrices)
    if len(hard):
        precise = pilots[hard].astype(np.float64)
        precise -= precise.mean(axis=1, keepdims=True)
        gram = precise @ precise.swapaxes(1, 2)
        loading = np.maximum(penalty[hard], 1e-14 * gram.trace(axis1=1, axis2=2))
        matrices[hard] = np.linalg.inv(gram + loading[:, None, None] * np.eye(count))
    matrices *= -penalty[:, None, None]
    diagonal += 1
    matrices += (1 - matrices @ np.ones(count, np.float32))[..., None] / count  # J: rows add up to 1.
    return matrices


def _patch_table(plane: Floats, size: int) -> Array:
    """The patch at (row, column) as one opaque item at column * H + row, in only `size` times the plane's memory."""
    columns = np.empty((plane.shape[1] - size + 1, len(plane), size), np.float32)
    for shift in range(size):
        columns[..., shift] = plane.T[shift : shift + len(columns)]
    return np.ndarray((columns.size // size - size + 1,), f"V{4 * size * size}", columns, strides=(4 * size,))


class _Regression:
    """One round on one tile."""

    def __init__(self, noisy: Floats, target: Floats, estimate: Floats, settings: Round) -> None:
        self.target, self.estimate, self.settings = target, estimate, settings
        self.guide = estimate[:1] + np.float32(settings.roughness) * (target[:1] - estimate[:1])
        self.pilots, self.targets = ([_patch_table(p, settings.size) for p in planes] for planes in (estimate, target))
        self.removed = box_sum(np.square(noisy - target), settings.size).reshape(len(noisy), -1) / settings.size**2

    def solve(self, index: int) -> tuple[Floats, Floats]:
        """The next x and z."""
        settings, (channels, height, width) = self.settings, self.target.shape
        size, step = settings.size, settings.step
        # Irrational shifts, so that no two rounds share their references.
        rows = grid(height - size + 1, step, round(step * index * 0.382))
        columns = grid(width - size + 1, step, round(step * (index * 0.236 + index % 2 / 2)))
        blocks = list(product(*(np.split(axis, range(REFERENCES, len(axis), REFERENCES)) for axis in (rows, columns))))
        batches = [blocks[start : start + BLOCKS_AT_ONCE] for start in range(0, len(blocks), BLOCKS_AT_ONCE)]
        total = np.zeros((channels, height * width), np.float32)
        weights, kept = np.zeros((2, *self.removed.shape), np.float32)
        for places, pixels, results in in_order(self._groups, batches):
            for channel, (patches, weight, keep) in enumerate(results):
                np.add.at(total[channel], pixels, patches)
                np.add.at(weights[channel], places, weight)
                np.add.at(kept[channel], places, keep)
        border = [(0, 0), (size - 1, size - 1), (size - 1, size - 1)]
        weights, kept = (
            box_sum(np.pad(a.reshape(channels, height - size + 1, -1), border), size) for a in (weights, kept)
        )
        weights += PRIOR_WEIGHT
        estimate = (total.reshape(weights.shape) + PRIOR_WEIGHT * self.estimate) / weights
        target = estimate + (kept + 0.7 * PRIOR_WEIGHT) / weights * (self.target - estimate)
        return estimate + np.float32(settings.push) * (estimate - self.estimate), target

    def _groups(self, blocks: list[tuple[Array, ...]]) -> tuple[Array, Array, list[tuple[Array, Array, Array]]]:
        """Where the blocks' patches and pixels lie and, by channel, their weighted values, weights and shares kept."""
        settings, (_, height, width) = self.settings, self.target.shape
        size, count = settings.size, settings.count
        matches = [best_matches(self.guide, rows, columns, size, settings.reach, count) for rows, columns in blocks]
        rows, columns = (np.concatenate(axis) for axis in zip(*matches, strict=True))
        items, places = columns * height + rows, rows * (width - size + 1) + columns
        pixels = (rows * width + columns)[..., None] + np.add.outer(np.arange(size) * width, np.arange(size)).ravel()
        results = []
        for pilot_table, target_table, removed in zip(self.pilots, self.targets, self.removed, strict=True):
            pilots, targets = (t[items].view(np.float32).reshape(*items.shape, -1) for t in (pilot_table, target_table))
            pilots -= (np.full(count, 1 / count, np.float32) @ pilots)[:, None]
            noise = np.maximum(
                1 - settings.removed * np.sqrt(removed[places].mean(axis=1)), max(settings.keep, LEAST_NOISE)
            )
            matrices = combination(pilots, settings.ridge * size**2 * noise**2)
            weight = np.einsum("gij,gij->gi", matrices, matrices).clip(1 / count, 1) ** -WEIGHT_POWER
            matrices *= weight[..., None]
            results.append(
                ((matrices @ targets).ravel(), weight.ravel(), (weight * (settings.keep / noise)[:, None]).ravel())
            )
        return places.ravel(), pixels.ravel(), results
