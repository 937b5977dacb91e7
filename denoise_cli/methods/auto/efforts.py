"""What each effort does to (1 or 3, H, W) opponent planes whose noise does not depend on brightness."""

from typing import Literal

import numpy as np

from denoise_cli.methods.auto.learned import POSES, subtract_learned_noise
from denoise_cli.methods.auto.multiscale import multiscale_dct
from denoise_cli.network.spectrum import Spectrum
from denoise_cli.noise.model import NoiseModel
from denoise_cli.planes.arrays import Floats
from denoise_cli.planes.scale import LARGEST_SIGMA, SMALLEST_SIGMA
from denoise_cli.planes.tiling import apply_in_place

Effort = Literal["fast", "normal", "high", "max"]

POSE_COUNTS = {"normal": 1, "high": 3, "max": 8}
# For `fast`: how the noise grows from each scale to the next coarser one.
SMEARED = 1.4
WHITE_GROWTH = (1.0, 1.0)
CAMERA_GROWTH = {"luminance": (1.15, 1.0, 1.0), "chroma": (1.55, 1.3, 1.0)}


def denoise_even(planes: Floats, model: NoiseModel, effort: Effort, factors: tuple[float, float]) -> None:
    """In place. The model's levels times `factors`, for luminance and chroma, are in the planes' units."""
    units = units_of(planes, model, effort, factors)
    apply_in_place(np.divide, planes, units)
    if effort == "fast":
        threshold(planes, model.spectrum)
    elif effort == "normal" or not model.spectrum.exact:
        subtract_learned_noise(planes, model.spectrum, POSES[: POSE_COUNTS[effort]])
    else:
        _refine_with_similar_patches(planes, model, effort)
    apply_in_place(np.multiply, planes, units)


def units_of(planes: Floats, model: NoiseModel, effort: Effort, factors: tuple[float, float]) -> Floats:
    """What to divide each plane by, as (C, 1, 1), so that this effort's filter sees noise of level 1."""
    luminance, chroma = (model.levels[0], model.levels[-1]) if effort == "fast" else model.spectrum.units
    units = np.array([luminance * factors[0], *[chroma * factors[1]] * (len(planes) - 1)])
    if effort != "fast":  # No noise is wider than the picture's range, and the filter's own errors grow with its unit.
        units = np.minimum(units, max(float(plane.max()) - float(plane.min()) for plane in planes))
    return units.clip(SMALLEST_SIGMA, LARGEST_SIGMA).astype(np.float32)[:, None, None]


def threshold(planes: Floats, spectrum: Spectrum) -> Floats:
    """`fast`, in place."""
    smeared = spectrum.levels[0, 2] > SMEARED * spectrum.levels[0, 0] and spectrum.compression < 0.5
    for index, plane in enumerate(planes):
        growth = CAMERA_GROWTH["chroma" if index else "luminance"] if smeared else WHITE_GROWTH
        plane[...] = multiscale_dct(plane, growth)
    return planes


def _refine_with_similar_patches(planes: Floats, model: NoiseModel, effort: Effort) -> None:
    # Imported here: they load scipy.sparse, which takes as long as the network does on a small picture.
    from denoise_cli.methods.auto.ridge import nonlocal_ridge
    from denoise_cli.methods.auto.schedule import rounds_for

    pilot = planes.copy()
    subtract_learned_noise(pilot, model.spectrum, POSES[: POSE_COUNTS[effort]])
    contrast = float(pilot[0, ::4, ::4].std(dtype=np.float64))
    nonlocal_ridge(planes, pilot, rounds_for(effort, contrast))
    planes[...] = pilot
