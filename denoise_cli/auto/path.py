"""The one way that every picture takes: mend, scale, read, filter, restore."""

import numpy as np

from denoise_cli.auto.areas import restore_areas, with_holes
from denoise_cli.auto.filtering import replace_by_noise
from denoise_cli.auto.noise.model import NoiseModel
from denoise_cli.auto.settings import Settings
from denoise_cli.planes.arrays import Array, Floats, float_type, strips
from denoise_cli.planes.color import channels_of
from denoise_cli.planes.conversion import untouched
from denoise_cli.planes.scale import Scale
from denoise_cli.runtime.progress import equal_parts


def remove_noise(
    image: Array, model: NoiseModel, settings: Settings, data_range: float | None, origin: tuple[int, int] = (0, 0)
) -> Array:
    """Return an (H, W) or (H, W, 3) image without its defects and its noise.

    `image` is the picture that the model was made for, or a region of it that starts at `origin`. For a region, the
    model must be without its reading.
    """
    if not settings.acts_on(model.colour):
        return untouched(image)
    data = with_holes(image)
    sound = mended(data, model, origin)
    is_visible = Scale.of(sound, data_range if data is image else None).can_see(model.sigma * settings.strength)
    result = without_noise(sound, model, settings, origin) if is_visible else untouched(sound)
    settings.spare(result, sound)
    restore_areas(result, image, data if "specks" not in model.removed else sound)
    return result


def without_noise(image: Array, model: NoiseModel, settings: Settings, origin: tuple[int, int]) -> Array:
    """Return the image, which has no defects left, without the model's noise."""
    if model.channels:
        parts, each = equal_parts(list(enumerate(model.channels))), settings.for_one_channel
        return np.dstack([without_noise(image[..., index], own, each, origin) for index, own in parts])
    if not model.sigma:
        return untouched(image)
    channels = _channels(image, model)
    scale = model.scale_for(channels)
    planes = scale.planes(channels)
    replace_by_noise(planes, model.read(planes), settings, origin)
    scale.undo(planes, channels)
    return restored(image, planes, scale.step * model.share)


def mended(image: Array, model: NoiseModel, origin: tuple[int, int] = (0, 0)) -> Array:
    """Return the image without the model's specks and stripes: itself, if there are none."""
    if not model.removed:
        return image
    if model.channels:
        return np.dstack([mended(image[..., index], own, origin) for index, own in enumerate(model.channels)])
    planes = model.defects.mended(_channels(image, model), origin)
    return planes[0] if image.ndim == 2 else np.broadcast_to(planes.transpose(1, 2, 0), image.shape)


def restored(image: Array, noise: Floats, step: float, weights: Floats | None = None) -> Array:
    """Return the image less (1 or 3, H, W) `noise`, which is in steps. Each channel keeps its light.

    What it would lose is given back by the `weights`, or else where most was removed.
    """
    result = image.astype(float_type(image.dtype))
    for index, plane in enumerate(np.atleast_3d(result).transpose(2, 0, 1)):
        own, is_known = noise[index % len(noise)], np.isfinite(plane)
        given = abs(own) if weights is None else weights[index % len(noise)]
        lost, total = (each.sum(dtype=np.float64, where=is_known) for each in (own, given))
        for rows in strips(plane.shape):
            with np.errstate(over="ignore", invalid="ignore"):
                values = plane[rows] - (own[rows] - given[rows] * float(lost / (total or 1))) * result.dtype.type(step)
            np.copyto(plane[rows], values, where=np.isfinite(values))
    return result


def _channels(image: Array, model: NoiseModel) -> Array:
    return image.transpose(2, 0, 1) if model.colour else channels_of(image)
