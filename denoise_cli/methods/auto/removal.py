"""Removing the noise that a model describes: mend the defects, make the rest even, filter it, keep the mean."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from denoise_cli.methods.auto.efforts import Effort, denoise_even
from denoise_cli.noise.model import Growth, NoiseModel
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.color import channels_of, from_opponent, to_opponent
from denoise_cli.planes.conversion import through_planes, untouched
from denoise_cli.planes.scale import Scale
from denoise_cli.planes.tiling import apply_in_place
from denoise_cli.runtime.progress import equal_parts


@dataclass(frozen=True)
class Settings:
    effort: Effort = "normal"
    strength: float = 1.0
    chroma_strength: float = 1.0


def remove_noise(
    image: Array, model: NoiseModel, settings: Settings, data_range: float | None, origin: tuple[int, int] = (0, 0)
) -> Array:
    """`image` is the picture that was measured, or a region of it that starts at `origin`."""
    if model.channels:
        parts = equal_parts(list(enumerate(model.channels)))
        return np.dstack([remove_noise(image[..., i], own, settings, data_range, origin) for i, own in parts])
    if not settings.strength:
        return untouched(image)
    image = mended(image, model, origin)
    scale = Scale.of(image, data_range)
    if not scale.can_see(model.sigma * settings.strength):
        return untouched(image)
    evening = Evening.of(model, settings, scale)

    def denoise(planes: Floats) -> Floats:
        restore = evening.apply(planes)
        with evening.sparing(planes):
            denoise_even(planes, model, settings.effort, evening.factors, settings.strength)
        restore(planes)
        return planes

    return through_planes(denoise, image, scale)


def mended(image: Array, model: NoiseModel, origin: tuple[int, int] = (0, 0)) -> Array:
    """The image without the model's defects: itself, if there are none."""
    if not model.defects.names:
        return image
    channels = channels_of(image) if not model.colour else image.transpose(2, 0, 1)
    planes = model.defects.mended(channels, origin)
    return planes[0] if image.ndim == 2 else np.broadcast_to(planes.transpose(1, 2, 0), image.shape)


@dataclass(frozen=True)
class Evening:
    """A model in the units of a picture's planes. Its levels times `factors` are the noise to remove."""

    model: NoiseModel
    settings: Settings
    growth: Growth | None
    factors: tuple[float, float]

    @classmethod
    def of(cls, model: NoiseModel, settings: Settings, scale: Scale) -> "Evening":
        growth = model.growth and model.growth.in_units(-scale.offset / scale.step, 1 / scale.step)
        factor = settings.strength / (1 if growth else scale.step)
        return cls(model, settings, growth, (factor, factor * (settings.chroma_strength or 1)))

    def apply(self, planes: Floats) -> Callable[[Floats], None]:
        """Turn R, G and B into opponent planes of even noise, in place. The result undoes that after denoising."""
        means = _means(planes)
        if self.growth:
            self.growth.stabilise(planes)
        to_opponent(planes)

        def restore(planes: Floats) -> None:
            from_opponent(planes)
            if self.growth:
                self.growth.restore(planes)
            for plane, before, after in zip(planes, means, _means(planes), strict=True):
                self._move_mean(plane, before, after)

        return restore

    @contextmanager
    def sparing(self, planes: Floats) -> Iterator[None]:
        """Of what is done to these opponent planes inside, keep only the share that the model and the user allow."""
        shares = [self.model.share, *[self.model.share * bool(self.settings.chroma_strength)] * (len(planes) - 1)]
        kept = {index: planes[index] * np.float32(1 - share) for index, share in enumerate(shares) if share < 1}
        yield
        for index, noisy in kept.items():
            planes[index] *= shares[index]
            planes[index] += noisy

    def _move_mean(self, plane: Floats, wanted: float, found: float) -> None:
        """Where noise grows with the light, so does the correction: the dark stays dark."""
        if not self.growth:
            apply_in_place(np.add, plane, wanted - found)
        elif (light := np.maximum(plane - np.float32(self.growth.zero), 0)).any():
            light *= (wanted - found) / light.mean(dtype=np.float64)
            plane += light


def _means(planes: Floats) -> list[float]:
    return [float(plane.sum(axis=1).mean(dtype=np.float64)) / plane.shape[1] for plane in planes]
