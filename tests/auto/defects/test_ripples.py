"""Repeating patterns go when asked, and only then."""

import numpy as np
import pytest

from benchmarks.pairs import HARD, WILD, pairs
from denoise_cli import add_noise, auto
from denoise_cli.auto.defects.ripples import find_ripples, has_ripples
from tests.pictures import SAMPLES, crop, read

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(("name", "least"), [("thermal-comb", 17.7), ("ripple", 9.55)])
def test_patterns_go_only_when_asked(name, least):
    (pair,) = pairs(WILD, f"{name}.*")
    assert pair.gain(auto(pair.noisy, stripes="remove")) > least
    assert 0 < pair.gain(auto(pair.noisy)) < 4


@pytest.mark.parametrize(
    ("frequency", "error"), [((0, 0.5), 0.1), ((0, 1 / 3), 0.1), ((0.137, -0.071), 0.1), ((0.06, 0.011), 0.2)]
)
def test_a_wave_is_fitted_between_the_bins_of_the_spectrum(frequency, error):
    wave = 20 * np.cos(2 * np.pi * np.tensordot(frequency, np.indices((200, 200)), 1) + 0.4)
    found = np.zeros((1, 200, 200))
    find_ripples((add_noise(crop(side=200), 5) + wave)[None]).subtract(found)
    assert np.std(found + wave) < error * np.std(wave)  # The picture itself has much of the low frequencies.


@pytest.mark.parametrize("path", [HARD / "clean" / "page-clean.png", SAMPLES / "brick.png", SAMPLES / "camera.png"])
def test_print_and_bricks_are_no_ripples(path):
    planes = add_noise(read(path), 3)[None]
    assert not has_ripples(planes)
    assert find_ripples(planes) is None
