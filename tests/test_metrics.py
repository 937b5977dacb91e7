import math

import numpy as np
import pytest
from skimage import metrics

import denoise_cli
from denoise_cli import add_noise, psnr, ssim
from tests.pictures import crop, stored


@pytest.mark.parametrize("name", ["camera", "astronaut"])
@pytest.mark.parametrize(
    ("convert", "peak"), [(stored, 255), (lambda x: stored(x) * np.uint16(257), 65535), (lambda x: x / 255.0, 1)]
)
def test_scores_equal_scikit_images(name, convert, peak):
    clean = crop(name, 150)
    clean, noisy = convert(clean), convert(add_noise(clean, 20))
    wang = {"gaussian_weights": True, "use_sample_covariance": False, "channel_axis": 2 if clean.ndim == 3 else None}
    assert psnr(clean, noisy) == pytest.approx(metrics.peak_signal_noise_ratio(clean, noisy, data_range=peak), abs=1e-5)
    assert ssim(clean, noisy) == pytest.approx(
        metrics.structural_similarity(clean, noisy, data_range=peak, **wang), abs=1e-5
    )


@pytest.mark.parametrize("shape", [(1, 1), (3, 40), (20, 20, 3)])
def test_equal_images_score_perfectly(shape):
    image = np.random.default_rng(0).random(shape)
    assert psnr(image, image) == math.inf
    assert ssim(image, image) == pytest.approx(1)


def test_missing_samples_are_left_out():
    clean = np.full((40, 40), 0.5)
    other = clean + 0.1
    other[:10], clean[-1] = np.nan, np.inf
    assert psnr(clean, other) == pytest.approx(20)
    assert ssim(clean, other) == pytest.approx(0.6001 / 0.6101)
    assert math.isnan(psnr(clean, clean * np.nan))


def test_the_peak_of_floats_outside_the_unit_range_is_their_range():
    assert psnr([100.0, 300.0], [102.0, 302.0]) == pytest.approx(40)


def test_the_public_names():
    methods = {"adaptive_threshold", "bpdn", "sl0", "ksvd_omp", "neighshrink", "overcomplete_avg", "auto"}
    others = {"auto_stack", "auto_array", "add_noise", "estimate_sigma", "measure_noise", "psnr", "ssim"}
    others |= {"merge", "check"}
    assert set(denoise_cli.__all__) == methods | others
    assert [getattr(denoise_cli, name).__name__ for name in denoise_cli.__all__] == denoise_cli.__all__
