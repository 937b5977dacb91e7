import numpy as np
import pytest

from denoise_cli import add_noise


def test_gaussian_noise_is_numpys_own_draw():
    clean = np.zeros((700, 300, 3))
    assert np.array_equal(add_noise(clean, 25, seed=7), 25 * np.random.default_rng(7).standard_normal(clean.shape))


@pytest.mark.parametrize(
    ("kind", "center", "mean", "least"),
    [("uniform", False, 0, -17.32), ("exponential", False, 10, 0), ("exponential", True, 0, -10)],
)
def test_other_kinds_have_their_moments_and_are_not_clipped(kind, center, mean, least):
    noise = add_noise(np.zeros((500, 500), np.uint8), 10, kind, center_noise=center)
    assert (noise.mean(), noise.std(), noise.min()) == pytest.approx((mean, 10, least), abs=0.1)
