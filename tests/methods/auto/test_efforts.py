"""`auto` on white noise of a given level."""

from functools import cache

import numpy as np
import pytest

from denoise_cli import add_noise, auto, psnr
from denoise_cli.planes.color import OPPONENT
from tests.pictures import SAMPLES, crop, mean_score, read, score

BM3D = {("set12", 10): 34.37, ("set12", 25): 30.01, ("set12", 50): 26.78, ("kodak", 25): 31.75}  # By `make bench`.
LEAD = {("set12", 10): 0.05, ("set12", 25): 0.14, ("set12", 50): 0.05, ("kodak", 25): 0.3}
RELEASED = {
    "astronaut": 32.15,
    "brick": 33.82,
    "camera": 29.58,
    "chelsea": 32.27,
    "coffee": 30.74,
    "voronoi": 32.92,
}  # The first release's default, at sigma 25.
EFFORTS = ["fast", "normal", "high", "max"]


@cache
def by_default(folder, sigma):
    return mean_score(auto, folder, sigma)


@pytest.mark.parametrize(("effort", "least"), [("fast", 29.35), ("high", 30.40)])
def test_set12_at_sigma_25(data, effort, least):
    assert mean_score(auto, data / "set12", 25, effort=effort) >= least


@pytest.mark.parametrize(("folder", "sigma"), BM3D)
def test_the_default_is_above_bm3d(data, folder, sigma):
    assert by_default(data / folder, sigma) > BM3D[folder, sigma] + LEAD[folder, sigma]


@pytest.mark.parametrize("sigma", [10, 50])
def test_fast_is_near_bm3d(data, sigma):
    assert mean_score(auto, data / "set12", sigma, effort="fast") >= BM3D["set12", sigma] - 0.7


@pytest.mark.parametrize("sigma", [10, 50])
def test_blind_is_as_good_as_told(data, sigma):
    blind = mean_score(lambda noisy, _, **options: auto(noisy, **options), data / "set12", sigma)
    assert blind > by_default(data / "set12", sigma) - 0.1


@pytest.mark.parametrize("name", RELEASED)
def test_baselines_of_the_first_release_pass(name):
    assert score(auto, read(SAMPLES / f"{name}.png"), 25) > RELEASED[name] - 0.05


def test_more_effort_gives_more():
    fast, normal, high, most = (score(auto, crop(side=160), 25, effort=effort) for effort in EFFORTS)
    assert fast + 0.3 < normal < high < most


@pytest.mark.parametrize(("sigma", "least"), [(0.5, 0), (3, 1), (200, 15)])
def test_any_level_is_reduced_and_the_mean_stays(sigma, least):
    clean = crop(side=128)
    noisy = add_noise(clean, sigma)
    result = auto(noisy, sigma)
    assert psnr(clean, result) > psnr(clean, noisy) + least
    assert result.mean(dtype=float) == pytest.approx(noisy.mean(dtype=float), abs=1e-3)


@pytest.mark.parametrize("effort", ["normal", "high"])
def test_a_star_of_a_hundred_thousand_sigmas_loses_only_its_noise(effort):
    rows, columns = np.indices((96, 96))
    clean = 1e5 * np.exp(-((rows - 40.3) ** 2 + (columns - 50.6) ** 2) / 8)
    noisy = add_noise(clean, 1)
    result = auto(noisy, 1, effort=effort)
    assert np.abs(result - noisy).max() < 6
    assert np.std((result - clean)[28:52, 38:62]) < 1.1
    assert np.std((result - clean)[clean < 1e-3]) < 0.3


def test_strengths():
    noisy = add_noise(crop("astronaut"), 20)
    assert np.array_equal(auto(noisy, 20, strength=0), noisy)
    assert np.allclose(auto(noisy, 20, strength=0.5), auto(noisy, 10), atol=1e-3)
    spared, usual = ((auto(noisy, 20, chroma_strength=chroma) - noisy) @ OPPONENT.T for chroma in (0, 1))
    assert np.abs(spared[..., 1:]).max() < 1e-3
    assert np.allclose(spared[..., 0], usual[..., 0], atol=1e-3)


def test_high_effort_on_deep_data_with_faint_noise():
    clean = read(SAMPLES / "voronoi.png")[:96, :96] * 250.0
    noisy = add_noise(clean, 3)
    assert psnr(clean, auto(noisy, 3, effort="high")) > psnr(clean, noisy) + 3


def test_the_networks_tiles_leave_no_seams(monkeypatch):
    noisy = add_noise(crop(side=200), 20)
    whole = auto(noisy, 20)
    monkeypatch.setattr("denoise_cli.methods.auto.learned.TILE", (96, 96))
    tiled = auto(noisy, 20, jobs=1)
    assert np.abs(tiled - whole).max() < 1
    assert np.array_equal(auto(noisy, 20, jobs=3), tiled)


@pytest.mark.parametrize("shape", [(150, 150), (30, 600)])
def test_high_effort_gives_the_same_bytes_on_any_cores(shape):
    noisy = add_noise(np.resize(crop(), shape), 20)
    assert np.array_equal(*(auto(noisy, 20, effort="high", jobs=cores) for cores in (1, 3)))
