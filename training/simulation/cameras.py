"""The noise of cameras and film. Each function takes (H, W, 3) on the 0..255 scale, and returns the noisy picture."""

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from denoise_cli.planes.arrays import Array
from denoise_cli.planes.color import OPPONENT
from training.simulation.content import blurred, sharpened
from training.simulation.fields import low_passed, unit
from training.simulation.sampling import log_uniform, smooth_field

BILINEAR = np.outer([0.5, 1, 0.5], [0.5, 1, 0.5])
BILINEAR_GREEN = np.array([[0, 1, 0], [1, 4, 1], [0, 1, 0]]) / 4


def grain(picture: Array, sigma: float, rng: Generator) -> Array:
    """Add film grain: clumps a pixel or two wide, strongest in the middle tones. The picture may be grey."""
    layers = blurred(rng.standard_normal(picture.shape), log_uniform(rng, 0.45, 2))
    layers += rng.choice([0, 1, 5]) * layers.mean(axis=2, keepdims=True)
    tone = picture.mean(axis=2, keepdims=True).clip(0, 255) / 255
    return np.asarray(picture + sigma * unit(layers * (rng.uniform(0.1, 1) + np.sqrt(tone * (1 - tone)))))


def sensor(picture: Array, rng: Generator) -> Array:
    """Add shot and read noise on a Bayer mosaic, through demosaicing, white balance, colour matrix and gamma."""
    saturation, gamma = rng.uniform(1, 2.2), rng.uniform(1.8, 2.6)
    matrix = (saturation * np.eye(3) + (1 - saturation) * rng.dirichlet([6, 14, 5])) * rng.uniform(
        [1.4, 1, 1.3], [2.5, 1, 2.5]
    )
    toe = rng.uniform(0.04, 0.2)
    linear = (picture / 255 + toe) ** gamma
    raw = linear @ np.linalg.inv(matrix).T
    gain = log_uniform(rng, 5e-5, 4e-2)
    noise = (
        np.sqrt(gain * (raw.clip(0) + log_uniform(rng, 1e-3, 0.1))) * rng.standard_normal(picture.shape[:2])[..., None]
    )
    linear = linear + _demosaiced(noise, rng.uniform(0, 1.3)) @ matrix.T
    return np.asarray((linear.clip(0) ** (1 / gamma) - toe) * 255).clip(0, 255)


def _demosaiced(planes: Array, guidance: float) -> Array:
    """Sample a Bayer mosaic and interpolate it. Red and blue follow green's detail by `guidance`."""
    red, blue = np.zeros((2, *planes.shape[:2]))
    red[::2, ::2] = blue[1::2, 1::2] = 1
    green = ndimage.convolve(planes[..., 1] * (1 - red - blue), BILINEAR_GREEN, mode="mirror")
    guide = min(guidance, 1) * green
    first, last = (
        guide + ndimage.convolve((planes[..., index] - guide) * sites, BILINEAR, mode="mirror")
        for index, sites in ((0, red), (2, blue))
    )
    return np.asarray(np.dstack([first, green, last]))


def processed(picture: Array, noisy: Array, sigma: float, rng: Generator) -> Array:
    """Imitate a camera's own noise reduction and sharpening, which leave mottle and blotches of colour."""
    luminance, chroma = np.split((noisy - picture) @ OPPONENT.T, [1], axis=2)
    smooth = low_passed(luminance, log_uniform(rng, 0.015, 0.4), rng.uniform(0, 1), rng.uniform(0, 0.8))
    if rng.random() < 0.3:  # Coring lets only the strongest grains through.
        core = rng.uniform(1.2, 2.5) * luminance.std()
        smooth += rng.uniform(0.1, 0.7) * (luminance - luminance.clip(-core, core))
    if rng.random() < 0.4:  # Edges are spared, and keep their noise.
        edges = ndimage.gaussian_gradient_magnitude(picture.mean(axis=2), 1.5)[..., None]
        smooth += rng.uniform(0.2, 0.7) * edges / (edges + 6) * (luminance - smooth)
    if rng.random() < 0.45:
        smooth = sharpened(smooth, rng.uniform(0.3, 2), rng.uniform(0.7, 2))
    chroma = low_passed(chroma, log_uniform(rng, 0.02, 0.2), rng.uniform(0.3, 2), log_uniform(rng, 0.4, 5))
    noise = np.dstack([unit(smooth), log_uniform(rng, 0.2, 1.1) * unit(chroma)]) @ OPPONENT
    return np.asarray(picture + sigma * unit(noise))


def at_night(picture: Array, sigma: float, rng: Generator) -> Array:
    """Leave what heavy noise reduction leaves: blotches, and single sharpened grains, most of both near edges."""
    side = len(picture)
    edges = ndimage.gaussian_gradient_magnitude(picture.mean(axis=2), rng.uniform(1.5, 4))[..., None]
    edges = edges / (edges + log_uniform(rng, 0.7, 4))
    first, second, chroma = np.split(rng.standard_normal((side, side, 4)), [1, 2], axis=2)
    mottle = unit(low_passed(first, log_uniform(rng, 0.015, 0.15), rng.uniform(0.6, 1.3), rng.uniform(0.2, 0.7)))
    grains = unit(blurred(second, rng.uniform(0.3, 0.9)))
    core = (
        rng.uniform(1, 2.5) * (1 - rng.uniform(0, 0.9) * edges) * np.exp(0.2 * smooth_field(rng, 40, side))[..., None]
    )
    grains = sharpened(grains * (abs(grains) / core - 0.7).clip(0, 1), rng.uniform(0, 1.5), rng.uniform(0.8, 1.6))
    chroma = low_passed(chroma, log_uniform(rng, 0.015, 0.08), rng.uniform(0.8, 2), log_uniform(rng, 1, 5))
    noise = np.dstack([unit(mottle + log_uniform(rng, 0.3, 3) * grains), rng.uniform(0.2, 0.9) * unit(chroma)])
    level = (1 + rng.uniform(0, 3) * edges) * (picture.mean(axis=2, keepdims=True) + 10) ** rng.uniform(0, 0.5)
    return np.asarray(picture + sigma * unit(level * noise @ OPPONENT))


def with_sharp_grains(picture: Array, sigma: float, rng: Generator) -> Array:
    """Add the lone grains that escape a camera's noise reduction, and that it then sharpens.

    They look like faint stars, except that many of them are dark.
    """
    shape = (*picture.shape[:2], 1)
    dark, density = rng.uniform(0.3, 0.5), log_uniform(rng, 0.01, 0.2)
    signs = rng.choice([-1, 1, 0], shape, p=[density * dark, density * (1 - dark), 1 - density])
    grains = signs * rng.gamma(rng.uniform(1, 3), 1, shape)
    grains = ndimage.gaussian_filter(grains, rng.uniform(0.4, 0.85, 2), axes=(0, 1))
    grains = sharpened(grains, rng.uniform(0.5, 3), rng.uniform(0.8, 1.6))
    light = blurred(picture.mean(axis=2, keepdims=True), 2).clip(0) + 10
    return np.asarray(picture + sigma * unit(grains * light ** rng.uniform(0, 0.6)))
