"""Weighted overcomplete denoising: Guleryuz (2003)."""

from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.methods.overcomplete_avg.weights import diagonal_weights, full_weights, significant_weights
from denoise_cli.methods.sliding_dct import hard_pass, wiener_pass
from denoise_cli.methods.white_noise import denoise_planes
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.tiling import apply_in_place, map_tiles
from denoise_cli.runtime.limits import Between, limited
from denoise_cli.transforms.shifts import Shifts, block_dct, daubechies

Transform = Literal["dct", "wavelet"]
Weights = Literal["uniform", "significant", "diagonal", "full"]

THRESHOLDS = {"uniform": 2.7, "significant": 2.6, "diagonal": 2.4, "full": 1.7}  # The best on photographs.
TILE = (64, 128)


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
    """Denoise by hard-thresholding 64 shifts of a transform, and weighing their estimates by the noise left [1]_.

    Parameters
    ----------
    image : (H, W) or (H, W, 3) array_like
        Grey or RGB, of any real type. It is not changed.
    sigma : float, optional
        The noise's standard deviation, in the image's own units. By default it is measured.
    weights : {"significant", "uniform", "diagonal", "full"}
        The paper's equations (25), (4), (22) and (20). "full" solves a 64x64 system for every pixel, and is slow.
    transform : {"dct", "wavelet"}
        8x8 DCTs, or three levels of the 8-tap Daubechies wavelet.
    threshold : float, optional
        In sigmas, from 0 to 1000. By default the best on photographs: 2.6, 2.7, 2.4 or 1.7, in the weights' order.
    wiener : bool
        Add a second pass, guided by the first. It is not in the paper.
    ridge : float
        From 0 to 1e9. The "full" weights add that many times G_pp^2 to G_pp, which distrusts the shifts that keep many
        coefficients.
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
    .. [1] O. G. Guleryuz, "Weighted overcomplete denoising", Asilomar Conference on Signals, Systems and Computers,
       1992-1996, 2003.

    Examples
    --------
    >>> import numpy as np
    >>> from denoise_cli import add_noise, overcomplete_avg, psnr
    >>> clean = np.kron([[60, 200], [200, 120]], np.ones((20, 20))).astype(np.uint8)
    >>> noisy = add_noise(clean, 20)
    >>> denoised = overcomplete_avg(noisy, 20, wiener=True)
    >>> round(psnr(clean, noisy)), round(psnr(clean, denoised))
    (22, 37)
    """
    level = THRESHOLDS[weights] if threshold is None else threshold

    def one_pass(planes: Floats, *pilot: Floats) -> Floats:
        if transform == "dct" and weights in ("uniform", "significant"):  # A block has one weight: far quicker.
            weighted = weights == "significant"
            sliding = wiener_pass(weighted=weighted) if pilot else hard_pass(level, weighted=weighted)
            return sliding.apply(planes, *pilot)
        shifts = block_dct() if transform == "dct" else daubechies()
        average = partial(weighted_average, shifts, weights, level, ridge)
        return map_tiles(average, planes, *pilot, size=TILE, margin=shifts.margin)

    def denoise(planes: Floats, sigma: float) -> Floats:
        apply_in_place(np.divide, planes, sigma)
        result = one_pass(planes)
        result = one_pass(planes, result) if wiener else result
        return apply_in_place(np.multiply, result, sigma)

    return denoise_planes(denoise, image, sigma, data_range, jobs)


def weighted_average(
    shifts: Shifts, kind: Weights, threshold: float, ridge: float, tile: Floats, pilot: Floats | None = None
) -> Floats:
    """The method on one tile, for noise of level 1. With a `pilot`, Wiener's gains stand in for the threshold."""
    coefficients = shifts.analyse(tile)
    if pilot is None:
        gains = [(np.abs(values) > threshold).astype(np.float32) for values in coefficients]  # Equation (6).
    else:
        gains = [values**2 / (values**2 + 1) for values in shifts.analyse(pilot)]
    shifts.keep_low_pass(gains)
    estimates = shifts.synthesise([gain * values for gain, values in zip(gains, coefficients, strict=True)])
    match kind:
        case "uniform":
            weights = np.ones_like(estimates)
        case "significant":
            weights = significant_weights(shifts, gains)
        case "diagonal":
            weights = diagonal_weights(shifts, gains)
        case "full":
            weights = full_weights(shifts, gains, ridge)
    average: Floats = np.einsum("pqyx,pqyx->yx", weights, estimates) / weights.sum(axis=(0, 1))  # Equation (5).
    return average
