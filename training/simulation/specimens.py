"""Drawn pictures of what instruments see. Each is (SIZE, SIZE, 3) float32 on the 0..255 scale."""

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw
from scipy import ndimage, special

from denoise_cli.planes.arrays import Array, Floats
from training.simulation.drawings import COLUMNS, ROWS, SIZE, cloud
from training.simulation.sampling import log_uniform

BRIGHTEST = 1e6


def point_sources(rng: Generator, side: int, heights: Array, width: float) -> Array:
    """Return a (side, side) plane of Gaussian spots, anywhere between the pixels and integrated over each."""
    edges, centres = np.arange(side + 1), rng.uniform(0, side, (2, len(heights), 1))
    down, across = np.diff(special.ndtr((edges - centres) / width)) / (2 * special.ndtr(0.5 / width) - 1)
    return np.asarray((down.T * heights) @ across)


def stars(rng: Generator) -> Floats:
    """Draw point sources on a faint sky, some sharper than a pixel. The brightest lie far above 255."""
    width, tail, wings = log_uniform(rng, 0.35, 2.5), rng.uniform(0.7, 3), rng.choice([0, 0.05, 0.2])
    heights = np.minimum(25 * (1 - rng.random(int(log_uniform(rng, 25, 1500)))) ** -tail, BRIGHTEST)
    kinds = [
        point_sources(rng, SIZE, part, width)[..., None] * rng.uniform(0.6, 1, 3) for part in np.array_split(heights, 3)
    ]
    light = np.sum(kinds, axis=0)
    light += wings * ndimage.gaussian_filter(light, 3 * width, axes=(0, 1))
    sky = 30 + rng.choice([0, 2, 8]) * (cloud(rng, 60) + 0.3 * cloud(rng, 15))
    return np.asarray(light + sky[..., None], np.float32)


def star_cluster(rng: Generator) -> Floats:
    """Draw stars so crowded that no empty sky is left between them."""
    heights = log_uniform(rng, 3, 40) * (1 - rng.random(int(log_uniform(rng, 800, 9000)))) ** -rng.uniform(0.5, 1.6)
    light = 20 + point_sources(rng, SIZE, heights.clip(0, BRIGHTEST), log_uniform(rng, 0.6, 2))
    return np.repeat(light[..., None], 3, axis=2).astype(np.float32)


def cells(rng: Generator) -> Floats:
    """Draw nuclei, filaments and vesicles, as a fluorescence microscope blurs them."""
    canvas = Image.new("F", (2 * SIZE,) * 2)
    pen, heading = ImageDraw.Draw(canvas), rng.uniform(0, np.pi)
    for _ in range(int(rng.choice([0, 20, 150, 400]))):
        turns = heading + rng.normal(0, 0.7) + rng.normal(0, 0.15, rng.integers(3, 40)).cumsum()
        path = rng.uniform(0, 2 * SIZE, 2) + (6 * np.c_[np.cos(turns), np.sin(turns)]).cumsum(axis=0)
        pen.line(path.ravel().tolist(), log_uniform(rng, 0.2, 2), int(rng.integers(1, 6)))
    for centre in rng.uniform(0, 2 * SIZE, (int(rng.choice([5, 60, 300])), 2)):
        radius = rng.uniform(1, 5)
        pen.ellipse([*(centre - radius), *(centre + radius)], log_uniform(rng, 0.3, 3))
    body = np.clip(rng.uniform(1, 8) * (cloud(rng, log_uniform(rng, 14, 70)) - rng.uniform(-0.5, 1)), 0, 1)
    fine = np.asarray(canvas.reduce(2)) * (body if rng.random() < 0.5 else 1)
    light = fine + rng.uniform(0, 1) * body * np.exp(0.25 * cloud(rng, rng.uniform(3, 12)))
    light = ndimage.gaussian_filter(light, log_uniform(rng, 0.7, 2.5)) + 0.4 * ndimage.gaussian_filter(light, 8)
    light *= rng.uniform(80, 230) / max(light.max(), 0.1)
    return (light[..., None] * rng.uniform(0.1, 1, 3) + rng.uniform(0, 25)).astype(np.float32)


def nuclei(rng: Generator) -> Floats:
    """Draw round or oval bodies, such as nuclei, beads or particles, on an even background. Some are mottled."""
    canvas = Image.new("F", (2 * SIZE,) * 2)
    pen, radius = ImageDraw.Draw(canvas), log_uniform(rng, 4, 40)
    for centre in rng.uniform(0, 2 * SIZE, (2 + int(log_uniform(rng, 0.02, 0.8) * (SIZE / radius) ** 2), 2)):
        radii = radius * rng.uniform(0.8, 1.2, 2)
        pen.ellipse([*(centre - radii), *(centre + radii)], rng.uniform(50, 240))
    plane = np.asarray(canvas.reduce(2)) * np.exp(rng.choice([0, 0.1, 0.25]) * cloud(rng, rng.uniform(3, 12)))
    return _grey(plane + log_uniform(rng, 1, 30), log_uniform(rng, 0.5, 6))


def _grey(plane: Array, blur: float) -> Floats:
    return np.repeat(ndimage.gaussian_filter(plane, blur)[..., None], 3, axis=2).clip(0, 255).astype(np.float32)


def body(rng: Generator) -> Floats:
    """Draw a slice as CT or MRI shows it: organs of low contrast, vessels and bone, often with air around them."""
    plane = rng.uniform(60, 130) + rng.uniform(0, 3) * cloud(rng, rng.uniform(6, 30))
    for _ in range(rng.integers(3, 12)):
        width = log_uniform(rng, 6, 70)
        inside = cloud(rng, width) + 0.15 * cloud(rng, width / 3) - rng.uniform(0.4, 1.2 + 8 / width)
        shape = inside > 0 if rng.random() < 0.75 else np.abs(inside) < rng.uniform(0.02, 0.15)
        plane += shape * rng.choice([-1, 1]) * log_uniform(rng, 2, 90) * (1 + rng.choice([0, 0.3]) * cloud(rng, 4))
    if rng.random() < 0.6:
        row, column = rng.uniform(0, SIZE, 2)
        depth = rng.uniform(60, 140) + 10 * cloud(rng, 70) - np.hypot(ROWS - row, COLUMNS - column)
        plane += rng.choice([0, 100]) * (np.abs(depth - 12) < rng.uniform(2, 6))
        plane = np.where(depth > 0, plane, rng.uniform(0, 10))
    return _grey(plane, rng.uniform(0.5, 1.4))


def strata(rng: Generator) -> Floats:
    """Draw bent layers, as in a retina's cross-section, ultrasound or a seismic section."""
    depth = (
        ROWS + rng.normal(0, 0.25) * COLUMNS + rng.uniform(2, 14) * cloud(rng, 80) + rng.uniform(0, 1) * cloud(rng, 12)
    )
    borders = np.sort(rng.uniform(-20, SIZE + 20, int(log_uniform(rng, 4, 40))))
    plane = rng.uniform(40, rng.uniform(100, 230), len(borders) + 1)[np.searchsorted(borders, depth)]
    return _grey(plane * (1 + rng.uniform(0, 0.08) * cloud(rng, rng.uniform(4, 20))), rng.uniform(0.6, 2.2))
