from itertools import product

import numpy as np
import pytest
import tifffile
from scipy import ndimage
from skimage.data import gravel

from benchmarks.pairs import HARD
from benchmarks.performance.stacks import CROP, decibels, with_noise
from denoise_cli import auto, auto_stack, psnr
from denoise_cli.auto.frames import changes
from denoise_cli.auto.frames.canvas import Canvas, runs_within_reach
from denoise_cli.auto.ridge.matching import Run, best_matches
from tests.pictures import SAMPLES, read, stored

pytestmark = pytest.mark.filterwarnings("error")
CAMERA = read(SAMPLES / "camera.png").astype(np.float32)


def panning(step, count=12, side=96, picture=CAMERA):
    return np.array([picture[90 : 90 + side, 180 + step * t : 180 + step * t + side] for t in range(count)], np.float32)


def lead(clean, noisy, sigma=20, **options):
    together, apart = (auto_stack(noisy, sigma, stack=way, **options) for way in ("auto", "apart"))
    return 20 * np.log10(np.std(apart - clean) / np.std(together - clean))


@pytest.mark.parametrize(("step", "least"), [(0, 6.6), (3, 4.55)])
def test_a_still_and_a_panning_picture(step, least):
    clean = panning(step)
    assert lead(clean, with_noise(clean, 20)) > least


def error(clean, noisy, sigma=20):
    return np.std(auto_stack(noisy, sigma) - clean)


def test_a_still_scene_is_as_good_as_its_denoised_mean():
    clean = panning(0)
    noisy = with_noise(clean, 20)
    assert error(clean, noisy) < 1.05 * np.std(auto(noisy.mean(axis=0), 20 / len(noisy) ** 0.5) - clean)


def test_fine_detail_is_no_fixed_pattern_when_the_frames_differ_by_the_sigma_given():
    clean = np.array([np.kron(np.random.default_rng(0).uniform(0, 255, (16, 16)), np.ones((4, 4)))] * 6)
    noisy = with_noise(clean, 20)
    assert error(clean, noisy) < 0.7 * np.std(noisy.mean(axis=0) - clean)


def test_a_shaking_camera_in_colour_and_blind():
    picture, shakes = read(SAMPLES / "astronaut.png"), np.random.default_rng(0).integers(100, 108, (5, 2))
    clean = np.array([picture[y : y + 96, 80 + x : 176 + x] for y, x in shakes], np.float32)
    assert lead(clean, with_noise(clean, 20), None) > 2.55


@pytest.mark.parametrize("effort", ["fast", "normal", "high", "max"])
def test_two_frames_are_enough_at_every_effort(effort):
    clean = panning(0, 2, 48)
    assert lead(clean, with_noise(clean, 20), effort=effort) > 1.45


def test_a_street_with_traffic(data):
    clean = tifffile.imread(data / "stacks" / "clean" / "bikes.tif").mean(axis=3)[CROP]
    assert psnr(np.hstack(clean), np.hstack(auto_stack(with_noise(clean, 25), 25)), 255) > 30.2


def test_photon_counts_in_a_dark_stack(data):
    reference, counts = (
        tifffile.imread(data / "stacks" / folder / "confocal_photon_counts.tif") for folder in ("reference", "noisy")
    )
    assert decibels(reference, auto_stack(counts).clip(0), float(reference.max())) > 38.95


def test_unrelated_pages_are_left_apart():
    noisy = with_noise(np.array([CAMERA[y : y + 96, x : x + 96] for y, x in [(90, 180), (280, 240), (130, 280)]]), 20)
    assert np.array_equal(auto_stack(noisy, 20), [auto(page, 20) for page in noisy])


def test_pages_with_one_layout_are_left_apart():
    page = read(HARD / "clean" / "page-clean.png")
    noisy = with_noise(np.array([page[:96, left : left + 96] for left in (0, 130, 260)], np.float32), 10)
    assert np.array_equal(auto_stack(noisy, 10), auto_stack(noisy, 10, stack="apart"))


def test_a_blank_sky_is_no_worse_together():
    clean = np.array([CAMERA[:96, :96]] * 4)
    assert lead(clean, with_noise(clean, 20)) > -0.05


def test_a_scene_cut_is_not_crossed():
    noisy = with_noise(np.concatenate([panning(0, 3, 64), panning(0, 3, 64, CAMERA[200:, 60:])]), 20)
    assert np.array_equal(auto_stack(noisy, 20), np.concatenate([auto_stack(half, 20) for half in np.split(noisy, 2)]))


def test_a_repeated_frame_is_no_further_evidence():
    frame = with_noise(panning(0, 1, 64), 20)[0]
    assert np.array_equal(auto_stack([frame] * 3, 20), [auto(frame, 20)] * 3)


def test_a_flash_stays_in_its_frame_and_every_frame_keeps_its_mean():
    clean, (rows, columns) = panning(0), np.indices((96, 96)) + 0.5
    spots = np.any([np.hypot(rows - y, columns - x) <= 4 for y, x in product((16, 48, 80), repeat=2)], axis=0)
    noisy = with_noise(clean, 20)
    noisy[5] += 60 * spots
    result = auto_stack(noisy, 20)
    shares = (result - clean)[:, spots].mean(axis=1) / 60
    assert shares[5] > 0.7
    assert np.abs(np.delete(shares, 5)).max() < 0.05
    assert result.mean(axis=(1, 2), dtype=float) == pytest.approx(noisy.mean(axis=(1, 2), dtype=float), abs=1e-2)


def test_a_moving_thing_leaves_no_ghost():
    clean = panning(0, 8)
    for t, frame in enumerate(clean):
        frame[40:52, 10 * t : 10 * t + 10] += 80
    error = auto_stack(with_noise(clean, 20), 20) - clean
    assert abs(np.mean([error[t, 40:52, 10 * t - 10 : 10 * t].mean() for t in range(1, 8)])) < 0.05 * 80


def test_a_fixed_pattern_and_hot_pixels_are_removed_too():
    clean, rng = panning(0, 8), np.random.default_rng(1)
    noisy = with_noise(clean, 8) + rng.normal(0, 10, clean[0].shape).astype(np.float32)
    hot = tuple(rng.integers(96, size=(2, 25)))
    noisy[:, *hot] += 400
    result = auto_stack(noisy)
    assert np.std(result - clean) < np.std(auto_stack(noisy, stack="apart") - clean) < 9
    assert np.median(np.abs(result - clean)[:, *hot]) < 10


def test_bleaching_is_allowed_for():
    clean = panning(0, 8) / 3 * np.geomspace(1, 0.3, 8)[:, None, None]
    noisy = np.random.default_rng(0).poisson(clean).astype(np.uint16)
    assert error(clean, noisy, None) < 1.4  # Frame by frame it is 1.73.


def test_holes_stay_and_the_bytes_do_not_depend_on_the_cores(monkeypatch):
    monkeypatch.setattr(changes, "TILE", (32, 64))
    noisy = with_noise(panning(1, 14, 48), 20)
    noisy[3, 10:20, 10:20] = np.nan
    result = auto_stack(noisy, 20, jobs=1)
    assert np.array_equal(np.isnan(result), np.isnan(noisy))
    assert np.array_equal(auto_stack(noisy, 20, jobs=3), result, equal_nan=True)


@pytest.mark.parametrize("shape", [(1, 20, 20), (2, 1, 1), (3, 5, 7, 3), (4, 1, 40), (15, 17, 18)])
@pytest.mark.parametrize("sigma", [None, 10])
def test_any_size_works(shape, sigma):
    frames = np.random.default_rng(0).integers(100, 140, shape, np.uint8)
    result = auto_stack(frames, sigma, stack="together")
    assert result.shape == shape
    assert 80 < result.min() <= result.max() < 160


def test_a_sigma_far_above_the_frames_own_range_adds_nothing():
    frames = with_noise(panning(0, 4, 32), 5) * 1e-9
    assert np.abs(auto_stack(frames, 5, stack="together") - frames).max() < np.ptp(frames)


@pytest.mark.parametrize("shape", [(9, 9), (2, 9, 9, 4), (0, 9, 9)])
def test_other_shapes_are_refused(shape):
    with pytest.raises(ValueError, match="a stack has shape"):
        auto_stack(np.zeros(shape))


@pytest.mark.parametrize(("step", "number"), [(0, 1), (3, 1), (6, 2), (60, 12)])
def test_frames_that_drift_far_are_aligned_in_shorter_runs(step, number):
    runs = runs_within_reach(step * np.arange(12)[:, None, None] * np.array([[1, 0, 0]] * 2), (100, 100))
    assert (len(runs), [index for run in runs for index in run]) == (number, list(range(12)))


def test_a_pan_by_fractions_of_a_pixel(data):
    picture = read(data / "set12" / "barbara.png")[-300:-44, -300:-44].astype(np.float32)
    clean = np.array([ndimage.shift(picture, (1.3 * t, -2.6 * t))[48:208, 48:208] for t in range(-6, 6)])
    assert error(clean, with_noise(clean, 20)) < 4.97  # Frame by frame it is 7.6.


@pytest.mark.parametrize("turn", [0, 0.02])
def test_laying_frames_on_each_other_keeps_white_noise_white_and_can_be_undone(turn):
    affine = np.array([[-2.4, 0, turn], [0.5, -turn, 0]])
    places = np.indices((90, 100)) + np.tensordot(affine[:, 1:], np.indices((90, 100)) - [[[44.5]], [[49.5]]], 1)
    frame = CAMERA[None, 90:180, 180:280]
    base = ndimage.map_coordinates(CAMERA, places + affine[:, :1, None] + [[[90]], [[180]]])[None]
    canvas = Canvas.of(np.array([affine, 0 * affine]), (90, 100))
    (moved, known), (laid, _) = canvas.laid(0, noisy := with_noise(frame, 1)), canvas.laid(1, base)
    noise = (moved - canvas.laid(0, frame)[0])[0, 20:-20, 20:-20]
    assert np.std((moved - laid)[0, 20:-20, 20:-20]) < np.std(frame - base) / 6
    assert known.sum() == pytest.approx(9000, rel=0.02)
    assert (noise.std(), np.diff(noise).std()) == pytest.approx((1, 2**0.5), rel=0.03)
    assert np.allclose(canvas.lifted(0, moved), noisy, atol=1e-3)


def test_a_long_stack_whose_noise_changes_is_measured_window_by_window():
    clean = panning(0, 32, 48)
    noisy = np.concatenate([with_noise(clean[:22], 4), with_noise(clean[22:], 25)])
    errors = np.std(auto_stack(noisy, effort="fast") - clean, axis=(1, 2))
    assert errors[:21].max() < 2
    assert errors[21] < 2.3  # It has neighbours on one side only.
    assert errors[22:].max() < 7


def gain(noisy, result, clean):
    return 20 * np.log10(np.sqrt(np.mean(np.square(noisy - clean)) / np.mean(np.square(result - clean))))


def smeared(rng, shape, along_time=0):
    noise = ndimage.gaussian_filter(rng.standard_normal(shape), (along_time, 0.8, 0.8))
    return noise / noise.std()


def discs(count, radius=6):
    rows, columns = np.indices((24 * count + 8,) * 2) - 16
    return [np.hypot(rows - 24 * i, columns - 24 * j) < radius for i, j in np.ndindex(count, count)]


SCENES = {"photograph": CAMERA[90:186, 180:276] / 255, "gravel": gravel()[:96, :96] / 255}
# Each returns the truth, and noisy frames of it in this shape.
NOISES = {
    "faint": lambda rng, scene, shape: (255 * scene, np.rint(rng.normal(255 * scene, 3, shape))),
    "correlated": lambda rng, scene, shape: (255 * scene, 255 * scene + 6 * smeared(rng, shape)),
    "long tails": lambda rng, scene, shape: (255 * scene + 20, 255 * scene + rng.exponential(20, shape)),
    "few photons": lambda rng, scene, shape: (scene / 3, rng.poisson(scene / 3, shape)),
    "speckle": lambda rng, scene, shape: (scene**2 + 0.003, (scene**2 + 0.003) * rng.exponential(1, shape)),
    "deep": lambda rng, scene, shape: (light := 6e4 * np.exp(9 * scene - 9), rng.normal(light, 3, shape)),
}


@pytest.mark.parametrize("scene", SCENES)
@pytest.mark.parametrize("noise", NOISES)
def test_a_still_scene_is_never_worse_than_its_plain_mean(scene, noise):
    clean, noisy = NOISES[noise](np.random.default_rng(0), SCENES[scene], (5, 96, 96))
    result = auto_stack(noisy)
    assert gain(noisy.mean(axis=0), result, clean) > -0.1
    assert result.mean(axis=(1, 2)) == pytest.approx(noisy.mean(axis=(1, 2)), rel=1e-3)


@pytest.mark.parametrize(
    ("name", "least"), [("tripod-1", 5.4), ("tripod-2", 4.15), ("hand-held", 6.95), ("turning", 3.9)]
)
def test_real_bursts(data, name, least):
    frames = np.array([read(path) for path in sorted((data / "bursts" / name).iterdir())])
    clean = read(data / "bursts" / f"{name}.reference.png").astype(float)
    assert gain(frames[0], stored(auto_stack(frames, stack="together")[0]), clean) > least


def test_the_level_may_change_from_frame_to_frame():
    clean = panning(0, 8)
    noisy = clean + with_noise(0 * clean, 1) * np.geomspace(3, 20, 8)[:, None, None]
    assert np.std(auto_stack(noisy) - clean, axis=(1, 2)).max() < 1.9  # The best mean has 1.93.


def test_the_dim_planes_of_a_z_stack_are_denoised_like_the_rest():
    scene = np.any(discs(4), axis=0).astype(float)
    light = np.array([ndimage.gaussian_filter(scene, 1 + abs(z)) * 60 * np.exp(-(z**2) / 4) + 1 for z in range(-5, 7)])
    rng = np.random.default_rng(0)
    noisy = np.rint(rng.poisson(light) + rng.normal(100, 2, light.shape))
    assert min(map(gain, noisy, auto_stack(noisy), light + 100)) > 5


@pytest.mark.parametrize("start", [10, 12, 13])
def test_a_response_does_not_show_before_it_starts(start):
    cells, time = discs(5), np.arange(24) - start
    active, rises = np.any(cells[::2], axis=0), (time >= 0) * 1.2 * np.exp(-time / 4)
    noisy = np.random.default_rng(0).poisson(1 + 4 * np.any(cells, axis=0) + active * rises[:, None, None])
    changes = (auto_stack(noisy) - noisy)[:, active].mean(axis=1) / 1.2
    assert abs(changes[start - 2 : start].mean()) < 0.1
    assert abs(changes[start]) < 0.25


def test_the_shifting_zero_borders_of_a_registered_movie_cost_nothing():
    clean = panning(0, 10, 128) + 200
    noisy, rng = with_noise(clean, 20), np.random.default_rng(1)
    bordered = np.array(
        [ndimage.shift(ndimage.shift(f, by := rng.integers(-8, 9, 2), order=0), -by, order=0) for f in noisy]
    )
    result, inside = auto_stack(bordered), np.s_[:, 8:-8, 8:-8]
    assert not result[bordered == 0].any()
    assert gain(auto_stack(noisy)[inside], result[inside], clean[inside]) > -0.15
    assert np.std((result - clean)[bordered > 0]) < 1.15 * np.std((result - clean)[inside])


def test_noise_that_neighbouring_slices_share_is_removed_too():
    clean = ndimage.gaussian_filter(panning(0, 10, 128), (0, 1.5, 1.5))
    noisy = clean + 15 * smeared(np.random.default_rng(0), clean.shape, 0.7)
    assert lead(clean, noisy, None) > 1


def test_slices_whose_changes_look_like_their_noise_are_no_worse_together():
    rng = np.random.default_rng(0)
    clean = ndimage.gaussian_filter(panning(0, 8) + 150 * rng.standard_normal((8, 96, 96)), (1.5, 1.2, 1.2))
    assert lead(clean, clean + 10 * smeared(rng, clean.shape), None) > -0.05


@pytest.mark.parametrize(("looks", "width"), [(1, 0), (4, 0.7)])
def test_a_radar_series_with_changing_fields_and_a_bright_target(looks, width):
    rng, (rows, columns) = np.random.default_rng(0), np.indices((96, 96))
    clean = (0.02 + SCENES["photograph"] ** 2) * np.exp(rng.normal(0, 0.25, (8, 25)))[:, rows // 20 * 5 + columns // 20]
    clean[:, 60, 70] = 40
    waves = ndimage.gaussian_filter(rng.standard_normal((2 * looks, *clean.shape)), (0, 0, width, width))
    noisy = clean * np.mean(np.square(waves / waves.std()), axis=0)
    noisy, result, clean = (np.log(each.clip(1e-3)) for each in (noisy, auto_stack(noisy), clean))
    assert gain(noisy, result, clean) > 4


def test_a_clean_video_and_a_caption_stay_as_they_are():
    video = stored([ndimage.rotate(CAMERA[60:260, 150:350], 2 * t, reshape=False)[40:-40, 40:-40] for t in range(5)])
    assert np.array_equal(auto_stack(video), video)
    noisy = with_noise(panning(0, 5), 10)
    noisy[:, :16, :40] = 100 + 50 * (np.arange(40) % 7 < 2)
    assert np.array_equal(auto_stack(noisy)[:, :16, :40], noisy[:, :16, :40])


def test_a_lower_strength_keeps_more_of_a_still_scenes_noise():
    clean = panning(0, 4, 64)
    for noisy in (with_noise(clean, 10), clean + 10 * smeared(np.random.default_rng(0), clean.shape)):
        half, full = (np.std(auto_stack(noisy, strength=strength) - noisy) for strength in (0.5, 1))
        assert 0.15 * full < half < 0.8 * full


def test_matching_searches_every_frame():
    guide = np.random.default_rng(0).standard_normal((20, 3, 22), np.float32)
    block = Run.of(np.array([8]), 20, 4, 3), Run.of(np.array([9]), 22, 4, 3)
    for home, found in enumerate(zip(*best_matches(guide, [block], 4, 6), strict=True)):
        distance = {
            (y, 22 * t + x): np.square(guide[y : y + 4, t, x : x + 4] - guide[8:12, home, 9:13]).sum()
            for y, t, x in product(range(5, 12), range(3), range(6, 13))
        }
        assert set(zip(*found, strict=True)) == set(sorted(distance, key=distance.get)[:6])
