"""Removing the noise that a model describes."""

from collections.abc import Callable

import numpy as np

from denoise_cli.auto.areas import restore_areas, with_holes
from denoise_cli.auto.noise.model import Growth, NoiseModel
from denoise_cli.auto.settings import Settings
from denoise_cli.auto.varying import clean_pixels, remove_varying
from denoise_cli.auto.white import remove_white
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.color import channels_of, from_opponent, to_opponent
from denoise_cli.planes.conversion import from_planes, to_planes, untouched
from denoise_cli.planes.holes import mirror_into_holes
from denoise_cli.planes.scale import Scale
from denoise_cli.planes.tiling import apply_in_place
from denoise_cli.runtime.progress import equal_parts


def remove_noise(
    image: Array, model: NoiseModel, settings: Settings, data_range: float | None, origin: tuple[int, int] = (0, 0)
) -> Array:
    """Mend the defects, stabilise the noise, measure it in each cell, filter it, and restore the image's scale.

    `image` is the picture that the model was made for, or a region of it that starts at `origin`. For a region, the
    model must be without its reading.
    """
    if not settings.acts_on(model.colour):
        return untouched(image)
    data = with_holes(image)
    data_range = data_range if data is image else None  # It may count a fill value.
    result = without_noise(sound := mended(data, model, origin), model, settings, data_range, origin)
    settings.spare(result, sound)
    restore_areas(result, image, data if "specks" not in model.removed else sound)
    return result


def without_noise(
    image: Array, model: NoiseModel, settings: Settings, data_range: float | None, origin: tuple[int, int]
) -> Array:
    """Return the image, which has no defects left, without the model's noise."""
    if model.channels:
        parts, each = equal_parts(list(enumerate(model.channels))), settings.for_one_channel
        return np.dstack([without_noise(image[..., i], own, each, data_range, origin) for i, own in parts])
    scale = Scale.of(image, data_range)
    if not scale.can_see(model.sigma * settings.strength):
        return untouched(image)
    planes, model, clean = to_planes(image, scale, mirror_into_holes), model.on_scale(scale), None
    restore = stabilise(planes, model.growth, _known(image))
    kept = planes * np.float32(1 - model.share) if model.unsure else None
    if model.calibration:
        reading = model.reading or model.calibration.read(planes)
        remove_varying(planes, reading, model.calibration.scale, model.spectrum, settings)
        clean = clean_pixels(reading, image.shape)
    else:
        remove_white(planes, model.spectrum, settings, origin)
    if kept is not None:
        planes *= np.float32(model.share)
        planes += kept
    restore(planes)
    result = from_planes(planes, scale, image)
    if clean is not None:
        np.copyto(result, image, where=clean.reshape(*clean.shape, *[1] * (image.ndim - 2)))
    return result


def _known(image: Array) -> Array | bool:
    """Return which pixels have data, or True if all do."""
    known = np.isfinite(np.atleast_3d(image)[..., 0])
    return known if known.any() and not known.all() else True


def mended(image: Array, model: NoiseModel, origin: tuple[int, int] = (0, 0)) -> Array:
    """Return the image without the model's specks and stripes: itself, if there are none."""
    if not model.removed:
        return image
    if model.channels:
        return np.dstack([mended(image[..., index], own, origin) for index, own in enumerate(model.channels)])
    channels = channels_of(image) if not model.colour else image.transpose(2, 0, 1)
    planes = model.defects.mended(channels, origin)
    return planes[0] if image.ndim == 2 else np.broadcast_to(planes.transpose(1, 2, 0), image.shape)


def stabilise(planes: Floats, growth: Growth | None, known: Array | bool = True) -> Callable[[Floats], None]:
    """Turn R, G and B, in place, into opponent planes whose noise does not grow with brightness.

    Return the function that undoes this after denoising, and gives each channel its mean over the `known` pixels back.
    """
    means = _means(planes, known)
    if growth:
        growth.stabilise(planes)
    to_opponent(planes)

    def restore(planes: Floats) -> None:
        from_opponent(planes)
        if growth:
            growth.restore(planes)
        for plane, before, after in zip(planes, means, _means(planes, known), strict=True):
            _move_mean(plane, before - after, growth, known)

    return restore


def _move_mean(plane: Floats, change: float, growth: Growth | None, known: Array | bool) -> None:
    """Add `change` to the plane's mean. Where noise grows with the light, so does this: the dark stays dark."""
    if not growth:
        apply_in_place(np.add, plane, change)
    elif (light := np.maximum(plane - np.float32(growth.zero), 0)).any(where=known):
        light *= change / light.mean(dtype=np.float64, where=known)
        plane += light


def _means(planes: Floats, known: Array | bool) -> list[float]:
    return [float(plane.mean(dtype=np.float64, where=known)) for plane in planes]
