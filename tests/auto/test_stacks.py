from itertools import product

import numpy as np
import pytest
import tifffile
from scipy import ndimage

from benchmarks.pairs import HARD
from benchmarks.performance.stacks import CROP, decibels, with_noise
from denoise_cli import auto, auto_stack, psnr
from denoise_cli.auto.ridge.matching import Run, best_matches
from denoise_cli.auto.stack import window
from denoise_cli.auto.stack.scene import runs_within_reach
from denoise_cli.auto.stack.shifts import aligned
from tests.pictures import SAMPLES, read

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
    monkeypatch.setattr(window, "TILE", (32, 64))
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


@pytest.mark.parametrize("shape", [(9, 9), (2, 9, 9, 4), (0, 9, 9)])
def test_other_shapes_are_refused(shape):
    with pytest.raises(ValueError, match="a stack has shape"):
        auto_stack(np.zeros(shape))


@pytest.mark.parametrize(("step", "number"), [(0, 1), (3, 1), (6, 2), (60, 12)])
def test_frames_that_drift_far_are_aligned_in_shorter_runs(step, number):
    runs = runs_within_reach(step * np.arange(12)[:, None] * np.ones(2), (100, 100))
    assert (len(runs), [index for run in runs for index in run]) == (number, list(range(12)))


def test_a_pan_by_fractions_of_a_pixel(data):
    picture = read(data / "set12" / "barbara.png")[-300:-44, -300:-44].astype(np.float32)
    clean = np.array([ndimage.shift(picture, (1.3 * t, -2.6 * t))[48:208, 48:208] for t in range(-6, 6)])
    assert error(clean, with_noise(clean, 20)) < 4.97  # Frame by frame it is 7.6.


def test_a_shift_keeps_white_noise_white_and_can_be_undone():
    offsets = np.array([[0, 0], [-0.4, 0.5]])
    clean = np.array([[ndimage.shift(CAMERA, offset)[90:180, 180:280] for offset in offsets]])
    moved, move_back = aligned(noisy := with_noise(clean, 1), offsets)
    noise = moved - aligned(clean, offsets)[0]
    assert np.std(np.diff(moved, axis=1)[..., 12:102, 12:112]) < np.std(np.diff(noisy, axis=1)) / 2
    assert (noise.std(), np.diff(noise).std()) == pytest.approx((1, 2**0.5), rel=0.02)
    assert np.allclose(move_back(moved), noisy, atol=1e-3)


def test_a_long_stack_whose_noise_changes_is_measured_window_by_window():
    clean = panning(0, 32, 48)
    noisy = np.concatenate([with_noise(clean[:22], 4), with_noise(clean[22:], 25)])
    errors = np.std(auto_stack(noisy, effort="fast") - clean, axis=(1, 2))
    assert errors[:21].max() < 2
    assert errors[21] < 2.3  # It has neighbours on one side only.
    assert errors[22:].max() < 7


def test_matching_searches_every_frame():
    guide = np.random.default_rng(0).standard_normal((20, 3, 22), np.float32)
    block = Run.of(np.array([8]), 20, 4, 3), Run.of(np.array([9]), 22, 4, 3)
    for home, found in enumerate(zip(*best_matches(guide, [block], 4, 6), strict=True)):
        distance = {
            (y, 22 * t + x): np.square(guide[y : y + 4, t, x : x + 4] - guide[8:12, home, 9:13]).sum()
            for y, t, x in product(range(5, 12), range(3), range(6, 13))
        }
        assert set(zip(*found, strict=True)) == set(sorted(distance, key=distance.get)[:6])
