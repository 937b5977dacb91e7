"""Bayes least squares under a Gaussian scale mixture: Portilla, Strela, Wainwright and Simoncelli (2003)."""

import numpy as np

from denoise_cli.methods.bpdn.context import neighbourhoods, resampled
from denoise_cli.planes.arrays import Floats
from denoise_cli.transforms.frames import Band

MULTIPLIERS = np.exp(np.arange(-20.5, 4, 2))  # Their grid, on which Jeffreys' prior is flat.
SIDE = 3
COLUMNS_IN_CACHE = 8192


def bls_gsm(values: Floats, band: Band, parent: Floats | None) -> Floats:
    """The mean of each coefficient given its 3x3 neighbourhood and its parent, for white noise of level 1.

    `parent` is in units of its own noise, which is taken as independent of the band's.
    """
    steps = (np.arange(SIDE) - SIDE // 2) * band.spacing
    offsets = np.array([(i, j) for i in steps for j in steps])
    stack = neighbourhoods(values, [(i, j) for i, j in offsets], parent is not None).reshape(-1, values.size)
    if parent is not None:
        stack[-1] = resampled(parent, values.shape).ravel() * band.norm**0.5
    lags = (offsets[:, None] - offsets) % band.shape
    noise = band.norm * np.eye(len(stack))
    noise[: len(offsets), : len(offsets)] = band.autocorrelation()[lags[..., 0], lags[..., 1]]
    variances, axes = np.linalg.eigh(noise)
    roots = np.sqrt(np.maximum(variances, 1e-4 * variances[-1] + 1e-20))
    # In the basis where the noise is white and the signal's covariance diagonal, every step is per component.
    whitened = (axes / roots).T
    observed, rotation = np.linalg.eigh(whitened @ (np.dot(stack, stack.T) / stack.shape[1]) @ whitened.T)
    spread = MULTIPLIERS[:, None] * np.maximum(observed - 1, 0) + 1
    to_components = (rotation.T @ whitened).astype(np.float32)
    wiener = ((axes * roots @ rotation)[len(offsets) // 2] * (1 - 1 / spread)).astype(np.float32)
    precision, constant = (-0.5 / spread).astype(np.float32), (-0.5 * np.log(spread).sum(axis=1)).astype(np.float32)
    result = np.empty(values.size, np.float32)
    for start in range(0, values.size, COLUMNS_IN_CACHE):
        components = to_components @ stack[:, start : start + COLUMNS_IN_CACHE]
        likelihood = precision @ np.square(components) + constant[:, None]
        likelihood = np.exp(np.maximum(likelihood - likelihood.max(axis=0), -30))
        estimates = np.einsum("zn,zn->n", likelihood, wiener @ components)
        result[start : start + COLUMNS_IN_CACHE] = estimates / likelihood.sum(axis=0)
    return result.reshape(values.shape)
