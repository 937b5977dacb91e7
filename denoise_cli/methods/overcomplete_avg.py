"""Weighted overcomplete denoising: Guleryuz (2003)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.methods.sliding_dct import hard_pass, wiener_pass
from denoise_cli.methods.white_noise import denoise_planes
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.tiling import apply_in_place, map_tiles
from denoise_cli.runtime.limits import Between, limited
from denoise_cli.transforms.shifts import PHASES, Level, block_dct, daubechies, filter_coordinates

Transform = Literal["dct", "wavelet"]
Weights = Literal["uniform", "significant", "diagonal", "full"]

THRESHOLDS = {"uniform": 2.7, "significant": 2.6, "diagonal": 2.4, "full": 1.7}  # The best on photographs.
LEAST_RIDGE = 1e-3  # G is singular wherever two shifts keep the same subspace.
TILE = (64, 128)
FILTER_SAMPLES = 1 << 20  # Of equivalent filters, held at a time.


@limited(threshold=Between(0, 1000), ridge=Between(0, 1e9))
def overcomplete_avg(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    weights: Weights = "significant",
    transform: Transform = "dct",
    threshold: float | None = None,
    wiener: bool = False,
    ridge: float = 0.0,
    data_range: float | None = None,
    jobs: int | None = None,
) -> Array:
    """Hard-threshold 64 shifts of a transform, and weigh their estimates of each pixel by the noise left: (5).

    `threshold` is in sigmas. `wiener` adds a second pass guided by the first. For the `full` weights,
    `ridge` adds that many times G_pp^2 to G_pp, which distrusts the shifts that keep many coefficients.
    """
    level = THRESHOLDS[weights] if threshold is None else threshold

    def one_pass(planes: Floats, *pilot: Floats) -> Floats:
        if transform == "dct" and weights in ("uniform", "significant"):  # One weight for a whole block.
            weighted = weights == "significant"
            sliding = wiener_pass(weighted=weighted) if pilot else hard_pass(level, weighted=weighted)
            return sliding.apply(planes, *pilot)
        average = _Average(block_dct() if transform == "dct" else daubechies(), weights, level, ridge)
        return map_tiles(average.of_tile, planes, *pilot, size=TILE, margin=average.margin)

    def denoise(planes: Floats, sigma: float) -> Floats:
        apply_in_place(np.divide, planes, sigma)
        result = one_pass(planes)
        result = one_pass(planes, result) if wiener else result
        return apply_in_place(np.multiply, result, sigma)

    return denoise_planes(denoise, image, sigma, data_range, jobs)


@dataclass(frozen=True)
class _Average:
    """A weight for each shift at each pixel. Arrays by shift are (8, 8, H, W)."""

    levels: tuple[Level, ...]
    weights: Weights
    threshold: float
    ridge: float

    @property
    def margin(self) -> int:
        return self.levels[-1].length - 1

    def of_tile(self, tile: Floats, pilot: Floats | None = None) -> Floats:
        coefficients = self._analyse(tile)
        if pilot is None:
            gains = [(np.abs(values) > self.threshold).astype(np.float32) for values in coefficients]
        else:
            gains = [values**2 / (values**2 + 1) for values in self._analyse(pilot)]
        for level, gain in zip(self.levels, gains, strict=True):
            gain[0, 0] = level is self.levels[-1]
        estimates = self._by_shift(
            [g * c for g, c in zip(gains, coefficients, strict=True)], [level.atoms for level in self.levels]
        )
        if self.weights == "uniform":
            weights: Array = np.ones_like(estimates)
        elif self.weights == "full":
            weights = self._full_weights(gains, estimates.shape)
        else:  # Equation (23), or (25), which takes each atom as constant over its support.
            flat = self.weights == "significant"
            squares = [
                (level.atoms != 0) / np.float32(level.support) if flat else level.atoms**2 for level in self.levels
            ]
            weights = 1 / np.maximum(self._by_shift([gain**2 for gain in gains], squares), 1e-9)
        average: Floats = np.einsum("pqyx,pqyx->yx", weights, estimates) / weights.sum(axis=(0, 1))
        return average

    def _analyse(self, tile: Floats) -> list[Floats]:
        spare = [self.margin + 1 - level.length for level in self.levels]
        return [
            level.analyse(tile[s : len(tile) - s, s : tile.shape[1] - s])
            for level, s in zip(self.levels, spare, strict=True)
        ]

    def _by_shift(self, values: list[Floats], atoms: list[Floats]) -> Floats:
        *finer, total = (level.by_phase(v, a) for level, v, a in zip(self.levels, values, atoms, strict=True))
        for sums in finer:
            _add_periodic(total, sums)
        return total

    def _full_weights(self, gains: list[Floats], shape: tuple[int, ...]) -> Floats:
        """Equation (20), G w = 1, where G holds the inner products of the shifts' equivalent filters: (18)."""
        coordinates = filter_coordinates(self.levels)
        covering = [level.covering(level.covering(gain, 2), 3) for level, gain in zip(self.levels, gains, strict=True)]
        shifts, rank = PHASES**2, coordinates[0].shape[2]
        pixels = max(1, FILTER_SAMPLES // (shifts * rank**2))
        weights = np.empty((*shape[2:], shifts), np.float32)
        gram = np.empty((shape[3], shifts, shifts), np.float32)
        for row in range(shape[2]):
            for start in range(0, shape[3], pixels):
                run = slice(start, start + pixels)
                *finer, filters = (
                    _filters(c[:, :, row, run], basis) for c, basis in zip(covering, coordinates, strict=True)
                )
                for part in finer:
                    _add_periodic(filters, part)
                filters = filters.reshape(shifts, -1, rank**2).swapaxes(0, 1)
                np.matmul(filters, filters.swapaxes(1, 2), out=gram[run])
            diagonal = gram.reshape(len(gram), -1)[:, :: shifts + 1]
            diagonal *= 1 + LEAST_RIDGE + self.ridge * diagonal
            weights[row] = np.linalg.solve(gram, np.ones(shifts, np.float32))
        return weights.transpose(2, 0, 1).reshape(shape)


def _filters(gains: Floats, coordinates: Floats) -> Floats:
    """(period, period, pixels, rank, rank) from gains (atoms, atoms, pixels, turns, period, turns, period)."""
    period, count, rank = coordinates.shape
    matrices = gains.transpose(4, 6, 2, 0, 3, 1, 5).reshape(period, period, -1, count)
    halves = (matrices @ coordinates).reshape(period, period, -1, count, rank)
    return coordinates.swapaxes(1, 2).copy()[:, None, None] @ halves


def _add_periodic(total: Floats, part: Floats) -> None:
    """Add a finer level, whose shifts repeat with a shorter period along the first two axes."""
    period = len(part)
    total.reshape(PHASES // period, period, PHASES // period, period, *part.shape[2:])[...] += part[:, None]
