"""A separable transform of every overlapping patch of a tile, without ever forming the patches.

The rows are transformed once. The column transform of a few rows of patches is then one product with a band
matrix, and its transpose both inverts the transform and adds the overlapping patches up.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from denoise_cli.arrays import Array, Floats, aligned
from denoise_cli.transforms.dct import dct_matrix

# Rows of patches per product. More waste work on the band's zeros; with 8x8 patches 5 give 12 image rows,
# which suits BLAS kernels.
BAND = 5

# Given the coefficients (rows, u, v, columns) of each tile, changes the first tile's in place.
Shrinkage = Callable[..., Floats | None]


@dataclass(frozen=True)
class Basis:
    """A one-dimensional transform: `analysis` is (count, size) and `synthesis` is (size, count)."""

    analysis: Array
    synthesis: Array

    @classmethod
    def dct(cls, size: int) -> "Basis":
        return cls(dct_matrix(size), dct_matrix(size).T)

    @property
    def size(self) -> int:
        return int(self.analysis.shape[1])


def sum_of_estimates(basis: Basis, shrink: Shrinkage, *tiles: Floats) -> tuple[Floats, Floats | None]:
    """Transform each patch, shrink it, invert it, and add up the estimates of each pixel.

    The tiles have a margin of size - 1, which the results lack. Only the first is rebuilt: others guide
    `shrink`, which is called as `shrink(scratch, coefficients, *guides)`. If it returns a weight per patch,
    (rows, columns), which it has applied, the second result is the sum of those weights at each pixel.
    """
    count, size = basis.analysis.shape
    height, width = (length - size + 1 for length in tiles[0].shape)
    forward, backward = _band(basis.analysis), _band(basis.synthesis.T).T.copy()
    rows = [_analyse_rows(basis, tile) for tile in tiles]
    scratch, *spectra = (aligned((BAND * count, count * width)) for _ in range(len(tiles) + 1))
    rebuilt, total = aligned((BAND + size - 1, count * width)), aligned(rows[0].shape)
    total[: size - 1] = 0
    weights = []
    for top in range(0, height, BAND):
        tall = min(BAND, height - top)
        inputs, outputs = tall + size - 1, tall * count
        for source, spectrum in zip(rows, spectra, strict=True):
            np.matmul(forward[:outputs, :inputs], source[top : top + inputs], out=spectrum[:outputs])
        weights.append(shrink(*(a[:outputs].reshape(tall, count, count, width) for a in (scratch, *spectra))))
        np.matmul(backward[:inputs, :outputs], spectra[0][:outputs], out=rebuilt[:inputs])
        total[top : top + size - 1] += rebuilt[: size - 1]
        total[top + size - 1 : top + inputs] = rebuilt[size - 1 : inputs]
    inner = total[size - 1 : height].reshape(-1, count, width)
    estimates = _add_shifted(basis.synthesis.astype(np.float32) @ inner)
    applied = [weight for weight in weights if weight is not None]
    return estimates, box_sum(np.concatenate(applied), size) if applied else None


def survivors(coefficients: Floats, out: Floats) -> Floats:
    """2 where a coefficient's magnitude is at least 2, and 0 elsewhere.

    Those floats are the ones with the top exponent bit set, and that bit alone is the float 2. So a hard
    threshold, scaled to 2, takes one pass here in place of three (magnitude, comparison, conversion).
    """
    np.bitwise_and(coefficients.view(np.uint32), np.uint32(1 << 30), out=out.view(np.uint32))
    return out


def box_sum(values: Array, size: int) -> Array:
    """The sum over each size x size window that fits in the last two axes."""
    for _ in range(2):
        length = values.shape[-2] - size + 1
        total = values[..., :length, :].copy(order="K")
        for shift in range(1, size):
            total += values[..., shift : shift + length, :]
        values = total.swapaxes(-1, -2)
    return values


def _band(matrix: Array) -> Floats:
    count, size = matrix.shape
    band = np.zeros((BAND, count, BAND + size - 1), np.float32)
    for row in range(BAND):
        band[row, :, row : row + size] = matrix
    return band.reshape(BAND * count, -1)


def _analyse_rows(basis: Basis, tile: Floats) -> Floats:
    width = tile.shape[1] - basis.size + 1
    windows = np.stack([tile[:, shift : shift + width] for shift in range(basis.size)], axis=1)
    result = aligned((len(tile), len(basis.analysis), width))
    np.matmul(basis.analysis.astype(np.float32), windows, out=result)
    return result.reshape(len(tile), -1)


def _add_shifted(pieces: Floats) -> Floats:
    """Add (rows, size, columns) row segments, each starting at its own column, where all of them overlap."""
    _, size, width = pieces.shape
    total = pieces[:, 0, size - 1 :].copy()
    for shift in range(1, size):
        total += pieces[:, shift, size - 1 - shift : width - shift]
    return total
