"""Objects with a surface that looks like noise, such as grass, felt or sand.

Their grain is signal. What tells it from noise is that it ends at the object's outline.
"""

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from denoise_cli.planes.arrays import Array
from training.simulation import fields
from training.simulation.sampling import log_uniform, random_colour, smooth_field


def with_textured_object(picture: Array, rng: Generator) -> Array:
    """Give one of a (side, side, 3) picture's own areas a fine texture, or put a textured object in front of it."""
    side = len(picture)
    if rng.random() < 0.3:
        shape, colour = ndimage.gaussian_filter(picture @ rng.standard_normal(3), 2), picture
    else:
        ground = rng.choice([0, 3]) * np.linspace(-1, 1, side)[:, None]
        shape = np.rot90(smooth_field(rng, log_uniform(rng, 30, 90), side) + ground, int(rng.integers(4)))
        shading = np.exp(rng.uniform(0.02, 0.2) * smooth_field(rng, 50, side))[..., None]
        colour = (0.7 * np.array(random_colour(rng)) + 30) * shading
    inside = shape > np.quantile(shape, rng.uniform(0.2, 0.75))
    cover = ndimage.gaussian_filter(inside.astype(np.float32), rng.uniform(0.4, 1.2))[..., None]
    textured = colour * np.exp(_texture(side, rng) * (1 + rng.normal(0, 0.1, 3)))
    return np.asarray((picture + cover * (textured - picture)).clip(0, 255), np.float32)


def _texture(side: int, rng: Generator) -> Array:
    """Return the (side, side, 1) logarithm of the factor by which a surface changes the light."""
    fine, coarse = rng.standard_normal((2, side, side, 1))
    fine = fields.smeared(fine, rng) if rng.random() < 0.75 else fine
    contrast = log_uniform(rng, 0.025, 0.18) * np.exp(rng.uniform(0, 0.4) * smooth_field(rng, 45, side))[..., None]
    return np.asarray(contrast * fields.unit(fine + rng.uniform(0.15, 1) * fields.pink(coarse, rng)))


def with_textured_ground(picture: Array, sample: Array, rng: Generator) -> Array:
    """Cover part of a (side, side, 3) picture with ground whose texture grows stronger towards the viewer.

    The texture is drawn, or is the detail of a `sample` of the same size. It is nearly as fine as white noise.
    """
    side = len(picture)
    grey = sample.mean(axis=2, keepdims=True)
    detail = fields.unit(grey - ndimage.gaussian_filter(grey, log_uniform(rng, 1, 6)))
    fine = fields.low_passed(fields.skewed(rng.standard_normal(grey.shape), rng), log_uniform(rng, 0.03, 0.25), 0.6)
    fine = ndimage.gaussian_filter(fine, (*rng.uniform(0, 0.6, 2), 0))
    texture = fields.unit(rng.choice([0, 0.5, 3]) * detail + fields.unit(fine))
    distance = np.linspace(0, 1, side)[:, None] + rng.uniform(0, 0.2) * smooth_field(rng, 50, side)
    distance = np.rot90(distance - rng.uniform(0.15, 0.7), int(rng.integers(4)))[..., None]
    contrast = log_uniform(rng, 0.03, 0.2) * (rng.uniform(0, 0.5) + distance / log_uniform(rng, 0.02, 0.6)).clip(0, 1)
    colour = 0.7 * np.array(random_colour(rng)) + 40 if rng.random() < 0.75 else picture
    ground = colour * np.exp(contrast * texture * (1 + rng.normal(0, 0.1, 3)))
    cover = (distance * side / rng.uniform(1, 4)).clip(0, 1)
    return np.asarray((picture + cover * (ground - picture)).clip(0, 255), np.float32)
