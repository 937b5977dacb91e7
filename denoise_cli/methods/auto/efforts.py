"""What each effort does to (1 or 3, H, W) opponent planes whose noise does not depend on brightness."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from denoise_cli.methods.auto.cells import by_pixel, cell_ranges
from denoise_cli.methods.auto.learned import POSES, subtract_learned_noise
from denoise_cli.methods.auto.multiscale import multiscale_dct
from denoise_cli.methods.auto.points import with_points_kept
from denoise_cli.network.spectrum import Spectrum
from denoise_cli.noise.model import NoiseModel
from denoise_cli.planes.arrays import Floats
from denoise_cli.planes.scale import LARGEST_SIGMA, SMALLEST_SIGMA
from denoise_cli.planes.tiling import apply_in_place

Effort = Literal["fast", "normal", "high", "max"]

# For white noise in grey, where similar patches gain more than another pose does, and for all else.
POSE_COUNTS = {"fast": (0, 0), "normal": (1, 1), "high": (1, 2), "max": (2, 4)}
WHITE_GROWTH = (1.0, 1.0)
RINGING_EDGE = (12, 24)  # In units of the noise.
DETECTOR = (1.05, 1.15, 1.3, 1.5)  # By scale: real detectors smear their shot noise more than one picture shows.
# Thresholding's share beside the network. It errs less on flat areas between hard edges, and where white noise is so
# faint that the picture's own grain is as strong: (the picture's span in units of the noise, share).
SHARE_BY_KIND = {"compression": 0.5, "speckle": 0.5, "shot": 0.3}
SHARE_BY_CONTRAST = ((10, 20, 40, 100, 200), (0.0, 0.25, 0.5, 0.85, 1.0))


def denoise_even(
    planes: Floats, model: NoiseModel, effort: Effort, factors: tuple[float, float], strength: float
) -> None:
    """In place. The model's levels times `factors`, for luminance and chroma, are in the planes' units."""
    if model.kind == "shot":
        levels = model.spectrum.levels
        model = replace(model, spectrum=Spectrum(np.maximum(levels, levels[:, :1] * DETECTOR)))
    units = units_of(planes, model, effort, factors)
    apply_in_place(np.divide, planes, units)
    count = POSE_COUNTS[effort][len(planes) > 1 or not model.spectrum.exact]
    learned = partial(subtract_learned_noise, spectrum=model.spectrum, poses=POSES[:count])
    if effort == "fast":
        threshold(planes, model.spectrum)
    elif effort == "normal" or not model.spectrum.exact:
        filtered(planes, model, strength, learned)
    else:
        _refine_with_similar_patches(planes, filtered(planes.copy(), model, strength, learned), effort)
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
        plane[...] = with_points_kept(multiscale_dct(plane, growth), plane)
    return planes


def filtered(planes: Floats, model: NoiseModel, strength: float, learned: Callable[[Floats], object]) -> Floats:
    """In place: what `learned` does, and a share of thresholding. Unless the noise is white, that is for luminance."""
    share, count = SHARE_BY_KIND.get("compression" if model.blocky else model.kind, 0.0), 1
    if model.kind == "white":
        share, count = float(np.interp(model.span / (model.sigma * strength), *SHARE_BY_CONTRAST)), len(planes)
    if not share:
        learned(planes)
        return planes
    ratio = np.float32(model.levels[0] / model.spectrum.units[0])
    shares = np.float32(share) * (_rings(planes[0]) if model.kind == "compression" else np.float32(1))
    thresholded = threshold(planes[:count] / ratio, model.spectrum)
    thresholded *= ratio * shares
    if share < 1:
        learned(planes)
    planes[:count] *= 1 - shares
    planes[:count] += thresholded
    return planes


def _rings(plane: Floats) -> Floats:
    """From 0 to 1 for each pixel: whether its block has an edge strong enough to ring. Elsewhere a JPEG errs less."""
    lows, highs = cell_ranges(plane)
    return by_pixel(np.interp(highs - lows, RINGING_EDGE, (0, 1)).astype(np.float32), plane.shape)


def _refine_with_similar_patches(planes: Floats, pilot: Floats, effort: Effort) -> None:
    # Imported here: they load scipy.sparse, which takes as long as the network does on a small picture.
    from denoise_cli.methods.auto.ridge import nonlocal_ridge
    from denoise_cli.methods.auto.schedule import rounds_for

    contrast = float(pilot[0, ::4, ::4].std(dtype=np.float64))
    nonlocal_ridge(planes, pilot, rounds_for(effort, contrast))
    planes[...] = pilot
