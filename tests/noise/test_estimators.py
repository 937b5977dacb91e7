import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from denoise_cli import add_noise, estimate_sigma
from denoise_cli.auto.noise.measure import Hints, measure_noise
from tests.pictures import SAMPLES, crop, pictures, read, stored

CAMERA = read(SAMPLES / "camera.png")
HARD = SAMPLES.parent / "tests" / "hard"


@pytest.mark.parametrize("sigma", [10, 25, 50])
def test_set12_is_within_five_per_cent_and_white(data, sigma):
    noisy = [add_noise(clean, sigma) for clean in pictures(data / "set12")]
    assert np.mean([abs(estimate_sigma(image) / sigma - 1) for image in noisy]) < 0.05
    assert {measure_noise(image).kind for image in noisy} == {"white"}


def with_border(image):
    return np.pad(image, 200)


def with_graphics(image):
    chart = np.kron(np.random.default_rng(0).integers(60, 200, (32, 32)), np.ones((16, 16)))
    return np.hstack([image, chart, np.tile(np.linspace(50, 100, 512).round(), (512, 1))])


def with_holes(image):
    return np.where(np.arange(512) < 200, np.nan, image)


@pytest.mark.parametrize("trap", [with_border, with_graphics, with_holes])
def test_clipping_borders_graphics_and_holes_do_not_fool_them(trap):
    image = trap(stored(add_noise(1.6 * gaussian_filter(CAMERA, 1.5) - 60, 12)))
    model = measure_noise(image)
    assert model.kind == "white"
    assert (model.sigma, estimate_sigma(image)) == pytest.approx((12, 12), rel=0.07)
    assert measure_noise(image, Hints(kind="white")).sigma == pytest.approx(12, rel=0.07)


@pytest.mark.parametrize("sigma", [10, 25, 50])
def test_white_noise_that_is_clipped_in_the_shadows_is_still_white(sigma):
    assert measure_noise(stored(add_noise(read(SAMPLES / "astronaut.png"), sigma))).kind == "white"


def test_a_drawing_has_no_noise():
    drawing = read(SAMPLES / "voronoi.png")
    assert (estimate_sigma(drawing), measure_noise(drawing).kind) == (0, "none")


@pytest.mark.parametrize(("factor", "offset"), [(1e-9, 0), (3, 1e9), (1e20, 0)])
def test_estimates_follow_the_scale(factor, offset):
    noisy = add_noise(crop(side=128), 10).astype(float)
    assert estimate_sigma(noisy * factor + offset) == pytest.approx(estimate_sigma(noisy) * factor, rel=1e-3)
    assert measure_noise(noisy * factor + offset).sigma == pytest.approx(measure_noise(noisy).sigma * factor, rel=1e-2)


def test_shot_noise_gives_its_gain_and_zero():
    shot = measure_noise(np.random.default_rng(0).poisson(CAMERA / 2) * 8 + 100).shot
    assert shot["gain"] == pytest.approx(8, rel=0.1)
    assert shot["zero"] == pytest.approx(100, abs=15)


def test_texture_does_not_inflate_the_gain_of_shot_noise():
    draws = (np.random.default_rng(seed).poisson(CAMERA / 2) * 8 + 100 for seed in range(10))
    assert np.mean([measure_noise(image).shot["gain"] for image in draws]) == pytest.approx(8, rel=0.05)


def test_smeared_noise_is_called_correlated():
    model = measure_noise(CAMERA + gaussian_filter(add_noise(np.zeros(CAMERA.shape), 20), 0.8))
    assert (model.kind, model.clearly_not_white) == ("correlated", True)
    assert 10 < model.sigma < 25


@pytest.mark.parametrize("seed", range(3))
def test_noise_that_is_dragged_along_a_diagonal_is_not_called_white(seed):
    fine, fixed = np.random.default_rng(seed).standard_normal((2, 256, 256))
    streaks = sum(np.roll(fixed, (step, 2 * step), (0, 1)) for step in range(6)) / 6**0.5
    clean = gaussian_filter(CAMERA[:256, :256].astype(float), 3)
    assert [measure_noise(clean + 8 * (fine + share * streaks)).kind for share in (0, 1)] == ["white", "correlated"]


def test_crowded_stars_do_not_inflate_the_level():
    noisy, clean = (read(HARD / folder / "crowded-stars.tif") for folder in ("noisy", "clean"))
    assert measure_noise(noisy).sigma == pytest.approx(np.std(noisy - clean), rel=0.1)


def test_each_colour_channel_has_its_own_level():
    clean = read(SAMPLES / "astronaut.png")
    noisy = add_noise(clean, 6) + add_noise(np.zeros((512, 512, 1)), 10, seed=1)
    assert measure_noise(noisy).levels == pytest.approx((np.sqrt(36 + 300), 6, 6), rel=0.06)


@pytest.mark.parametrize(("name", "most"), [("page-clean.png", 0), ("chart-clean.png", 0), ("page-jpeg.jpg", 5)])
def test_ink_is_not_taken_for_noise(name, most):
    assert estimate_sigma(read(HARD / "noisy" / name)) <= most
