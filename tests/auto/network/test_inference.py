"""The networks against twins written from their definitions, in float64."""

import tracemalloc
from itertools import product

import numpy as np
import pytest
from scipy import ndimage

from denoise_cli.auto.network import meter
from denoise_cli.auto.network.filter import predict
from denoise_cli.auto.network.spectrum import Spectrum
from denoise_cli.auto.network.weights import FOLDER, Weights, WeightsError, weights_of
from denoise_cli.auto.network.winograd import Winograd

TOLD = meter.Reading.told(Spectrum.white(15).levels)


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


def dense(w, name, x):
    matrix = w[f"{name}.weight"]
    return x @ matrix.reshape(len(matrix), -1).T.astype(float) + w.get(f"{name}.bias", 0)


def spread(cells, like, order=0):
    """A map of cells at the size of some features."""
    if len(cells) > len(like):
        return halve(cells) / 2
    factors = len(like) / len(cells), like.shape[1] / cells.shape[1], 1
    return ndimage.zoom(cells, factors, order=order, mode="nearest", grid_mode=True)


def slow_matching(w, name, x, shift):
    keys, values = (np.pad(dense(w, f"{name}.{part}", x), [(0, 1), (0, 1), (0, 0)]) for part in ("keys", "values"))
    gates, sharpness = dense(w, f"{name}.gate", x), 16 * np.exp(2 * w[f"{name}.sharpness"])
    places, gated = np.array(list(np.ndindex(x.shape[:2]))), np.zeros_like(gates)
    keys, values = (np.array([each[y : y + 2, x : x + 2] for y, x in places]) for each in (keys, values))
    keys /= np.sqrt(np.square(keys).sum(axis=(1, 2, 3), keepdims=True) + 1e-3)
    for index, (row, column) in enumerate(places):
        if row % 2 == column % 2 == 0:
            near = ((places + shift) // 24 == (places[index] + shift) // 24).all(axis=1)
            weights = np.exp(sharpness * ((keys[near] * keys[index]).sum(axis=(1, 2, 3)) - 1))
            here, total = np.s_[row : row + 2, column : column + 2], weights.sum() + 1e-6
            gate = gates[here] + 0.5 + w[f"{name}.trust"] * np.log(total) / 3
            gated[here] = (np.tensordot(weights, values[near], 1) / total - values[index]) * gate.clip(-1, 1)
    return x + dense(w, f"{name}.back", gated)


def slow_unet(w, picture, hints, units, is_narrow):
    def stage(side, level, x):
        for index in range(1 if is_narrow else (2, 2, 1, 1)[level]):
            name = f"{side}.{level}.{index}"
            x = block(w, name, x, spread(dense(w, f"{name}.shift", hints), x))
            if not is_narrow and name in ("encoders.0.1", "decoders.0.0"):
                x = slow_matching(w, f"matchings.{1 - index}", x, 12 * index)
        return x

    codes, skips, channels = [], [], picture.shape[2]
    for level in range(4):
        z = analyse(picture, kernel := w[f"analyses.{level}.weight"])
        luminance, own = analyse(picture[..., :1], kernel), spread(units, z, order=1)
        z = luminance / own[..., :1] + (z - luminance) / own[..., 1:]
        z *= 1 + spread(dense(w, f"gains.{level}", hints), z)
        energy = np.mean(z**2, axis=2, keepdims=True)
        codes.append(z / ((1 + energy / 2**2) * (1 + energy / 50**2)) ** 0.25)
        x = codes[-1] + (convolve(skips[-1], w[f"downs.{level - 1}.weight"], 2) if level else 0)
        skips.append(stage("encoders", level, x))
        picture = halve(picture)
    for level in (3, 2, 1, 0):
        x = skips[level] + (shuffle(convolve(x, w[f"ups.{level}.weight"])) if level < 3 else 0)
        x = stage("decoders", level, x)
    return shuffle(convolve(x + codes[0] * dense(w, "gate", x), w["last.weight"]))[..., :channels]


def slow_filter(network, picture, reading):
    w, colour = weights_of(network), picture.shape[2] == 3
    description, units = (np.zeros((*reading.error.shape, count)) for count in (11, 2))
    for cell in np.ndindex(reading.error.shape):
        luminance, chroma = np.hypot(reading.levels[cell][0], 0.3), reading.levels[cell][1]
        first, second = (np.sqrt(np.mean(levels[:3] ** 2)) for levels in (luminance, chroma))
        units[cell] = first, second = first, np.clip(second, 0.1 * first, 3 * first)
        shapes = np.sqrt(np.minimum([luminance / first, chroma / second], 9)) - 1
        chroma = colour * np.r_[shapes[1], np.log(second / first) / 2]
        description[cell] = np.r_[colour, shapes[0], chroma, np.tanh(reading.bend[cell] * first)]
    noise = slow_unet(w, picture, dense(w, "hints", description).clip(0) + reading.hints, units, network == "narrow")
    return noise * spread(units, picture, order=1)[..., [0, 1, 1][: picture.shape[2]]]


def slow_meter(picture, bend):
    w = weights_of("meter")

    def codes(level, picture):
        z = analyse(picture, w[f"analyses.{level}.weight"])
        energy = z**2 + 0.4**2
        return np.dstack([np.log(energy) / 4 - 0.5, z / np.sqrt(energy.mean(axis=2, keepdims=True))])

    def pooled(row, column, reach):
        near = values[max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1]
        near = near.reshape(-1, near.shape[2])
        trusts = np.exp(6 * np.tanh(dense(w, "attention", near) / 6)).T
        return np.ravel([np.average(head, 0, trust) for head, trust in zip(np.hsplit(near, 4), trusts, strict=True)])

    x = codes(0, picture)
    for step in range(2):
        picture = halve(picture)
        tone = halve(picture) / 2 ** (step + 2) / 255
        x = convolve(x, w[f"downs.{step}.weight"], 2) + w[f"downs.{step}.bias"]
        x += dense(w, f"joins.{step}", np.dstack([codes(step + 1, picture), tone.clip(-1, 1)]))
        x += dense(w, "tones", np.dstack([np.arcsinh(tone[..., 0]), np.tanh(40 * bend)])) if step else 0
        x = block(w, f"blocks.{step}", x, w[f"blocks.{step}.first.bias"])
    values = dense(w, "values", x).clip(0)
    evidence = [np.r_[values[at], *(pooled(*at, reach) for reach in (2, 6, 99))] for at in np.ndindex(x.shape[:2])]
    hidden = dense(w, "mix", np.reshape(evidence, (*x.shape[:2], -1))).clip(0)
    hidden += dense(w, "judge", hidden).clip(0)
    return np.dstack([dense(w, "last", hidden), bend, dense(w, "hints", hidden)])


def read(picture):
    features = meter.cell_features(picture, bend := abs(wavy(len(picture) // 8, picture.shape[1] // 8)) / 200)
    return meter.read(features, meter.pooled(features), bend)


def wavy(*shape):
    rng = np.random.default_rng(0)
    return (rng.normal(size=shape) + rng.normal(size=shape).cumsum(axis=-2)).astype(np.float32)


@pytest.mark.parametrize("shape", [(1, 1), (4, 4), (7, 13), (30, 50), (5, 400)])
def test_winograd_is_a_convolution(shape):
    features, kernel = wavy(*shape, 5), wavy(6, 5, 3, 3)
    expected = convolve(features, kernel)
    assert np.abs(Winograd(kernel)(features) - expected).max() < 1e-4 * np.abs(expected).max()


def test_winograd_does_no_more_work_than_a_small_input_needs():
    features, layer = wavy(4, 4, 64), Winograd(wavy(64, 64, 3, 3))
    tracemalloc.start()
    layer(features)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * 6 * 6 * 64 * 4  # A few copies of its one square.


@pytest.mark.parametrize("channels", [1, 3])
def test_the_filter_that_is_told_agrees_with_its_twin(channels):
    picture = 15 * wavy(32, 64, channels)
    assert np.allclose(predict("white", picture, TOLD), slow_filter("white", picture, TOLD), atol=1.5e-2)


@pytest.mark.parametrize(("network", "channels"), [("filter", 1), ("filter", 3), ("narrow", 3)])
def test_the_filters_for_what_is_read_agree_with_their_twin(network, channels):
    reading = read(picture := 9 * wavy(32, 48, channels))
    assert np.allclose(predict(network, picture, reading), slow_filter(network, picture, reading), atol=1e-2)


def test_the_meter_agrees_with_its_twin():
    picture = 9 * wavy(24, 72, 3)
    assert np.allclose((reading := read(picture)).outputs, slow_meter(picture, reading.bend), atol=1e-3)


def test_an_offset_changes_nothing():
    picture = 15 * wavy(32, 32, 3)
    moved = picture + np.float32([4500, -3000, 750])
    assert np.allclose(predict("white", moved, TOLD), predict("white", picture, TOLD), atol=3e-2)


def test_the_weights_are_small_and_hold_no_pickle():
    files = list(FOLDER.glob("*.npz"))
    assert {path.stem for path in files} == {"filter", "meter", "narrow", "white"}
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
