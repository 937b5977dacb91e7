"""Basis pursuit denoising on a contourlet frame, by iterated shrinkage: Elad, Matalon and Zibulevsky (2006)."""

from itertools import islice
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.methods.bpdn.context import penalties
from denoise_cli.methods.bpdn.rivals import RIVALS
from denoise_cli.methods.white_noise import denoise_planes
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.tiling import map_tiles
from denoise_cli.runtime.limits import Between, limited
from denoise_cli.sparse.shrinkage import parallel_shrinkage
from denoise_cli.transforms.frames import TightFrame, contourlet, odd_fast_length, undecimated_wavelet

Transform = Literal["contourlet", "wavelet"]
Estimator = Literal["bpdn", "shrink", "hard", "bls-gsm"]

TILE, MARGIN = (768, 768), 24
PENALTY_SCALE = 2.0  # Over the paper's sqrt(2) sigma^2, which is for a less redundant transform.
USUAL_ITERATIONS, MOST_ITERATIONS = 3, 100
SETTLED = 1.25  # The mean squared residual, in units of the noise's variance.


@limited(iterations=Between(1, 1000, whole=True), penalty_scale=Between(0, 1000))
def bpdn(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    estimator: Estimator = "bpdn",
    transform: Transform = "contourlet",
    iterations: int | None = None,
    penalty_scale: float = PENALTY_SCALE,
    data_range: float | None = None,
    jobs: int | None = None,
) -> Array:
    """Denoise by basis pursuit on a contourlet frame, solved by iterated shrinkage [1]_.

    It is min 1/2 |D z - y|^2 + sum lam_i |z_i|, equation (13), with each lam_i from the coefficient's context.

    Parameters
    ----------
    image : (H, W) or (H, W, 3) array_like
        Grey or RGB, of any real type. It is not changed.
    sigma : float, optional
        The noise's standard deviation, in the image's own units. By default it is measured.
    estimator : {"bpdn", "shrink", "hard", "bls-gsm"}
        The paper's method, a single soft shrinkage, or a rival of its Table 1: hard thresholding or BLS-GSM [2]_.
    transform : {"contourlet", "wavelet"}
        The frame D. The wavelet is undecimated.
    iterations : int, optional
        From 1 to 1000. By default 3, and more while the residual exceeds the noise, as it does when that is faint.
    penalty_scale : float
        Multiplies every lam_i, from 0 to 1000; 1 is the paper's. Only the estimator "bpdn" uses it: "shrink" does not.
    data_range : float, optional
        What 255 stands for, in the image's units; by default from the samples. It changes only the rounding.
    jobs : int, optional
        The cores to use; by default, all. The result does not depend on it.

    Returns
    -------
    ndarray
        The image's shape and units, unclipped: float32, or float64 for a type that float32 cannot hold.

    References
    ----------
    .. [1] M. Elad, B. Matalon and M. Zibulevsky, "Image denoising with shrinkage and redundant representations", IEEE
       Conference on Computer Vision and Pattern Recognition, 1924-1931, 2006.
    .. [2] J. Portilla, V. Strela, M. J. Wainwright and E. P. Simoncelli, "Image denoising using scale mixtures of
       Gaussians in the wavelet domain", IEEE Transactions on Image Processing 12(11), 1338-1351, 2003.

    Examples
    --------
    >>> import numpy as np
    >>> from denoise_cli import add_noise, bpdn, psnr
    >>> clean = np.kron([[60, 200], [200, 120]], np.ones((20, 20))).astype(np.uint8)
    >>> noisy = add_noise(clean, 20)
    >>> denoised = bpdn(noisy, 20)
    >>> round(psnr(clean, noisy)), round(psnr(clean, denoised))
    (22, 30)
    """

    def denoise(planes: Floats, sigma: float) -> Floats:
        def denoise_tile(tile: Floats) -> Floats:
            frame, noisy = framed(tile / np.float32(sigma), transform)
            if estimator == "bpdn":
                result = basis_pursuit(frame, noisy, penalty_scale, iterations)
            else:
                result = RIVALS[estimator](frame, noisy)
            return result[MARGIN : len(tile) - MARGIN, MARGIN : tile.shape[1] - MARGIN] * np.float32(sigma)

        return map_tiles(denoise_tile, planes, size=TILE, margin=MARGIN)

    return denoise_planes(denoise, image, sigma, data_range, jobs)


def basis_pursuit(frame: TightFrame, noisy: Floats, penalty_scale: float, iterations: int | None) -> Floats:
    """Equation (13), for noise of level 1. The low-pass band is kept as it is."""
    coefficients = frame.analyse(noisy)
    details = without_low_pass(frame, noisy, coefficients)
    steps = parallel_shrinkage(frame, details, penalty_scale * penalties(frame, coefficients), atom_norms(frame))
    for done, (_, residual) in enumerate(islice(steps, iterations or MOST_ITERATIONS), 1):
        if iterations is None and done >= USUAL_ITERATIONS and np.vdot(residual, residual) < SETTLED * noisy.size:
            break
    return noisy - residual


def framed(tile: Floats, transform: Transform) -> tuple[TightFrame, Floats]:
    """A frame that is fast for about this size, and the tile mirrored out to it."""
    shape = odd_fast_length(tile.shape[0]), odd_fast_length(tile.shape[1])
    padded = np.pad(tile, [(0, shape[0] - tile.shape[0]), (0, shape[1] - tile.shape[1])], "symmetric")
    return (contourlet if transform == "contourlet" else undecimated_wavelet)(shape), padded


def without_low_pass(frame: TightFrame, noisy: Floats, coefficients: Floats) -> Floats:
    low_pass = TightFrame(frame.shape, frame.bands[-1:])
    return noisy - low_pass.synthesise(frame.split(coefficients)[-1].ravel())


def atom_norms(frame: TightFrame) -> Floats:
    """diag(D'D) for equation (8). Undecimated bands all take the finest one's, or no step would suit them all."""
    return np.repeat(np.array([band.norm * band.spacing**2 for band in frame.bands], np.float32), frame.sizes)
