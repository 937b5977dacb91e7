"""The trained networks' speed, as a share of this machine's rate on one large matrix product."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.common import SAMPLES, cpu_time, read, stored, table
from denoise_cli import add_noise
from denoise_cli.network.filter import predict_white
from denoise_cli.network.layers import convolve, padded
from denoise_cli.network.matching import WINDOW
from denoise_cli.network.weights import weights_of
from denoise_cli.network.winograd import Winograd
from denoise_cli.noise.measure import measure_noise

SIDE, LARGE = 768, 1536
# How many times smaller than the picture's side each layer's features are.
REDUCTIONS = {"analyses": 2, "encoders": 2, "decoders": 2, "downs": 4, "ups": 4, "gate": 2, "last": 2}


def _filter_cost() -> float:
    """Multiply-adds a pixel, if every convolution were computed directly."""
    cost = 0.0
    for name, kernel in weights_of("white").items():
        layer, level = name.split(".")[:2]
        if layer == "matchings" and kernel.ndim == 4:
            cost += kernel.size / 4
            if name.endswith(("keys.weight", "values.weight")):  # One patch in 16 pixels meets all of its window.
                cost += 4 * len(kernel) * WINDOW**2 / 16
        elif kernel.ndim == 4 and layer != "gains" and ".shift." not in name:
            cost += kernel.size / (REDUCTIONS[layer] * 2 ** (int(level) if level.isdigit() else 0)) ** 2
    return cost


def section() -> Iterator[str]:
    rng = np.random.default_rng(0)
    matrix, picture = rng.standard_normal((LARGE, LARGE), np.float32), rng.standard_normal((SIDE, SIDE, 3), np.float32)
    kernel = weights_of("white")["encoders.0.0.first.weight"]
    features = rng.standard_normal((SIDE // 2, SIDE // 2, kernel.shape[1]), np.float32)
    layer_cost = kernel.size * (SIDE // 2) ** 2
    works = {
        "one large product": (LARGE**3, partial(np.matmul, matrix, matrix)),
        "a 3x3 layer, directly": (layer_cost, lambda: convolve(padded(features), kernel)),
        "a 3x3 layer, by Winograd's transform": (layer_cost, partial(Winograd(kernel), features)),
        "the whole white-noise filter": (_filter_cost() * SIDE**2, partial(predict_white, picture)),
    }
    rates = {name: cost / cpu_time(work, 5)[0] for name, (cost, work) in works.items()}
    rows = [[name, f"{rate / 1e9:.0f}", rate / rates["one large product"]] for name, rate in rates.items()]
    yield table(["one thread", "billion multiply-adds a second", "share of the large product's rate"], rows)
    photograph = stored(add_noise(np.tile(read(SAMPLES / "astronaut.png"), (8, 12, 1))[:4000, :6000], 10))
    seconds = cpu_time(partial(measure_noise, photograph), 3)[0]
    yield f"The filter has {_filter_cost():,.0f} multiply-adds a pixel, as counted for direct convolution."
    yield f"Measuring the noise of a 24-megapixel photograph takes {seconds:.2f} CPU seconds."
