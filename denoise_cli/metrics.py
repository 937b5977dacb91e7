"""PSNR and SSIM. Samples that are NaN or infinite in either image are left out."""

import math

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.planes.arrays import Array, finite_range, strips
from denoise_cli.planes.tiling import tiles
from denoise_cli.runtime.blas import one_blas_thread
from denoise_cli.runtime.limits import Between, limited

# Wang, Bovik, Sheikh and Simoncelli (2004).
SSIM_WINDOW, SSIM_SPREAD, SSIM_K1, SSIM_K2 = 11, 1.5, 0.01, 0.03
SSIM_TILE = (64, 64)
PEAKS = Between(1e-100, 1e100)  # Within these, the square of any float32 sample in units of the peak is finite.


def default_peak(reference: Array) -> float:
    """An integer type's range; for floats 1 if the reference lies in 0..1, else its range."""
    if reference.dtype.kind in "ui":
        return float(2 ** (8 * reference.dtype.itemsize) - 1)
    low, high = finite_range(reference)
    return 1.0 if low >= 0 and high <= 1 else (high - low) or abs(high)


@limited(peak=PEAKS)
def psnr(reference: ArrayLike, image: ArrayLike, peak: float | None = None) -> float:
    """Peak signal-to-noise ratio: 10 log10(peak^2 / mean squared error).

    Parameters
    ----------
    reference, image : array_like
        The clean samples and those to score, of one shape. Samples that are NaN or infinite in either are left out.
    peak : float, optional
        The signal's range in the samples' units, from 1e-100 to 1e100. By default that of the reference's integer
        type; for floats, 1 if the reference lies in 0..1, else its own range.

    Returns
    -------
    float
        In decibels: `inf` for equal arrays, NaN if no sample can be compared.

    Examples
    --------
    >>> from denoise_cli import psnr
    >>> round(psnr([0.0, 1.0], [0.1, 0.9]), 2)
    20.0
    >>> round(psnr([0, 100], [1, 99], peak=255), 2)
    48.13
    """
    return decibels(*squared_error(*_checked(reference, image, peak)))


def squared_error(reference: Array, image: Array, peak: float) -> tuple[float, int]:
    """The sum of squared errors in units of the peak, and the number of samples in it."""
    total, count = 0.0, 0
    for rows in strips(reference.shape):
        valid = np.isfinite(reference[rows]) & np.isfinite(image[rows])
        error = np.subtract(reference[rows], image[rows], np.zeros(valid.shape), where=valid, dtype=np.float64)
        total += float(np.square(error / peak).sum())
        count += int(np.count_nonzero(valid))
    return total, count


def decibels(total: float, count: int) -> float:
    """The PSNR for a `squared_error`."""
    if not count:
        return math.nan
    return -10 * math.log10(total / count) if total else math.inf


@limited(peak=PEAKS)
def ssim(reference: ArrayLike, image: ArrayLike, peak: float | None = None) -> float:
    """Mean structural similarity [1]_, in an 11x11 Gaussian window that shrinks to fit a smaller image.

    Parameters
    ----------
    reference, image : (H, W) or (H, W, channels) array_like
        The clean picture and the one to score. Samples that are NaN or infinite in either are left out.
    peak : float, optional
        The signal's range in the samples' units, as for `psnr`.

    Returns
    -------
    float
        From -1 to 1, which is for equal pictures. NaN if no sample can be compared.

    References
    ----------
    .. [1] Z. Wang, A. C. Bovik, H. R. Sheikh and E. P. Simoncelli, "Image quality assessment: from error visibility to
       structural similarity", IEEE Transactions on Image Processing 13(4), 600-612, 2004.

    Examples
    --------
    >>> import numpy as np
    >>> from denoise_cli import ssim
    >>> stripes = np.tile([0.2, 0.8], (16, 8))
    >>> round(ssim(stripes, stripes), 2), round(ssim(stripes, stripes / 2 + 0.25), 2)
    (1.0, 0.8)
    """
    reference, image, peak = _checked(reference, image, peak)
    if reference.ndim not in (2, 3):
        raise ValueError(f"SSIM needs shape (H, W) or (H, W, channels), not {reference.shape}")
    first, second = (np.atleast_3d(array).transpose(2, 0, 1) for array in (reference, image))
    tall, wide = (min(SSIM_WINDOW, length) for length in first.shape[1:])
    down, across = _window_matrix(SSIM_TILE[0], tall), _window_matrix(SSIM_TILE[1], wide)
    total, count = 0.0, 0
    with one_blas_thread:
        for tile in tiles((first.shape[1] - tall + 1, first.shape[2] - wide + 1), SSIM_TILE):
            rows = slice(tile.rows.start, tile.rows.stop + tall - 1)
            columns = slice(tile.columns.start, tile.columns.stop + wide - 1)
            x, y = (np.divide(a[:, rows, columns], peak, dtype=np.float64) for a in (first, second))
            height, width = x.shape[1:]
            scores = _similarity(x, y, down[: height - tall + 1, :height], across[: width - wide + 1, :width])
            total, count = total + float(scores.sum()), count + scores.size
    return total / count if count else math.nan


def _checked(reference: ArrayLike, image: ArrayLike, peak: float | None) -> tuple[Array, Array, float]:
    reference, image = np.atleast_1d(reference), np.atleast_1d(image)
    if reference.shape != image.shape or not reference.size:
        raise ValueError(f"cannot compare an image of shape {image.shape} with one of {reference.shape}")
    peak = default_peak(reference) if peak is None else peak
    if not (math.isfinite(peak) and peak > 0):
        raise ValueError(f"peak must be a finite number above 0, not {peak}")
    return reference, image, peak


def _window_matrix(count: int, taps: int) -> Array:
    """Gaussian averaging as a band matrix: `count` windows over `count + taps - 1` samples."""
    window = np.exp(-((np.arange(taps) - (taps - 1) / 2) ** 2) / (2 * SSIM_SPREAD**2))
    matrix = np.zeros((count, count + taps - 1))
    start = np.arange(count)[:, None]
    matrix[start, start + np.arange(taps)] = window / window.sum()
    return matrix


def _similarity(x: Array, y: Array, down: Array, across: Array) -> Array:
    """Wang's equation (13), with a peak of 1, for each window that is centred on a valid sample."""
    valid = np.isfinite(x) & np.isfinite(y)
    origin = x.flat[valid.argmax()] if valid.any() else 0.0  # Variances cancel badly on a large offset.
    x, y = np.where(valid, x - origin, 0), np.where(valid, y - origin, 0)
    moments = down @ np.stack([x, y, x * x + y * y, x * y]) @ across.T
    if not valid.all():
        top, left = ((matrix.shape[1] - matrix.shape[0]) // 2 for matrix in (down, across))
        centres = valid[:, top : top + len(down), left : left + len(across)]
        moments = moments[:, centres] / (down @ valid @ across.T)[centres]
    mean_x, mean_y, squares, product = moments
    structure = (2 * (product - mean_x * mean_y) + SSIM_K2**2) / (squares - mean_x**2 - mean_y**2 + SSIM_K2**2)
    mean_x, mean_y = mean_x + origin, mean_y + origin
    scores: Array = structure * (2 * mean_x * mean_y + SSIM_K1**2) / (mean_x**2 + mean_y**2 + SSIM_K1**2)
    return scores
