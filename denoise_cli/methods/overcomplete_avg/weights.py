"""How much each shift's estimate of a pixel counts. Weights are (8, 8, H, W), up to a factor at each pixel."""

import numpy as np

from denoise_cli.planes.arrays import Floats
from denoise_cli.transforms.shifts import PHASES, Shifts, add_levels, filter_coordinates

LEAST_NOISE = 1e-9
LEAST_RIDGE = 1e-3  # G is singular wherever two shifts keep the same subspace.
FILTER_SAMPLES = 1 << 20  # Of equivalent filters, held at a time.


def diagonal_weights(shifts: Shifts, gains: list[Floats]) -> Floats:
    """Equations (22) and (23): one over the noise that each shift leaves in the pixel."""
    return _inverse(shifts.synthesise([gain**2 for gain in gains], lambda level: level.atoms**2))


def significant_weights(shifts: Shifts, gains: list[Floats]) -> Floats:
    """Equation (25), which takes each atom as constant over its support."""
    squares = [gain**2 for gain in gains]
    return _inverse(shifts.synthesise(squares, lambda level: (level.atoms != 0) / np.float32(level.support)))


def full_weights(shifts: Shifts, gains: list[Floats], ridge: float) -> Floats:
    """Equation (20), G w = 1, where G holds the inner products of the shifts' equivalent filters: (18)."""
    coordinates = filter_coordinates(shifts.levels)
    covering = [level.covering(level.covering(gain, 2), 3) for level, gain in zip(shifts.levels, gains, strict=True)]
    (height, width), count, rank = covering[0].shape[2:4], PHASES**2, coordinates[0].shape[2]
    pixels = max(1, FILTER_SAMPLES // (count * rank**2))
    weights, gram = np.empty((height, width, count), np.float32), np.empty((width, count, count), np.float32)
    for row in range(height):
        for start in range(0, width, pixels):
            run = slice(start, start + pixels)
            parts = [_filters(c[:, :, row, run], basis) for c, basis in zip(covering, coordinates, strict=True)]
            filters = add_levels(parts).reshape(count, -1, rank**2).swapaxes(0, 1)
            np.matmul(filters, filters.swapaxes(1, 2), out=gram[run])
        diagonal = gram.reshape(width, -1)[:, :: count + 1]
        diagonal *= 1 + LEAST_RIDGE + ridge * diagonal
        weights[row] = np.linalg.solve(gram, np.ones(count, np.float32))
    return weights.transpose(2, 0, 1).reshape(PHASES, PHASES, height, width)


def _inverse(noise: Floats) -> Floats:
    return np.divide(1, np.maximum(noise, LEAST_NOISE), dtype=np.float32)


def _filters(gains: Floats, coordinates: Floats) -> Floats:
    """(period, period, pixels, rank, rank) from gains (atoms, atoms, pixels, turns, period, turns, period)."""
    period, count, rank = coordinates.shape
    matrices = gains.transpose(4, 6, 2, 0, 3, 1, 5).reshape(period, period, -1, count)
    halves = (matrices @ coordinates).reshape(period, period, -1, count, rank)
    return coordinates.swapaxes(1, 2).copy()[:, None, None] @ halves
