"""Noisy colour JPEGs of any size, for timing the whole command."""

from pathlib import Path

import imageio.v3 as iio
import numpy as np

from benchmarks.common import SAMPLES, read, stored
from denoise_cli import add_noise


def photograph(folder: Path, megapixels: float) -> Path:
    """The astronaut, mirrored out to a 3:2 picture, with noise of sigma 25."""
    path, height = folder / f"{megapixels}.jpg", round((megapixels * 1e6 / 1.5) ** 0.5)
    if not path.exists():
        more = [(0, height - 512), (0, height * 3 // 2 - 512), (0, 0)]
        clean = np.pad(read(SAMPLES / "astronaut.png"), more, "symmetric")
        iio.imwrite(path, stored(add_noise(clean, 25)), quality=95, subsampling=0)
    return path
