"""Guleryuz (2003)."""

from collections.abc import Iterator

import numpy as np

from benchmarks.common import SAMPLES, new_figure, ours, read, save_figure, score, table
from benchmarks.reproduce.equivalent_filters import shift_filters, shift_weights
from benchmarks.voronoi import voronoi
from denoise_cli import add_noise, overcomplete_avg
from denoise_cli.methods.overcomplete_avg import THRESHOLDS

DRAWINGS = 40
SWEEP = (1.4, 1.7, 2.0, 2.3, 2.6, 2.9, 3.3)


def section() -> Iterator[str]:
    drawing, photograph = read(SAMPLES / "voronoi.png"), read(SAMPLES / "camera.png")[80:208, 190:318]
    yield "### Figures 4 to 6: PSNR against threshold"
    cases = [
        ("Voronoi", drawing, 5, "dct"),
        ("camera crop", photograph, 10, "dct"),
        ("camera crop", photograph, 10, "wavelet"),
    ]
    (figure, panels), rows, best = new_figure(3, size=(4, 3.2)), [], {}
    for axes, (name, clean, sigma, transform) in zip(panels, cases, strict=True):
        rows.append([title := f"{name}, sigma {sigma}, {transform}"])
        for weights in THRESHOLDS:
            methods = (ours(overcomplete_avg, weights=weights, transform=transform, threshold=t) for t in SWEEP)
            curve = [score(method, clean, sigma) for method in methods]
            axes.plot(SWEEP, curve, ".-", label=weights)
            best[name, transform, weights] = max(curve)
            rows[-1].append(f"{max(curve):.2f} at {SWEEP[np.argmax(curve)]}")
        axes.set(title=title, xlabel="threshold, in sigmas", ylabel="PSNR (dB)")
    panels[0].legend()
    yield save_figure(figure, "overcomplete-thresholds", "PSNR against threshold for each weighting")
    yield table(["best PSNR, at threshold", *THRESHOLDS], rows)
    wavelets = best["camera crop", "wavelet", "diagonal"] - best["camera crop", "wavelet", "uniform"]
    full = best["camera crop", "dct", "full"] - best["camera crop", "dct", "uniform"]
    yield (
        "The claims hold on the drawing, but **not on the photograph**: there the full solution is"
        f" {full:+.2f} dB from the plain average, and weighted wavelets gain {wavelets:+.2f} dB, not 0.2."
    )
    plain, weighted = (
        np.array([score(ours(overcomplete_avg, weights=weights), voronoi(seed=seed), 5) for seed in range(DRAWINGS)])
        for weights in ("uniform", "significant")
    )
    gains = weighted - plain
    yield (
        f"The gain depends on the drawing. Over {DRAWINGS} random Voronoi pictures at sigma 5, `significant` leads "
        f"`uniform` by {gains.mean():.2f} dB on average, from {gains.min():.2f} to {gains.max():.2f}."
    )
    yield "### Figure 3: equivalent filters 1, 2 and 4 pixels from an edge"
    yield _filters()


def _filters() -> str:
    rows, columns = np.indices((40, 40))
    noisy = add_noise(np.where(columns > 20 + (rows - 20) / 3, 200.0, 40.0), 5)
    figure, panels = new_figure(4, 3, size=(2.1, 2.1))
    for row, distance in zip(panels, (1, 2, 4), strict=True):
        window = noisy[13:28, 14 - distance : 29 - distance]
        row[0].imshow(window, cmap="gray")
        row[0].plot(7, 7, "r+")
        for axes, kind in zip(row[1:], ("uniform", "diagonal", "full"), strict=True):
            filters, counts = shift_filters(window, 5 * 2.6)
            taps = (shift_weights(filters, counts, kind) @ filters).reshape(15, 15)
            axes.imshow(taps, cmap="RdBu_r", vmin=-0.1, vmax=0.1)
            axes.set_title(f"{kind}: noise x{np.linalg.norm(taps):.2f}", fontsize=9)
    for axes in panels.flat:
        axes.set(xticks=[], yticks=[])
    return save_figure(figure, "overcomplete-filters", "Equivalent filters near an edge")
