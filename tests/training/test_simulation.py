"""The simulation's examples are what their labels say."""

import numpy as np
import pytest
import pywt

from training.simulation import cameras, fields, instruments, kinds, mixture, retouching, surfaces
from training.simulation.content import Content
from training.simulation.examples import Example, is_white, opponent, true_levels
from training.simulation.pictures import Pictures
from training.simulation.specimens import point_sources
from training.simulation.white import white_example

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


def test_white_examples_have_the_level_that_they_state(pictures):
    for seed in range(12):
        clean, noise, sigma = white_example(Content(pictures, np.random.default_rng(seed), 96))
        assert clean.shape == noise.shape
        assert noise.std() == pytest.approx(sigma, rel=0.03)


@pytest.mark.parametrize("kind", mixture.FINAL_MIXTURE, ids=lambda kind: kind.__name__)
def test_every_kind_survives_all_that_may_happen_to_it(pictures, kind):
    for seed, chances in enumerate([{}, {"uneven": 1, "edited": 1}, {"rescaled": 1, "textured": 1}, {"retouched": 1}]):
        alone = {kind: mixture.Chances(1, **chances)}
        example = mixture.mixed_example(pictures, np.random.default_rng(seed), 48, alone)
        assert example.clean.shape == example.noisy.shape
        assert example.noisy.shape in ((48, 48, 1), (48, 48, 3))
        assert np.isfinite(example.noise).all()
        if not chances:
            assert example.noise.any() == (kind.__name__ not in ("clean", "dithered"))


def test_only_flat_and_even_noise_is_labelled_white(pictures):
    alone = {kinds.white: mixture.MIXTURE[kinds.white]}
    examples = [mixture.mixed_example(pictures, np.random.default_rng(seed), 96, alone) for seed in range(30)]
    white = [true_levels(opponent(example.noise))[:2] for example in examples if example.white]
    assert 5 < len(white) < len(examples)
    for levels in white:
        assert levels[0] == pytest.approx(levels[1].mean(), rel=0.25)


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


@pytest.mark.parametrize("name", ["photon_counts", "magnitude", "coherent_speckle", "path_tracing", "photomultiplier"])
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


@pytest.mark.parametrize("subsampled", [False, True])
def test_a_jpegs_lost_colour_detail_is_noise_only_without_subsampled(pictures, subsampled):
    stripes = np.tile([[160.0, 100, 60], [100, 118, 124]], (48, 24, 1))  # Of equal luminance.
    contents = [Content(pictures, np.random.default_rng(seed), 48, subsampled=subsampled) for seed in range(8)]
    worst = max(kinds.stored(stripes, stripes, content, as_jpeg=1).noise.std() for content in contents)
    assert (worst < 8) == subsampled
