"""Basis pursuit denoising on a contourlet frame, by iterated shrinkage: Elad, Matalon and Zibulevsky (2006)."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.methods.bpdn.context import signal_variance
from denoise_cli.methods.bpdn.gsm import bls_gsm
from denoise_cli.methods.white_noise import denoise_planes
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.tiling import map_tiles
from denoise_cli.runtime.limits import Between, limited
from denoise_cli.sparse.shrinkage import parallel_shrinkage, soft_threshold
from denoise_cli.transforms.frames import Frame, contourlet, odd_fast_length, undecimated_wavelet

Transform = Literal["contourlet", "wavelet"]
Estimator = Literal["bpdn", "shrink", "hard", "bls-gsm"]

TILE, MARGIN = (768, 768), 24
PENALTY_GAIN = 2.0  # Over the paper's sqrt(2) sigma^2, which is for a less redundant transform.
FINEST_HARD, COARSER_HARD = 4, 3  # The paper's K.
USUAL_ITERATIONS, MOST_ITERATIONS = 3, 100
SETTLED = 1.25  # The mean squared residual, in units of the noise's variance.
NEVER = 1e12  # A penalty that keeps a coefficient at zero.


@limited(iterations=Between(1, 1000, whole=True))
def bpdn(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    estimator: Estimator = "bpdn",
    transform: Transform = "contourlet",
    iterations: int | None = None,
    data_range: float | None = None,
    jobs: int | None = None,
) -> Array:
    """min 1/2 |D z - y|^2 + sum lam_i |z_i|, equation (13), with each lam_i from the coefficient's context.

    By default it takes 3 `iterations`, and more while it leaves out more than the noise, as it does when the noise
    is faint. The other estimators are the rivals of the paper's Table 1, on the same frame.
    """

    def denoise(planes: Floats, sigma: float) -> Floats:
        def denoise_tile(tile: Floats) -> Floats:
            frame, noisy = framed(tile / np.float32(sigma), transform)
            result = estimate(frame, noisy, estimator, iterations)
            return result[MARGIN : len(tile) - MARGIN, MARGIN : tile.shape[1] - MARGIN] * np.float32(sigma)

        return map_tiles(denoise_tile, planes, size=TILE, margin=MARGIN)

    return denoise_planes(denoise, image, sigma, data_range, jobs)


def framed(tile: Floats, transform: Transform) -> tuple[Frame, Floats]:
    """A frame that is fast for about this size, and the tile mirrored out to it."""
    shape = odd_fast_length(tile.shape[0]), odd_fast_length(tile.shape[1])
    padded = np.pad(tile, [(0, shape[0] - tile.shape[0]), (0, shape[1] - tile.shape[1])], "symmetric")
    return (contourlet if transform == "contourlet" else undecimated_wavelet)(shape), padded


def estimate(frame: Frame, noisy: Floats, estimator: Estimator, iterations: int | None) -> Floats:
    """For noise of level 1. The low-pass band is always kept as it is."""
    coefficients = frame.analyse(noisy)
    if estimator == "bpdn":
        details = without_low_pass(frame, noisy, coefficients)
        steps = parallel_shrinkage(frame, details, PENALTY_GAIN * penalties(frame, coefficients), atom_norms(frame))
        for done, (_, residual) in enumerate(steps, 1):
            if done == (iterations or MOST_ITERATIONS):
                break
            if iterations is None and done >= USUAL_ITERATIONS and np.vdot(residual, residual) < SETTLED * noisy.size:
                break
        return noisy - residual
    if estimator == "shrink":
        thresholds = penalties(frame, coefficients)
        frame.split(thresholds)[-1][...] = 0
        return frame.synthesise(soft_threshold(coefficients, thresholds))
    bands = frame.split(coefficients)
    for band, values in zip(frame.bands[:-1], bands, strict=False):  # Parents come later, and are still noisy.
        if estimator == "hard":
            values *= np.abs(values) > (COARSER_HARD if band.scale else FINEST_HARD) * math.sqrt(band.norm)
        else:
            parent = None if band.parent is None else bands[band.parent] / frame.bands[band.parent].norm ** 0.5
            values[...] = bls_gsm(values, band, parent)
    return frame.synthesise(coefficients)


def without_low_pass(frame: Frame, noisy: Floats, coefficients: Floats) -> Floats:
    low_pass = Frame(frame.shape, frame.bands[-1:])
    return noisy - low_pass.synthesise(frame.split(coefficients)[-1].ravel())


def atom_norms(frame: Frame) -> Floats:
    """diag(D'D) for equation (8). Undecimated bands all take the finest one's, or no step would suit them all."""
    return np.repeat(np.array([band.norm * band.spacing**2 for band in frame.bands], np.float32), frame.sizes)


def penalties(frame: Frame, coefficients: Floats) -> Floats:
    """lam_i = sqrt(2) n / sigma_i, equation (16), where n is the noise's variance in the coefficient's band."""
    magnitudes = frame.split(np.abs(coefficients))
    result = np.full_like(coefficients, NEVER)
    for band, values, penalty in zip(frame.bands[:-1], magnitudes, frame.split(result), strict=False):
        parent = None if band.parent is None else magnitudes[band.parent]
        variances, classes = signal_variance(values, parent, band.norm, 2 * band.spacing)
        np.take(math.sqrt(2) * band.norm / np.sqrt(variances), classes, out=penalty, mode="clip")
    return result
