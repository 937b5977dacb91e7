"""What stands clear of the noise stays, however small or brief it is."""

import numpy as np
import pytest
from astropy.io import fits
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.pairs import WILD, pairs
from benchmarks.spots import FULL_WIDTH, Spots
from denoise_cli import auto, auto_stack
from tests.pictures import SAMPLES, read

pytestmark = pytest.mark.filterwarnings("error")
SCENE = read(SAMPLES / "camera.png")[90:186, 180:276] / 20
BACKGROUNDS = st.sampled_from([np.full_like(SCENE, 100), SCENE])
# From 0.7 to 3 pixels, as the full width at half height or as the standard deviation.
WIDTHS = st.builds(lambda width, unit: width * unit, st.floats(0.7, 3), st.sampled_from([1, FULL_WIDTH]))
HEIGHTS = st.floats(1, 4).map(lambda power: 10**power)
EFFORTS, SEEDS = st.sampled_from(["fast", "normal"]), st.integers(0, 999)


def assert_light_is_kept(spots, before, after, height):
    """Against the noisy picture's own light, since a faint spot's noise is a tenth of that."""
    shares = spots.shares_in(after) / spots.shares_in(before)
    assert abs(shares.mean() - 1) < 0.01 + 2.4 / height
    assert abs(shares - 1).max() < 0.01 + 5 / height


@settings(max_examples=40)
@given(BACKGROUNDS, WIDTHS, HEIGHTS, EFFORTS, SEEDS)
def test_points_keep_their_light(background, width, height, effort, seed):
    rng = np.random.default_rng(seed)
    spots = Spots.planted(rng, 3, width, height)
    noisy = background + spots.light.sum(axis=0) + rng.standard_normal(background.shape)
    assert_light_is_kept(spots, noisy - background, auto(noisy, effort=effort) - background, height)


@given(BACKGROUNDS, WIDTHS, HEIGHTS, EFFORTS, SEEDS)
def test_brief_events_keep_their_light(background, width, height, effort, seed):
    rng = np.random.default_rng(seed)
    spots = Spots.planted(rng, 3, width, height)
    events, times = spots.as_events(rng, 6)
    noisy = background + events + rng.standard_normal(events.shape)
    result = auto_stack(noisy, effort=effort)
    assert_light_is_kept(spots, (noisy - background)[times], (result - background)[times], height)


@pytest.mark.parametrize(("width", "height"), [(1, 1000), (0.7, 100), (1.5, 10_000), (2.6, 7000)])
def test_bright_events_are_not_taken_for_the_noise_of_bright_places(width, height):
    rng = np.random.default_rng(0)
    spots = Spots.planted(rng, 3, width, height)
    events, times = spots.as_events(rng, 6)
    noisy = events + rng.standard_normal(events.shape)
    assert_light_is_kept(spots, noisy[times], (auto_stack(noisy + 100, effort="fast") - 100)[times], height)


@pytest.mark.parametrize(("width", "height", "most"), [(2.6, 3000, 0.5), (4, 3000, 0.5), (1.5, 60_000, 0.7)])
def test_a_field_of_bright_stars_loses_only_its_noise(width, height, most):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        clean = 100 + Spots.planted(rng, 3, width, height).light.sum(axis=0)
        noisy = clean + rng.standard_normal(clean.shape)
        assert np.std(auto(noisy) - clean) < most


def test_points_keep_their_light_in_uneven_noise():
    rng = np.random.default_rng(0)
    spots = Spots.planted(rng, 8, 2, 10)
    noisy = 100 + spots.light.sum(axis=0) + rng.normal(0, np.linspace(0.5, 1.3, 256), (256, 256))
    assert spots.shares_in(auto(noisy) - 100).mean() > 0.95


@pytest.mark.parametrize("height", [6, 10, 1000])
def test_a_bolt_one_pixel_wide_stays_in_its_frame(height):
    rng, rows = np.random.default_rng(0), np.arange(96)
    columns = 48 + rng.integers(-1, 2, 96).cumsum()
    noisy = SCENE + rng.standard_normal((8, 96, 96))
    noisy[3, rows, columns] += height
    shares = (auto_stack(noisy) - SCENE)[:, rows, columns].mean(axis=1) / height
    assert shares[3] > 0.8
    assert np.abs(np.delete(shares, 3)).max() < 0.1


def test_sparks_stay_while_the_hot_pixels_of_a_stack_go():
    rng = np.random.default_rng(0)
    noisy = SCENE + rng.standard_normal((6, 96, 96))
    hot, sparks = (8 * rng.integers(12, size=(2, 20)) + shift for shift in (2, 6))
    times = rng.integers(6, size=20)
    noisy[:, *hot] += 80
    noisy[times, *sparks] += 80
    error = auto_stack(noisy) - SCENE
    assert np.median(np.abs(error[:, *hot])) < 2
    assert error[times, *sparks].min() > 70


def test_cells_that_fire_for_one_frame():
    (pair,) = pairs(WILD, "spikes.*")
    result = auto_stack(pair.noisy)
    true, found = (each[2:-2] - (each[:-4] + each[4:]) / 2 for each in (pair.clean.astype(float), result))
    firing = true > true.max() / 2
    assert found[firing].sum() / true[firing].sum() > 0.75
    assert pair.gain(result) > 18.45


@pytest.mark.parametrize(("name", "least"), [("sharp-stars", 7.3), ("stars-hot-pixels", 10.2)])
def test_sharp_stars(name, least):
    (pair,) = pairs(WILD, f"{name}.*")
    assert pair.gain(auto(pair.noisy)) > least


def test_a_survey_frame_keeps_its_light(data):
    sky = fits.getdata(data / "real" / "no-reference" / "sdss.fits").astype(np.float32)
    result, brightest = auto(sky), sky >= np.quantile(sky, 0.999)
    assert result.sum() / sky.sum() == pytest.approx(1, abs=0.001)
    assert (result[brightest] / sky[brightest]).min() > 0.98
