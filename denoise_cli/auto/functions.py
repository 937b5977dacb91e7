"""`auto` as public functions: on a picture, on a stack, and on an array with any axes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.auto.arrays import Recipe, check_axes, denoise_array
from denoise_cli.auto.defects import Treatment
from denoise_cli.auto.frames.stacks import StackOption
from denoise_cli.auto.noise.measure import Hints, measure_noise
from denoise_cli.auto.noise.model import KindOption
from denoise_cli.auto.path import remove_noise
from denoise_cli.auto.settings import STRENGTHS, Effort, Settings
from denoise_cli.planes.arrays import Array, as_image, float_type
from denoise_cli.runtime.limits import Between, OptionError, limited
from denoise_cli.runtime.parallel import computing


def _sigma_is_one_level(sigma: float | None, kind: KindOption) -> None:
    if sigma is not None and kind not in ("auto", "white", "rician"):
        raise OptionError("kind", f"cannot be {kind} with a sigma, which is one level for all of the image")


LIMITS = {"sigma": Between(0), **STRENGTHS}


@limited(_sigma_is_one_level, **LIMITS)
def auto(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    effort: Effort = "normal",
    strength: float = 1.0,
    luma_strength: float = 1.0,
    chroma_strength: float = 1.0,
    kind: KindOption = "auto",
    specks: Treatment = "auto",
    stripes: Treatment = "auto",
    data_range: float | None = None,
    jobs: int | None = None,
) -> Array:
    """Denoise with no tuning: a trained meter finds the noise, and a trained filter removes it.

    Parameters
    ----------
    image : (H, W) or (H, W, 3) array_like
        Real samples on any scale. NaN and infinities count as missing, and come back as they were.
    sigma : float, optional
        The standard deviation of the noise everywhere, in the image's own units. By default the noise is measured
        place by place, and a clean image comes back unchanged.
    effort : {"fast", "normal", "high", "max"}
        "normal" is the trained filter. "fast" is a narrower one. "high" and "max" average the
        trained filter over mirrored copies, and refine it on white noise by non-local ridge regression [1]_.
    strength : float
        A factor on the noise level. Below 1 keeps more grain.
    luma_strength, chroma_strength : float
        Further factors, on the noise in luminance and in colour. 0 leaves that part alone.
    kind : {"auto", "white", "shot", "correlated", "speckle", "rician"}
        Says that there is noise, even if it looks like texture. Its level is still measured; for "white", one for the
        whole image. "rician" is for MRI magnitudes, and also removes their noise floor, which lowers the mean.
    specks, stripes : {"auto", "keep", "remove"}
        Hot pixels or salt and pepper; offsets of rows or columns. "auto" keeps those that may be signal, and with
        `sigma` all. ``stripes="remove"`` also takes repeating column patterns and slanted ripples.
    data_range : float, optional
        What 255 stands for, in the image's own units. By default it comes from the data.
    jobs : int, optional
        The cores to use; by default all. The result does not depend on it.

    Returns
    -------
    denoised : ndarray
        In the image's shape and units, neither rounded nor clipped: float32, or float64 for wider types.

    References
    ----------
    .. [1] S. Herbreteau and C. Kervrann, "Towards a unified view of unsupervised non-local methods for image
           denoising: the NL-Ridge approach", IEEE International Conference on Image Processing, 2022.

    Examples
    --------
    >>> import numpy as np
    >>> from denoise_cli import add_noise, auto, psnr
    >>> clean = np.kron([[60, 190], [190, 60]], np.ones((48, 48))).astype(np.uint8)
    >>> psnr(clean, auto(add_noise(clean, 20))) > 35
    True
    >>> np.array_equal(auto(clean), clean)
    True
    """
    image = as_image(image)
    with computing(jobs):
        model = measure_noise(image, hints := Hints(sigma, kind, specks, stripes))
        result = remove_noise(image, model, Settings(effort, strength, chroma_strength, luma_strength), data_range)
        return hints.finished(image, result, strength)


@limited(_sigma_is_one_level, **LIMITS)
def auto_stack(
    frames: ArrayLike,
    sigma: float | None = None,
    *,
    effort: Effort = "normal",
    strength: float = 1.0,
    luma_strength: float = 1.0,
    chroma_strength: float = 1.0,
    kind: KindOption = "auto",
    specks: Treatment = "auto",
    stripes: Treatment = "auto",
    stack: StackOption = "auto",
    data_range: float | None = None,
    jobs: int | None = None,
) -> Array:
    """Denoise a time-lapse, z-stack or burst, with the help of each frame's neighbours.

    Neighbouring results are no longer independent of each other. Where that matters, use ``stack="apart"``.

    Parameters
    ----------
    frames : (T, H, W) or (T, H, W, 3) array_like
        Real samples on any scale, in order of time or depth. NaN and infinities count as missing.
    sigma : float, optional
        The standard deviation of the noise in one frame, in the frames' own units. By default it is measured.
    effort, strength, luma_strength, chroma_strength, kind, specks, stripes, data_range, jobs
        As for `auto`.
    stack : {"auto", "together", "apart"}
        "auto" lets frames help each other where neighbours are alike. The others force or forbid that.

    Returns
    -------
    denoised : ndarray
        In the frames' shape and units, neither rounded nor clipped: float32, or float64 for wider types.

    References
    ----------
    .. [1] S. Herbreteau and C. Kervrann, "Towards a unified view of unsupervised non-local methods for image
           denoising: the NL-Ridge approach", IEEE International Conference on Image Processing, 2022.

    Examples
    --------
    >>> import numpy as np
    >>> from denoise_cli import auto_stack
    >>> rng = np.random.default_rng(0)
    >>> clean = np.kron(rng.uniform(0, 255, (16, 16)), np.ones((4, 4)))
    >>> noisy = clean + rng.normal(0, 20, (6, 64, 64))
    >>> together, apart = (auto_stack(noisy, 20, stack=way) for way in ("auto", "apart"))
    >>> bool(np.std(together - clean) < 0.7 * np.std(apart - clean))
    True
    """
    frames = np.asarray(frames)
    if not (frames.size and (frames.ndim == 3 or (frames.ndim == 4 and frames.shape[3] == 3))):
        raise ValueError(f"a stack has shape (T, H, W) or (T, H, W, 3), not {frames.shape}")
    as_image(frames[0])
    hints, settings = Hints(sigma, kind, specks, stripes), Settings(effort, strength, chroma_strength, luma_strength)
    result = np.empty(frames.shape, float_type(frames.dtype))
    Recipe(hints, settings, stack, data_range, jobs).fill(result, frames, in_areas=False)
    return result


@limited(_sigma_is_one_level, **LIMITS)
def auto_array(
    array: Any,
    axes: str,
    sigma: float | None = None,
    *,
    effort: Effort = "normal",
    strength: float = 1.0,
    luma_strength: float = 1.0,
    chroma_strength: float = 1.0,
    kind: KindOption = "auto",
    specks: Treatment = "auto",
    stripes: Treatment = "auto",
    stack: StackOption = "auto",
    data_range: float | None = None,
    jobs: int | None = None,
) -> Any:
    """Denoise an array of any shape and size, in memory or lazily with Dask.

    The noise is measured once for each channel, on a sample. Overlapping blocks are then denoised independently. They
    depend only on the array's shape, so the result is the same whatever the chunks.

    Parameters
    ----------
    array : array_like or dask.array.Array
        Real samples on any scale. NaN and infinities count as missing.
    axes : str
        One letter for each axis, in any order: T for time, Z for depth, C for separate channels, S for R, G and B,
        and Y and X. Frames help each other along the longer of T and Z.
    sigma : float, optional
        The standard deviation of the noise in one frame, in the array's own units. By default it is measured.
    effort, strength, luma_strength, chroma_strength, kind, specks, stripes, stack, data_range
        As for `auto_stack`.
    jobs : int, optional
        The cores to use; by default all. For a Dask array, the threads in each task; by default one.

    Returns
    -------
    denoised : ndarray or dask.array.Array
        In the array's shape, units and chunks, neither rounded nor clipped: float32, or float64 for wider types.

    References
    ----------
    .. [1] S. Herbreteau and C. Kervrann, "Towards a unified view of unsupervised non-local methods for image
           denoising: the NL-Ridge approach", IEEE International Conference on Image Processing, 2022.

    Examples
    --------
    >>> import numpy as np
    >>> from denoise_cli import auto_array
    >>> noisy = np.random.default_rng(0).normal(100, 10, (4, 2, 48, 48))
    >>> denoised = auto_array(noisy, "TCYX")
    >>> denoised.shape, bool(denoised.std() < 2)
    ((4, 2, 48, 48), True)
    """
    array = getattr(array, "data", array) if hasattr(array, "dims") else array  # From xarray.
    array = array if hasattr(array, "rechunk") else np.asarray(array)
    check_axes(axes, array)
    hints, settings = Hints(sigma, kind, specks, stripes), Settings(effort, strength, chroma_strength, luma_strength)
    return denoise_array(array, axes, Recipe(hints, settings, stack, data_range, jobs))
