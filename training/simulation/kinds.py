"""The kinds of example that pictures from cameras and instruments fall into: which content meets which noise."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage, special

from denoise_cli.planes.arrays import Array
from training.simulation import cameras, drawings, fields, files, instruments, specimens
from training.simulation.content import Content, blurred, sharpened
from training.simulation.examples import Example
from training.simulation.fields import unit
from training.simulation.sampling import log_uniform

Kind = Callable[[Content], Example]


def without_grain(picture: Array, content: Content) -> Array:
    """Smooth away faint texture with a guided filter (He, Sun and Tang, 2010).

    An enlarged photograph's own grain looks just like a camera's mottle, and would be learned as detail.
    """
    side, faint = int(content.rng.choice([5, 7, 11])), log_uniform(content.rng, 1.5, 6)

    def mean(values: Array) -> Array:
        return np.asarray(ndimage.uniform_filter(values, side, axes=(0, 1)))

    local = mean(picture)
    variance = (mean(picture**2) - local**2).mean(axis=2, keepdims=True).clip(0)
    kept = variance / (variance + faint**2)
    return mean(kept) * picture + mean((1 - kept) * local)


def stored(clean: Array, noisy: Array, content: Content, as_jpeg: float) -> Example:
    """Return the example in 8 bits, at times in grey, and as a JPEG with the probability `as_jpeg`.

    The truth has the JPEG's chroma subsampling: a network that learns to undo that sharpens coloured edges.
    """
    rng = content.rng
    if rng.random() < 0.1:
        clean, noisy = (picture.mean(axis=2, keepdims=True) for picture in (clean, noisy))
    quality = rng.choice([75, 75, *rng.uniform([55, 80, 90], [85, 100, 100])])
    if rng.random() >= as_jpeg:
        return Example(clean, files.rounded(noisy))
    codec = files.jpeg_codec(rng)
    return Example(codec(clean, 100), codec(noisy, quality))


def _specimen(content: Content) -> Array:
    """Return what a microscope or a telescope sees, often on a background with next to no light."""
    rng = content.rng
    if rng.random() < 0.7:
        picture = content.drawing({specimens.cells: 3, specimens.nuclei: 0.5, specimens.stars: 1})
    else:
        picture = blurred(content.texture(), rng.uniform(0.6, 2))
        picture = picture.max() * (picture.clip(0) / max(picture.max(), 1)) ** rng.uniform(1, 3)
    picture = content.maybe_grey(picture, 0.85)
    return np.asarray((picture - np.quantile(picture, rng.uniform(0, 0.5)) * (rng.random() < 0.5)).clip(0))


def white(content: Content) -> Example:
    rng = content.rng
    clean = content.maybe_grey(content.anything(drawn=0.2), 0.5)
    sigma = log_uniform(rng, 8, 50) if rng.random() < 0.55 else log_uniform(rng, 1.5, 100)
    noise = rng.standard_normal(clean.shape) if rng.random() < 0.9 else unit(rng.uniform(-1, 1, clean.shape))
    noisy = clean + sigma * noise
    if rng.random() < 0.4:
        return Example(clean, noisy)
    return Example(clipped_mean(clean, sigma), files.rounded(noisy))


def clipped_mean(clean: Array, sigma: Array | float) -> Array:
    """Return the mean of Gaussian noise around these values, once it is clipped to 0..255. That light must stay."""

    def above(excess: Array) -> Array:
        return np.asarray(excess * special.ndtr(excess) + np.exp(-(excess**2) / 2) / np.sqrt(2 * np.pi))

    return np.asarray(sigma * (above(clean / sigma) - above((clean - 255) / sigma)))


def plain_white(content: Content, extreme: float = 0.0, gaussian: float = 1.0, repeating: float = 0.42) -> Example:
    """Return white noise of one level, as the papers add it. A share `gaussian` of it is Gaussian.

    With the probability `extreme` it is very faint, as in deep data, or drowns the picture.
    """
    rng, content = content.rng, replace(content, across=1, busy=0.7)
    sigma = log_uniform(rng, 10, 55) if rng.random() < 0.66 else log_uniform(rng, 2, 110)
    if rng.random() < extreme:
        sigma = log_uniform(rng, 0.1, 5) if rng.random() < 0.88 else log_uniform(rng, 110, 400)
    clean = content.maybe_grey(content.anything(drawn=0.13, repeating=repeating), 0.5)
    if rng.random() < 0.15:  # Most real pictures have a faint grain of their own, which is not the noise asked about.
        grain = blurred(rng.standard_normal((*clean.shape[:2], 1)), rng.uniform(0.2, 0.7))
        clean = clean + log_uniform(rng, 0.7, 3.5) * grain / grain.std()
    if rng.random() < 0.04:  # As the difference of two frames: sparse, and around zero.
        clean = (clean - np.roll(clean, rng.integers(-2, 3, 2), (0, 1))) * rng.uniform(0.1, 1)
    if rng.random() < 0.12:
        clean = clean + content.points(sigma)
    noise = rng.standard_normal(clean.shape) if rng.random() < gaussian else fields.any_distribution(clean.shape, rng)
    return Example(clean, clean + sigma * noise)


def any_noise(content: Content) -> Example:
    rng = content.rng
    clean = content.anything(drawn=0.3, zoom=log_uniform(rng, 0.8, 3))
    clean = content.maybe_grey(clean, 0.6).clip(0, 255)
    noise = fields.any_spectrum(fields.any_distribution(clean.shape, rng), rng)
    if clean.shape[2] == 3:
        noise = (noise + rng.choice([0, 0, 1, 4]) * noise.mean(axis=2, keepdims=True)) * rng.uniform(0.6, 1, 3)
        if rng.random() < 0.35:
            clouds = unit(blurred(rng.standard_normal(clean.shape), log_uniform(rng, 1.5, 7)))
            noise += rng.uniform(0.3, 1.5) * noise.std() * (clouds - clouds.mean(axis=2, keepdims=True))
    if rng.random() < 0.4:
        noise *= (clean + log_uniform(rng, 10, 100)) ** rng.uniform(-0.8, 1)
    noisy = clean + log_uniform(rng, 2.5, 40) * unit(noise)
    return Example(clean, files.rounded(noisy) if rng.random() < 0.4 else noisy)


def lifted_shadows(content: Content) -> Example:
    """Return noise in linear light, under a curve that brightens the shadows."""
    rng = content.rng
    light = 0.004 + (content.maybe_grey(content.anything(drawn=0.1), 0.3).clip(0, 255) / 255) ** 2.2
    steepness, noise = log_uniform(rng, 8, 200), rng.standard_normal(light.shape)
    noise = fields.smeared(noise, rng) if rng.random() < 0.3 else noise
    noise *= log_uniform(rng, 0.03, 0.4) / steepness * np.sqrt(1 + light * rng.choice([0, log_uniform(rng, 3, 100)]))
    clean, noisy = (255 * np.log1p(steepness * each.clip(0)) / np.log1p(steepness) for each in (light, light + noise))
    return Example(clean, files.rounded(noisy))


def noisy_shadows(content: Content) -> Example:
    """Return noise that fades from each channel's shadows to its lights, where none may be left."""
    rng = content.rng
    clean = content.maybe_grey(content.anything(drawn=0.1), 0.25).clip(0, 255) * rng.uniform(0.85, 1)
    level = log_uniform(rng, 6, 25) * (np.exp(-clean / log_uniform(rng, 30, 120)) + rng.uniform(0.01, 0.15))
    return Example(clipped_mean(clean, level), files.rounded(rng.normal(clean, level)))


def developed_raw(content: Content) -> Example:
    rng = content.rng
    clean = content.anything(drawn=0.1, zoom=log_uniform(rng, 1, 3)).clip(0, 255) * min(1, rng.uniform(0.3, 1.6))
    return stored(clean, cameras.sensor(clean, rng), content, 0.3)


def camera(content: Content) -> Example:
    """Return a camera's own JPEG: soft at the scale of a pixel, with the noise that its processor has left."""
    rng = content.rng
    chance = rng.random()
    if chance < 0.12:
        clean = content.crops(content.pictures.pair(rng))[..., :3]
    elif chance < 0.27:
        clean = blurred(
            content.drawing({drawings.page: 2, drawings.room: 2, drawings.dead_leaves: 1}), rng.uniform(0.8, 2)
        )
    else:
        clean = content.photograph(log_uniform(rng, 1, 4))
    clean = without_grain(clean, content) if rng.random() < 0.65 else clean
    clean = clean.clip(0, 255) * min(1, rng.uniform(0.3, 1.6))
    noisy = cameras.processed(clean, cameras.sensor(clean, rng), log_uniform(rng, 1.9, 9), rng)
    return stored(clean, noisy, content, 0.72)


def phone(content: Content) -> Example:
    rng = content.rng
    clean, noisy = np.split(content.crops(content.pictures.pair(rng)), 2, axis=2)
    if rng.random() < 0.75:
        return Example(clean, noisy)
    return stored(clean, cameras.processed(clean, noisy, log_uniform(rng, 1.5, 9), rng), content, 0.7)


def film(content: Content) -> Example:
    rng = content.rng
    clean = content.maybe_grey(content.anything(drawn=0.1, zoom=log_uniform(rng, 1, 3)), 0.65).clip(0, 255)
    return stored(clean, cameras.grain(clean, log_uniform(rng, 2.5, 22), rng), content, 0.2)


def scan(content: Content) -> Example:
    """Return a scanned page or print, on paper of uneven tone."""
    rng = content.rng
    clean = content.drawing({drawings.page: 6, drawings.chart: 1, drawings.halftone: 2})
    clean = blurred(content.maybe_grey(clean, 0.6), rng.uniform(0.3, 1)) * rng.uniform(0.6, 0.95) + rng.uniform(0, 20)
    noise = fields.smeared(rng.standard_normal(clean.shape), rng)
    noise += rng.choice([0, 3]) * noise.mean(axis=2, keepdims=True)
    return stored(clean, clean + log_uniform(rng, 1.5, 12) * unit(noise), content, 0.5)


def detector(content: Content) -> Example:
    return Example(*instruments.detector(content.maybe_grey(content.anything(drawn=0.6), 0.8), content.rng))


def photon_counts(content: Content) -> Example:
    rng = content.rng
    picture = _specimen(content) if rng.random() < 0.75 else content.maybe_grey(content.photograph(), 0.6)
    clean, noisy = instruments.photon_counts(picture, rng)
    if rng.random() < 0.65:
        return Example(clean, noisy)
    low, high = np.quantile(noisy, [rng.uniform(0, 0.03), rng.uniform(0.99, 1)])  # Stretched to 8 bits for display.
    clean, noisy = ((each - low) * 255 / max(high - low, 20) for each in (clean, noisy))
    return Example(clean.clip(0, 255), files.rounded(noisy))


def confocal(content: Content) -> Example:
    return Example(*instruments.photomultiplier(_specimen(content), content.rng))


def _anatomy(content: Content, *, layered: bool) -> Array:
    if content.rng.random() < 0.4:
        return content.maybe_grey(content.photograph(log_uniform(content.rng, 1, 3)), 1)
    return content.maybe_grey(content.drawing({specimens.body: 1, specimens.strata: 2 * layered}), 1)


def tomography(content: Content) -> Example:
    return Example(*instruments.tomography(_anatomy(content, layered=False), content.rng))


def magnetic_resonance(content: Content) -> Example:
    return Example(*instruments.magnitude(_anatomy(content, layered=False), content.rng))


def speckle(content: Content) -> Example:
    clean, noisy = instruments.coherent_speckle(_anatomy(content, layered=True), content.rng)
    return Example(clean, files.rounded(noisy) if content.rng.random() < 0.6 else noisy)


def interferogram(content: Content) -> Example:
    rng = content.rng
    picture = content.drawing({specimens.strata: 3, specimens.body: 1, specimens.nuclei: 1})
    picture = blurred(content.maybe_grey(picture, 1), rng.uniform(0.5, 2))
    return Example(*instruments.coherence_tomography(picture, rng))


def render(content: Content) -> Example:
    """Return a path-traced picture, in 8 bits or in linear light."""
    rng = content.rng
    picture = content.drawing({drawings.room: 3, drawings.mosaic: 1}) if rng.random() < 0.5 else content.photograph()
    clean, noisy = instruments.path_tracing(content.maybe_grey(picture, 0.15).clip(2, 255), rng)
    if rng.random() < 0.6:
        return Example(clean, files.rounded(noisy))
    linear = 1e4 * (clean / 255) ** rng.uniform(1, 3)
    return Example(linear, linear * noisy / clean)


def compressed(content: Content) -> Example:
    rng = content.rng
    picture = content.drawing({drawings.page: 2, drawings.chart: 1, drawings.dead_leaves: 1})
    clean = files.rounded(content.maybe_grey(picture if rng.random() < 0.5 else content.photograph(), 0.35))
    quality = rng.triangular(10, 75, 94)
    noisy = files.jpeg(clean, quality, rng) if rng.random() < 0.88 else files.webp(clean, quality)
    return Example(clean, noisy, compression=True)


def noisy_jpeg(content: Content) -> Example:
    """Return a sharp picture that had fine noise before it was saved. The codec's error adds to what is left of it."""
    rng, content = content.rng, replace(content, busy=0.8)
    clean = content.anything(drawn=0.08, zoom=rng.choice([1, rng.uniform(0.4, 1), rng.uniform(1, 2)])).clip(0, 255)
    level = log_uniform(rng, 4, 25) * ((clean + 20) / 148) ** rng.choice([0, 0, 0.5])
    noise = unit(blurred(rng.standard_normal(clean.shape), rng.choice([0, rng.uniform(0.4, 0.8)])))
    return stored(clipped_mean(clean, level), clean + level * noise, content, 1)


def colour_clouds(content: Content) -> Example:
    """Return blotches of colour that are much wider than the grain, as a camera's own noise reduction leaves them."""
    rng = content.rng
    clean = content.anything(drawn=0.08, zoom=log_uniform(rng, 0.8, 2.5)).clip(0, 255)
    clouds = unit(blurred(rng.standard_normal(clean.shape), log_uniform(rng, 2, 8)))
    clouds -= min(1, rng.uniform(0.3, 1.7)) * clouds.mean(axis=2, keepdims=True)
    grain = fields.smeared(rng.standard_normal(clean.shape), rng)
    grain = unit(grain + rng.choice([0, 2, 20]) * grain.mean(axis=2, keepdims=True))
    return stored(clean, clean + log_uniform(rng, 2.5, 12) * (clouds + rng.uniform(0.3, 1.2) * grain), content, 0.15)


def noisy_texture(content: Content) -> Example:
    """Return a texture with a little noise, which must not make all of the texture count as noise."""
    rng = content.rng
    clean, sigma = content.maybe_grey(content.texture(), 0.5).clip(0, 255), log_uniform(rng, 2, 16)
    noisy = cameras.grain(clean, sigma, rng) if rng.random() < 0.4 else rng.normal(clean, sigma)
    return stored(clean, noisy, content, 0.25)


def clean(content: Content) -> Example:
    """Return a clean picture, often reduced and sharpened, which makes fine texture look the most like noise."""
    rng = content.rng
    zoom = rng.choice([1, rng.uniform(0.25, 1), 1.6], p=[0.5, 0.4, 0.1])
    picture = content.texture() if rng.random() < 0.35 else content.anything(drawn=0.3, zoom=zoom)
    picture = content.maybe_grey(sharpened(picture, rng.uniform(0.2, 1)) if rng.random() < 0.25 else picture, 0.42)
    if rng.random() < 0.1:  # So dim that its rounding could pass for counted photons.
        picture = picture * log_uniform(rng, 0.05, 0.4)
    if rng.random() < 0.85:
        picture = files.rounded(picture)
    return Example(picture, picture)


def dithered(content: Content) -> Example:
    """Return a dithered picture. It counts as clean: in a screenshot or an icon, the dots are the picture."""
    rng = content.rng
    picture = files.dithered(content.anything(drawn=0.4), int(log_uniform(rng, 2, 16)))
    if rng.random() < 0.6:
        page, edge = (
            content.drawing({drawings.page: 1, drawings.chart: 1}),
            rng.integers(len(picture) // 4, len(picture)),
        )
        picture[edge:], picture[:, edge:] = page[edge:], page[:, edge:]
    picture = files.rounded(content.maybe_grey(picture, 0.3))
    return Example(picture, picture)
