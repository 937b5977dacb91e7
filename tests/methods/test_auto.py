import imageio.v3 as iio
import numpy as np
import pytest

from denoise_cli import add_noise, auto, psnr
from denoise_cli.planes.color import OPPONENT
from denoise_cli.runtime.parallel import execution
from tests.pictures import SAMPLES, crop, mean_score, pictures, read, score, stored

BM3D = {("set12", 10): 34.37, ("set12", 50): 26.78, ("kodak", 25): 31.76}  # bm3d 4.0.3, by `make bench`.


@pytest.mark.parametrize(("effort", "least"), [("fast", 29.35), ("high", 30.08)])
def test_set12_at_sigma_25(data, effort, least):
    assert mean_score(auto, data / "set12", 25, effort=effort) >= least


@pytest.mark.parametrize(("folder", "sigma"), BM3D)
def test_fast_is_near_bm3d(data, folder, sigma):
    assert mean_score(auto, data / folder, sigma) >= BM3D[folder, sigma] - 0.7


def test_more_effort_gives_more():
    fast, high, most = (score(auto, crop(side=160), 25, effort=effort) for effort in ("fast", "high", "max"))
    assert fast + 0.3 < high < most


@pytest.mark.parametrize(
    ("folder", "pattern", "least"), [("camera", "*.png", 3.0), ("camera", "*.jpg", 1.6), ("microscopy", "*", 5.3)]
)
def test_real_noise(data, folder, pattern, least):
    gains = []
    for path in (data / folder / "noisy").glob(pattern):
        noisy, clean = iio.imread(path), iio.imread(data / folder / "clean" / path.name)
        gains.append(psnr(clean, stored(auto(noisy))) - psnr(clean, noisy))
    assert np.mean(gains) >= least
    assert min(gains) > 0


def test_clean_photographs_are_spared(data):
    scores = [psnr(clean, stored(auto(clean))) for clean in pictures(data / "kodak")]
    assert np.mean(scores) >= 38
    assert min(scores) >= 32


@pytest.mark.parametrize("sigma", [10, 50])
def test_blind_is_as_good_as_told(data, sigma):
    blind = mean_score(lambda noisy, _, **options: auto(noisy, **options), data / "set12", sigma)
    assert blind > mean_score(auto, data / "set12", sigma) - 0.15


def test_photon_noise_keeps_its_mean_and_its_black_border():
    clean = read(SAMPLES / "camera.png") / 20
    noisy = np.pad(np.random.default_rng(0).poisson(clean) * 10 + 100, 64).astype(np.uint16)
    result = auto(noisy)
    assert result[64:-64, 64:-64].mean() == pytest.approx(clean.mean() * 10 + 100, abs=0.5)
    assert np.abs(result[:24]).max() < 0.5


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


@pytest.mark.parametrize("shape", [(150, 150), (30, 600)])
def test_high_effort_gives_the_same_bytes_on_any_cores(shape):
    noisy, results = add_noise(np.resize(crop(), shape), 20), []
    for cores in 1, 3:
        with execution(cores):
            results.append(auto(noisy, 20, effort="high"))
    assert all(np.array_equal(results[0], other) for other in results[1:])
