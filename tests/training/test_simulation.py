"""The simulation's examples are what their labels say."""

import numpy as np
import pytest
import pywt

from denoise_cli.auto.scaling import fitted_scale, measure_curve
from training.simulation import cameras, drawings, fields, instruments, kinds, linear, mixture, retouching, surfaces
from training.simulation.content import Content
from training.simulation.examples import Example, is_white, opponent, true_levels
from training.simulation.pictures import Pictures
from training.simulation.specimens import point_sources

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def pictures(training_data):
    return Pictures(training_data, validation=False)


def test_true_levels_are_those_of_haar_coefficients():
    rng = np.random.default_rng(0)
    noise = fields.pink(rng.standard_normal((384, 384, 3)), rng).transpose(2, 0, 1) * [[[7]], [[2]], [[2]]]
    details = pywt.wavedec2(noise, "haar", level=4)[:0:-1]
    expected = [np.sqrt(np.mean(np.square(scale)[:, planes])) for planes in ([0], [1, 2]) for scale in details]
    assert np.sqrt(np.mean(true_levels(noise) ** 2, axis=(1, 2))) == pytest.approx(expected, rel=1e-3)


def test_true_levels_follow_the_noise_from_place_to_place():
    noise = np.random.default_rng(0).standard_normal((128, 128, 1)) * np.repeat([0, 12], 64)[:, None]
    finest = true_levels(opponent(noise))[0]
    assert finest[:, :7].max() < 1e-3
    assert finest[:, 9:] == pytest.approx(12, rel=0.2)


@pytest.mark.parametrize("kind", mixture.KINDS, ids=lambda kind: kind.__name__)
def test_every_kind_survives_all_that_may_happen_to_it(pictures, kind):
    events = [{}, {"uneven": 1, "edited": 1}, {"contrast": 1, "textured": 1}, {"retouched": 1}, {"cold": 1}]
    for seed, chances in enumerate(events):
        example = mixture.draw(kind, mixture.Chances(1, **chances), pictures, np.random.default_rng(seed), 48)
        assert example.clean.shape == example.noisy.shape
        assert example.noisy.shape in ((48, 48, 1), (48, 48, 3))
        assert np.isfinite(fitted_scale(example.noisy, *measure_curve(example.noisy)).shown(example.noisy)).all()
        if not chances:
            assert example.noise.any() == (kind.__name__ not in ("clean", "dithered", "lawn"))


def test_drawings_are_large_enough_for_the_longest_side_when_it_is_reduced(pictures):
    blank = np.zeros((drawings.SIZE, drawings.SIZE, 3), np.float32)

    def drawn(content):
        picture = content.drawing({lambda rng: blank: 1})
        return Example(picture, picture)

    for seed in range(300):
        example = mixture.draw(drawn, mixture.Chances(1, edited=1), pictures, np.random.default_rng(seed), 144)
        assert example.noisy.shape == (144, 144, 3)


@pytest.mark.parametrize("name", ["sensor_counts", "few_photons", "multiplying_camera", "deep_range", "linear_speckle"])
def test_the_truth_of_linear_data_is_the_mean_of_its_samples(pictures, name):
    for seed in range(4):
        example = getattr(linear, name)(Content(pictures, np.random.default_rng(seed), 192))
        noise = example.noisy - example.clean
        assert abs(noise.mean()) < 0.05 * noise.std()


def test_the_truth_of_clipped_noise_is_its_mean():
    levels = np.array([0.0, 10, 128, 250])
    drawn = np.random.default_rng(0).normal(levels, 30, (200_000, 4)).clip(0, 255)
    assert kinds.clipped_mean(levels, 30) == pytest.approx(drawn.mean(axis=0), abs=0.2)


def test_the_curve_evens_out_speckle_and_is_straight_for_added_noise():
    rng, light = np.random.default_rng(0), np.repeat([0.002, 0.05, 1], 32)[:, None] * np.ones((96, 1, 1))
    assert measure_curve(rng.normal(light, 0.01))[1] == np.inf
    noisy = light * rng.gamma(4, 1 / 4, light.shape)
    dark, _, bright = (part.std() for part in np.hsplit(fitted_scale(noisy, *measure_curve(noisy)).shown(noisy), 3))
    assert 4 < dark < bright < 5 * dark


def test_the_scale_does_not_depend_on_the_units():
    noisy = np.random.default_rng(0).gamma(4, np.repeat([1, 90], 24)[:, None], (48, 48, 1))
    shown = [fitted_scale(each, *measure_curve(each)).shown(each) for each in (noisy, 1e-6 * noisy + 3e-4)]
    assert shown[0] == pytest.approx(shown[1], abs=1e-6)


@pytest.mark.parametrize("channels", [1, 3])
def test_noise_is_white_only_if_it_is_flat_even_and_without_tails(channels):
    rng = np.random.default_rng(0)
    noises = 9 * rng.standard_normal((20, 112, 112, channels))
    assert all(map(is_white, noises))
    noise = noises[0]
    assert not is_white(0 * noise)
    assert not is_white(noise + 0.1 * np.roll(noise, (2, -3), (0, 1)))
    assert not is_white(noise * np.linspace(1, 1.5, 112)[:, None])
    assert not is_white(rng.laplace(0, 9, (112, 112, 1)))
    assert not is_white(rng.exponential(9, noise.shape) - 9)


@pytest.mark.parametrize(
    "name",
    ["photon_counts", "magnitude", "coherent_speckle", "coherence_tomography", "path_tracing", "photomultiplier"],
)
@pytest.mark.parametrize("seed", range(3))
def test_instruments_add_no_bias(name, seed):
    clean, noisy = getattr(instruments, name)(np.full((448, 448, 1), 30.0), np.random.default_rng(seed))
    assert abs(np.mean(noisy - clean)) < 0.06 * np.std(noisy - clean)


@pytest.mark.parametrize("name", ["equalised", "with_levels", "straightened", "median_filtered"])
def test_an_edit_changes_the_picture_and_adds_no_noise_of_its_own(name):
    picture = np.random.default_rng(0).integers(40, 200, (48, 48, 3)).astype(float)
    example = getattr(retouching, name)(Example(picture, picture), np.random.default_rng(1))
    assert np.std(example.clean - picture) > 5
    assert np.std(example.noise) < 1.5  # A dull picture is rounded before it is equalised.


def test_a_wide_point_source_has_its_height():
    assert point_sources(np.random.default_rng(0), 64, np.array([100.0]), 3).max() == pytest.approx(100, rel=0.03)


def test_no_validation_picture_is_trained_on(training_data):
    def brightness(validation):
        pair = Pictures(training_data, validation=validation).pair
        return {round(float(pair(np.random.default_rng(seed))(256)[..., :3].mean())) for seed in range(6)}

    assert not brightness(True) & brightness(False)


def test_cloth_repeats_and_keeps_its_colour():
    picture = np.full((96, 96, 3), [120.0, 60, 60]) + np.linspace(0, 1, 96)[:, None]
    for seed in range(6):
        cloth = surfaces.woven(picture, np.random.default_rng(seed))
        power = np.sort(np.abs(np.fft.rfft2(cloth[..., 0] - cloth[..., 0].mean())) ** 2, axis=None)
        assert power[-len(power) // 20 :].sum() > 0.6 * power.sum() > 0  # White noise has a fifth there.
        assert cloth[..., 0].mean() > 1.4 * cloth[..., 1].mean()


def test_sharp_grains_are_rare_and_of_both_signs():
    for seed in range(6):
        grains = cameras.with_sharp_grains(np.full((96, 96, 3), 100.0), 5, np.random.default_rng(seed)) - 100
        assert grains.std() == pytest.approx(5)
        assert min(grains.max(), -grains.min()) > 4 * 5


def test_a_jpegs_lost_colour_detail_is_no_noise(pictures):
    stripes = np.tile([[160.0, 100, 60], [100, 118, 124]], (48, 24, 1))  # Of equal luminance.
    contents = [Content(pictures, np.random.default_rng(seed), 48) for seed in range(8)]
    assert max(kinds.stored(stripes, stripes, content, as_jpeg=1).noise.std() for content in contents) < 8
