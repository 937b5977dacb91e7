"""`merge` on drawn bursts, whose truth is known, and on real ones."""

import tracemalloc

import numpy as np
import pytest
from scipy import ndimage

from denoise_cli import add_noise, auto, merge, psnr
from denoise_cli.auto.frames.merging import merged
from denoise_cli.auto.settings import Settings
from denoise_cli.planes.lazy import Lazy
from tests.pictures import crop, read

WIDE = crop(side=240).astype(float)
INSIDE = np.s_[24:-24, 24:-24]
CLEAN = WIDE[INSIDE]
SHIFTS = [(0, 0), (2.3, -4.6), (-7.5, 1.2), (0.4, 9.8), (5.1, 5.5), (-3.3, -0.5)]


def averaged(frames, base=0):
    return merged([np.atleast_3d(frame) for frame in frames], base, Settings(strength=0), is_rgb=False)


def gain(clean, frame, result):
    return psnr(clean, result.reshape(clean.shape), 255) - psnr(clean, frame, 255)


def shaken(scene=WIDE):
    return [ndimage.shift(scene, shift, mode="mirror")[INSIDE] for shift in SHIFTS]


def noisy(scenes, sigma=10):
    return [add_noise(scene, sigma, seed=seed) for seed, scene in enumerate(scenes)]


@pytest.mark.parametrize("photons", [None, 3])
def test_shake_is_found_to_a_fraction_of_a_pixel(photons):
    rng = np.random.default_rng(0)
    frames = [rng.poisson(each.clip(0) * photons / CLEAN.mean()) for each in shaken()] if photons else noisy(shaken())
    found = [use.shift[::-1] for use in averaged(frames).uses]
    assert np.abs(np.subtract(found, SHIFTS)).max() < (0.5 if photons else 0.1)


def test_a_turn_a_wobble_and_a_change_of_exposure_are_followed():
    rows, columns = np.indices(WIDE.shape)

    def seen(number):
        wobble = [rows + number / 3 * np.sin(columns / 40 + number), columns + number / 3 * np.cos(rows / 50)]
        turned = ndimage.rotate(ndimage.map_coordinates(WIDE, wobble, mode="mirror"), number / 2, reshape=False)
        return (1 + 0.05 * number) * turned[INSIDE]

    result = averaged(frames := noisy(map(seen, range(6))))
    assert gain(CLEAN, frames[0], result.values) > 6.5
    assert [use.exposure for use in result.uses] == pytest.approx(1 + 0.05 * np.arange(6), abs=0.02)
    assert result.values.mean() == pytest.approx(frames[0].mean(), rel=0.003)


def test_a_star_field_is_aligned_and_loses_its_satellite_and_its_cosmic_rays():
    rng, pixels = np.random.default_rng(0), np.arange(200)
    places, heights = rng.uniform(0, 200, (60, 2)), rng.uniform(20, 400, 60)

    def sky(shift):
        down, across = (np.exp(-((pixels - (places + shift)[:, axis, None]) ** 2) / 3) for axis in (0, 1))
        return 100 + (heights * down.T) @ across

    frames = [rng.poisson(sky(shift)).astype(float) for shift in SHIFTS]
    for frame in frames:
        frame[rng.integers(20, 180, 5), rng.integers(20, 180, 5)] += 900
    frames[2][pixels, pixels // 2 + 40] += 120
    result = averaged(frames)
    assert np.abs(np.subtract([use.shift[::-1] for use in result.uses], SHIFTS)).max() < 0.15
    assert np.abs((result.values[..., 0] - sky((0, 0))) / np.sqrt(sky((0, 0)))).max() < 4.5


@pytest.mark.parametrize("contrast", [25, 120])
def test_a_passer_by_leaves_no_ghost_and_the_bases_own_stays(contrast):
    rows, columns = np.indices(CLEAN.shape)
    discs = [np.hypot(rows - 96, columns - 20 - 30 * number) < 14 for number in range(6)]
    frames = noisy([CLEAN + contrast * disc for disc in discs])
    error = merge(frames, 0) - (CLEAN + contrast * discs[0])
    assert max(abs(error[disc].mean()) for disc in discs) < 1.5
    assert error[discs[0]].std() < 7


def test_fine_texture_comes_out_no_worse_than_the_plain_mean():
    gravel = 128 + 60 * ndimage.gaussian_filter(np.random.default_rng(9).normal(size=(192, 192)), 0.5)
    frames = noisy([gravel] * 8, 8)
    assert gain(gravel, np.mean(frames, axis=0), merge(frames)) > -0.05


def test_the_finish_beats_one_frame_and_the_plain_mean():
    frames = noisy([CLEAN] * 4, 20)
    result = merge(frames)
    assert min(gain(CLEAN, other, result) for other in (auto(frames[0]), np.mean(frames, axis=0))) > 2


def test_the_base_is_the_sharpest_frame_that_shows_the_common_scene():
    scenes = [ndimage.gaussian_filter(CLEAN, blur) for blur in (1.5, 1.2, 0.6, 1.4)]
    result = averaged(noisy([*scenes, crop("brick", 192)], 5), None)
    assert result.base == 2
    assert [bool(use.left_out) for use in result.uses] == [False] * 4 + [True]


def test_a_noisier_frame_counts_for_less():
    frames = [add_noise(CLEAN, sigma, seed=seed) for seed, sigma in enumerate((10, 10, 40))]
    assert gain(CLEAN, frames[0], averaged(frames).values) > 2.5


@pytest.mark.parametrize("shape", [(1, 1), (3, 40), (40, 40, 2), (33, 35, 3)])
@pytest.mark.parametrize("scale", [1e-20, 1, 1e30])
def test_any_shape_and_scale_is_merged_and_holes_stay(shape, scale):
    frames = scale * np.random.default_rng(0).normal(100, 5, (3, *shape))
    frames[0, 0, 0] = frames[1, -1, -1] = np.nan if shape[0] > 1 else 100 * scale
    result = merge(frames, 0)
    assert np.array_equal(np.isnan(result), np.isnan(frames[0]))
    assert np.nanmean(result) / scale == pytest.approx(100, abs=4)


def test_equal_frames_give_that_frame():
    assert np.array_equal(merge([CLEAN] * 3, strength=0), CLEAN)


@pytest.mark.parametrize("arguments", [([CLEAN],), ([CLEAN, WIDE],), ([CLEAN] * 2, 2), ([CLEAN, crop("brick", 192)],)])
def test_what_cannot_be_merged_is_a_value_error(arguments):
    with pytest.raises(ValueError, match="frame"):
        merge(*arguments)


def test_memory_does_not_grow_with_the_frames():
    def peak(count):
        tracemalloc.start()
        merge(Lazy(count, lambda seed: add_noise(CLEAN, 10, seed=seed)), strength=0)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(2)
    assert peak(24) < 1.1 * peak(4)


@pytest.mark.parametrize(
    ("burst", "least"), [("tripod-1", 5.33), ("tripod-2", 4.33), ("hand-held", 7.18), ("turning", 4.78)]
)
def test_real_bursts_gain_more_than_an_aligned_mean_and_auto(data, burst, least):
    frames = [read(path) for path in sorted((data / "bursts" / burst).iterdir())]
    assert gain(read(data / "bursts" / f"{burst}.reference.png"), frames[0], merge(frames, 0).clip(0, 255)) > least


def test_a_brighter_sky_does_not_dim_the_stars():
    stars = np.zeros((160, 160))
    stars[8::16, 8::16] = np.random.default_rng(0).uniform(0, 6000, (10, 10))
    stars = ndimage.gaussian_filter(stars, 1.5)
    frames = noisy([1000 + 30 * number + stars for number in range(5)])
    assert np.vdot(merge(frames, 0, strength=0) - 1000, stars) / np.vdot(stars, stars) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("sky", [0.02, 0.5, 50])
def test_bright_stars_over_any_sky_gain_what_the_plain_mean_does(sky):
    rng, stars = np.random.default_rng(0), np.zeros((192, 192))
    stars[tuple(rng.integers(0, 192, (2, 25)))] = sky * 10 ** rng.uniform(1, 4, 25)
    truth = sky + ndimage.gaussian_filter(stars, 1.2)
    frames = rng.poisson(truth, (6, *truth.shape))
    result = merge(frames, strength=0)
    assert gain(truth, frames.mean(axis=0), result) > -0.5
    assert result.mean() == pytest.approx(frames.mean(), rel=0.01)


def test_colour_noise_alone_can_be_removed():
    frames = noisy([np.dstack([CLEAN, CLEAN / 2, CLEAN[::-1]])] * 3)
    change = merge(frames, 0, luma_strength=0) - merge(frames, 0, strength=0)
    assert np.abs(change.mean(axis=2)).max() < 0.001 * change.std()


def test_the_shifting_zero_borders_of_registered_frames_are_not_averaged():
    frames = noisy([CLEAN + 100] * 5)
    for number, frame in enumerate(frames):
        frame[:, : 2 + 3 * number] = 0
    result = merge(frames, 0, strength=0)
    assert not result[:, :2].any()
    assert abs((result - CLEAN - 100)[:, 2:16].mean()) < 1
