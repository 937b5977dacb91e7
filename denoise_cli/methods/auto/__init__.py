"""Our own method: measure the noise, make it uniform, and remove it at the effort asked for."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.methods.auto.multiscale import multiscale_dct
from denoise_cli.noise.model import NoiseModel, measure_noise
from denoise_cli.planes.arrays import Array, Floats, as_image, check_amount
from denoise_cli.planes.color import in_opponent
from denoise_cli.planes.conversion import through_planes, untouched
from denoise_cli.planes.scale import LARGEST_SIGMA, SMALLEST_SIGMA, Scale
from denoise_cli.planes.tiling import apply_in_place
from denoise_cli.runtime.limits import Between, limited
from denoise_cli.runtime.parallel import computing

Effort = Literal["fast", "high", "max"]

# How the noise grows from each scale to the next coarser one.
WHITE_GROWTH = (1.0, 1.0)
CAMERA_GROWTH = {"luminance": (1.15, 1.0, 1.0), "chroma": (1.55, 1.3, 1.0)}


@limited(strength=Between(0, 1000), chroma_strength=Between(0, 1000))
def auto(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    effort: Effort = "fast",
    strength: float = 1.0,
    chroma_strength: float = 1.0,
    data_range: float | None = None,
    jobs: int | None = None,
) -> Array:
    """Denoise with no tuning. With `sigma` the noise is white; without, its kind and level are measured.

    `strength` scales the noise level, and `chroma_strength` that of the colour channels once more.
    """
    image = as_image(image)
    with computing(jobs):
        model = measure_noise(image) if sigma is None else NoiseModel.white(check_amount("sigma", sigma))
        return remove_noise(image, model, effort, strength, chroma_strength, data_range)


def remove_noise(
    image: Array, model: NoiseModel, effort: Effort, strength: float, chroma_strength: float, data_range: float | None
) -> Array:
    scale = Scale.of(image, data_range)
    if not scale.can_see(model.sigma * strength):
        return untouched(image)
    shot = model.shot and model.shot.in_units(-scale.offset / scale.step, 1 / scale.step)
    strengths = (strength, strength * chroma_strength, strength * chroma_strength)
    levels = [
        level * factor / (1 if shot else scale.step) for level, factor in zip(model.levels, strengths, strict=False)
    ]

    @in_opponent
    def denoise_even(planes: Floats) -> Floats:
        count = 1 if chroma_strength == 0 else len(planes)
        units = np.clip(levels[:count], SMALLEST_SIGMA, LARGEST_SIGMA).astype(np.float32)[:, None, None]
        apply_in_place(np.divide, planes[:count], units)
        _denoise(planes[:count], effort, model.kind == "correlated")
        apply_in_place(np.multiply, planes[:count], units)
        return planes

    def denoise(planes: Floats) -> Floats:
        if shot:
            shot.stabilise(planes)
        planes = denoise_even(planes)
        if shot:
            shot.restore(planes)
        return planes

    return through_planes(denoise, image, scale)


def _denoise(planes: Floats, effort: Effort, correlated: bool) -> None:
    """In place, for noise of level 1."""
    pilot = planes if effort == "fast" else np.empty_like(planes)
    for index, plane in enumerate(planes):
        growth = CAMERA_GROWTH["chroma" if index else "luminance"] if correlated else WHITE_GROWTH
        pilot[index] = multiscale_dct(plane, growth)
    if effort != "fast":
        # Imported here: they load scipy.sparse, which takes as long as `fast` does on a small picture.
        from denoise_cli.methods.auto.ridge import nonlocal_ridge
        from denoise_cli.methods.auto.schedule import rounds_for

        contrast = float(pilot[0, ::4, ::4].std(dtype=np.float64))
        nonlocal_ridge(planes, pilot, rounds_for(effort, contrast))
        planes[...] = pilot
