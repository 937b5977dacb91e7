"""Objects with a surface that looks like noise, such as grass, felt, sand or cloth.

Their grain is signal. What tells it from noise is that it ends at the object's outline, or repeats.
"""

import numpy as np
from numpy.random import Generator
from scipy import ndimage, special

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


def with_rough_wall(picture: Array, rng: Generator) -> Array:
    """Cover most of a (side, side, 3) facade with courses of small stones, and leave the rest as its windows."""
    side = len(picture)
    shape = ndimage.gaussian_filter(picture @ rng.standard_normal(3), rng.uniform(1.5, 4))
    cover = ndimage.gaussian_filter(1.0 * (shape > np.quantile(shape, rng.uniform(0.1, 0.45))), 0.5)[..., None]
    fine, coarse = rng.standard_normal((2, side, side, 1))
    stones = ndimage.gaussian_filter(fine, rng.permutation([rng.uniform(0, 0.5), rng.uniform(0.3, 1.5)]), axes=(0, 1))
    relief = fields.unit(fields.unit(stones) + rng.uniform(0.1, 0.8) * fields.pink(coarse, rng))
    wall = (0.5 * np.array(random_colour(rng)) + 50) * np.exp(log_uniform(rng, 0.05, 0.25) * relief)
    return np.asarray((picture + cover * (wall - picture)).clip(0, 255), np.float32)


def overgrown(ground: Array, sample: Array, rng: Generator) -> Array:
    """Cover all of a (side, side, 3) picture with blades or hairs, and with the detail of a `sample`.

    Their light varies as much as the strongest grain does, and their colour hardly at all.
    """
    side, grey = len(ground), sample.mean(axis=2)
    detail = fields.unit(grey - ndimage.gaussian_filter(grey, log_uniform(rng, 2, 8)))
    blades = fields.unit(_blades(side, rng) + rng.uniform(0.2, 1) * smooth_field(rng, log_uniform(rng, 2, 8), side))
    relief = fields.unit(rng.choice([0, 1, 4]) * detail + blades)[..., None].clip(-3.5, 3.5)
    light = ground.mean(axis=2, keepdims=True).clip(1)
    change = log_uniform(rng, 0.13, 0.35) * relief * np.minimum(light, 150) * (ground / light) ** rng.uniform(0, 1)
    mottle = fields.unit(ndimage.gaussian_filter(rng.standard_normal(ground.shape), rng.uniform(0.5, 3), axes=(0, 1)))
    return np.asarray((ground + change * (1 + rng.normal(0, 0.06, 3)) + rng.uniform(0, 3) * mottle).clip(0, 255))


def _blades(side: int, rng: Generator) -> Array:
    """Return (side, side) short streaks, whose direction changes from tuft to tuft."""
    offsets, tuft = np.mgrid[-4:5, -4:5], log_uniform(rng, 3, 30)
    length, width, total = rng.uniform(0.7, 2.2), rng.uniform(0.3, 0.7), np.zeros((side, side))
    for angle in rng.normal(rng.uniform(0, np.pi), rng.uniform(0.3, 1.5), 4):
        along, across = np.tensordot([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]], offsets, 1)
        kernel = np.exp(-((along / length) ** 2 + (across / width) ** 2) / 2)
        streaks = fields.unit(ndimage.convolve(rng.standard_normal((side, side)), kernel))
        total += streaks * special.expit(2 * smooth_field(rng, tuft, side))
    return fields.unit(total)


def woven(picture: Array, rng: Generator) -> Array:
    """Turn a (side, side, 3) picture into cloth. Its pattern may be stitched on in another weave."""
    side = len(picture)
    weave = _weave(side, rng)
    if rng.random() < 0.5:
        shape = ndimage.gaussian_filter(picture @ rng.standard_normal(3), 2)[..., None]
        weave = np.where(shape > np.quantile(shape, rng.uniform(0.2, 0.8)), weave, rng.integers(2) * _weave(side, rng))
    weave = ndimage.gaussian_filter(weave, rng.uniform(0.4, 1.1), axes=(0, 1))
    cloth = (picture + rng.uniform(0, 30)) * np.exp(weave * (1 + rng.normal(0, 0.1, 3)))
    return np.asarray(cloth.clip(0, 255), np.float32)


def _weave(side: int, rng: Generator) -> Array:
    """Return the (side, side, 1) logarithm of the light on a lattice of stitches, which are all slightly different."""
    angle = rng.choice([rng.normal(0, 0.1), rng.uniform(0, np.pi)]) + np.pi / 2 * rng.integers(2)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    periods = log_uniform(rng, 4, 15) * np.array([1, log_uniform(rng, 0.7, 2)])[:, None, None]
    places = np.tensordot(turn, np.indices((side, side)), 1) / periods
    for width, most in ((40, 0.6), (periods.mean(), 0.13)):  # Folds, and threads that wander.
        places += rng.uniform(0, most) * np.array([smooth_field(rng, width, side) for _ in range(2)])
    across, along = places
    along += np.floor(across) * rng.choice([0, 1 / 2, 1 / 2, 1 / 3])  # A mesh, a plain weave or a twill.
    stitch = (np.floor(across).astype(int) % side, np.floor(along).astype(int) % side)
    heights = 1 + rng.uniform(0.05, 0.4) * rng.standard_normal((side, side))
    bumps = abs(np.sin(np.pi * across)) ** rng.uniform(0.7, 3) * abs(np.sin(np.pi * along)) ** log_uniform(rng, 0.2, 3)
    relief = heights[stitch] * bumps
    relief += rng.uniform(0, 0.5) * relief.std() * smooth_field(rng, log_uniform(rng, 2, 12), side)
    contrast = rng.choice([1, 1, -1]) * log_uniform(rng, 0.05, 0.5)
    return np.asarray(contrast * fields.unit(relief - relief.mean())[..., None])
