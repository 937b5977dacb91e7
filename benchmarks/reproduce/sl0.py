"""Valiollahzadeh, Firouzi, Babaie-Zadeh and Jutten (2009), with the K-SVD row of Elad and Aharon (2006)."""

from collections.abc import Iterator

import numpy as np

from benchmarks.common import SAMPLES, new_figure, ours, pictures, read, save_figure, score, table
from benchmarks.reproduce.cells import Cells
from benchmarks.reproduce.published import SL0, SL0_SIGMAS
from denoise_cli import add_noise, ksvd_omp, sl0
from denoise_cli.methods.dictionary import dictionary_for, error_bound
from denoise_cli.planes.arrays import Array
from denoise_cli.sparse.omp import omp
from denoise_cli.sparse.sl0 import sl0_refitted

CODERS = {"`ksvd-omp`": ksvd_omp, "`sl0`": sl0}


def section() -> Iterator[str]:
    images, cells, rows = pictures("set12"), Cells(), []
    yield "### Table 1"
    for name, claims in SL0.items():
        pair = [f"{name}, ksvd-omp"], [f"{name}, sl0"]
        for index, sigma in enumerate(SL0_SIGMAS):
            atoms = dictionary_for(add_noise(images[name], sigma), sigma, "learned", 0, 255)  # As both would learn it.
            for row, (label, method), claim in zip(pair, CODERS.items(), claims, strict=True):
                found = score(ours(method, dictionary=atoms), images[name], sigma)
                row.append(cells(f"{name} at sigma {sigma}", label, claim[index], found))
        rows += pair
    yield table(["sigma", *SL0_SIGMAS], rows)
    yield "\n".join(f"- {label}: {cells.verdict(label)}" for label in CODERS)
    greedy, smooth = (np.mean([cell.ours for cell in cells.cells if cell.method == label]) for label in CODERS)
    yield f"{cells.ranking()} Over the table, `sl0` leads by {smooth - greedy:z.2f} dB."
    yield "### Figures 3 and 4: one patch's codes"
    yield _codes()


def focuss(dictionary: Array, signal: Array, bound: float) -> Array:
    """Regularised FOCUSS (Gorodnitsky and Rao, 1997) with p = 1/2, at the strongest penalty that meets the bound."""
    for penalty in np.geomspace(1e5, 1, 60):
        code = np.linalg.pinv(dictionary) @ signal
        for _ in range(50):
            scaled = dictionary * np.abs(code) ** 1.5
            code = scaled.T @ np.linalg.solve(scaled @ dictionary.T + penalty * np.eye(len(signal)), signal)
        if np.square(signal - dictionary @ code).sum() <= bound:
            break
    return code


def _codes() -> str:
    noisy, bound = add_noise(read(SAMPLES / "camera.png"), 20), error_bound(64, 20)
    atoms, patch = dictionary_for(noisy, 20, "learned", 0, 255), noisy[160:168, 272:280].reshape(1, 64)
    patch = patch - patch.mean()
    omp_code, sl0_code = (coder(atoms, patch.copy(), bound, True).dense(1, 256)[0] for coder in (omp, sl0_refitted))
    codes = {"OMP": omp_code, "FOCUSS": focuss(atoms.astype(float), patch[0], bound), "SL0": sl0_code}
    figure, panels = new_figure(3, size=(4, 2.6), sharey=True)
    for axes, (name, code) in zip(panels, codes.items(), strict=True):
        axes.stem(code, markerfmt=" ", basefmt="k-")
        axes.set(title=f"{name}: {np.count_nonzero(np.abs(code) > 1)} atoms", xlabel="atom")
    return save_figure(figure, "sl0-codes", "One patch's codes by OMP, FOCUSS and SL0")
