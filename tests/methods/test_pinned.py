"""Each published method's PSNR on crops of the sample images, so that a clone notices any change in its results."""

import pytest

import denoise_cli
from tests.pictures import crop, score

# At sigma 25, in dB: the grey crop, then the colour one.
PINNED = [
    ("adaptive_threshold", {}, (28.38, 29.59)),
    ("adaptive_threshold", {"threshold_scale": 1.155}, (28.18, 29.48)),
    ("ksvd_omp", {}, (28.6, 29.92)),
    ("ksvd_omp", {"dictionary": "dct"}, (28.28, 29.75)),
    ("sl0", {}, (28.61, 29.88)),
    ("bpdn", {}, (27.61, 28.86)),
    ("bpdn", {"transform": "wavelet"}, (28.22, 29.78)),
    ("bpdn", {"estimator": "shrink"}, (27.99, 29.02)),
    ("bpdn", {"estimator": "hard"}, (27.4, 28.68)),
    ("bpdn", {"estimator": "bls-gsm"}, (28.06, 29.07)),
    ("neighshrink", {}, (26.29, 27.16)),
    ("neighshrink", {"rule": "as-printed"}, (20.73, 20.44)),
    ("neighshrink", {"rule": "classic"}, (26.44, 28.65)),
    ("neighshrink", {"rule": "iawdmbnc"}, (25.77, 27.29)),
    ("neighshrink", {"rule": "iidmwt"}, (25.33, 27.82)),
    ("neighshrink", {"rule": "sure"}, (27.61, 29.1)),
    ("neighshrink", {"rule": "sure", "undecimated": True}, (28.17, 29.66)),
    ("overcomplete_avg", {}, (28.42, 29.67)),
    ("overcomplete_avg", {"wiener": True}, (28.66, 29.94)),
    ("overcomplete_avg", {"transform": "wavelet"}, (27.89, 28.8)),
    ("overcomplete_avg", {"weights": "uniform"}, (28.36, 29.55)),
    ("overcomplete_avg", {"weights": "diagonal"}, (28.41, 29.58)),
    ("overcomplete_avg", {"weights": "full"}, (27.69, 28.72)),
    ("sl0", {"refit": False, "dictionary": "dct"}, (28.25, 29.61)),
    ("bpdn", {"penalty_scale": 1}, (27.48, 28.01)),
]
GREEDY = ("ksvd_omp", "sl0")  # Another processor's rounding can change which atoms they pick.


@pytest.mark.parametrize(("name", "options", "expected"), PINNED, ids=str)
def test_the_psnr_stays(name, options, expected):
    found = [score(getattr(denoise_cli, name), clean, 25, **options) for clean in (crop(), crop("astronaut", 40))]
    assert found == pytest.approx(expected, abs=0.05 if name in GREEDY else 0.015)
