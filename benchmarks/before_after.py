"""Draws the README's picture: a sample photograph with noise of sigma 25, and `auto` of it."""

import imageio.v3 as iio
import numpy as np

from benchmarks.common import DOCS, SAMPLES, read, stored
from denoise_cli import add_noise, auto

if __name__ == "__main__":
    noisy = stored(add_noise(read(SAMPLES / "astronaut.png"), 25))
    halves = [image[20:260, 70:450] for image in (noisy, stored(auto(noisy)))]
    iio.imwrite(DOCS / "images" / "before-after.png", np.hstack(halves))
