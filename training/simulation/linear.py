"""Kinds of example in linear light and in an instrument's own units, with any range and any number of photons."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from denoise_cli.planes.arrays import Array
from training.simulation import drawings, fields, specimens
from training.simulation.content import Content, blurred
from training.simulation.examples import Example
from training.simulation.fields import unit
from training.simulation.sampling import log_uniform, pick

PHOTON = 1000.0  # In an example's units, so that a small share of one photon still counts as an error.
SPARSE = 0.03  # Fewer photons a pixel, over read-out noise, cannot be told from points of light.


def _scene(content: Content, grey: float = 0.7) -> Array:
    """Return anything that an instrument might look at, from 0 to 1."""
    rng, chance = content.rng, content.rng.random()
    if chance < 0.4:
        picture = content.anything(drawn=0.1, repeating=0.12, zoom=log_uniform(rng, 0.5, 2))
    elif chance < 0.57:
        picture = content.texture()
    else:
        picture = content.drawing(
            {
                specimens.cells: 3,
                specimens.nuclei: 3,
                specimens.stars: 3,
                specimens.body: 1,
                specimens.strata: 0.5,
                drawings.dead_leaves: 1,
                drawings.mosaic: 0.5,
            }
        )
        picture = picture * 255 / max(min(float(picture.max()), log_uniform(rng, 255, 3000)), 50)
        grey = 0.9
    return np.asarray(content.maybe_grey(picture, grey).clip(0, 255) / 255, float)


def _light(content: Content, grey: float = 0.7) -> Array:
    """Return a scene in linear light, at times on a background with none."""
    rng = content.rng
    light = _scene(content, grey) ** rng.choice([1, rng.uniform(1, 2.6)], p=[0.35, 0.65])
    return np.asarray((light - np.quantile(light, rng.uniform(0, 0.4)) * (rng.random() < 0.15)).clip(0))


def _digitised(light: Array, electrons: Array, rng: Generator) -> Example:
    gain, offset = log_uniform(rng, 2, 20), rng.uniform(0, 2000)
    return Example(offset + gain * light, np.rint(offset + gain * electrons))


def deep_range(content: Content) -> Example:
    """Return up to five decades of light. The bright parts have no noise to see, and their texture must stay."""
    rng = content.rng
    scene = content.maybe_grey(content.texture(), 0.8).clip(0, 255) / 255 if rng.random() < 0.25 else _scene(content)
    if rng.random() < 0.35:  # The subject's own faint grain, which is in proportion to its light.
        grain = blurred(rng.standard_normal((*scene.shape[:2], 1)), rng.uniform(0.2, 0.8))
        scene = (scene + log_uniform(rng, 0.4, 2) / 255 * unit(grain)).clip(0, 1)
    scene = np.rint(255 * scene) / 255 if rng.random() < 0.4 else scene  # As if it had been expanded from 8 bits.
    light = log_uniform(rng, 3e3, 3e5) * np.exp(rng.uniform(3, 12) * (scene.astype(float) - 1))
    photons = rng.poisson(light) if rng.random() < 0.55 else light
    return _digitised(light, photons + rng.normal(0, log_uniform(rng, 1, 30), light.shape), rng)


def sensor_counts(content: Content) -> Example:
    rng = content.rng
    light = log_uniform(rng, 3, 1e4) * _light(content)
    read_out = rng.choice([0, log_uniform(rng, 0.5, 12)], p=[0.35, 0.65]) * rng.standard_normal(light.shape)
    return _digitised(light, rng.poisson(light) + read_out, rng)


def few_photons(content: Content) -> Example:
    """Return counted photons, down to one in a hundred pixels."""
    rng, light = content.rng, _light(content)
    light = (light + log_uniform(rng, 1e-4, 0.03)) * log_uniform(rng, 0.06, 8)
    light *= max(1, 0.004 / light.mean())
    read_out = rng.choice([0, log_uniform(rng, 0.03, 0.5)], p=[0.8, 0.2]) * rng.standard_normal(light.shape)
    read_out *= light.mean() > SPARSE
    return Example(PHOTON * light, PHOTON * (rng.poisson(light) + read_out))


def multiplying_camera(content: Content) -> Example:
    """Return an electron-multiplying or intensified camera's frame. Each photon gives a pulse of its own height."""
    rng = content.rng
    light = log_uniform(rng, 0.3, 300) * _light(content, 0.95) + log_uniform(rng, 0.002, 0.3)
    evenness = rng.choice([1, log_uniform(rng, 1, 5)])
    noise = rng.gamma(evenness * rng.poisson(light), 1 / evenness) - light
    if rng.random() < 0.25:  # An intensifier's phosphor spreads each pulse.
        noise = blurred(noise, rng.uniform(0.4, 1.3))
    return Example(PHOTON * light, PHOTON * (light + noise + rng.normal(0, log_uniform(rng, 0.01, 0.6), light.shape)))


def linear_speckle(content: Content) -> Example:
    """Return the intensity or amplitude of radar, sonar or laser light, of one look or many."""
    rng = content.rng
    light = (_light(content) + log_uniform(rng, 5e-4, 0.05)) ** rng.choice([1, rng.uniform(1, 1.5)])
    if rng.random() < 0.65:
        looks = max(1, log_uniform(rng, 0.6, 45))
        factor = rng.gamma(looks, 1 / looks, light.shape)
    else:
        waves = rng.standard_normal((*light.shape, 2 * rng.choice([1, 1, 2, 4, 8])))
        factor = np.square(ndimage.gaussian_filter(waves, rng.uniform(0.4, 1.1, 2), axes=(0, 1))).mean(axis=3)
    if rng.random() < 0.25:
        light, factor = np.sqrt(light), np.sqrt(factor)
    light *= 1e5
    floor = rng.choice([0, log_uniform(rng, 5, 500)], p=[0.8, 0.2]) * rng.standard_normal(light.shape)
    return Example(light, light * factor / factor.mean() + floor)


def long_tails(content: Content) -> Example:
    rng, clean = content.rng, 255 * _scene(content, 0.6)
    draw: Callable[[], Array] = pick(
        rng,
        {
            lambda: rng.exponential(1, clean.shape): 5,
            lambda: rng.gamma(log_uniform(rng, 0.6, 8), 1, clean.shape): 2,
            lambda: rng.laplace(0, 1, clean.shape): 2,
            lambda: rng.lognormal(0, rng.uniform(0.2, 0.7), clean.shape): 1,
            lambda: rng.standard_t(rng.uniform(2.5, 4), clean.shape): 1,
        },
    )
    noise = draw()
    noise = rng.choice([1, -1], p=[0.85, 0.15]) * unit(noise - noise.mean()).clip(-15, 15)
    return Example(clean, clean + log_uniform(rng, 2, 60) * noise)


def added_to_anything(content: Content) -> Example:
    """Return noise of one level, often faint, on the finest textures and the smoothest specimens alike."""
    rng, clean = content.rng, 255 * _scene(content, 0.6)
    noise = fields.any_distribution(clean.shape, rng)
    if rng.random() < 0.4:
        noise = unit(blurred(noise, rng.uniform(0.4, 1.1)))
    return Example(clean, clean + log_uniform(rng, 1.8, rng.choice([10, 60])) * noise)
