"""Areas with no data and saturated areas stay as they are, and cost the rest nothing."""

import numpy as np
import pytest

from denoise_cli import auto, auto_stack, measure_noise
from tests.pictures import SAMPLES, read

pytestmark = pytest.mark.filterwarnings("error")
SCENE = read(SAMPLES / "camera.png")[::4, ::4].astype(float)
Y, X = np.indices(SCENE.shape)
SHAPES = {
    "disc": np.hypot(Y - 64, 1.2 * (X - 64)) > 55,
    "wedge": (X + 0.25 * Y < 30) | (Y > 115),
    "hole": np.hypot(Y - 50, X - 70) < 20,
}


def error(result, truth, where):
    return np.std((result - truth)[..., where])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("fill", "dtype"), [(0, "u2"), (0, "f4"), (65535, "u2"), (-9999, "i2"), (-3.4e38, "f4")])
def test_a_fill_value_is_as_good_as_nan(shape, fill, dtype):
    blank, truth = SHAPES[shape], 2 * SCENE + 260
    noisy = np.random.default_rng(0).normal(truth, 40).astype(dtype)
    filled, holed = np.where(blank, np.array(fill, dtype), noisy), np.where(blank, np.nan, noisy.astype("f4"))
    result = auto(filled)
    assert np.array_equal(result[blank], filled[blank])
    assert np.allclose(result[~blank], auto(holed)[~blank], atol=0.01)
    assert error(result, truth, ~blank) < 1.05 * error(auto(noisy), truth, ~blank)
    assert result[~blank].mean(dtype=float) == pytest.approx(noisy[~blank].mean(dtype=float), abs=0.01)
    assert measure_noise(filled).sigma == pytest.approx(40, rel=0.1)


@pytest.mark.parametrize("frames", [1, 4])
def test_a_border_stays_where_zero_is_also_a_count(frames):
    blank, truth = SHAPES["wedge"], SCENE / 150 + 0.1
    noisy = np.random.default_rng(0).poisson(truth, (frames, *truth.shape)) * ~blank
    result = auto_stack(noisy)
    assert not result[:, blank].any()
    assert error(result, truth, ~blank) < error(noisy, truth, ~blank) / 3
    assert result.sum(dtype=float) == pytest.approx(noisy.sum(), rel=0.002)


@pytest.mark.parametrize("frames", [1, 4])
def test_saturated_areas_stay_and_nothing_passes_the_ceiling(frames):
    burnt = SHAPES["hole"]
    light = SCENE * 0.7 + 10 + 400 * burnt
    noisy = np.minimum(20 * np.random.default_rng(0).poisson(light, (frames, *light.shape)), 4095).astype("u2")
    result = auto_stack(noisy)
    assert result.max() == 4095
    assert (result[:, burnt] == 4095).all()
    assert error(result, 20 * light, ~burnt) < 0.7 * error(noisy, 20 * light, ~burnt)


def test_speckle_beside_nan_gains_what_it_does_without():
    truth = np.select([X < 45, (Y > 75) & (X > 65)], [0.003, 0.5], 0.1).repeat(2, 0).repeat(2, 1)
    noisy = np.float32(truth * np.random.default_rng(0).gamma(1, 1, truth.shape))
    cropped = auto(noisy[:-40])
    noisy[-40:] = np.nan
    assert np.std((auto(noisy) - truth)[:-40]) < 1.12 * np.std(cropped - truth[:-40])


def test_a_picture_of_labels_has_no_holes():
    labels = np.select([SHAPES["disc"], SHAPES["hole"]], [0, 9], 1).astype("u1")
    labels[40:90:7, 30] = 9
    assert np.array_equal(auto(labels), labels)
