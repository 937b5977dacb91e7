"""Removing the noise that a model describes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from denoise_cli.auto.noise.model import Growth, NoiseModel
from denoise_cli.auto.settings import Settings
from denoise_cli.auto.varying import clean_pixels, remove_varying
from denoise_cli.auto.white import remove_white
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.color import channels_of, from_opponent, to_opponent
from denoise_cli.planes.conversion import from_planes, to_planes, untouched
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
    if model.channels:
        parts = equal_parts(list(enumerate(model.channels)))
        return np.dstack([remove_noise(image[..., i], own, settings, data_range, origin) for i, own in parts])
    if not settings.strength:
        return untouched(image)
    image = mended(image, model, origin)
    scale = Scale.of(image, data_range)
    if not scale.can_see(model.sigma * settings.strength):
        return untouched(image)
    planes, model, clean = to_planes(image, scale), model.on_scale(scale), None
    restore = stabilise(planes, model.growth)
    with removing_share(planes, model.share, settings):
        if model.calibration:
            reading = model.reading or model.calibration.read(planes)
            remove_varying(planes, reading, model.calibration.scale, model.spectrum, settings)
            clean = clean_pixels(reading, image.shape)
        else:
            remove_white(planes, model.spectrum, settings, origin)
    restore(planes)
    result = from_planes(planes, scale, image)
    if clean is not None:
        np.copyto(result, image, where=clean.reshape(*clean.shape, *[1] * (image.ndim - 2)))
    return result


def mended(image: Array, model: NoiseModel, origin: tuple[int, int] = (0, 0)) -> Array:
    """Return the image without the model's specks and stripes: itself, if there are none."""
    if not model.defects.names:
        return image
    channels = channels_of(image) if not model.colour else image.transpose(2, 0, 1)
    planes = model.defects.mended(channels, origin)
    return planes[0] if image.ndim == 2 else np.broadcast_to(planes.transpose(1, 2, 0), image.shape)


def stabilise(planes: Floats, growth: Growth | None) -> Callable[[Floats], None]:
    """Turn R, G and B, in place, into opponent planes whose noise does not grow with brightness.

    Return the function that undoes this after denoising, and gives each channel its mean back.
    """
    means = _means(planes)
    if growth:
        growth.stabilise(planes)
    to_opponent(planes)

    def restore(planes: Floats) -> None:
        from_opponent(planes)
        if growth:
            growth.restore(planes)
        for plane, before, after in zip(planes, means, _means(planes), strict=True):
            _move_mean(plane, before - after, growth)

    return restore


@contextmanager
def removing_share(planes: Floats, share: float, settings: Settings) -> Iterator[None]:
    """Keep only a `share` of what is done to these opponent planes inside, and none where the strength is 0."""
    shares = np.float32(share) * (settings.strengths(len(planes)) > 0)
    kept = {index: planes[index] * (1 - own) for index, own in enumerate(shares) if own < 1}
    yield
    for index, noisy in kept.items():
        planes[index] *= shares[index]
        planes[index] += noisy


def _move_mean(plane: Floats, change: float, growth: Growth | None) -> None:
    """Add `change` to the plane's mean. Where noise grows with the light, so does this: the dark stays dark."""
    if not growth:
        apply_in_place(np.add, plane, change)
    elif (light := np.maximum(plane - np.float32(growth.zero), 0)).any():
        light *= change / light.mean(dtype=np.float64)
        plane += light


def _means(planes: Floats) -> list[float]:
    return [float(plane.sum(axis=1).mean(dtype=np.float64)) / plane.shape[1] for plane in planes]
