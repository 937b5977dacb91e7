"""SL0 as printed, beside our refitted one. It is slow, so it gets the paper's two small pictures only."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from benchmarks.common import ours, pictures, score, table
from benchmarks.reproduce.cells import Cells
from benchmarks.reproduce.published import SL0, SL0_SIGMAS
from denoise_cli import add_noise, ksvd_omp, sl0
from denoise_cli.methods.dictionary import dictionary_for

NAMES, SIGMAS = ("house", "peppers"), (10, 25, 50)


def section() -> Iterator[str]:
    images, cells, rows, losses = pictures("set12"), Cells(), [], []
    for name, sigma in product(NAMES, SIGMAS):
        atoms = dictionary_for(add_noise(images[name], sigma), sigma, "learned", 0, 255)
        methods = ours(ksvd_omp, dictionary=atoms), *(ours(sl0, dictionary=atoms, refit=r) for r in (True, False))
        greedy, refitted, printed = (score(method, images[name], sigma) for method in methods)
        omp_claim, claim = (claims[SL0_SIGMAS.index(sigma)] for claims in SL0[name])
        case = f"{name} at sigma {sigma}"
        found = cells(case, "`ksvd-omp`", omp_claim, greedy), cells(case, "`sl0 --no-refit`", claim, printed)
        rows.append([f"{name}, {sigma}", *found, f"{claim:.2f} / {refitted:.2f}"])
        losses.append(refitted - printed)
    yield table(["sigma", "`ksvd-omp`", "`sl0 --no-refit`", "`sl0`"], rows)
    yield f"`sl0 --no-refit`: {cells.verdict('`sl0 --no-refit`')} {cells.ranking()}"
    yield f"The refit gains {np.mean(losses):.2f} dB on average, from {min(losses):.2f} to {max(losses):.2f}."
