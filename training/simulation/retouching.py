"""What people do to a noisy picture in an editor. Each changes how its noise looks, and none makes it signal."""

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from denoise_cli.planes.arrays import Array
from training.simulation import files
from training.simulation.examples import Example
from training.simulation.sampling import log_uniform, pick


def retouched(example: Example, rng: Generator) -> Example:
    """Return the example in 8 bits, after one of the edits below."""
    edit = pick(rng, {equalised: 3, with_levels: 4, straightened: 1.5, median_filtered: 1, with_few_colours: 1})
    result = edit(Example(example.clean.clip(0, 255), files.rounded(example.noisy)), rng)
    return Example(result.clean.clip(0, 255), files.rounded(result.noisy))


def equalised(example: Example, rng: Generator) -> Example:
    """Equalise the histogram of a dull picture, with a limit on the contrast. The level then varies by tone."""
    dull = rng.choice([1, rng.uniform(0.2, 1)])
    clean, noisy = dull * example.clean, np.rint(dull * example.noisy)
    counts = ndimage.gaussian_filter1d(np.bincount(noisy.astype(int).ravel(), minlength=256) / noisy.size, 1)
    slopes = (255 * counts).clip(0.2, log_uniform(rng, 1.3, 3.5) / dull)
    curve = np.cumsum(slopes) * min(1, 255 / slopes.sum())
    curve += rng.uniform(0, 1) * (255 - curve[-1])
    return Example(clean, noisy).edited(lambda picture: np.interp(picture, np.arange(256), curve))


def with_levels(example: Example, rng: Generator) -> Example:
    """Raise the contrast and the saturation. Shadows, lights and whole channels may clip, and lose their noise."""
    black = np.quantile(example.clean, rng.uniform(0, 0.5)) * rng.uniform(0.7, 1.2)
    gain, saturation, gamma = log_uniform(rng, 1, 2.5), log_uniform(rng, 0.8, 2.5), log_uniform(rng, 0.6, 1.5)
    tint, negative = log_uniform(rng, 0.05, 1) * rng.normal(0, 30, example.clean.shape[2:]), rng.random() < 0.15

    def edit(picture: Array) -> Array:
        grey = picture.mean(axis=2, keepdims=True)
        picture = gain * (grey + saturation * (picture - grey) - black) + (tint - tint.mean())
        picture = 255 * (picture.clip(0, 255) / 255) ** gamma
        return 255 - picture if negative else picture

    return example.edited(edit)


def straightened(example: Example, rng: Generator) -> Example:
    """Rotate. Interpolation smooths the noise more in some places than in others, in a moire pattern."""
    angle, order = rng.choice([-1, 1]) * log_uniform(rng, 0.5, 45), int(rng.choice([1, 3]))
    return example.edited(lambda picture: ndimage.rotate(picture, angle, reshape=False, order=order, mode="reflect"))


def median_filtered(example: Example, _: Generator) -> Example:
    return example.edited(lambda picture: ndimage.median_filter(picture, 3, axes=(0, 1)))


def with_few_colours(example: Example, rng: Generator) -> Example:
    """Round to steps about as wide as the noise, as a palette or a low bit depth does."""
    step = max(1, round(rng.uniform(0.8, 2.5) * float(example.noise.std())))
    return Example(example.clean, step * np.rint(example.noisy / step))
