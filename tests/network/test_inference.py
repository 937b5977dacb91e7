"""The networks against twins written from their definitions, in float64."""

from itertools import product

import numpy as np
import pytest

from denoise_cli.network import meter
from denoise_cli.network.filter import find_noise
from denoise_cli.network.spectrum import Spectrum
from denoise_cli.network.weights import FOLDER, Weights, WeightsError, weights_of
from denoise_cli.network.winograd import Winograd


def convolve(x, kernel, stride=1, mode="constant"):
    size = kernel.shape[2]
    x = np.pad(x.astype(float), [(size // 3,) * 2] * 2 + [(0, 0)], mode)
    result = np.zeros(((len(x) - size) // stride + 1, (x.shape[1] - size) // stride + 1, len(kernel)))
    for row, column in np.ndindex(result.shape[:2]):
        window = x[stride * row : stride * row + size, stride * column : stride * column + size]
        result[row, column] = np.einsum("yxi,oiyx->o", window, kernel)
    return result


def analyse(picture, kernel):
    picture = np.pad(picture, [(0, 0), (0, 0), (0, 3 - picture.shape[2])])
    cells = np.dstack([picture[y::2, x::2, c] for c, y, x in product(range(3), range(2), range(2))])
    centred = np.concatenate([part - part.mean(axis=(1, 2, 3), keepdims=True) for part in np.split(kernel, 3, 1)], 1)
    return convolve(cells, centred, mode="edge")


def shuffle(cells):
    result = np.zeros((2 * len(cells), 2 * cells.shape[1], cells.shape[2] // 4))
    for index, (c, y, x) in enumerate(product(range(result.shape[2]), range(2), range(2))):
        result[y::2, x::2, c] = cells[..., index]
    return result


def halve(picture):
    return sum(picture[y::2, x::2] for y, x in product(range(2), range(2))) / 2


def block(w, name, x, shift):
    values, gates = np.split(convolve(x, w[f"{name}.first.weight"]) + shift, 2, axis=2)
    return x + convolve(values * gates.clip(-1, 1), w[f"{name}.second.weight"])


def dense(w, name, vector):
    return w[f"{name}.weight"].reshape(-1, len(vector)) @ vector + w[f"{name}.bias"]


def stage(w, side, level, x, hints):
    for index in range((2, 2, 1)[level]):
        name = f"{side}.{level}.{index}"
        x = block(w, name, x, dense(w, f"{name}.shift", hints))
    return x


def slow_filter(picture, description):
    w, channels = weights_of("filter"), picture.shape[2]
    hints = dense(w, "hints", description).clip(0)
    codes, skips = [], []
    for level in range(3):
        z = analyse(picture, w[f"analyses.{level}.weight"]) * (1 + dense(w, f"gains.{level}", hints))
        energy = np.mean(z**2, axis=2, keepdims=True)
        codes.append(z / ((1 + energy / 2**2) * (1 + energy / 50**2)) ** 0.25)
        x = codes[-1] + (convolve(skips[-1], w[f"downs.{level - 1}.weight"], 2) if level else 0)
        skips.append(stage(w, "encoders", level, x, hints))
        picture = halve(picture)
    for level in (2, 1, 0):
        x = skips[level] + (shuffle(convolve(x, w[f"ups.{level}.weight"])) if level < 2 else 0)
        x = stage(w, "decoders", level, x, hints)
    x = x + codes[0] * (convolve(x, w["gate.weight"]) + w["gate.bias"])
    return shuffle(convolve(x, w["last.weight"]))[..., :channels]


def slow_meter(blocks):
    w, seen = weights_of("meter"), []

    def codes(level, picture):
        z = analyse(picture, w[f"analyses.{level}.weight"])
        energy = z**2 + 0.4**2
        return np.dstack([np.log(energy) / 4 - 0.5, z / np.sqrt(energy.mean(axis=2, keepdims=True))])

    for picture in blocks:
        x = codes(0, picture)
        for step in range(2):
            picture = halve(picture)
            tone = (halve(picture) / 2 ** (step + 2) / 255).clip(-1, 1)
            x = convolve(x, w[f"downs.{step}.weight"], 2) + w[f"downs.{step}.bias"]
            x += convolve(np.dstack([codes(step + 1, picture), tone]), w[f"joins.{step}.weight"])
            x = block(w, f"blocks.{step}", x, w[f"blocks.{step}.first.bias"])
        seen += [dense(w, "values", place).clip(0) for place in x.reshape(-1, x.shape[2])]
    trust = np.exp([dense(w, "attention", place) for place in seen])
    heads = np.split(np.array(seen), trust.shape[1], axis=1)
    pooled = np.concatenate([np.average(head, 0, trust[:, index]) for index, head in enumerate(heads)])
    return dense(w, "last", np.r_[pooled, dense(w, "judge", pooled).clip(0)])


def wavy(*shape):
    rng = np.random.default_rng(0)
    return (rng.normal(size=shape) + rng.normal(size=shape).cumsum(axis=-2)).astype(np.float32)


@pytest.mark.parametrize("shape", [(1, 1), (4, 4), (7, 13), (30, 50), (5, 400)])
def test_winograd_is_a_convolution(shape):
    features, kernel = wavy(*shape, 5), wavy(6, 5, 3, 3)
    expected = convolve(features, kernel)
    assert np.abs(Winograd(kernel)(features) - expected).max() < 1e-4 * np.abs(expected).max()


@pytest.mark.parametrize("channels", [1, 3])
def test_the_filter_agrees_with_its_twin(channels):
    picture = wavy(24, 40, channels)
    description = Spectrum(np.array([[1, 2, 3, 3], [0.3, 1, 2, 3]])).description(channels == 3)
    assert np.allclose(find_noise(picture, description), slow_filter(picture, description), atol=1e-3)


def test_the_meter_agrees_with_its_twin():
    blocks = 9 * wavy(3, 16, 24, 3)
    assert np.allclose(meter.judge(meter.look_at(blocks)), slow_meter(blocks), atol=1e-3)


def test_an_offset_changes_nothing():
    picture, description = wavy(32, 32, 3), Spectrum.white(1).description(True)
    moved = picture + np.float32([300, -200, 50])
    assert np.allclose(find_noise(moved, description), find_noise(picture, description), atol=2e-3)


def test_the_weights_are_small_and_hold_no_pickle():
    files = list(FOLDER.glob("*.npz"))
    assert {path.stem for path in files} == {"filter", "meter"}
    assert sum(path.stat().st_size for path in files) < 8e6
    for path in files:
        with np.load(path, allow_pickle=False) as archive:
            assert {archive[name].dtype for name in archive} == {np.dtype(np.float16)}


@pytest.mark.parametrize(
    "damage",
    [lambda good: b"", lambda good: good[: len(good) // 2], lambda good: good[:5000] + b"!?" + good[5002:]],
    ids=["empty", "cut", "changed"],
)
def test_damaged_weights_are_refused(tmp_path, damage):
    (path := tmp_path / "meter.npz").write_bytes(damage((FOLDER / "meter.npz").read_bytes()))
    with pytest.raises(WeightsError, match="are damaged; install denoise again"):
        Weights(path)
