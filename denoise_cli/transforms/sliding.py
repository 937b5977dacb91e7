"""A separable transform of every overlapping patch of a tile, without ever forming the patches.

The rows are transformed once. The column transform of a few rows of patches is then one product with a band
matrix, and its transpose both inverts the transform and adds the overlapping patches up.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.planes.arrays import CACHE_LINE, Array, Floats, aligned
from denoise_cli.runtime.blas import has_small_products
from denoise_cli.transforms.dct import dct_matrix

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


@dataclass(frozen=True)
class Products:
    """How the column transform is cut into matrix products. Each takes `band` rows of `width` patches.

    More rows waste work on the band matrix's zeros. With 8x8 patches 5 give 12 image rows, which suits BLAS kernels.
    Where small products are quick, each frequency gets its own, on rows filled to whole cache lines with blanks.
    """

    band: int
    width: int
    by_frequency: bool

    @classmethod
    def quickest(cls, count: int, width: int) -> "Products":
        if has_small_products():
            return cls(3 if count >= 16 else 5, width + -width % CACHE_LINE, True)
        return cls(5, width, False)

    def apply(self, matrix: Floats, values: Floats, out: Floats) -> None:
        """To the first axis of contiguous (rows, frequencies, columns)."""
        if self.by_frequency:
            np.matmul(matrix, values.swapaxes(0, 1), out=out.swapaxes(0, 1))
        else:
            np.matmul(matrix, values.reshape(len(values), -1), out=out.reshape(len(out), -1))


def sum_of_estimates(basis: Basis, shrink: Shrinkage, *tiles: Floats) -> tuple[Floats, Floats | None]:
    """Transform each patch, shrink it, invert it, and add up the estimates of each pixel.

    The tiles have a margin of size - 1, which the results lack. Only the first is rebuilt: others guide
    `shrink`, which is called as `shrink(scratch, coefficients, *guides)`. If it returns a weight per patch,
    (rows, columns), which it has applied, the second result is the sum of those weights at each pixel.
    """
    count, size = basis.analysis.shape
    height, width = (length - size + 1 for length in tiles[0].shape)
    products = Products.quickest(count, width)
    band, padded = products.band, products.width
    forward, backward = _band(basis.analysis, band), _band(basis.synthesis.T, band).T
    backward = np.hstack([np.eye(len(backward), size - 1, dtype=np.float32), backward])
    rows = [_analyse_rows(basis, tile, padded) for tile in tiles]
    # A stack's head holds `band` finished rows and size - 1 unfinished ones, and a band's coefficients follow. So one
    # product inverts the coefficients and adds the unfinished rows, into the other stack's head. The rest is scratch.
    head = band + size - 1
    stack, other = (aligned((head + band * count, count, padded)) for _ in range(2))
    guides = [aligned((band * count, count, padded)) for _ in tiles[1:]]
    stack[:head] = 0
    synthesis, pieces, weights = basis.synthesis.astype(np.float32), aligned((height, size, padded)), []
    for top in range(0, height, band):
        tall = min(band, height - top)
        inputs, outputs = tall + size - 1, tall * count
        spectra = (stack[head:], *guides)
        for source, spectrum in zip(rows, spectra, strict=True):
            products.apply(forward[:outputs, :inputs], source[top : top + inputs], spectrum[:outputs])
        scratch, *codes = (a[:outputs].reshape(tall, count, count, padded) for a in (other[head:], *spectra))
        weights.append(shrink(scratch, *codes))
        products.apply(backward[:inputs, : size - 1 + outputs], stack[band : head + outputs], other[:inputs])
        np.matmul(synthesis, other[:tall], out=pieces[top : top + tall])
        stack, other = other, stack
    estimates = _add_shifted(pieces[size - 1 :, :, :width])
    applied = [weight[:, :width] for weight in weights if weight is not None]
    return estimates, box_sum(np.concatenate(applied), size) if applied else None


def box_sum(values: Array, size: int) -> Array:
    """The sum over each size x size window that fits in the last two axes."""
    for _ in range(2):
        length = values.shape[-2] - size + 1
        total = values[..., :length, :].copy(order="K")
        for shift in range(1, size):
            total += values[..., shift : shift + length, :]
        values = total.swapaxes(-1, -2)
    return values


def _band(matrix: Array, rows: int) -> Floats:
    count, size = matrix.shape
    band = np.zeros((rows, count, rows + size - 1), np.float32)
    for row in range(rows):
        band[row, :, row : row + size] = matrix
    return band.reshape(rows * count, -1)


def _analyse_rows(basis: Basis, tile: Floats, padded: int) -> Floats:
    width = tile.shape[1] - basis.size + 1
    windows = aligned((len(tile), basis.size, padded))
    windows[..., :width] = sliding_window_view(tile, width, axis=1)
    windows[..., width:] = 0
    return np.matmul(basis.analysis.astype(np.float32), windows, out=aligned((len(tile), len(basis.analysis), padded)))


def _add_shifted(pieces: Floats) -> Floats:
    """Add (rows, size, columns) row segments, each starting at its own column, where all of them overlap."""
    _, size, width = pieces.shape
    total = pieces[:, 0, size - 1 :].copy()
    for shift in range(1, size):
        total += pieces[:, shift, size - 1 - shift : width - shift]
    return total
