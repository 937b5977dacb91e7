"""The noise of microscopes, scanners and renderers. Each function returns a clean picture and its noisy twin."""

import numpy as np
from numpy.random import Generator
from scipy import ndimage, special

from denoise_cli.planes.arrays import Array
from training.simulation import fields
from training.simulation.content import blurred
from training.simulation.fields import unit
from training.simulation.files import rounded
from training.simulation.sampling import log_uniform, smooth_field

Pair = tuple[Array, Array]


def detector(picture: Array, rng: Generator) -> Pair:
    """Add nearly white noise: slightly smeared, unequal between channels, or stronger in the light."""
    noise = rng.standard_normal(picture.shape)
    if rng.random() < 0.6:
        noise = ndimage.gaussian_filter(noise, rng.uniform(0.2, 0.65, 2), axes=(0, 1))
    if rng.random() < 0.5:
        noise *= np.sqrt(picture.clip(0, 255) + log_uniform(rng, 5, 200))
    return picture, picture + log_uniform(rng, 2, 35) * unit(noise * rng.uniform(0.5, 1, picture.shape[2]))


def photon_counts(picture: Array, rng: Generator) -> Pair:
    """Simulate a scientific camera: from under one photon a pixel to thousands, with any read-out noise."""
    gain = log_uniform(rng, 0.1, 40)
    read_out = rng.choice([0, log_uniform(rng, 0.3, 10)]) * rng.standard_normal(picture.shape)
    return picture, gain * (rng.poisson(picture.clip(0) / gain) + read_out / max(1, gain / 5))


def photomultiplier(picture: Array, rng: Generator) -> Pair:
    """Simulate an 8-bit confocal scan. Each photon gives a pulse of its own height, which spills along the row."""
    gain, dark, evenness = log_uniform(rng, 0.5, 14), rng.uniform(0, 12), log_uniform(rng, 1.5, 12)
    light = picture.clip(0, 400) * log_uniform(rng, 0.15, 1.1) + rng.uniform(0, 0.3) * gain
    noise = gain * rng.gamma(evenness * rng.poisson(light / gain), 1 / evenness) - light
    noise = ndimage.gaussian_filter(noise, rng.uniform(0.1, [0.5, 0.7]), axes=(0, 1))
    noise += log_uniform(rng, 0.2, 2) * rng.standard_normal(light.shape)
    return (light + dark).clip(0, 255), rounded(light + dark + noise)


def tomography(picture: Array, rng: Generator) -> Pair:
    """Simulate CT. The streaks turn from place to place, and air may be far quieter than the body, or cut off."""
    first, second = (fields.back_projected(rng.standard_normal(picture.shape), rng) for _ in range(2))
    turn = smooth_field(rng, 70, len(picture))[..., None]
    matter = blurred((picture > 15).astype(np.float32), log_uniform(rng, 1, 20))
    level = log_uniform(rng, 1.5, 18) * (matter + log_uniform(rng, 0.04, 1) * (1 - matter))
    noisy = picture + level * (np.cos(turn) * first + np.sin(turn) * second)
    return picture, noisy.clip(0) if rng.random() < 0.4 else noisy


def magnitude(picture: Array, rng: Generator) -> Pair:
    """Simulate MRI, as the magnitude of a complex signal. Its noise floor stays, since the mean is kept."""
    sigma = log_uniform(rng, 2, 25)
    noise = rng.standard_normal((*picture.shape[:2], 2))
    real, imaginary = np.split(sigma * (fields.smeared(noise, rng) if rng.random() < 0.5 else noise), 2, axis=2)
    floor = sigma**2 * (1 + (np.pi / 2 - 1) * np.exp(-((picture / sigma) ** 2) / 2))
    return np.sqrt(picture**2 + floor), np.hypot(picture + real, imaginary)


def coherent_speckle(picture: Array, rng: Generator) -> Pair:
    """Simulate OCT, ultrasound and radar: speckle of a few looks, shown as a logarithm or a root."""
    looks = int(rng.choice([1, 1, 2, 3, 6]))
    waves = rng.standard_normal((*picture.shape[:2], 2 * looks))
    waves = ndimage.gaussian_filter(waves, log_uniform(rng, 0.25, 1.3) * rng.uniform(0.7, 1.5, 2), axes=(0, 1))
    power = np.square(unit(waves)).mean(axis=2, keepdims=True)
    if rng.random() < 0.6:
        noise = np.log(power + log_uniform(rng, 0.01, 0.3))
        return picture, picture + log_uniform(rng, 8, 40) * unit(noise - noise.mean())
    amplitude = power ** rng.uniform(0.2, 0.5)
    return picture, picture * amplitude / amplitude.mean()


def coherence_tomography(picture: Array, rng: Generator) -> Pair:
    """Simulate OCT or ultrasound in decibels: the tissue's coarse speckle rises from the detector's fine noise."""
    floor, slope, looks = rng.uniform(45, 105), rng.uniform(15, 36), int(rng.choice([1, 1, 1, 2, 4]))
    echo = np.exp((picture - np.quantile(picture, rng.uniform(0, 0.7))) * rng.uniform(0.5, 1.3) / slope).clip(0, 1e3)
    tissue, detector = rng.standard_normal((2, *picture.shape[:2], 2 * looks))
    tissue = ndimage.gaussian_filter(tissue, log_uniform(rng, 0.5, 1.5) * rng.uniform(0.6, 1.5, 2), axes=(0, 1))
    detector = ndimage.gaussian_filter(detector, rng.uniform(0.1, 0.5, 2), axes=(0, 1))
    power = np.square(np.sqrt(echo) * unit(tissue) + unit(detector)).mean(axis=2, keepdims=True)
    levels, fading = np.linspace(0, 8, 50), np.log(special.gammaincinv(looks, (np.arange(200) + 0.5) / 200) / looks)
    means = (floor + slope * (levels[:, None] + fading)).clip(0, 255).mean(axis=1)
    return np.interp(np.log1p(echo), levels, means), rounded(floor + slope * np.log(power))


def path_tracing(picture: Array, rng: Generator) -> Pair:
    """Simulate a render of few samples: skewed noise, largely shared by the channels, that varies by surface."""
    tone = picture.mean(axis=2, keepdims=True).clip(0, 255) / 255
    variance = (log_uniform(rng, 0.03, 0.4) * (tone + 0.1) ** rng.uniform(-0.8, 0)) ** 2
    own = rng.uniform(0.05, 0.5) ** 2 * variance * np.ones(picture.shape[2])
    return picture, picture * rng.gamma(1 / variance, variance) * rng.gamma(1 / own, own)
