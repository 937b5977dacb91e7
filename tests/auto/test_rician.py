"""`--kind rician`."""

import numpy as np
import pytest
import tifffile

from denoise_cli import auto, auto_stack, psnr
from denoise_cli.auto.noise.rician import without_floor
from tests.command import rows
from tests.pictures import crop

INSIDE = np.hypot(*np.mgrid[-64:64, -64:64]) < 45
HEAD = (0.7 * crop(side=128) + 25) * INSIDE


def magnitudes(clean, sigma, *frames):
    real, imaginary = np.random.default_rng(0).normal(0, sigma, (2, *frames, *clean.shape))
    return np.float32(np.hypot(clean + real, imaginary))


def test_the_mean_of_magnitudes_gives_the_true_value_back():
    values = np.array([0, 15, 30, 80, 900.0])
    means = magnitudes(values, 10, 200_000).mean(axis=0, dtype=float)
    assert without_floor(means, means, 10) == pytest.approx(values, abs=0.2)


@pytest.mark.parametrize("sigma", [None, 20])
def test_the_floor_goes_only_if_it_is_named(sigma):
    noisy = magnitudes(HEAD, 20, 3)
    assert auto(noisy[0], sigma)[~INSIDE].mean() == pytest.approx(25, abs=1)
    for result in (auto(noisy[0], sigma, kind="rician"), auto_stack(noisy, sigma, kind="rician")[1]):
        assert result[~INSIDE].mean() < 4
        assert (result - HEAD)[INSIDE].mean() == pytest.approx(0, abs=1.5)


def test_a_masked_background_stays_and_is_not_needed():
    clean = np.where(np.arange(128) < 64, 30, 150) * INSIDE
    result = auto(magnitudes(clean, 20) * INSIDE, kind="rician")
    assert not result[~INSIDE].any()
    assert np.median(result[clean == 30]) == pytest.approx(30, abs=2)  # Its magnitudes have a mean of 37.5.


def test_a_brain_slice(data, here):
    clean = tifffile.imread(data / "instruments/t1.tif")
    tifffile.imwrite("a.tif", magnitudes(clean, 20))
    assert rows("auto", "a.tif", "--kind", "rician")[0]["noise_kind"] == "rician"
    assert psnr(clean, tifffile.imread("a.denoised.tif"), 255) > 35
