"""Fields of noise with a deviation of 1, of many distributions and spectra. Shapes are (H, W, channels)."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import fft, signal

from denoise_cli.planes.arrays import Array
from training.simulation.sampling import log_uniform, pick

CLEAR = 6.0  # Where most of a noise looks Gaussian, a pixel further out than this is a point of light.
LONGEST_TAIL = 9.0  # In deviations. A pixel that stands further out is a defect, or a star.


def unit(noise: Array) -> Array:
    return noise / max(float(noise.std()), 1e-9)


def any_distribution(shape: tuple[int, ...], rng: Generator) -> Array:
    """Return white noise that is normal, bounded, skewed or heavy-tailed."""
    sign, outliers = rng.choice([1, 1, -1]), rng.uniform(0.01, 0.08)
    draw: Callable[[], Array] = pick(
        rng,
        {
            lambda: rng.standard_normal(shape): 50,
            lambda: rng.uniform(-1, 1, shape): 8,
            lambda: rng.exponential(1, shape): 13,
            lambda: rng.standard_t(rng.uniform(3, 8), shape).clip(-CLEAR, CLEAR): 10,
            lambda: rng.standard_normal(shape) - (rng.random(shape) < outliers) * rng.uniform(1, 7, shape): 10,
            lambda: np.log(rng.gamma(log_uniform(rng, 1, 6), 1, shape) + 0.02): 9,
        },
    )
    noise = draw()
    return np.asarray(sign * unit(noise - noise.mean()).clip(-LONGEST_TAIL, LONGEST_TAIL))


def _frequencies(noise: Array, angle: float = 0.0) -> tuple[Array, Array]:
    """Return the frequencies along and across a direction, in cycles a pixel."""
    down, across = fft.fftfreq(len(noise))[:, None], fft.rfftfreq(noise.shape[1])
    return down * np.cos(angle) + across * np.sin(angle), across * np.cos(angle) - down * np.sin(angle)


def _with_gain(noise: Array, gain: Array) -> Array:
    spectrum = fft.rfft2(noise.astype(np.float32), axes=(0, 1)) * gain.astype(np.float32)[..., None]
    return np.asarray(fft.irfft2(spectrum, noise.shape[:2], axes=(0, 1)))


def _gaussian(squared_frequency: Array) -> Array:
    return np.asarray(np.exp(-2 * np.pi**2 * squared_frequency))


def low_passed(noise: Array, corner: float, slope: float, blur: float = 0.0) -> Array:
    """Let amplitudes fall as frequency^-slope above `corner` cycles a pixel, and by a Gaussian of `blur` pixels."""
    squared = np.hypot(*_frequencies(noise)) ** 2
    return _with_gain(noise, (1 + squared / corner**2) ** (-slope / 2) * _gaussian(blur**2 * squared))


def smeared(noise: Array, rng: Generator) -> Array:
    """Blur by a different width along and across some direction."""
    along, across = _frequencies(noise, rng.choice([0, rng.uniform(0, np.pi)]))
    width = log_uniform(rng, 0.3, 1.8)
    return unit(_with_gain(noise, _gaussian((along * width) ** 2 + (across * width * log_uniform(rng, 0.5, 2)) ** 2)))


def scanned(noise: Array, rng: Generator) -> Array:
    """Drag along the rows or the columns, as a slow amplifier does."""
    return unit(signal.lfilter([1], [1, -rng.uniform(0.3, 0.92)], noise, axis=rng.integers(2)))


def walked(noise: Array, rng: Generator) -> Array:
    """Drag part of it into streaks, as stacking does to a fixed pattern under drift."""
    along, _ = _frequencies(noise, rng.uniform(0, np.pi))
    return unit(_with_gain(noise, np.hypot(np.sinc(along * rng.uniform(4, 24)), rng.uniform(0.1, 0.5))))


def back_projected(noise: Array, rng: Generator, streaks: float = 0.7) -> Array:
    """Give the spectrum of tomography: a ramp, cut off by a soft or sharp kernel, with streaks in one direction."""
    along, across = _frequencies(noise, rng.uniform(0, np.pi))
    radius, direction = np.hypot(along, across), np.cos(np.arctan2(along, across)) ** 2
    gain = radius ** rng.uniform(0.2, 0.7) * _gaussian((radius * log_uniform(rng, 0.2, 1.1)) ** 2)
    return unit(_with_gain(noise, gain * (1 + 4 * rng.uniform(0, streaks) * direction ** log_uniform(rng, 1, 12))))


def pink(noise: Array, rng: Generator) -> Array:
    return unit(low_passed(noise, log_uniform(rng, 0.02, 0.2), rng.uniform(0.2, 1.2)))


def any_spectrum(noise: Array, rng: Generator) -> Array:
    if rng.random() < 0.3:
        return noise
    return pick(rng, {smeared: 25, scanned: 13, walked: 12, back_projected: 8, pink: 12})(noise, rng)


def skewed(noise: Array, rng: Generator) -> Array:
    """Give a slightly longer tail to the bright side, as a tone curve or warm pixels do."""
    return unit(noise + rng.uniform(0, 0.12) * (noise**2 - 1))


def interpolated(noise: Array, rng: Generator) -> Array:
    """Give any gentle spectrum, and a level that repeats every two pixels, as some demosaicing method might."""
    down, across = (2 * np.pi * frequency for frequency in _frequencies(noise))
    terms = [np.cos(down) * np.cos(across), *(np.cos(step * down) + np.cos(step * across) for step in (1, 2, 3))]
    gain = np.exp(np.tensordot(rng.normal([0, 0.15, -0.08, 0], [0.15, 0.2, 0.1, 0.04]), terms, 1))
    by_site = rng.uniform(rng.uniform(0.6, 1), 1, (2, 2, 1))[np.ix_(*(np.arange(n) % 2 for n in noise.shape[:2]))]
    return unit(_with_gain(noise, gain) * by_site)


def band_limit(picture: Array, limit: float, ramp: float = 0.0) -> Array:
    """Cut off all frequencies above `limit` cycles a pixel, and let the amplitudes below rise as frequency^ramp."""
    radius = np.hypot(*_frequencies(picture))
    return _with_gain(picture, radius**ramp / (1 + (radius / limit) ** 8))


def resampled(noise: Array, rng: Generator) -> Array:
    """Keep a square of low frequencies, as a sharp interpolation does."""
    limit, order = rng.uniform(0.24, 0.46), rng.choice([4, 8, 16])
    down, across = (1 / (1 + (abs(frequency) / limit) ** order) for frequency in _frequencies(noise))
    return unit(_with_gain(noise, down * across))


def layered(shape: tuple[int, ...], rng: Generator) -> Array:
    """Return fine noise over coarse noise. The coarse layer may be long and thin, as the speckle of ultrasound is."""
    fine, coarse = rng.standard_normal((2, *shape))
    along, across = _frequencies(coarse, rng.choice([0, np.pi / 2, rng.uniform(0, np.pi)]))
    width, stretch = log_uniform(rng, 0.8, 3), rng.choice([1, log_uniform(rng, 0.3, 4)])
    coarse = unit(_with_gain(coarse, _gaussian((along * width * stretch) ** 2 + (across * width) ** 2)))
    return unit(coarse + log_uniform(rng, 0.05, 4) * (smeared(fine, rng) if rng.random() < 0.3 else fine))


def with_random_spectrum(noise: Array, rng: Generator) -> Array:
    """Give a smooth random gain to each band of frequencies. The bands are rings, or ellipses in any direction."""
    along, across = _frequencies(noise, rng.choice([0, rng.uniform(0, np.pi)]))
    radius = np.hypot(along * rng.choice([1, log_uniform(rng, 0.25, 4)]), across)
    gains = np.cumsum(rng.normal(-0.15, 0.7, 6))
    return unit(_with_gain(noise, np.exp(np.interp(radius, [0.03, 0.08, 0.15, 0.25, 0.37, 0.55], gains))))
