"""`auto`'s PSNR beside bm3d's, on white noise."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.common import EFFORTS, Denoiser, ours, pictures, score, table
from benchmarks.peers import bm3d_psnr
from denoise_cli import auto
from denoise_cli.runtime.parallel import computing, in_order

CASES = ("set12", 10), ("set12", 25), ("set12", 50), ("kodak", 25), ("urban", 25), ("set12/barbara", 25)


def _mean_score(method: Denoiser, folder: str, sigma: float) -> float:
    with computing():
        return float(np.mean(list(in_order(partial(score, method, sigma=sigma), list(pictures(folder).values())))))


def section() -> Iterator[str]:
    methods = [*(ours(auto, effort=effort) for effort in EFFORTS), lambda noisy, _: auto(noisy)]
    rows = [
        [f"`{folder}`, sigma {sigma}", *(_mean_score(m, folder, sigma) for m in methods), bm3d_psnr(folder, sigma)]
        for folder, sigma in CASES
    ]
    yield table(["white noise, dB", *EFFORTS, "normal, not told sigma", "bm3d"], rows)
