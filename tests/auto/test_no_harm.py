"""`auto` with no options: clean pictures stay as they are, and noisy ones get better."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy.ndimage import gaussian_filter

from benchmarks.pairs import HARD, WILD, Pair, pairs
from benchmarks.spots import light_kept
from denoise_cli import auto
from denoise_cli.auto import filtering
from denoise_cli.auto.noise.measure import measure_noise
from denoise_cli.auto.path import remove_noise
from denoise_cli.auto.settings import Settings
from tests.pictures import SAMPLES, read, stored

# Floors are in dB, and within 0.15 of the measured gain.
LEAST_GAINS = {
    "page-clean": np.inf,
    "chart-clean": np.inf,
    "texture-clean": np.inf,
    "page-jpeg": 4.05,
    "drawing-jpeg": 3.8,
    "photo-jpeg": 1.45,
    "page-specks": 16.55,
    "photo-specks": 17.35,
    "hot-pixels": 12.65,
    "banding": 10.05,
    "film-grain": 6.6,
    "two-stains": 19.35,
    "crowded-stars": 4.75,
    "speckle": 23.65,
    "render": 6.75,
}
FAST_GAINS = {
    "page-jpeg": 2.4,
    "hot-pixels": 12,
    "banding": 9.8,
    "film-grain": 6.3,
    "crowded-stars": 3.6,
    "speckle": 18.85,
}
WILD_GAINS = {
    "vignette": 9.25,
    "panorama": 11.1,
    "inset": 10.15,
    "lifted-shadows": 6.25,
    "mosaic-edges": 19.65,
    "head-ct": 6.05,
    "jpeg-95": 7.95,
    "jpeg-60": 4,
    "enlarged": 2.8,
    "uniform": 12.85,
    "exponential": 12.5,
    "dark-tail": 18.45,
    "scan-streaks": 7.95,
    "walking": 13,
    "colour-clouds": 4.05,
}


def hard(name):
    return next(pairs(HARD, f"{name}.*"))


@pytest.mark.parametrize("name", LEAST_GAINS)
def test_hard_pictures(name):
    pair = hard(name)
    assert pair.gain(auto(pair.noisy)) >= LEAST_GAINS[name]


@pytest.mark.parametrize("name", WILD_GAINS)
def test_uneven_and_unusual_noise(name):
    (pair,) = pairs(WILD, f"{name}.*")
    assert pair.gain(auto(pair.noisy)) >= WILD_GAINS[name]


def test_tiles_leave_no_seams_in_uneven_noise(monkeypatch):
    (pair,) = pairs(WILD, "vignette.*")
    whole = auto(pair.noisy)
    monkeypatch.setattr(filtering, "TILE", (96, 96))
    assert 0 < np.abs(auto(pair.noisy) - whole).max() < 3


@pytest.mark.parametrize("name", ["vignette", "colour-clouds"])
def test_the_reading_kept_from_measuring_gives_what_a_new_one_does(name):
    (pair,) = pairs(WILD, f"{name}.*")
    noisy = pair.noisy[:150, :203]
    model = measure_noise(noisy)
    assert model.reading
    kept, new = (remove_noise(noisy, each, Settings(), None) for each in (model, model.without_reading()))
    assert np.abs(kept - new).max() < 0.001


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*.png")), ids=lambda path: path.stem)
def test_the_sample_images_come_back_unchanged(path):
    assert np.array_equal(auto(read(path)), read(path))


@pytest.mark.parametrize("name", FAST_GAINS)
def test_fast_knows_the_same_kinds(name):
    pair = hard(name)
    assert pair.gain(auto(pair.noisy, effort="fast")) >= FAST_GAINS[name]


@pytest.mark.parametrize(
    ("folder", "pattern", "least"),
    [
        ("camera", "*.png", 4.55),
        ("camera", "*.jpg", 2.15),
        ("phones", "*", 11),
        ("microscopy", "*", 5.31),
        ("fluorescence", "*", 9.75),
        ("real/wide-field", "*", 15.45),
        ("real/night", "*", 3.3),
        ("real/renders", "*", 13.55),
        ("real/oct", "*", 11),
        ("real/ct", "*", 4.6),
    ],
)
def test_real_noise(data, folder, pattern, least):
    gains = [pair.gain(auto(pair.noisy)) for pair in pairs(data / folder, pattern)]
    assert np.mean(gains) >= least
    assert min(gains) > 0


@pytest.mark.parametrize("folder", ["clean", "kodak"])
def test_clean_pictures_come_back_unchanged(data, folder):
    assert min(pair.gain(auto(pair.noisy)) for pair in pairs(data / folder)) == np.inf


@pytest.mark.parametrize(("peak", "least"), [(5, 0.93), (10, 0.97)])
def test_lone_stars_keep_their_light(peak, least):
    assert least <= light_kept(3, peak) < 1.03


def test_photon_noise_keeps_its_mean_and_its_black_border():
    clean = read(SAMPLES / "camera.png") / 20
    noisy = np.pad(np.random.default_rng(0).poisson(clean) * 10 + 100, 64).astype(np.uint16)
    result = auto(noisy)
    assert result[64:-64, 64:-64].mean() == pytest.approx(clean.mean() * 10 + 100, abs=0.5)
    assert np.abs(result[:24]).max() < 0.5


def test_less_than_a_photon_a_pixel():
    clean = read(SAMPLES / "camera.png")[::2, ::2] / 200 + 0.02
    noisy = np.random.default_rng(0).poisson(clean).astype(np.uint16)
    result = auto(noisy)
    assert result.mean() == pytest.approx(noisy.mean(), rel=1e-3)
    assert np.std(result - clean) < np.std(noisy - clean) / 3


def test_speckle_keeps_its_mean_in_the_dark_and_in_the_light():
    pair = hard("speckle")
    result, dark = auto(pair.noisy), pair.clean < np.median(pair.clean)
    for part in (dark, ~dark):
        assert result[part].mean() == pytest.approx(pair.clean[part].mean(), rel=0.03)


@pytest.mark.parametrize("sigma", [None, 8])
def test_an_empty_channel_stays_empty(sigma):
    assert not auto(hard("two-stains").noisy, sigma)[..., 2].any()


def as_jpeg(picture, quality):
    Image.fromarray(stored(picture)).save(file := io.BytesIO(), "JPEG", quality=quality)
    return np.asarray(Image.open(file))


NOISES = {
    "white": lambda clean, amount, rng: clean + rng.normal(0, 3 + 35 * amount, clean.shape),
    "shot": lambda clean, amount, rng: rng.poisson(clean / (0.5 + 4 * amount)) * (0.5 + 4 * amount),
    "grain": lambda clean, amount, rng: (
        clean + gaussian_filter(rng.normal(0, 10 + 40 * amount, clean.shape), 0.8, axes=(0, 1))
    ),
    "jpeg": lambda clean, amount, rng: as_jpeg(clean, round(85 - 65 * amount)),
    "specks": lambda clean, amount, rng: np.where(rng.random(clean.shape) < 0.002 + 0.03 * amount, 255, clean),
    "stripes": lambda clean, amount, rng: (
        clean + rng.normal(0, 4, clean.shape) + rng.normal(0, 2 + 8 * amount, clean[:, :1].shape)
    ),
}
CONTENT = [
    *sorted(SAMPLES.glob("*.png")),
    *(HARD / "clean" / f"{name}.png" for name in ("page-clean", "chart-clean", "texture-clean", "drawing-jpeg")),
]


@settings(max_examples=40)
@given(st.sampled_from(CONTENT), st.sampled_from(CONTENT), st.sampled_from(list(NOISES)), st.integers(0, 999))
def test_nothing_gets_worse(first, second, noise, seed):
    rng = np.random.default_rng(seed)
    parts = [np.asarray(Image.open(path).convert("RGB" if seed % 2 else "L")) for path in (first, second)]
    corners = rng.integers(0, 90, (2, 2))
    clean = np.hstack([part[y : y + 160, x : x + 96] for part, (y, x) in zip(parts, corners, strict=True)])
    pair = Pair(noise, stored(NOISES[noise](clean, rng.random(), rng)), clean)
    assert pair.gain(auto(pair.noisy)) >= 0
