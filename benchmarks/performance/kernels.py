"""The arithmetic that each main kernel does per second, against a large float32 matrix product."""

from collections.abc import Iterator

import numpy as np

from benchmarks.common import SAMPLES, cpu_time, read, table
from denoise_cli import adaptive_threshold, add_noise
from denoise_cli.methods.auto.matching import Run, best_matches
from denoise_cli.methods.auto.ridge import combination
from denoise_cli.methods.dictionary import dct_dictionary, error_bound, without_means
from denoise_cli.methods.sliding_dct import hard_pass
from denoise_cli.planes.patches import extract_patches
from denoise_cli.sparse.codes import energy
from denoise_cli.sparse.omp import omp
from denoise_cli.sparse.sl0 import RANKING, SmoothedL0


def section() -> Iterator[str]:
    rng, noisy = np.random.default_rng(0), add_noise(read(SAMPLES / "camera.png"), 25)
    square, groups = rng.standard_normal((2000, 2000), np.float32), rng.standard_normal((1024, 32, 49), np.float32)
    atoms, bound, patches = dct_dictionary(), error_bound(64, 25), without_means(extract_patches(noisy, 8))
    patches = patches[energy(patches) > bound]
    steps, solver = len(omp(atoms, patches.copy(), bound, True).values), SmoothedL0(atoms, bound, RANKING)
    blocks = [(Run.of(100 + 7 * np.arange(8), 512, 7, 21),) * 2]
    kernels = {  # Multiply-adds that the mathematics needs, not counting a band matrix's zeros.
        "2000x2000 product": (2000**3, lambda: square @ square),
        "sliding redundant DCT": (noisy.size * 2 * (16 * 8 + 256 * 8), lambda: adaptive_threshold(noisy, 25)),
        "sliding DCT": (noisy.size * 2 * (8 * 8 + 64 * 8), lambda: hard_pass(65).apply(noisy)),
        "OMP": (steps * 64 * 256, lambda: omp(atoms, patches.copy(), bound)),
        "SL0": (1024 * (2 * RANKING.steps + 1) * 64 * 256, lambda: solver.solve(patches[:1024])),
        "patch matching": (64 * 43**2 * 49, lambda: best_matches(noisy, blocks, 7, 32)),
        "ridge regression": (1024 * (32 * 32 * 49 + 32**3 / 2), lambda: combination(groups, np.ones(1024, np.float32))),
    }
    rates = {name: 2e-9 * count / cpu_time(work, 7)[0] for name, (count, work) in kernels.items()}
    rows = [[name, f"{rate:.0f}", f"{rate / rates['2000x2000 product']:.0%}"] for name, rate in rates.items()]
    yield table(["kernel", "GFLOP/s", "share"], rows)
