"""Sadeghipour, Babaie-Zadeh and Jutten (2009)."""

from collections.abc import Iterator
from functools import partial

from benchmarks.common import SAMPLES, cpu_time, new_figure, ours, pictures, read, save_figure, score, stored, table
from benchmarks.reproduce.cells import Cells
from benchmarks.reproduce.published import ADAPTIVE, ADAPTIVE_SIGMAS, ADAPTIVE_TABLE_1, BPDN
from denoise_cli import adaptive_threshold, add_noise, bpdn, ksvd_omp

RIVALS = {"thresholding": ours(adaptive_threshold), "OMP": ours(ksvd_omp, dictionary="dct")}


def section() -> Iterator[str]:
    images = pictures("set12")
    yield "### Table 1: sigma 20"
    cells, rows = Cells(), []
    for name, method, claims in (("BPDN", bpdn, BPDN["bpdn"]), ("thresholding", adaptive_threshold, ADAPTIVE_TABLE_1)):
        found = (cells(p, name, claim, score(ours(method), images[p], 20)) for p, claim in claims.items())
        rows.append([name, *found])
    yield table(["", *ADAPTIVE_TABLE_1], rows)
    yield f"{cells.verdict()} {cells.ranking()}"
    for number, noise in ((2, "gaussian"), (3, "uniform"), (4, "exponential")):
        yield f"### Table {number}: {noise} noise"
        rows, verdicts, whole = [], [], Cells()
        for name in (name for name, kind in ADAPTIVE if kind == noise):
            cells = Cells()
            for (rival, method), claims in zip(RIVALS.items(), ADAPTIVE[name, noise], strict=True):
                found = (
                    cells(f"{name} at sigma {sigma}", rival, claim, score(method, images[name], sigma, noise))
                    for sigma, claim in zip(ADAPTIVE_SIGMAS, claims, strict=True)
                )
                rows.append([f"{name}, {rival}", *found])
            verdicts.append(f"- {name}: {cells.verdict()}")
            whole.cells += cells.cells
        yield table(["sigma", *ADAPTIVE_SIGMAS], rows)
        yield "\n".join(verdicts)
        yield whole.ranking()
        if number == 2:
            yield (
                "The paper's Lena is above ours for its OMP baseline too, so it is probably another copy of the"
                " picture. Its Barbara here is up to 1.2 dB from its own Table 3."
            )
    yield "### Figures 3 and 4: time against sigma, and the difference image"
    yield _figures()


def _figures() -> str:
    clean = read(SAMPLES / "camera.png")
    figure, (times, *panels) = new_figure(4, size=(3.1, 3.1))
    for name, method in RIVALS.items():
        seconds = [cpu_time(partial(method, add_noise(clean, sigma), sigma))[0] for sigma in ADAPTIVE_SIGMAS]
        times.loglog(ADAPTIVE_SIGMAS, seconds, "o-", label=name)
    times.set(xlabel="sigma", ylabel="CPU seconds, 512x512")
    times.legend()
    noisy = add_noise(clean, 20)
    result = RIVALS["thresholding"](noisy, 20)
    shown = {"noisy, sigma 20": noisy, "denoised": result, "clean less denoised, x3": 128 + 3 * (clean - result)}
    for axes, (title, image) in zip(panels, shown.items(), strict=True):
        axes.imshow(stored(image)[60:316, 130:386], cmap="gray", vmin=0, vmax=255)
        axes.set(title=title, xticks=[], yticks=[])
    return save_figure(
        figure, "adaptive-threshold", "Time against sigma, and a noisy, a denoised and a difference image"
    )
