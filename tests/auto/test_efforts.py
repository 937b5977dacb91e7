"""`auto` on white noise of a given level."""

from functools import cache

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from benchmarks.pairs import HARD
from denoise_cli import add_noise, auto, overcomplete_avg, psnr
from denoise_cli.auto import filtering
from denoise_cli.auto.noise.gaussian import is_gaussian
from denoise_cli.planes.color import OPPONENT, channels_of
from tests.pictures import SAMPLES, crop, mean_score, read, score, stored

# Floors are in dB, and within 0.15 of the measured PSNR.
DEFAULT = {
    ("set12", 10): 34.65,
    ("set12", 25): 30.42,
    ("set12", 50): 27.28,
    ("kodak", 25): 32.2,
    ("urban", 25): 29.1,
}
SAMPLES_AT_25 = {"astronaut": 33.3, "brick": 35.45, "camera": 30.3, "chelsea": 33.0, "coffee": 32.0, "voronoi": 37.1}
# The better release's PSNR on the lower right quarter of Barbara, where the network is weakest, at sigma 25.
RELEASED = {"normal": 28.06, "high": 29.55, "max": 29.72}
EFFORTS = ["fast", "normal", "high", "max"]


@cache
def by_default(folder, sigma):
    return mean_score(auto, folder, sigma)


@pytest.mark.parametrize(
    ("effort", "sigma", "least"), [("fast", 10, 34.25), ("fast", 25, 29.9), ("fast", 50, 26.75), ("high", 25, 30.52)]
)
def test_set12_at_other_efforts(data, effort, sigma, least):
    assert mean_score(auto, data / "set12", sigma, effort=effort) >= least


@pytest.mark.parametrize(("folder", "sigma"), DEFAULT)
def test_the_default_on_whole_sets(data, folder, sigma):
    assert by_default(data / folder, sigma) >= DEFAULT[folder, sigma]


@pytest.mark.parametrize(
    ("folder", "sigma", "gap"), [("set12", 10, 0.15), ("set12", 25, 0.15), ("set12", 50, 0.2), ("urban", 25, 0.45)]
)
def test_blind_is_nearly_as_good_as_told(data, folder, sigma, gap):
    blind = mean_score(lambda noisy, _, **options: auto(noisy, **options), data / folder, sigma)
    assert blind > by_default(data / folder, sigma) - gap


@pytest.mark.parametrize("name", SAMPLES_AT_25)
def test_the_default_on_the_sample_images(name):
    assert score(auto, read(SAMPLES / f"{name}.png"), 25) >= SAMPLES_AT_25[name]


@pytest.mark.parametrize("effort", RELEASED)
def test_baselines_of_the_releases_pass(data, effort):
    assert score(auto, read(data / "set12" / "barbara.png")[256:, 256:], 25, effort=effort) > RELEASED[effort] - 0.05


def test_more_effort_gives_more():
    fast, normal, high, most = (score(auto, crop(side=160), 25, effort=effort) for effort in EFFORTS)
    assert fast + 0.3 < normal < high < most


@pytest.mark.parametrize(("sigma", "least"), [(0.5, 0.4), (3, 3.1), (200, 17.1)])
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


@pytest.mark.parametrize("name", ["page-clean", "chart-clean", "texture-clean", "two-stains"])
@pytest.mark.parametrize("sigma", [2, 10, 25, 80])
def test_gaussian_noise_is_known_on_any_content_clipped_or_not(name, sigma):
    noisy = add_noise(read(HARD / "clean" / f"{name}.png"), sigma)
    assert all(is_gaussian(channels_of(each), sigma) for each in (noisy, stored(noisy)))


@pytest.mark.parametrize("kind", ["exponential", "smeared"])
def test_a_sigma_does_not_say_that_the_noise_is_gaussian(kind):
    clean, rng = crop(side=192), np.random.default_rng(0)
    noise = (
        rng.exponential(1, clean.shape) if kind == "exponential" else gaussian_filter(rng.normal(size=clean.shape), 0.7)
    )
    noisy = clean + 30 * (noise - noise.mean()) / noise.std()
    assert psnr(clean, auto(noisy, 30)) > psnr(clean, overcomplete_avg(noisy, 30)) + 1


def test_strengths():
    noisy = add_noise(crop("astronaut"), 20)
    assert np.array_equal(auto(noisy, 20, strength=0), noisy)
    assert np.allclose(auto(noisy, 20, strength=0.5), auto(noisy, 10), atol=1e-3)
    spared, usual = ((auto(noisy, 20, chroma_strength=chroma) - noisy) @ OPPONENT.T for chroma in (0, 1))
    assert np.abs(spared[..., 1:]).max() < 1e-3
    assert np.allclose(spared[..., 0], usual[..., 0], atol=1e-3)


@pytest.mark.parametrize("effort", ["fast", "normal"])
@pytest.mark.parametrize("kind", ["white", "shot", "correlated"])
def test_colour_noise_alone_can_be_removed(effort, kind):
    clean = crop("astronaut", 128) + 20.0
    noisy = np.random.default_rng(0).normal(clean, clean**0.5)
    result = auto(noisy, kind=kind, effort=effort, luma_strength=0)
    assert np.abs((result - noisy).mean(axis=2)).max() < 1e-3
    before, after = (np.std(((each - clean) @ OPPONENT.T)[..., 1:]) for each in (noisy, result))
    assert after < before / 2
    assert np.array_equal(auto(noisy[..., 0], kind=kind, effort=effort, luma_strength=0), noisy[..., 0])


def test_the_luma_strength_scales_luminance_alone():
    noisy = add_noise(crop("astronaut"), 20)
    assert np.allclose(auto(noisy, 20, luma_strength=0.5, chroma_strength=0.5), auto(noisy, 10), atol=1e-3)


def test_high_effort_on_deep_data_with_faint_noise():
    clean = read(SAMPLES / "voronoi.png")[:96, :96] * 250.0
    noisy = add_noise(clean, 3)
    assert psnr(clean, auto(noisy, 3, effort="high")) > psnr(clean, noisy) + 15.2


@pytest.mark.parametrize(("name", "effort"), [("camera", "normal"), ("astronaut", "max")])
def test_the_networks_tiles_leave_no_seams(name, effort, monkeypatch):
    noisy = add_noise(crop(name, side=200)[: 200 if effort == "normal" else 40], 20)
    whole = auto(noisy, 20, effort=effort)
    monkeypatch.setattr(filtering, "TILE", (96, 96))
    tiled = auto(noisy, 20, effort=effort, jobs=1)
    assert np.abs(tiled - whole).max() < 1
    assert np.array_equal(auto(noisy, 20, effort=effort, jobs=3), tiled)


@pytest.mark.parametrize("shape", [(150, 150), (30, 600)])
def test_high_effort_gives_the_same_bytes_on_any_cores(shape):
    noisy = add_noise(np.resize(crop(), shape), 20)
    assert np.array_equal(*(auto(noisy, 20, effort="high", jobs=cores) for cores in (1, 3)))
