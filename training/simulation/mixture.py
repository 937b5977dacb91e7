"""The mix of kinds, and what may happen to an example of any kind: uneven levels, editing, or another scale."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from PIL import Image

from training.simulation import difficult, files, kinds
from training.simulation.content import Content, sharpened
from training.simulation.examples import Example
from training.simulation.pictures import Pictures
from training.simulation.retouching import retouched
from training.simulation.sampling import log_uniform, pick, smooth_field

WITH_POINTS = 0.07
MOSAICS = 0.3


@dataclass(frozen=True)
class Chances:
    """A kind's share of the examples, and the probability of each thing that may happen to one."""

    share: float
    uneven: float = 0.0
    edited: float = 0.0
    rescaled: float = 0.0
    textured: float = 0.0
    retouched: float = 0.0
    subsampled: bool = False  # As in `Content`.


Mixture = dict[kinds.Kind, Chances]
MIXTURE: Mixture = {
    kinds.white: Chances(14, uneven=0.35, edited=0.28, rescaled=0.15),
    kinds.any_noise: Chances(14, uneven=0.22, edited=0.15, rescaled=0.35),
    kinds.lifted_shadows: Chances(3, edited=0.3),
    kinds.developed_raw: Chances(5, uneven=0.12, edited=0.25),
    kinds.camera: Chances(16, uneven=0.06, edited=0.12),
    kinds.phone: Chances(6, uneven=0.05, edited=0.1),
    kinds.film: Chances(2.5, uneven=0.1, edited=0.3),
    kinds.scan: Chances(1.5),
    kinds.detector: Chances(2, uneven=0.2, rescaled=0.4),
    kinds.photon_counts: Chances(5, uneven=0.08, rescaled=0.45),
    kinds.confocal: Chances(5, rescaled=0.12),
    kinds.tomography: Chances(2.5, rescaled=0.75),
    kinds.magnetic_resonance: Chances(0.7, uneven=0.3, rescaled=0.6),
    kinds.speckle: Chances(2.5, edited=0.12, rescaled=0.2),
    kinds.render: Chances(2, uneven=0.15),
    kinds.compressed: Chances(5),
    kinds.noisy_texture: Chances(2.5, uneven=0.15, edited=0.1),
    kinds.clean: Chances(10),
    kinds.dithered: Chances(0.8),
}
_TEXTURED: dict[kinds.Kind, float] = {
    kinds.white: 0.15,
    kinds.developed_raw: 0.2,
    kinds.camera: 0.25,
    kinds.film: 0.1,
    kinds.compressed: 0.15,
}
WIDER_MIXTURE: Mixture = {
    **{kind: replace(chances, textured=_TEXTURED.get(kind, 0)) for kind, chances in MIXTURE.items()},
    kinds.clean: Chances(13, textured=0.4),
    difficult.night: Chances(4.5, edited=0.05),
    difficult.demosaiced: Chances(3.5, uneven=0.05, edited=0.15, textured=0.1),
    difficult.grey_phone: Chances(1.5, edited=0.4),
    difficult.two_scales: Chances(3, uneven=0.1, edited=0.1, rescaled=0.3),
    difficult.under_a_pattern: Chances(1.2, rescaled=0.3),
    difficult.crowded_sky: Chances(1.2),
    difficult.bone_and_air: Chances(1.2),
}
_RETOUCHED: dict[kinds.Kind, float] = {
    kinds.white: 0.12,
    kinds.any_noise: 0.1,
    kinds.developed_raw: 0.3,
    kinds.camera: 0.08,
    kinds.film: 0.15,
    kinds.detector: 0.25,
    kinds.confocal: 0.08,
    difficult.demosaiced: 0.2,
    difficult.two_scales: 0.15,
}
RETOUCHED_MIXTURE: Mixture = {
    **{kind: replace(chances, retouched=_RETOUCHED.get(kind, 0)) for kind, chances in WIDER_MIXTURE.items()},
    kinds.phone: Chances(9, uneven=0.05, edited=0.1, retouched=0.08),
    difficult.rendered_surfaces: Chances(3),
    difficult.odd_spectrum: Chances(2.5, uneven=0.15, edited=0.1, rescaled=0.35),
    difficult.thermal: Chances(1.2, rescaled=0.2),
}
TEXTURED_MIXTURE: Mixture = {**RETOUCHED_MIXTURE, difficult.beside_texture: Chances(7)}
FINAL_MIXTURE: Mixture = {
    **{kind: replace(chances, subsampled=True) for kind, chances in TEXTURED_MIXTURE.items()},
    kinds.confocal: replace(TEXTURED_MIXTURE[kinds.confocal], share=7),
    kinds.photon_counts: replace(TEXTURED_MIXTURE[kinds.photon_counts], share=7),
    difficult.fabric: Chances(9, edited=0.08, subsampled=True),
    difficult.sharpened_grains: Chances(4.5, edited=0.05),
}


def mixed_example(pictures: Pictures, rng: Generator, side: int, mixture: Mixture) -> Example:
    """Return an example of any kind in the mixture, `side` pixels across."""
    kind = pick(rng, {kind: chances.share for kind, chances in mixture.items()})
    chances = mixture[kind]
    is_uneven, is_edited, is_rescaled = rng.random(3) < (chances.uneven, chances.edited, chances.rescaled)
    zoom = rng.choice([1, rng.uniform(0.72, 1), log_uniform(rng, 1.1, 3.2)], p=[0.45, 0.15, 0.4]) if is_edited else 1
    drawn_side = int(np.ceil(side / zoom / 2)) * 2
    busy = rng.choice([0, 0.8])
    content = Content(pictures, rng, drawn_side, busy=busy, textured=chances.textured, subsampled=chances.subsampled)
    example = kind(replace(content, across=2) if rng.random() < MOSAICS else content)
    if rng.random() < WITH_POINTS and not example.compression:
        example = _with_points(example, content)
    if chances.retouched and rng.random() < chances.retouched:
        example = retouched(example, rng)
    if is_uneven:
        example = _uneven(example, rng)
    if is_edited:
        return _edited(example, zoom, side, rng)
    return _rescaled(example, rng) if is_rescaled else example


def _with_points(example: Example, content: Content) -> Example:
    """Add points of light, which must stay whatever the noise is. 8-bit pictures clip them."""
    points = content.points(max(1.0, float(example.noise.std())))
    if np.array_equal(example.noisy, files.rounded(example.noisy)):
        clean = (example.clean + np.rint(points)).clip(0, 255)
        return replace(example, clean=clean, noisy=files.rounded(example.noisy + np.rint(points)))
    return replace(example, clean=example.clean + points, noisy=example.noisy + points)


def _uneven(example: Example, rng: Generator) -> Example:
    """Let the level vary: smoothly as under a vignette, across a seam as in a panorama, or within a frame."""
    side = len(example.clean)
    y, x = np.meshgrid(*[np.linspace(-1, 1, side)] * 2, indexing="ij")
    chance, rest = rng.random(), rng.choice([0, rng.uniform(0.1, 0.6)])
    if chance < 0.36:
        field = np.exp(rng.uniform(0.15, 0.6) * smooth_field(rng, log_uniform(rng, 35, 100), side))
        field /= np.sqrt(np.mean(field**2))
    elif chance < 0.7:
        angle = rng.choice([0, np.pi / 2, rng.uniform(0, np.pi)]) + np.pi * rng.integers(2)
        edge, width = rng.uniform(-0.6, 0.6), log_uniform(rng, 0.003, 0.5)
        field = np.interp(x * np.cos(angle) + y * np.sin(angle), [edge - width, edge + width], [rest, 1])
    else:
        across, down = (abs(place - rng.uniform(-0.8, 0.8)) < rng.uniform(0.5, 1) for place in (x, y))
        field = np.where((across & down) ^ (rng.random() < 0.25), 1, rest)
    clean = example.clean
    if rng.random() < 0.2:  # A blank border or a mask.
        clean = np.where(field[..., None] == 0, rng.choice([0, 255, rng.uniform(0, 255)]), clean)
    return Example(clean, clean + field[..., None] * (example.noisy - example.clean))


def _edited(example: Example, zoom: float, side: int, rng: Generator) -> Example:
    """Save, resize, sharpen and save again."""
    clean, noisy = example.clean.clip(0, 255), example.noisy.clip(0, 255)
    if rng.random() < 0.5:
        noisy = files.jpeg(noisy, rng.uniform(55, 98), rng)
    if zoom != 1:
        methods = {Image.Resampling.BICUBIC: 4, Image.Resampling.LANCZOS: 3, Image.Resampling.BILINEAR: 3}
        method = pick(rng, {**methods, Image.Resampling.NEAREST: 0.5})
        clean, noisy = (files.resized(picture, zoom, method)[:side, :side] for picture in (clean, noisy))
    if rng.random() < 0.3:
        amount, width = rng.uniform(0.3, 1.5), rng.uniform(0.7, 2)
        clean, noisy = (sharpened(picture, amount, width) for picture in (clean, noisy))
    chance = rng.random()
    if chance < 0.4:
        noisy = files.jpeg(noisy, rng.uniform(55, 98), rng)
    elif chance < 0.5:
        noisy = files.webp(noisy, rng.uniform(70, 95))
    return Example(clean.clip(0, 255), files.rounded(noisy))


def _rescaled(example: Example, rng: Generator) -> Example:
    """Make data with no natural scale: any contrast, with the median at 100 and noise of a level from 4 to 35."""
    noise = example.noisy - example.clean
    clean = example.clean * rng.choice([1, log_uniform(rng, 0.1, 5)])
    scale, middle = min(log_uniform(rng, 4, 35) / max(float(noise.std()), 1e-3), 12), np.median(clean)
    clean = scale * (clean - middle) + 100
    return replace(example, clean=clean, noisy=clean + scale * noise)
