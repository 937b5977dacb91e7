"""`--effort high` and `max`: each group of similar patches is rebuilt from itself by ridge regression.

After Herbreteau and Kervrann's NL-Ridge (2022) and LIChI (2024). Planes are (C, H, W), in units of the noise. Each
round gives a new estimate x, and a new target z that keeps less of the noise than the one before.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from denoise_cli.auto.ridge.groups import Scatter, patch_table
from denoise_cli.auto.ridge.inverse import invert_in_place
from denoise_cli.auto.ridge.matching import Block, best_matches, runs
from denoise_cli.auto.ridge.mixing import Ramp, mixed
from denoise_cli.planes.arrays import Floats
from denoise_cli.planes.tiling import Tile, overwrite_tiles, widened
from denoise_cli.runtime.parallel import in_order
from denoise_cli.transforms.sliding import box_sum

TILE, MARGIN = (512, 512), 24
LEAST_TRUST = 0.25  # The rounds' least share of the result.
MUCH_CHANGE = Ramp(0.028, radius=20, steepness=3)  # Wide, so that a lone edge is not taken for a pattern.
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


def nonlocal_ridge(planes: Floats, pilot: Floats, rounds: list[Round]) -> None:
    """Refine `pilot` in place, tile by tile."""

    def run(tile: Tile) -> Floats:
        area, inside = widened(tile, MARGIN, planes.shape)
        noisy, start = (each[:, None, area.rows, area.columns] for each in (planes, pilot))
        return mixed(start, regress(noisy, start, rounds), MUCH_CHANGE, LEAST_TRUST)[:, 0, inside.rows, inside.columns]

    overwrite_tiles(pilot, run, TILE, MARGIN)


def regress(noisy: Floats, pilot: Floats, rounds: list[Round]) -> Floats:
    """Run all rounds on (C, frames, H, W) planes. Patches are matched on the first channel, in all the frames."""
    channels, frames, height, width = noisy.shape
    if min(height, width) < SMALLEST_SIDE:
        return pilot
    noisy, estimate = (planes.swapaxes(1, 2).reshape(channels, height, -1) for planes in (noisy, pilot))
    target = noisy
    for index, settings in enumerate(rounds):
        estimate, target = _Regression(noisy, target, estimate, settings, frames).solve(index)
    return estimate.reshape(channels, height, frames, width).swapaxes(1, 2)


def combination(pilots: Floats, penalty: Floats) -> Floats:
    """Return T = I - d (Xc Xc' + d I)^-1 + J for each group of centred pilot patches Xc, (groups, k, n)."""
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


class _Regression:
    """One round on one tile, whose frames lie side by side."""

    def __init__(self, noisy: Floats, target: Floats, estimate: Floats, settings: Round, frames: int) -> None:
        self.target, self.estimate, self.settings, self.frames = target, estimate, settings, frames
        self.guide = estimate[0] + np.float32(settings.roughness) * (target[0] - estimate[0])
        self.guide = self.guide.reshape(len(self.guide), frames, -1)
        self.pilots, self.targets = ([patch_table(p, settings.size) for p in planes] for planes in (estimate, target))
        self.removed = box_sum(np.square(noisy - target), settings.size).reshape(len(noisy), -1) / settings.size**2

    def solve(self, index: int) -> tuple[Floats, Floats]:
        """Return the next estimate x and target z."""
        settings, (channels, height, width) = self.settings, self.target.shape
        size, step = settings.size, settings.step
        # Irrational shifts, so that no two rounds share their references.
        rows = runs(height, size, settings.reach, step, round(step * index * 0.382), self.frames)
        columns = runs(
            width // self.frames, size, settings.reach, step, round(step * (index * 0.236 + index % 2 / 2)), self.frames
        )
        blocks = list(product(rows, columns))
        batches = [blocks[start : start + BLOCKS_AT_ONCE] for start in range(0, len(blocks), BLOCKS_AT_ONCE)]
        total = np.zeros((channels, height, width), np.float32)
        by_patch = np.zeros((2, channels, height - size + 1, width - size + 1), np.float32)
        for top, pixel_sums, patch_sums in in_order(self._groups, batches):
            total[:, top : top + pixel_sums.shape[1]] += pixel_sums
            by_patch[:, :, top : top + patch_sums.shape[2]] += patch_sums
        weights, kept = box_sum(np.pad(by_patch, [(0, 0), (0, 0), (size - 1, size - 1), (size - 1, size - 1)]), size)
        weights += PRIOR_WEIGHT
        estimate = (total + PRIOR_WEIGHT * self.estimate) / weights
        target = estimate + (kept + 0.7 * PRIOR_WEIGHT) / weights * (self.target - estimate)
        return estimate + np.float32(settings.push) * (estimate - self.estimate), target

    def _groups(self, blocks: list[Block]) -> tuple[int, Floats, Floats]:
        """Return the first row that the blocks' groups reach, and their sums for each channel from that row on.

        Those are the weighted estimates by pixel, and the weights and the weighted shares kept by patch.
        """
        settings, (channels, height, width) = self.settings, self.target.shape
        size, count = settings.size, settings.count
        rows, columns = best_matches(self.guide, blocks, size, count)
        items, places = columns * height + rows, rows * (width - size + 1) + columns
        top, bottom = blocks[0][0].area.start, blocks[-1][0].area.stop
        scatter = Scatter(rows - top, columns, size, (bottom - top, width))
        pixel_sums, by_patch = [], np.empty((*items.shape, 2, channels), np.float32)
        for channel, removed in enumerate(self.removed):
            pilots = self.pilots[channel][items].view(np.float32).reshape(*items.shape, -1)
            pilots -= (np.full(count, 1 / count, np.float32) @ pilots)[:, None]
            noise = np.maximum(
                1 - settings.removed * np.sqrt(removed[places].mean(axis=1)), max(settings.keep, LEAST_NOISE)
            )
            matrices = combination(pilots, settings.ridge * size**2 * noise**2)
            weight = np.einsum("gij,gij->gi", matrices, matrices).clip(1 / count, 1) ** -WEIGHT_POWER
            matrices *= weight[..., None]
            targets = self.targets[channel][items].view(np.float32).reshape(pilots.shape)
            pixel_sums.append(scatter.to_pixels(np.matmul(matrices, targets, out=pilots)))
            by_patch[..., 0, channel], by_patch[..., 1, channel] = weight, weight * (settings.keep / noise)[:, None]
        return top, np.stack(pixel_sums), scatter.to_corners(by_patch)
