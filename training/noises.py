"""Simulated noise. Pictures are (H, W, 1 or 3) on the 0..255 scale, and each function returns the noisy one."""

import io

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import fft, ndimage

from denoise_cli.planes.arrays import Array
from denoise_cli.planes.color import OPPONENT
from training.drawings import log_uniform

BILINEAR = np.outer([0.5, 1, 0.5], [0.5, 1, 0.5])
BILINEAR_GREEN = np.array([[0, 1, 0], [1, 4, 1], [0, 1, 0]]) / 4


def rounded(picture: Array) -> Array:
    return np.rint(picture).clip(0, 255)


def jpeg(picture: Array, quality: int, rng: Generator) -> Array:
    """Mostly on the picture's own grid of blocks, as in a file that was not cropped afterwards."""
    shift = int(rng.integers(1, 8)) if rng.random() < 0.15 else 0
    padded = np.pad(rounded(picture).astype(np.uint8), ((shift, 0), (shift, 0), (0, 0)), "reflect")
    file = io.BytesIO()
    Image.fromarray(padded.squeeze()).save(file, "JPEG", quality=quality, subsampling=int(rng.choice([0, 1, 2, 2])))
    return np.atleast_3d(np.asarray(Image.open(file), np.float32))[shift:, shift:]


def dithered(picture: Array, colours: int) -> Array:
    """(H, W, 3) in a small palette of its own, by error diffusion."""
    image = Image.fromarray(rounded(picture).astype(np.uint8))
    return np.asarray(image.quantize(palette=image.quantize(colours)).convert("RGB"), np.float32)


def _filtered(plane: Array, corner: float, slope: float, blur: float = 0.0) -> Array:
    """Amplitudes fall as frequency^-slope above `corner` cycles a pixel, and by a Gaussian of `blur` pixels."""
    squared = np.add.outer(fft.fftfreq(plane.shape[0]) ** 2, fft.rfftfreq(plane.shape[1]) ** 2)
    gain = (1 + squared / corner**2) ** (-slope / 2) * np.exp(-2 * (np.pi * blur) ** 2 * squared)
    return np.asarray(fft.irfft2(fft.rfft2(plane) * gain, plane.shape))


def _with_deviation(noise: Array, deviation: float) -> Array:
    return noise * (deviation / max(float(noise.std()), 1e-6))


def white(picture: Array, sigma: float, rng: Generator) -> Array:
    return picture + sigma * rng.standard_normal(picture.shape, np.float32)


def detector(picture: Array, sigma: float, rng: Generator) -> Array:
    """Nearly white: slightly smeared, unequal between channels, or stronger in the light."""
    noise = rng.standard_normal(picture.shape)
    if rng.random() < 0.6:
        noise = ndimage.gaussian_filter(noise, rng.uniform(0.2, 0.65, 2), axes=(0, 1))
    if rng.random() < 0.5:
        noise *= np.sqrt(picture.clip(0, 255) + log_uniform(rng, 5, 200))
    return picture + _with_deviation(noise * rng.uniform(0.6, 1, picture.shape[2]), sigma)


def grain(picture: Array, sigma: float, rng: Generator) -> Array:
    """Film: clumps a pixel or two wide, strongest in the middle tones."""
    blur = log_uniform(rng, 0.45, 2)
    layers = np.dstack([_filtered(rng.standard_normal(picture.shape[:2]), 1, 0, blur) for _ in picture.T])
    layers += rng.choice([0, 1, 5]) * layers.mean(axis=2, keepdims=True)
    tone = picture.mean(axis=2, keepdims=True).clip(0, 255) / 255
    return picture + _with_deviation(layers * (rng.uniform(0.1, 1) + np.sqrt(tone * (1 - tone))), sigma)


def sensor(picture: Array, rng: Generator) -> Array:
    """Shot and read noise on a Bayer mosaic, through demosaicing, white balance, colour matrix and gamma."""
    saturation, gamma = rng.uniform(1, 2.2), rng.uniform(1.8, 2.6)
    matrix = (saturation * np.eye(3) + (1 - saturation) * rng.dirichlet([6, 14, 5])) * rng.uniform(
        [1.4, 1, 1.3], [2.5, 1, 2.5]
    )
    toe = rng.uniform(0.04, 0.2)
    linear = (picture / 255 + toe) ** gamma
    raw = linear @ np.linalg.inv(matrix).T
    gain = log_uniform(rng, 5e-5, 1e-2)
    noise = (
        np.sqrt(gain * (raw.clip(0) + log_uniform(rng, 1e-3, 0.1))) * rng.standard_normal(picture.shape[:2])[..., None]
    )
    linear = linear + _demosaiced(noise, rng.uniform(0, 1.3)) @ matrix.T
    return np.asarray((linear.clip(0) ** (1 / gamma) - toe) * 255).clip(0, 255)


def _demosaiced(planes: Array, guidance: float) -> Array:
    """Red and blue follow green's detail by `guidance`."""
    red, blue = np.zeros((2, *planes.shape[:2]))
    red[::2, ::2] = blue[1::2, 1::2] = 1
    green = ndimage.convolve(planes[..., 1] * (1 - red - blue), BILINEAR_GREEN, mode="mirror")
    guide = min(guidance, 1) * green
    first, last = (
        guide + ndimage.convolve((planes[..., index] - guide) * sites, BILINEAR, mode="mirror")
        for index, sites in ((0, red), (2, blue))
    )
    return np.dstack([first, green, last])


def processed(picture: Array, noisy: Array, rng: Generator) -> Array:
    """What a camera's own noise reduction and sharpening leave of the noise."""
    luminance, *chromas = ((noisy - picture) @ OPPONENT.T).transpose(2, 0, 1)
    smooth = _filtered(luminance, log_uniform(rng, 0.02, 0.4), rng.uniform(0, 0.9), rng.uniform(0, 0.8))
    if rng.random() < 0.3:  # Coring lets only the strongest grains through.
        smooth += rng.uniform(0.1, 0.6) * (luminance - luminance.clip(*np.array([-1.5, 1.5]) * luminance.std()))
    if rng.random() < 0.4:  # Edges are spared, and keep their noise.
        edges = ndimage.gaussian_gradient_magnitude(picture.mean(axis=2), 1.5)
        smooth += rng.uniform(0.2, 0.7) * edges / (edges + 6) * (luminance - smooth)
    if rng.random() < 0.4:
        smooth += rng.uniform(0.3, 1.5) * (smooth - ndimage.gaussian_filter(smooth, rng.uniform(0.7, 1.5)))
    corner, slope, blur = log_uniform(rng, 0.02, 0.2), rng.uniform(0.3, 2), log_uniform(rng, 0.4, 2.5)
    share = log_uniform(rng, 0.25, 1.2)
    noise = np.dstack([smooth, *(share * _filtered(chroma, corner, slope, blur) for chroma in chromas)]) @ OPPONENT
    return picture + _with_deviation(noise, log_uniform(rng, 1.3, 9))


def stabilised_counts(picture: Array, rng: Generator) -> tuple[Array, Array]:
    """Photon counts after Anscombe's transform: their expectation, and one draw. A few photons are far from normal."""
    counts = picture.clip(0) * log_uniform(rng, 3, 300) / 255
    means = np.linspace(0, np.sqrt(30), 64)[:, None] ** 2
    whole = np.arange(80)
    chances = np.exp(-means) * np.cumprod(np.where(whole, means / np.maximum(whole, 1), 1), axis=1)
    shortfall = 2 * np.sqrt(means[:, 0] + 1 / 8) - chances @ (2 * np.sqrt(whole + 3 / 8))
    expected = 2 * np.sqrt(counts + 1 / 8) - np.interp(counts, means[:, 0], shortfall)
    return expected, 2 * np.sqrt(rng.poisson(counts) + 3 / 8)


def photomultiplier(picture: Array, rng: Generator) -> tuple[Array, Array]:
    """A confocal scan, and its expectation. Each photon gives a pulse of its own height, which spills along the row."""
    gain, dark = log_uniform(rng, 0.5, 10), rng.uniform(0, 12)
    light = picture * log_uniform(rng, 0.15, 1) + rng.uniform(0, 0.3) * gain
    noise = gain * rng.gamma(4 * rng.poisson(light / gain), 1 / 4) - light
    noise = ndimage.gaussian_filter(noise, rng.uniform(0.1, [0.5, 0.7]), axes=(0, 1))
    clean, noisy = light + dark, rounded(white(light + dark + noise, log_uniform(rng, 0.2, 2), rng))
    if rng.random() < 0.4:
        return clean, noisy
    # As the networks see it once it is stabilised, by a fit that is a little off.
    zero = dark + rng.normal(0, 0.3) * gain
    clean, noisy = (2 * np.sqrt((values - zero).clip(0) / gain + 3 / 8) for values in (clean, noisy))
    scale = log_uniform(rng, 4, 22)
    return scale * (clean - 1 / clean / 2), scale * noisy


def log_speckle(picture: Array, rng: Generator) -> tuple[Array, Array]:
    """The logarithm of a picture, and of that picture with speckle of a few looks."""
    looks, clean = log_uniform(rng, 1, 16), rng.uniform(1, 2.2) * np.log(picture.clip(0) + 8)
    noise = np.log(rng.gamma(looks, 1, (*picture.shape[:2], rng.choice([1, picture.shape[2]]))) + 0.01)
    return clean, clean + noise - noise.mean()


def specks(picture: Array, rng: Generator) -> Array:
    """Salt and pepper, hot pixels in single channels, or fireflies."""
    specked, (height, width, channels) = picture.copy(), picture.shape
    count = round(log_uniform(rng, 6e-4, 0.06) * height * width)
    places = rng.integers(height, size=count), rng.integers(width, size=count)
    if rng.random() < 0.5:
        places += (rng.integers(channels, size=count),)
    shape = (count,) if len(places) == 3 else (count, 1)
    style = rng.integers(3)
    if style == 0:
        specked[places] = 255 * rng.integers(2, size=shape)
    elif style == 1:
        specked[places] += rng.uniform(40, 300, shape)
    else:
        specked[places] = rng.uniform(0, 255, shape)
    return specked.clip(min(0, picture.min()), max(255, picture.max()))
