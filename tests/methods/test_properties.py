"""What every method promises."""

from functools import partial

import numpy as np
import pytest

import denoise_cli
from denoise_cli import add_noise, psnr
from denoise_cli.runtime.limits import OptionError
from denoise_cli.runtime.parallel import execution
from tests.pictures import SAMPLES, crop, read, stored

DEFAULTS = ["adaptive_threshold", "bpdn", "sl0", "ksvd_omp", "neighshrink", "overcomplete_avg", "auto"]
VARIANTS = [
    ("auto", {"effort": "high"}),
    ("adaptive_threshold", {"patch_size": 5, "atoms": 49}),
    ("bpdn", {"transform": "wavelet"}),
    *(("bpdn", {"estimator": name}) for name in ("shrink", "hard", "bls-gsm")),
    *(("neighshrink", {"rule": name}) for name in ("classic", "iawdmbnc", "iidmwt", "sure")),
    ("neighshrink", {"rule": "sure", "undecimated": True}),
    ("overcomplete_avg", {"weights": "diagonal", "wiener": True}),
    ("overcomplete_avg", {"transform": "wavelet"}),
]
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=[*((name, {}) for name in DEFAULTS), *VARIANTS], ids=str)
def method(request):
    name, options = request.param
    return partial(getattr(denoise_cli, name), **options)


@pytest.fixture(params=DEFAULTS)
def default(request):
    return getattr(denoise_cli, request.param)


def test_any_size_works_and_the_argument_is_unchanged(method):
    for shape in [(1, 1), (1, 9), (2, 1, 3), (5, 7), (33, 25, 3), (24, 70)]:
        image = np.random.default_rng(0).integers(100, 140, shape, np.uint8)
        image.flags.writeable = False
        for sigma in (12, None):
            result = method(image, sigma)
            assert (result.shape, result.dtype) == (shape, np.float32)
            assert result.min() > 80
            assert result.max() < 160


def test_flat_images_stay_flat(method):
    for flat in (np.zeros((30, 31), np.uint8), np.full((30, 31, 3), (200, 7, 90), np.uint8), np.full((9, 9), -1e30)):
        for sigma in (25, None):
            assert np.allclose(method(flat, sigma), flat, atol=1e-2)


@pytest.mark.parametrize("name", ["camera", "astronaut"])
def test_it_gains_four_decibels(method, name):
    clean = crop(name)
    noisy = add_noise(clean, 25)
    assert psnr(clean, method(noisy, 25)) > psnr(clean, noisy) + 4


def test_scale_comes_from_the_data(method):
    clean = crop()
    noisy = stored(add_noise(clean, 20))
    expected = psnr(clean, method(noisy, 20))
    for dtype, factor, offset in [("u2", 16, 0), ("u2", 3, 100), ("f4", 1e-8, 0), ("f8", 1, 1e9), ("i4", 1, -(2**30))]:
        result = method((noisy * float(factor) + offset).astype(dtype), 20 * factor)
        assert result.dtype == (np.float32 if dtype in ("u2", "f4") else np.float64)
        assert psnr(clean, (result.astype(float) - offset) / factor) > expected - 0.3


def test_extreme_levels_give_finite_results(method):
    # To faint noise a patch takes all its 64 atoms, which is slow. The groups of `auto` need a side of 24.
    noisy = add_noise(crop(side=32 if method.func is denoise_cli.auto else 6), 5)
    assert np.array_equal(method(noisy, 0), noisy)
    assert np.allclose(method(noisy, 1e-3), noisy, atol=0.1)
    assert np.isfinite(method(noisy, 1e30)).all()
    assert np.isfinite(method(add_noise(noisy, 1e30), 1e30, data_range=255)).all()


def test_holes_stay_and_do_not_spread(default):
    clean = crop()
    noisy = add_noise(clean, 20)
    whole = default(noisy, 20)
    noisy[20:30, 20:30], noisy[0, 0], noisy[40, 41] = np.nan, np.inf, -np.inf
    result, holes = default(noisy, 20), ~np.isfinite(noisy)
    assert np.array_equal(result[holes], noisy[holes], equal_nan=True)
    assert np.isfinite(result[~holes]).all()
    assert psnr(clean, result) > psnr(clean, np.where(holes, np.nan, whole)) - 0.4


def test_grey_stored_as_colour_is_denoised_as_grey(default):
    noisy = add_noise(crop(), 20)
    assert np.array_equal(default(np.dstack([noisy] * 3)), np.dstack([default(noisy)] * 3))


def test_the_bytes_do_not_depend_on_the_cores_and_progress_adds_up(default):
    noisy, shares = add_noise(np.tile(read(SAMPLES / "brick.png")[:16], 3), 30), []
    with execution(progress=shares.append):
        assert np.array_equal(default(noisy, 30, jobs=3), default(noisy, 30, jobs=1))
    assert len(shares) > 3
    assert min(shares) > 0
    assert sum(shares) == pytest.approx(1)


@pytest.mark.parametrize(
    ("image", "sigma"),
    [
        (np.eye(9), -1),
        (np.eye(9), np.nan),
        (np.ones(9), 1),
        (np.ones((9, 9, 4)), 1),
        (np.eye(9, dtype=complex), 1),
        (np.ones((0, 9)), 1),
    ],
)
def test_bad_arguments_are_refused(default, image, sigma):
    with pytest.raises(ValueError, match=r"sigma|image"):
        default(image, sigma)


@pytest.mark.parametrize("jobs", [0, -1, 1.5])
def test_jobs_must_be_a_count(default, jobs):
    with pytest.raises(OptionError, match="jobs must be"):
        default(np.eye(9), 1, jobs=jobs)
