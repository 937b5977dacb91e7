"""The fast kernels against the papers' equations, written loop by loop."""

from importlib import import_module
from itertools import islice, product

import numpy as np
import pytest
import pywt
from scipy.fft import dct
from scipy.linalg import block_diag, eigh

import denoise_cli
from benchmarks.reproduce.equivalent_filters import shift_filters, shift_weights
from denoise_cli import adaptive_threshold, add_noise, neighshrink, overcomplete_avg, psnr
from denoise_cli.auto.ridge import regression as ridge
from denoise_cli.auto.ridge.matching import Run, best_matches
from denoise_cli.methods import bpdn, dictionary
from denoise_cli.methods.bpdn.context import contexts, signal_variance
from denoise_cli.methods.bpdn.gsm import bls_gsm
from denoise_cli.methods.neighshrink.subbands import window_energy
from denoise_cli.methods.neighshrink.sure import SURE_THRESHOLDS, sure_risks
from denoise_cli.sparse.shrinkage import parallel_shrinkage
from denoise_cli.transforms.frames import undecimated_wavelet
from tests.pictures import crop

NOISY = add_noise(crop(side=16).astype(float), 20)


@pytest.fixture(params=[False, True], ids=["large products", "small products"])
def on_any_cpu(request, monkeypatch):
    monkeypatch.setattr("denoise_cli.transforms.sliding.has_small_products", lambda: request.param)


def test_adaptive_thresholding(on_any_cpu):
    atoms = dictionary.dct_dictionary().astype(float)
    analysis, padded = np.linalg.pinv(atoms), np.pad(NOISY, 7, "symmetric")
    thresholds, total = 20 * np.linalg.norm(analysis, axis=1) * np.sqrt(2 * np.log(64)), np.zeros_like(padded)
    for y, x in product(range(23), repeat=2):
        patch = padded[y : y + 8, x : x + 8].ravel()
        code = analysis @ (patch - patch.mean())
        total[y : y + 8, x : x + 8] += (atoms @ (code * (abs(code) > thresholds)) + patch.mean()).reshape(8, 8)
    assert np.allclose(
        adaptive_threshold(NOISY, 20, data_range=255), (1.5 * NOISY + total[7:-7, 7:-7]) / 65.5, atol=0.01
    )


@pytest.mark.parametrize("weights", ["uniform", "significant", "diagonal", "full"])
def test_weighted_dct_averaging(weights, on_any_cpu):
    result, padded = overcomplete_avg(NOISY, 20, weights=weights, threshold=2.5), np.pad(NOISY, 7, "symmetric")
    for y, x in [(0, 0), (3, 12), (8, 8), (15, 4)]:
        window = padded[y : y + 15, x : x + 15]
        filters, counts = shift_filters(window, 50)
        assert result[y, x] == pytest.approx(
            shift_weights(filters, counts, weights) @ filters @ window.ravel(), abs=0.05
        )


@pytest.mark.parametrize("weights", ["uniform", "diagonal", "full"])
def test_weighted_wavelet_averaging(weights):
    noisy = NOISY[:8, :8]
    periodic, pixel, filters = np.pad(noisy, (0, 120), "symmetric"), np.zeros((128, 128)), []
    pixel[3, 5] = 1

    def analyse(plane, shift):
        return pywt.coeffs_to_array(pywt.wavedec2(np.roll(plane, shift, (0, 1)), "db4", "periodization", 3))

    for shift in product(range(8), repeat=2):
        coefficients, places = analyse(periodic, shift)
        keep = abs(coefficients) > 50
        keep[places[0]] = True
        kept = pywt.array_to_coeffs(analyse(pixel, shift)[0] * keep, places, "wavedec2")
        filters.append(np.roll(pywt.waverec2(kept, "db4", "periodization"), np.negative(shift), (0, 1)).ravel())
    expected = shift_weights(np.array(filters), None, weights) @ filters @ periodic.ravel()
    result = overcomplete_avg(noisy, 20, weights=weights, transform="wavelet", threshold=2.5)
    assert result[3, 5] == pytest.approx(expected, abs=0.3 if weights == "full" else 0.01)


def test_the_wiener_pass(on_any_cpu):
    pilot = np.pad(overcomplete_avg(NOISY, 20), 7, "symmetric")
    padded, basis = np.pad(NOISY, 7, "symmetric"), dct(np.eye(8), axis=0, norm="ortho")
    total, weights = np.zeros((2, 30, 30))
    for block in (np.s_[y : y + 8, x : x + 8] for y, x in product(range(23), repeat=2)):
        gain = 1 - 400 / ((basis @ pilot[block] @ basis.T) ** 2 + 400)
        gain[0, 0] = 1
        total[block] += basis.T @ (gain * (basis @ padded[block] @ basis.T)) @ basis / np.sum(gain**2)
        weights[block] += 1 / np.sum(gain**2)
    assert np.allclose(overcomplete_avg(NOISY, 20, wiener=True), (total / weights)[7:-7, 7:-7], atol=0.01)


@pytest.mark.parametrize("rule", ["classic", "as-printed"])
def test_neighshrink(rule):
    low, bands = pywt.dwt2(NOISY, "db2", "periodization")
    sums = np.zeros((3, 8, 8))
    for index, y, x, down, across in product(range(3), range(8), range(8), (-1, 0, 1), (-1, 0, 1)):
        sums[index, y, x] += bands[index][(y + down) % 8, (x + across) % 8] ** 2
    if rule == "classic":
        loss = 2 * 400 * np.log(256) / sums
    else:
        loss = (sums.max() - np.sqrt(sums) * 20 * np.sqrt(np.log(8))) / (sums.max() + sums.min()) / np.sqrt(sums)
    expected = pywt.idwt2((low, tuple(bands * (1 - loss.clip(0, 1)))), "db2", "periodization")
    assert np.allclose(neighshrink(NOISY, 20, rule=rule, wavelet="db2", levels=1, data_range=255), expected, atol=0.01)


def test_neighshrinks_default_rule():
    noisy = add_noise(crop(side=32).astype(float), 20)
    low, *levels = pywt.wavedec2(noisy, "db2", "periodization", 3)
    for level, bands in zip((3, 2, 1), levels, strict=True):
        side = 32 // 2**level
        sums = np.zeros((3, side, side))
        for index, y, x, down, across in product(range(3), range(side), range(side), (-1, 0, 1), (-1, 0, 1)):
            sums[index, y, x] += bands[index][(y + down) % side, (x + across) % side] ** 2
        t = 20 * np.sqrt(np.log(side / level))
        for index, y, x in np.ndindex(sums.shape):
            s = sums[index, y, x]
            r = (sums.max() - s) / (sums.max() + sums.min())
            bands[index][y, x] *= max(1 - (r * t * 20**2 / (2 * s)) ** (level / 2), 0)
    expected = pywt.waverec2([low, *levels], "db2", "periodization")
    assert np.allclose(neighshrink(noisy, 20, wavelet="db2", levels=3, data_range=255), expected, atol=0.01)


@pytest.mark.parametrize("rule", ["adaptive", "iawdmbnc", "sure"])
def test_neighshrink_surveys_each_colour_plane_over_all_its_tiles(rule, monkeypatch):
    noisy = add_noise(crop("astronaut", 128), 20)
    whole = neighshrink(noisy, 20, rule=rule, wavelet="haar", levels=2, undecimated=True)
    monkeypatch.setattr("denoise_cli.methods.neighshrink.TILE", (48, 64))
    assert psnr(whole, neighshrink(noisy, 20, rule=rule, wavelet="haar", levels=2, undecimated=True), 255) > 70


@pytest.mark.parametrize("shape", [(1, 1), (2, 5), (9, 12)])
@pytest.mark.parametrize(("window", "step"), [(1, 1), (3, 1), (7, 1), (5, 4)])
def test_the_window_energy_wraps_around_even_a_tiny_band(shape, window, step):
    band, taps = np.random.default_rng(0).random(shape, np.float32), step * (np.arange(window) - window // 2)
    expected = sum(np.roll(band**2, (y, x), (0, 1)) for y in taps for x in taps)
    assert np.allclose(window_energy(band, window, step), expected)


def test_steins_risk():
    band = np.random.default_rng(0).laplace(size=(20, 20)).astype(np.float32)
    u2, s = band**2, window_energy(band, 3, 1)
    risks = [np.where(s <= k, u2 - 2, (k * k * u2 - 2 * k * (s - 2 * u2)) / s**2).sum() for k in 9 * SURE_THRESHOLDS]
    assert np.allclose(sure_risks(u2, s, 3), risks, atol=0.01)


def test_context_variances_are_those_of_the_sorted_window():
    rng = np.random.default_rng(0)
    sizes = np.abs(rng.standard_normal((100, 100)) * np.linspace(1, 6, 100)).astype(np.float32)
    order = np.argsort(contexts(sizes, None, 2).ravel())
    squares = sizes.ravel()[order] ** 2
    expected = np.array([squares[max(0, i - 200) : i + 201].mean() for i in range(10_000)])
    variances, classes = signal_variance(sizes, None, 0.25, 2)
    assert np.mean(np.abs((variances[classes].ravel()[order] + 0.25) / expected - 1)) < 0.02


@pytest.mark.parametrize("with_parent", [False, True])
def test_bls_gsm(with_parent):
    """Portilla and others (2003), with every covariance written out and inverted."""
    frame, impulse = undecimated_wavelet((33, 33)), np.zeros((33, 33), np.float32)
    impulse[0, 0] = 1
    band, atom = frame.bands[2], frame.split(frame.analyse(impulse))[2]
    bands = frame.split(frame.analyse(add_noise(crop(side=33), 4) / np.float32(4)))
    parent = bands[band.parent] / frame.bands[band.parent].norm ** 0.5

    def neighbours(values):
        return np.array([np.roll(values, (-y, -x), (0, 1)).ravel() for y, x in product((-1, 0, 1), repeat=2)], float)

    observed, noise = neighbours(bands[2]), neighbours(atom) @ neighbours(atom).T
    if with_parent:
        observed, noise = np.vstack([observed, parent.ravel()]), block_diag(noise, 1)
    excess, axes = eigh(observed @ observed.T / 33**2 - noise, noise)
    signal = noise @ axes * excess.clip(0) @ axes.T @ noise
    result = bls_gsm(bands[2], band, parent if with_parent else None).ravel()
    for place in range(0, 33**2, 11):
        y, likelihoods, means = observed[:, place], [], []
        for z in np.exp(np.arange(-20.5, 4, 2)):
            solved = np.linalg.solve(z * signal + noise, y)
            likelihoods.append(np.exp(-y @ solved / 2) / np.sqrt(np.linalg.det(z * signal + noise)))
            means.append((z * signal @ solved)[4])
        assert result[place] == pytest.approx(np.average(means, weights=likelihoods), abs=1e-3)


@pytest.mark.parametrize("transform", ["contourlet", "wavelet"])
def test_bpdns_objective_never_rises(transform):
    frame, noisy = bpdn.framed(add_noise(crop(side=96), 20) / 20, transform)
    coefficients = frame.analyse(noisy)
    details, penalties = bpdn.without_low_pass(frame, noisy, coefficients), bpdn.penalties(frame, coefficients)
    objectives = [np.square(details).sum() / 2]
    for code, _ in islice(parallel_shrinkage(frame, details, penalties, bpdn.atom_norms(frame)), 12):
        objectives.append(np.square(details - frame.synthesise(code)).sum() / 2 + penalties @ np.abs(code))
    assert np.diff(objectives).max() < 0
    assert objectives[-1] < objectives[0] / 2


def test_matching_finds_the_nearest_patches():
    guide = np.random.default_rng(0).standard_normal((1, 40, 33), np.float32)
    rows, columns = np.array([0, 17, 35]), np.array([3, 28])
    found = zip(
        *best_matches(guide.swapaxes(0, 1), [(Run.of(rows, 40, 5, 6), Run.of(columns, 33, 5, 6))], 5, 8), strict=True
    )
    for (y, x), matches in zip(product(rows, columns), found, strict=True):
        top, left = np.clip(y - 6, 0, 23), np.clip(x - 6, 0, 16)
        places = product(range(top, top + 13), range(left, left + 13))
        distance = {
            (i, j): np.square(guide[0, i : i + 5, j : j + 5] - guide[0, y : y + 5, x : x + 5]).sum() for i, j in places
        }
        assert (y, x) in zip(*matches, strict=True)
        assert sorted(distance[p] for p in zip(*matches, strict=True)) == pytest.approx(
            sorted(distance.values())[:8], rel=1e-3
        )


def test_the_ridge_combination():
    pilots = np.random.default_rng(0).standard_normal((3, 32, 49), np.float32)
    pilots -= pilots.mean(axis=1, keepdims=True)
    expected = np.eye(32) - 20 * np.linalg.inv(pilots @ pilots.swapaxes(1, 2) + 20 * np.eye(32)) + 1 / 32
    assert np.allclose(ridge.combination(pilots, np.full(3, 20, np.float32)), expected, atol=1e-3)


@pytest.mark.parametrize(
    ("name", "module", "options", "least"),
    [
        ("adaptive_threshold", "adaptive_threshold", {}, 75),
        ("overcomplete_avg", "sliding_dct", {"wiener": True}, 75),
        ("overcomplete_avg", "overcomplete_avg", {"weights": "diagonal"}, 75),
        ("ksvd_omp", "dictionary", {"dictionary": "dct"}, 70),
        ("neighshrink", "neighshrink", {"rule": "sure", "undecimated": True, "levels": 3}, 55),
        ("auto", "auto.ridge.regression", {"effort": "high"}, 40),
        ("bpdn", "bpdn", {}, 37),
    ],
)
def test_tile_borders_do_not_show(monkeypatch, name, module, options, least):
    """Local methods give the same picture. Those that adapt to a tile are no further off at its borders."""
    clean = crop(side=304)
    noisy, method = add_noise(clean, 20), getattr(denoise_cli, name)
    module = import_module(f"denoise_cli.{module}" if name == "auto" else f"denoise_cli.methods.{module}")
    monkeypatch.setattr(module, "TILE", (304, 304))
    whole = method(noisy, 20, **options)
    monkeypatch.setattr(module, "TILE", (152, 152))
    tiled = method(noisy, 20, **options)
    assert psnr(whole, tiled, 255) > least
    border = np.logical_or.outer(*[np.abs(np.arange(304) - 151.5) < 4] * 2)
    assert psnr(clean[border], tiled[border]) > psnr(clean[border], whole[border]) - 0.3
