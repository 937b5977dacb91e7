"""3x3 convolution by Winograd's F(4x4, 3x3) (Lavin and Gray, 2016): 36 multiplications for 16 pixels, not 144."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.auto.network.weights import weights_of
from denoise_cli.planes.arrays import Floats

# Polynomials are evaluated at these points and at infinity.
POINTS = np.array([0, 1, -1, 2, -2.0])
SQUARES_AT_ONCE = 96  # Their transforms then stay in the cache.


def _evaluation(terms: int) -> np.ndarray:
    return np.vstack([np.vander(POINTS, terms, increasing=True), np.eye(terms)[-1]])


INPUT = np.linalg.inv(_evaluation(6)).T.astype(np.float32)
KERNEL = _evaluation(3)
OUTPUT = np.ascontiguousarray(_evaluation(4).T, np.float32)


class Winograd:
    """Convolves (H, W, in) features, padded with zeros, with one (out, in, 3, 3) kernel."""

    def __init__(self, kernel: Floats) -> None:
        transformed = (KERNEL @ kernel @ KERNEL.T).transpose(2, 3, 1, 0)
        self._matrices = np.ascontiguousarray(transformed, np.float32).reshape(36, *transformed.shape[2:])

    def __call__(self, features: Floats) -> Floats:
        (height, width, _), (_, inputs, outputs) = features.shape, self._matrices.shape
        down, across = -(-height // 4), -(-width // 4)
        result = np.empty((down, 4, across, 4, outputs), np.float32)
        bands = -(-down // max(1, SQUARES_AT_ONCE // across))
        step = -(-down // bands)  # A band is computed in full, so none is taller than it needs to be.
        band = np.zeros((4 * step + 2, 4 * across + 2, inputs), np.float32)
        # The input is transformed down the columns first, so that overlapping squares share that half of the work.
        sixes = sliding_window_view(band.reshape(len(band), -1), 6, axis=0)[::4].swapaxes(1, 2)
        halfway = np.empty((step, 6, *band.shape[1:]), np.float32)
        squares = sliding_window_view(halfway, 6, axis=2)[:, :, ::4].transpose(1, 4, 0, 2, 3)
        for first in range(0, down, step):
            rows = features[max(4 * first - 1, 0) : 4 * (first + step) + 1]
            top = int(first == 0)
            band[top : top + len(rows), 1 : width + 1] = rows
            band[top + len(rows) :] = 0
            np.matmul(INPUT, sixes, out=halfway.reshape(step, 6, -1))
            spectra = (INPUT @ squares.reshape(6, 6, -1)).reshape(36, -1, inputs)
            pixels = _on_both_axes(OUTPUT, spectra @ self._matrices).reshape(4, 4, step, across, outputs)
            result[first : first + step] = pixels.transpose(2, 0, 3, 1, 4)[: down - first]
        return result.reshape(4 * down, 4 * across, outputs)[:height, :width]


@cache
def convolution(network: str, layer: str) -> Winograd:
    """Return a trained 3x3 layer, without its bias."""
    return Winograd(weights_of(network)[f"{layer}.weight"])


def _on_both_axes(matrix: Floats, squares: Floats) -> Floats:
    """Return M S M' for each 6x6 square S, whose rows and columns are the leading axes."""
    return matrix @ (matrix @ squares.reshape(6, -1)).reshape(len(matrix), 6, -1)
