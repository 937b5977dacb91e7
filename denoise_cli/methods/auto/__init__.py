"""Our own method: measure the noise, make it uniform, and remove it at the effort asked for."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.methods.auto.multiscale import multiscale_dct
from denoise_cli.methods.options import check_choice
from denoise_cli.methods.planes import LARGEST_SIGMA, SMALLEST_SIGMA, Scale, from_planes, to_planes
from denoise_cli.noise.model import NoiseModel, measure_noise
from denoise_cli.planes.arrays import Array, Floats, as_image, check_amount, float_type
from denoise_cli.planes.color import from_opponent, to_opponent
from denoise_cli.planes.tiling import apply_in_place
from denoise_cli.runtime.blas import one_blas_thread
from denoise_cli.runtime.forking import shared_empty
from denoise_cli.runtime.parallel import stage

Effort = Literal["fast", "high", "max"]

# How the noise grows from each scale to the next coarser one.
WHITE_GROWTH = (1.0, 1.0)
CAMERA_GROWTH = {"luminance": (1.15, 1.0, 1.0), "chroma": (1.55, 1.3, 1.0)}
PILOT_SHARE = {"fast": 1.0, "high": 0.12, "max": 0.03}  # Of the time.


def auto(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    effort: Effort = "fast",
    strength: float = 1.0,
    chroma_strength: float = 1.0,
    data_range: float | None = None,
) -> Array:
    """Denoise with no tuning. With `sigma` the noise is white; without, its kind and level are measured.

    `strength` scales the noise level, and `chroma_strength` that of the colour channels once more.
    """
    image = as_image(image)
    model = measure_noise(image) if sigma is None else NoiseModel.white(check_amount("sigma", sigma))
    return remove_noise(image, model, effort, strength, chroma_strength, data_range)


def remove_noise(
    image: Array, model: NoiseModel, effort: Effort, strength: float, chroma_strength: float, data_range: float | None
) -> Array:
    check_choice("effort", effort, Effort)
    check_amount("strength", strength)
    check_amount("chroma_strength", chroma_strength)
    scale = Scale.of(image, data_range)
    if scale.sigma(model.sigma * strength) < SMALLEST_SIGMA:
        return image.astype(float_type(image.dtype))
    shot = model.shot and model.shot.in_units(-scale.offset / scale.step, 1 / scale.step)
    strengths = (strength, strength * chroma_strength, strength * chroma_strength)
    levels = [
        level * factor / (1 if shot else scale.step) for level, factor in zip(model.levels, strengths, strict=False)
    ]
    with one_blas_thread:
        planes = to_planes(image, scale)
        if shot:
            shot.stabilise(planes)
        to_opponent(planes)
        count = 1 if chroma_strength == 0 else len(planes)
        units = np.clip(levels[:count], SMALLEST_SIGMA, LARGEST_SIGMA).astype(np.float32)[:, None, None]
        apply_in_place(np.divide, planes[:count], units)
        _denoise(planes[:count], effort, model.kind == "correlated")
        apply_in_place(np.multiply, planes[:count], units)
        from_opponent(planes)
        if shot:
            shot.restore(planes)
    return from_planes(planes, scale, image)


def _denoise(planes: Floats, effort: Effort, correlated: bool) -> None:
    """In place, for noise of level 1."""
    pilot = planes if effort == "fast" else shared_empty(planes.shape)
    with stage(PILOT_SHARE[effort] / len(planes)):
        for index, plane in enumerate(planes):
            growth = CAMERA_GROWTH["chroma" if index else "luminance"] if correlated else WHITE_GROWTH
            pilot[index] = multiscale_dct(plane, growth)
    if effort != "fast":
        # Imported here: they load scipy.sparse, which takes as long as `fast` does on a small picture.
        from denoise_cli.methods.auto.ridge import nonlocal_ridge
        from denoise_cli.methods.auto.schedule import rounds_for

        with stage(1 - PILOT_SHARE[effort]):
            contrast = float(pilot[0, ::4, ::4].std(dtype=np.float64))
            nonlocal_ridge(planes, pilot, rounds_for(effort, contrast))
        planes[...] = pilot
