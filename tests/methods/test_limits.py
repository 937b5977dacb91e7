"""Every number has bounds: inside them the result is finite, and outside them the call is refused."""

import inspect
import pickle

import numpy as np
import pytest

import denoise_cli
from denoise_cli import add_noise, psnr, ssim
from denoise_cli.runtime.limits import OptionError, limits_of
from tests.pictures import crop

pytestmark = pytest.mark.filterwarnings("error")

PUBLISHED = ["adaptive_threshold", "bpdn", "sl0", "ksvd_omp", "neighshrink", "overcomplete_avg"]
NUMBERS = [
    (name, option)
    for name in PUBLISHED
    for option, parameter in inspect.signature(getattr(denoise_cli, name)).parameters.items()
    if parameter.annotation in (int, float, int | None, float | None)
    and option not in ("sigma", "data_range", "jobs", "seed")
]
COMPANIONS = {"iterations": {"transform": "wavelet"}, "ridge": {"weights": "full"}, "atoms": {"patch_size": 2}}
NOISY = add_noise(crop(side=6), 20)


@pytest.mark.parametrize(("name", "option"), NUMBERS)
def test_the_bounds_themselves_work(name, option):
    method = getattr(denoise_cli, name)
    bounds = limits_of(method).ranges[option]
    for value in bounds.least, bounds.most:
        result = method(NOISY, 20, **{option: value}, **COMPANIONS.get(option, {}))
        assert np.abs(result - NOISY).max() < 255


@pytest.mark.parametrize(("name", "option"), NUMBERS)
def test_numbers_beyond_them_are_refused_with_or_without_a_picture(name, option):
    method = getattr(denoise_cli, name)
    for value in -1, 10**12, 10**400, 1e308, np.nan, np.inf, "3":
        with pytest.raises(OptionError, match=f"^{option} must be a .*number from"):
            method(NOISY, 20, **{option: value})
        with pytest.raises(OptionError) as refusal:
            limits_of(method).check(**{option: value})
        assert pickle.loads(pickle.dumps(refusal.value)).option == option


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("adaptive_threshold", {"atoms": 200}, "atoms must be a square"),
        ("adaptive_threshold", {"atoms": 49}, "atoms must be a square number, of 64 or more"),
        ("neighshrink", {"window": 4}, "window must be odd"),
        ("neighshrink", {"levels": 2.5}, "levels must be a whole number"),
        ("neighshrink", {"levels": None}, "levels must be a whole number"),
        ("neighshrink", {"wavelet": "bior2.2"}, "wavelet must be an orthogonal"),
        ("bpdn", {"estimator": "best"}, "estimator must be one of bpdn, shrink"),
        ("sl0", {"dictionary": "atoms.npy"}, "dictionary must be"),
        ("ksvd_omp", {"dictionary": np.zeros((4, 4))}, "dictionary has an atom that is zero"),
        ("ksvd_omp", {"seed": -1}, "seed must be"),
        ("add_noise", {"sigma": 1e300}, "sigma must be"),
        ("add_noise", {"noise": "pink"}, "noise must be one of"),
        ("psnr", {"peak": 1e-320}, "peak must be"),
        ("ssim", {"peak": 1e308}, "peak must be"),
    ],
)
def test_a_refusal_names_the_option(name, options, message):
    with pytest.raises(ValueError, match=message):
        limits_of(getattr(denoise_cli, name)).check(**options)


@pytest.mark.parametrize("peak", [1e-100, 1e100])
@pytest.mark.parametrize("measure", [psnr, ssim])
def test_the_strongest_noise_can_be_scored_at_the_extreme_peaks(measure, peak):
    assert np.isfinite(measure(crop(side=16), add_noise(crop(side=16), 1e30, "exponential"), peak))
