"""The table of kinds, and what may happen to an example of any kind: uneven levels, editing, or holes."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from training.simulation import difficult, files, kinds, linear
from training.simulation.content import Content, sharpened
from training.simulation.examples import Example
from training.simulation.pictures import Pictures
from training.simulation.retouching import retouched
from training.simulation.sampling import log_uniform, pick, smooth_field

MOSAICS, WITH_HOLES, SMALL = 0.3, 0.05, 0.3  # The last is of the examples with the shortest side.
SHORTEST_SIDE = 48
LEAST_ZOOM = 0.75  # With less, the longest side would need more than a whole drawing.


@dataclass(frozen=True)
class Chances:
    """A kind's share of the examples, and the probability of each thing that may happen to one."""

    share: float
    uneven: float = 0.0
    edited: float = 0.0
    contrast: float = 0.0
    textured: float = 0.0
    retouched: float = 0.0
    points: float = 0.07
    cold: float = 0.0


KINDS: dict[kinds.Kind, Chances] = {
    # Pictures with nothing to remove.
    kinds.clean: Chances(20, textured=0.4),
    kinds.dithered: Chances(1.6),
    difficult.lawn: Chances(4.5, points=0),
    # Noise that is added to any content.
    kinds.plain_white: Chances(46, points=0),
    kinds.white: Chances(11, uneven=0.4, edited=0.28, contrast=0.1, textured=0.15, retouched=0.14),
    kinds.any_noise: Chances(12, uneven=0.22, edited=0.15, contrast=0.18, retouched=0.1),
    kinds.noisy_texture: Chances(4, uneven=0.15, edited=0.1),
    linear.added_to_anything: Chances(9),
    linear.long_tails: Chances(3.5, uneven=0.08, points=0.02),
    difficult.beside_texture: Chances(5),
    difficult.noisy_lawn: Chances(1.5, points=0),
    difficult.rough_walls: Chances(2.5, points=0),
    difficult.two_scales: Chances(3, uneven=0.1, edited=0.1, contrast=0.15, retouched=0.15),
    difficult.odd_spectrum: Chances(2.5, uneven=0.15, edited=0.1, contrast=0.18),
    difficult.under_a_pattern: Chances(1.2, contrast=0.15),
    # Cameras, film and files.
    kinds.camera: Chances(24, uneven=0.06, edited=0.12, textured=0.25, retouched=0.08, points=0.03),
    kinds.phone: Chances(9, uneven=0.05, edited=0.1, retouched=0.08),
    kinds.developed_raw: Chances(5, uneven=0.12, edited=0.25, textured=0.2, retouched=0.3),
    kinds.lifted_shadows: Chances(5, edited=0.3),
    kinds.noisy_shadows: Chances(3, edited=0.1),
    kinds.colour_clouds: Chances(3, edited=0.08),
    kinds.film: Chances(2.5, uneven=0.1, edited=0.3, textured=0.1, retouched=0.15),
    kinds.scan: Chances(1.5),
    kinds.compressed: Chances(8.5, textured=0.15, points=0),
    kinds.noisy_jpeg: Chances(10, edited=0.25, textured=0.1, points=0.02),
    difficult.night: Chances(16, edited=0.05, points=0.02),
    difficult.sharpened_grains: Chances(10, edited=0.05, points=0.02),
    difficult.grain_without_colour: Chances(3, edited=0.15),
    difficult.dark_frame: Chances(8, edited=0.08, points=0.03),
    difficult.pushed: Chances(3, edited=0.1, points=0.3),
    difficult.demosaiced: Chances(3.5, uneven=0.05, edited=0.15, textured=0.1, retouched=0.2),
    difficult.grey_phone: Chances(1.5, edited=0.4),
    difficult.fabric: Chances(7, edited=0.08),
    # Instruments and renderers.
    kinds.detector: Chances(2, uneven=0.2, contrast=0.2, retouched=0.25),
    kinds.photon_counts: Chances(5, uneven=0.08, contrast=0.2),
    kinds.confocal: Chances(7, contrast=0.06, retouched=0.08),
    kinds.tomography: Chances(3, contrast=0.4),
    kinds.magnetic_resonance: Chances(1, uneven=0.3, contrast=0.3),
    kinds.speckle: Chances(4, edited=0.12, contrast=0.1),
    kinds.interferogram: Chances(3, edited=0.08, points=0.02),
    kinds.render: Chances(2.5, uneven=0.15),
    difficult.rendered_surfaces: Chances(3),
    difficult.thermal: Chances(2, contrast=0.1, cold=0.1),
    difficult.crowded_sky: Chances(1.5, cold=0.4),
    difficult.molecules: Chances(6, points=0.3, cold=0.2),
    difficult.stacked_sky: Chances(2, cold=0.2),
    difficult.bone_and_air: Chances(3.5),
    linear.sensor_counts: Chances(7, points=0.12, cold=0.12),
    linear.deep_range: Chances(12, points=0),
    linear.few_photons: Chances(5, points=0),
    linear.multiplying_camera: Chances(2.5, points=0),
    linear.linear_speckle: Chances(6, points=0.02),
}


def any_kind(rng: Generator) -> kinds.Kind:
    return pick(rng, {kind: chances.share for kind, chances in KINDS.items()})


def draw(kind: kinds.Kind, chances: Chances, pictures: Pictures, rng: Generator, side: int) -> Example:
    """Return an example of this kind, `side` pixels across."""
    is_uneven, is_edited = rng.random(2) < (chances.uneven, chances.edited)
    zooms = 1, rng.uniform(LEAST_ZOOM, 1), log_uniform(rng, 1.1, 3.2)
    zoom = rng.choice(zooms, p=[0.45, 0.15, 0.4]) if is_edited else 1
    drawn_side = int(np.ceil(side / zoom / 2)) * 2
    content = Content(pictures, rng, drawn_side, busy=rng.choice([0, 0.8]), textured=chances.textured)
    example = kind(replace(content, across=2) if rng.random() < MOSAICS else content)
    if rng.random() < chances.points:
        example = _with_points(example, content)
    if rng.random() < chances.cold:
        example = _with_cold_pixels(example, rng)
    if rng.random() < chances.retouched:
        example = retouched(example, rng)
    if is_uneven:
        example = _uneven(example, rng)
    if is_edited:
        example = _edited(example, zoom, side, rng)
    elif rng.random() < chances.contrast:
        clean = example.clean * log_uniform(rng, 0.1, 5)
        example = Example(clean, clean + example.noisy - example.clean)
    if side <= SHORTEST_SIDE and rng.random() < SMALL:
        return _small(example, rng)
    return _with_mirrored_hole(example, rng) if rng.random() < WITH_HOLES else example


def _small(example: Example, rng: Generator) -> Example:
    """Cut a thumbnail out, and mirror it to the example's size."""
    side = len(example.clean)
    height, width = rng.integers(side // 3, side + 1, 2)
    padding = (0, side - height), (0, side - width), (0, 0)
    return example.edited(lambda picture: np.pad(picture[:height, :width], padding, "reflect"))


def _with_mirrored_hole(example: Example, rng: Generator) -> Example:
    """Fill an area that has no data with the mirror image of what lies beside it."""
    side = len(example.clean)
    field = smooth_field(rng, log_uniform(rng, 10, 100), side)
    hole, places = field > np.quantile(field, rng.uniform(0.7, 0.97)), np.indices((side, side))
    nearest = ndimage.distance_transform_edt(hole, return_distances=False, return_indices=True)
    mirrored = (2 * nearest - places).clip(0, side - 1)
    source = tuple(np.where(hole[tuple(mirrored)], nearest, mirrored))
    return example.edited(lambda picture: picture[source])


def _with_points(example: Example, content: Content) -> Example:
    """Add points of light, which must stay whatever the noise is. 8-bit pictures clip them."""
    points = content.points(max(1.0, float(example.noise.std())))
    if example.has_eight_bits:
        clean = (example.clean + np.rint(points)).clip(0, 255)
        return replace(example, clean=clean, noisy=files.rounded(example.noisy + np.rint(points)))
    return replace(example, clean=example.clean + points, noisy=example.noisy + points)


def _with_cold_pixels(example: Example, rng: Generator) -> Example:
    """Darken a few single pixels, as a dark frame's own hot pixels do when it is subtracted. No star is dark."""
    is_cold = rng.random(example.noisy.shape) < log_uniform(rng, 5e-4, 0.015)
    depths = example.noise.std() * (3 + rng.exponential(rng.uniform(1, 4), is_cold.shape))
    if example.has_eight_bits:
        return replace(example, noisy=files.rounded(example.noisy - is_cold * depths))
    return replace(example, noisy=example.noisy - is_cold * depths)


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
    noisy = clean + field[..., None] * (example.noisy - example.clean)
    if example.has_eight_bits and rng.random() < 0.7:
        return Example(clean.clip(0, 255), files.rounded(noisy))
    return Example(clean, noisy)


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
