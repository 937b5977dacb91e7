"""Draws the README's pictures: a noisy sample photograph beside `auto` of it, and a burst beside its `merge`."""

import imageio.v3 as iio
import numpy as np
from scipy import ndimage

from benchmarks.common import DOCS, SAMPLES, read, stored
from denoise_cli import add_noise, auto, merge

if __name__ == "__main__":
    clean = read(SAMPLES / "astronaut.png")
    noisy = stored(add_noise(clean, 25))
    halves = [image[20:260, 70:450] for image in (noisy, stored(auto(noisy)))]
    iio.imwrite(DOCS / "images" / "before-after.png", np.hstack(halves))

    shifts = np.random.default_rng(0).uniform(-12, 12, (6, 2))
    shaken = (ndimage.shift(clean.astype(float), (*shift, 0), mode="nearest") for shift in shifts)
    frames = [stored(add_noise(frame, 35, seed=seed)) for seed, frame in enumerate(shaken)]
    shown = [image[30:220, 130:320] for image in (*frames[:3], stored(merge(frames, 0)))]
    iio.imwrite(DOCS / "images" / "burst.png", np.hstack(shown))
