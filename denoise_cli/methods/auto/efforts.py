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
WHITE_GROWTH = (1.0, 1.0)
# On flat areas between hard edges, thresholding errs less than the network, and elsewhere it errs differently.
BOTH_FILTERS = ("compression", "speckle")


def denoise_even(planes: Floats, model: NoiseModel, effort: Effort, factors: tuple[float, float]) -> None:
    """In place. The model's levels times `factors`, for luminance and chroma, are in the planes' units."""
    units = units_of(planes, model, effort, factors)
    apply_in_place(np.divide, planes, units)
    if effort == "fast":
        threshold(planes, model.spectrum)
    elif model.kind in BOTH_FILTERS:
        _average_both(planes, model, effort)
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
    for index, plane in enumerate(planes):
        levels = spectrum.white_equivalents[min(index, 1)].clip(1e-300)
        growth = WHITE_GROWTH if spectrum.is_flat else tuple((levels[1:] / levels[:-1]).clip(0.5, 3).tolist())
        plane[...] = multiscale_dct(plane, growth)
    return planes


def _average_both(planes: Floats, model: NoiseModel, effort: Effort) -> None:
    """In luminance only, which is where it matters."""
    ratio = np.float32(model.levels[0] / model.spectrum.units[0])
    thresholded = threshold(planes[:1] / ratio, model.spectrum)[0]
    subtract_learned_noise(planes, model.spectrum, POSES[: POSE_COUNTS[effort]])
    thresholded *= ratio
    planes[0] += thresholded
    planes[0] /= 2


def _refine_with_similar_patches(planes: Floats, model: NoiseModel, effort: Effort) -> None:
    # Imported here: they load scipy.sparse, which takes as long as the network does on a small picture.
    from denoise_cli.methods.auto.ridge import nonlocal_ridge
    from denoise_cli.methods.auto.schedule import rounds_for

    pilot = planes.copy()
    subtract_learned_noise(pilot, model.spectrum, POSES[: POSE_COUNTS[effort]])
    contrast = float(pilot[0, ::4, ::4].std(dtype=np.float64))
    nonlocal_ridge(planes, pilot, rounds_for(effort, contrast))
    planes[...] = pilot
