"""How much of `adaptive-threshold`'s time goes to the NumPy calls that its mathematics cannot do without."""

from collections.abc import Callable, Iterator
from statistics import median

import numpy as np

from benchmarks import peers
from benchmarks.common import SAMPLES, cpu_time, read, table
from denoise_cli import adaptive_threshold, add_noise
from denoise_cli.methods.adaptive_threshold import TILE, hard_threshold
from denoise_cli.planes.arrays import Floats, aligned
from denoise_cli.transforms.sliding import Products

SIZE, COUNT, ROUNDS = 8, 16, 31


def _ones(*shape: int) -> Floats:
    values = aligned(shape)
    values.fill(1)
    return values


def section() -> Iterator[str]:
    noisy = add_noise(read(SAMPLES / "camera.png")[: TILE[0], : TILE[1]], 25)
    height, width = (length + SIZE - 1 for length in TILE)  # In patches.
    products = Products.quickest(COUNT, width)
    band, width = products.band, products.width
    inputs, outputs = band + SIZE - 1, band * COUNT
    forward, backward = _ones(outputs, inputs), _ones(inputs, outputs)
    rows, rebuilt, codes = (_ones(length, COUNT, width) for length in (inputs, inputs, outputs))
    by_patch, mask = codes.reshape(band, COUNT, COUNT, width), _ones(band, COUNT, COUNT, width)
    windows, spectra, along_rows = _ones(height, SIZE, width), _ones(height, COUNT, width), _ones(COUNT, SIZE)

    def each_band(call: Callable[[], object]) -> Callable[[], object]:
        return lambda: [call() for _ in range(round(height / band))]

    steps = {
        "along the rows, there and back": lambda: (
            np.matmul(along_rows, windows, out=spectra),
            np.matmul(along_rows.T / 128, spectra, out=windows),
        ),
        "down the columns": each_band(lambda: products.apply(forward, rows, codes)),
        "threshold: two passes": each_band(lambda: hard_threshold(mask, by_patch)),
        "back up the columns": each_band(lambda: products.apply(backward, codes, rebuilt)),
    }
    whole = {"the whole method": lambda: adaptive_threshold(noisy, 25)}
    shares: dict[str, list[float]] = {name: [] for name in (*steps, "these calls together", *whole)}
    for _ in range(ROUNDS):
        peer = cpu_time(lambda: peers.non_local_means(noisy, 25))[0]
        for name, work in (steps | whole).items():
            shares[name].append(cpu_time(work)[0] / peer)
        shares["these calls together"].append(sum(shares[name][-1] for name in steps))
    yield table(["", "share of non-local means' time"], [[name, f"{median(s):.3f}"] for name, s in shares.items()])
