"""Kinds of example in which noise and signal are easily taken for each other."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from denoise_cli.planes.arrays import Array
from training.simulation import cameras, drawings, fields, files, specimens
from training.simulation.content import Content, blurred, sharpened
from training.simulation.examples import Example
from training.simulation.fields import unit
from training.simulation.kinds import clipped_mean, stored, without_grain
from training.simulation.pictures import Drawing
from training.simulation.sampling import log_uniform, random_colour, smooth_field
from training.simulation.surfaces import overgrown, with_rough_wall, with_textured_ground, woven


def night(content: Content) -> Example:
    """Return a camera's JPEG from very little light."""
    rng, clean = content.rng, _dim_scene(content)
    return stored(clean, cameras.at_night(clean, log_uniform(rng, 2, 10), rng), content, 0.8)


def sharpened_grains(content: Content) -> Example:
    """Return such a JPEG at its finest quality, which also keeps single sharp grains."""
    rng, clean = content.rng, _dim_scene(content)
    sigma, codec = log_uniform(rng, 2.5, 8), files.jpeg_codec(rng)
    noisy = cameras.with_sharp_grains(cameras.at_night(clean, sigma, rng), sigma * rng.uniform(0.4, 1.2), rng)
    return Example(codec(clean, 100), codec(noisy, rng.uniform(85, 100)))


def grain_without_colour(content: Content) -> Example:
    """Return a dim raw picture whose colour noise alone was removed. Its strong grey grain looks like stone."""
    rng = content.rng
    clean = _lamplit_scene(content) if rng.random() < 0.5 else _dim_scene(content) * rng.uniform(0.4, 1)
    noise = cameras.sensor(clean, rng) - clean
    noise = unit(noise - noise.mean(axis=(0, 1)))
    grain = sharpened(noise.mean(axis=2, keepdims=True), rng.uniform(-0.8, 1))
    tint = blurred(noise - noise.mean(axis=2, keepdims=True), log_uniform(rng, 1.5, 8))
    grain = blurred(grain, rng.choice([0, rng.uniform(0.3, 0.7)]))
    hue = ((clean + 10) / (clean + 10).mean(axis=2, keepdims=True)) ** max(0, rng.uniform(-0.7, 1))
    noise = hue * fields.skewed(unit(grain), rng) + rng.choice([0, log_uniform(rng, 0.03, 0.5)]) * unit(tint)
    noisy = clean + rng.uniform(3, 22) * noise * _shoulder(clean, content)
    return _exported_or_stored(clean, noisy, content, exported=0.3, as_jpeg=0.3)


def dark_frame(content: Content) -> Example:
    """Return a phone's or a video's frame at night: soft grain in the luma alone, which black cuts off."""
    rng, clean = content.rng, _lamplit_scene(content)
    fine, coarse = rng.standard_normal((2, *clean.shape[:2], 1))
    grain = fields.resampled(fine, rng) if rng.random() < 0.4 else unit(blurred(fine, rng.uniform(0.45, 0.8)))
    grain = sharpened(grain, rng.uniform(0, 0.8)) + rng.uniform(0, 0.4) * fields.pink(coarse, rng)
    patches = np.exp(rng.uniform(0, 0.25) * smooth_field(rng, log_uniform(rng, 1.5, 8), content.side))
    grain = unit(fields.skewed(unit(grain), rng) * patches[..., None])
    level = rng.uniform(5, 22) * _shoulder(clean, content)
    if rng.random() < 0.75:  # A soft toe, which holds the luma above black where a channel is already cut off.
        luma, toe = (clean @ files.YCBCR[0])[..., None], rng.uniform(2, 8)
        grain = (toe * np.logaddexp(0, (luma + level * grain) / toe) - luma) / level
        grain -= blurred(grain, 12)
    tint = unit(blurred(rng.standard_normal(clean.shape), log_uniform(rng, 1, 7)))
    noise = level * grain + log_uniform(rng, 0.3, 2) * (tint - tint.mean(axis=2, keepdims=True))
    clean, noisy = clipped_mean(clean, level * grain.std()), files.through_luma_and_chroma(clean + noise, rng)
    return _exported_or_stored(clean, noisy, content, exported=0.75, as_jpeg=0.15)


def pushed(content: Content) -> Example:
    """Return a night picture after editing: grey grain, with a little colour, on a bright and saturated sky."""
    rng = content.rng
    scene = without_grain(content.anything(drawn=0.3, zoom=log_uniform(rng, 1, 3)), content).clip(0, 255)
    light = scene.mean(axis=2, keepdims=True)
    sky = blurred(1.0 * (light > np.quantile(light, rng.uniform(0, 0.6))), rng.uniform(0.5, 1.2))
    clean = scene * rng.uniform(0, 0.4) * (1 - sky) + sky * (0.75 * np.array(random_colour(rng)) + 10)
    fine = fields.any_distribution(clean.shape, rng)
    grain = sharpened(blurred(fine.mean(axis=2, keepdims=True), rng.uniform(0.3, 0.9)), rng.uniform(0, 1.5))
    noise = unit(grain) + log_uniform(rng, 0.1, 0.7) * unit(blurred(fine, log_uniform(rng, 0.6, 3)))
    level = rng.uniform(4, 14) * (sky + rng.uniform(0.1, 1) * (1 - sky))
    noisy = clean + level * unit(noise)
    return _exported_or_stored(clipped_mean(clean, level), noisy, content, exported=0.5, as_jpeg=0.6)


def _exported_or_stored(clean: Array, noisy: Array, content: Content, *, exported: float, as_jpeg: float) -> Example:
    """Return the example as an editor saves it, with the probability `exported`, or else `stored`."""
    if content.rng.random() < exported:
        return Example(clean, files.exported(noisy, content.rng))
    return stored(clean, noisy, content, as_jpeg)


def _shoulder(picture: Array, content: Content) -> Array:
    """Return the share of the noise that a tone curve leaves. With a shoulder, it leaves the lights smooth."""
    light = picture.mean(axis=2, keepdims=True).clip(0) / 256
    return np.asarray(1 - light ** content.rng.uniform(0.7, 3) * (content.rng.random() < 0.6))


def _lamplit_scene(content: Content) -> Array:
    """Return a scene at night, where only lamps and windows are bright."""
    rng, ground = content.rng, _dim_scene(content)
    scene = ground if rng.random() < 0.3 else blurred(content.facade(), rng.uniform(0.7, 2))
    lamps = scene.mean(axis=2, keepdims=True) > np.quantile(scene.mean(axis=2), min(1, rng.uniform(0.88, 1.1)))
    street_light = np.cumprod([1, rng.uniform(0.55, 0.85), rng.uniform(0.3, 0.8)])
    glow = street_light if rng.random() < 0.75 else rng.uniform(0.2, 1, 3)
    walls = scene.mean(axis=2, keepdims=True) if rng.random() < 0.6 else scene
    dark = ((rng.random() * ground + walls) * log_uniform(rng, 0.06, 0.4) + rng.uniform(3, 35)) * glow
    return (dark + blurred(lamps * rng.uniform(60, 400) * rng.uniform(0.5, 1, 3), rng.uniform(0.7, 2))).clip(0, 255)


def _dim_scene(content: Content) -> Array:
    rng = content.rng
    return without_grain(content.photograph(log_uniform(rng, 1.3, 4)), content).clip(0, 255) * rng.uniform(0.2, 1)


def demosaiced(content: Content) -> Example:
    """Return nearly white noise that is skewed and grows with the light. So are most fine textures."""
    rng = content.rng
    clean = content.maybe_grey(content.anything(drawn=0.3, zoom=log_uniform(rng, 1, 3)), 0.7).clip(0, 255)
    noise = fields.interpolated(fields.skewed(rng.standard_normal(clean.shape), rng), rng)
    noise = (noise + rng.choice([0, 2]) * noise.mean(axis=2, keepdims=True)) * (clean + 15) ** rng.uniform(0, 0.6)
    return stored(clean, clean + log_uniform(rng, 3, 25) * unit(noise), content, 0.1)


def grey_phone(content: Content) -> Example:
    """Return a real pair in grey, where colour no longer gives the noise away."""
    rng = content.rng
    weights = rng.dirichlet(rng.choice([0.2, 3]) * np.ones(3))[:, None] * rng.uniform(1, 1.6)
    clean, noisy = (each @ weights for each in np.split(content.crops(content.pictures.pair(rng)), 2, axis=2))
    return Example(clean.clip(0, 255), files.rounded(noisy))


def two_scales(content: Content) -> Example:
    """Return fine noise over coarse noise, as in radiographs, PET, ultrasound and stacked exposures."""
    rng = content.rng
    clean = content.maybe_grey(content.anything(drawn=0.4, zoom=log_uniform(rng, 1.5, 4)), 0.75).clip(0, 255)
    clean = blurred(clean, rng.choice([0, rng.uniform(0.5, 2.5)]))
    noise = fields.layered(clean.shape, rng) * (clean + 20) ** rng.choice([0, rng.uniform(0, 1)])
    return Example(clean, clean + log_uniform(rng, 4, 30) * unit(noise))


def under_a_pattern(content: Content) -> Example:
    """Return noise over repeating columns or a ripple. These count as signal: `--stripes` decides on them."""
    rng, side = content.rng, content.side
    if rng.random() < 0.65:
        pattern = np.resize(rng.standard_normal(rng.choice([2, 2, 3, 4, 8, 16])), side)
        pattern = np.tile(unit(pattern - pattern.mean()) + rng.uniform(0, 0.5) * rng.standard_normal(side), (side, 1))
    else:
        pattern = 1.4 * np.sin(np.tensordot(rng.uniform(-1.5, 1.5, 2), np.indices((side, side)), 1))
    clean = content.maybe_grey(content.anything(drawn=0.2, zoom=log_uniform(rng, 1, 4)), 0.85)
    clean = clean + log_uniform(rng, 2, 30) * np.rot90(pattern, int(rng.choice([0, 0, 1])))[..., None]
    return Example(clean, clean + log_uniform(rng, 2, 15) * fields.any_spectrum(rng.standard_normal(clean.shape), rng))


def crowded_sky(content: Content) -> Example:
    rng = content.rng
    clean = content.maybe_grey(content.drawing({specimens.star_cluster: 1}), 1)
    noise = rng.standard_normal(clean.shape) * np.sqrt(1 + clean * rng.choice([0, log_uniform(rng, 1e-3, 0.05)]))
    clean = clean - np.median(clean) + 100
    return Example(clean, clean + log_uniform(rng, 3, 20) * noise)


def molecules(content: Content) -> Example:
    """Return sharp points on a calm ground. They differ from a noise's long tail in that the rest of it has none."""
    rng = content.rng
    ground = content.maybe_grey(content.anything(drawn=0.3, zoom=log_uniform(rng, 1, 4)), 0.85).clip(0, 255)
    sigma = log_uniform(rng, 3, 15)
    clean = ground * rng.choice([0, log_uniform(rng, 0.02, 1)], p=[0.3, 0.7]) + content.points(sigma)
    noise = rng.standard_normal(clean.shape) * np.sqrt(1 + clean * rng.choice([0, 0, log_uniform(rng, 1e-3, 0.05)]))
    return Example(clean, clean + sigma * noise)


def stacked_sky(content: Content) -> Example:
    """Return a stack of exposures under drift, which drags the sensor's fixed pattern into streaks."""
    rng = content.rng
    clean = content.maybe_grey(content.drawing({specimens.stars: 3, specimens.nuclei: 1}), 0.75)
    return Example(clean, clean + log_uniform(rng, 4, 30) * fields.walked(rng.standard_normal(clean.shape), rng))


def bone_and_air(content: Content) -> Example:
    """Return CT in its own units: bone and air lie hundreds of sigmas from the tissue, and no fine noise is left."""
    rng = content.rng
    picture = content.maybe_grey(content.drawing({specimens.body: 3, drawings.dead_leaves: 1}), 1)
    air, bone = picture < 15, picture > np.quantile(picture, rng.uniform(0.75, 1))
    steps = blurred(log_uniform(rng, 200, 3000) * (rng.uniform(0.3, 2) * bone - air), rng.uniform(0.8, 2))
    clean = 100 + blurred(picture - np.median(picture), rng.uniform(0.5, 2)) * log_uniform(rng, 0.4, 3) + steps
    noise = fields.band_limit(rng.standard_normal(clean.shape), rng.uniform(0.13, 0.45), rng.uniform(0, 0.6))
    noise = blurred(noise, rng.choice([0, rng.uniform(0.6, 1.5)]))  # A soft kernel, as for the brain.
    noise = log_uniform(rng, 4, 30) * unit(noise) * (1 - rng.uniform(0, 1) * blurred(air.astype(np.float32), 4))
    step = rng.uniform(0.02, 0.5) * np.quantile(abs(noise), 0.8)
    return Example(clean, step * np.rint((clean + noise) / step))


def rendered_surfaces(content: Content) -> Example:
    """Return a render whose noise changes from surface to surface, and is absent from lamps and backgrounds.

    It differs from a surface's own texture only in that neighbouring pixels share none of it.
    """
    rng = content.rng
    kinds: dict[Drawing, float] = {drawings.room: 4, drawings.dead_leaves: 1, drawings.mosaic: 1}
    picture = content.drawing(kinds) if rng.random() < 0.65 else without_grain(content.photograph(2), content)
    clean = content.maybe_grey(picture, 0.1).clip(1, 255) * rng.uniform(0.4, 1)
    surface = np.sin(clean @ rng.normal(0, 0.015, (clean.shape[2], 1)) + rng.uniform(0, 7))
    level = log_uniform(rng, 0.03, 0.35) * np.exp(rng.uniform(0, 0.6) * surface)
    level *= (clean.mean(axis=2, keepdims=True) / 128 + 0.1) ** rng.uniform(-0.7, 0)
    if rng.random() < 0.5:
        lamp = surface >= np.quantile(surface, rng.uniform(0.6, 0.95))
        level, clean = level * ~lamp, np.where(lamp, rng.choice([0, 255, rng.uniform(0, 255)]), clean)
    paths = rng.standard_gamma(log_uniform(rng, 1.5, 60), (*clean.shape[:2], 3))
    paths = rng.choice([1, 1, -1]) * unit(paths - paths.mean())
    tints = np.vstack([np.ones(clean.shape[2]), log_uniform(rng, 0.03, 0.4) * rng.standard_normal((2, clean.shape[2]))])
    return stored(clean, clean * (1 + level * (paths @ tints)), content, 0.1)


def odd_spectrum(content: Content) -> Example:
    """Return noise of a spectrum that no other kind has, for the instruments that we have not thought of."""
    rng = content.rng
    clean = content.maybe_grey(content.anything(drawn=0.3, zoom=log_uniform(rng, 1, 3)), 0.75).clip(0, 255)
    noise = fields.with_random_spectrum(fields.any_distribution(clean.shape, rng), rng)
    noise += rng.choice([0, 3]) * noise.mean(axis=2, keepdims=True)
    return Example(clean, clean + log_uniform(rng, 4, 30) * unit(noise))


def thermal(content: Content) -> Example:
    """Return a thermal camera's frame: soft, with streaks along the rows. Its columns' offsets count as signal."""
    rng, side = content.rng, content.side
    clean = content.maybe_grey(content.anything(drawn=0.4, zoom=log_uniform(rng, 1.5, 4)), 1)
    clean = blurred(clean, rng.uniform(0.5, 1.5)) * rng.uniform(0.3, 1) + rng.uniform(0, 50)
    columns = np.resize(rng.standard_normal(rng.choice([2, 4, side])), side) + 0.4 * rng.standard_normal(side)
    sigma = log_uniform(rng, 1.5, 9)
    clean = (clean + sigma * log_uniform(rng, 0.2, 3) * columns[:, None]).clip(0, 255)
    fine, streaks = rng.standard_normal((2, *clean.shape))
    streaks = unit(ndimage.gaussian_filter(streaks, (rng.uniform(0, 0.7), log_uniform(rng, 1.5, 12), 0)))
    noise = (fields.smeared(fine, rng) if rng.random() < 0.4 else fine) + log_uniform(rng, 0.2, 2.5) * streaks
    return Example(clean, files.rounded(clean + sigma * unit(noise)))


def beside_texture(content: Content) -> Example:
    """Return one level of noise over calm places and fine texture. Only the calm places show how strong it is."""
    rng = content.rng
    calm = replace(content, busy=0).photograph(log_uniform(rng, 1, 3))
    distant = content.pictures.photograph(rng)(2 * content.side)[::2, ::2]  # Aliasing makes its detail still finer.
    clean = files.rounded(content.maybe_grey(with_textured_ground(calm, distant, rng), 0.6))
    sigma, noise = log_uniform(rng, 1.5, 20), rng.standard_normal(clean.shape)
    sigma *= rng.integers(8) > 0  # One example in eight stays clean.
    if rng.random() < 0.15:
        noise = fields.smeared(noise, rng)
    return Example(clean, clean + sigma * noise)


def rough_walls(content: Content) -> Example:
    """Return brick or pebbles under noise that is often weaker than they are. Only the windows show its level."""
    rng = content.rng
    clean = files.rounded(content.maybe_grey(with_rough_wall(content.facade(), rng), 0.7))
    sigma, noise = log_uniform(rng, 2, 30) * (rng.integers(8) > 0), fields.any_distribution(clean.shape, rng)
    return Example(clean, clean + sigma * (unit(blurred(noise, 0.7)) if rng.random() < 0.2 else noise))


def lawn(content: Content) -> Example:
    """Return grass or fur that fills a bright picture. No calm place shows that it is not noise."""
    rng = content.rng
    green = rng.uniform(90, 180) * np.array([rng.uniform(0.55, 1.1), 1, rng.uniform(0.3, 0.7)])
    colour = green if rng.random() < 0.5 else 0.6 * np.array(random_colour(rng)) + 70
    scene = blurred(content.drawing({drawings.mosaic: 1, drawings.chart: 1}), rng.uniform(1, 3))
    ground = colour + rng.choice([0, 0.3, 0.8]) * (scene - np.median(scene, axis=(0, 1)))
    clean = files.rounded(overgrown(ground.clip(40, 235), content.texture(), rng))
    return Example(clean, clean)


def noisy_lawn(content: Content) -> Example:
    clean = lawn(content).clean
    return Example(clean, files.rounded(content.rng.normal(clean, log_uniform(content.rng, 2, 20))))


def fabric(content: Content) -> Example:
    """Return cloth or another texture that fills the picture, under a real phone's noise or a simulated camera's."""
    rng = content.rng
    scene, noisy = np.split(content.crops(content.pictures.pair(rng)), 2, axis=2)
    if rng.random() < 0.7:
        clean = woven(scene if rng.random() < 0.4 else _dim_scene(content), rng)
    else:
        clean = blurred(content.texture(), rng.uniform(0.5, 1.2)).clip(0, 255) * rng.uniform(0.4, 1)
    chance = rng.random()
    if chance < 0.45:
        return Example(clean, files.rounded(clean + (noisy - scene) * log_uniform(rng, 0.6, 1.6)))
    noisy = cameras.sensor(clean, rng)
    if chance < 0.8:
        return stored(clean, noisy, content, 0.15)
    return stored(clean, cameras.processed(clean, noisy, log_uniform(rng, 1.9, 9), rng), content, 0.7)
