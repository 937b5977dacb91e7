"""Draws sample_images/voronoi.png, a piecewise-constant picture like that of Guleryuz (2003)."""

from pathlib import Path

import numpy as np
from PIL import Image

from denoise_cli.planes.arrays import Array


def voronoi(side: int = 256, cells: int = 24, seed: int = 0) -> Array:
    rng = np.random.default_rng(seed)
    sites = rng.uniform(0, side, (cells, 2))
    greys = rng.permutation(np.linspace(16, 240, cells)).round().astype(np.uint8)
    pixels = np.indices((side, side)).transpose(1, 2, 0)
    return greys[np.square(pixels[:, :, None] - sites).sum(axis=3).argmin(axis=2)]


if __name__ == "__main__":
    Image.fromarray(voronoi()).save(Path(__file__).parent.parent / "sample_images" / "voronoi.png")
