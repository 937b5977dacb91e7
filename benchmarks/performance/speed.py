"""Every method and peer on Set12 at sigma 25: PSNR, and CPU time on one thread."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import denoise_cli as api
from benchmarks import peers
from benchmarks.common import ROOT, cpu_time, new_figure, ours, pictures, publish, save_figure, stored, table

BM3D = "bm3d 4.0.3"
OURS = {
    **{f"auto --effort {effort}": ours(api.auto, effort=effort) for effort in ("max", "high", "fast")},
    "ksvd-omp": ours(api.ksvd_omp),
    "sl0": ours(api.sl0),
    "overcomplete-avg": ours(api.overcomplete_avg),
    "adaptive-threshold": ours(api.adaptive_threshold),
    "bpdn": ours(api.bpdn),
    "neighshrink": ours(api.neighshrink),
}
GOALS = [
    ("auto --effort fast", BM3D, 1 / 50),
    ("auto --effort high", BM3D, 1 / 8),
    ("auto --effort max", BM3D, 0.7),
    ("overcomplete-avg", "OpenCV DCT", 1 / 12),
    ("adaptive-threshold", "scikit-image non-local means", 1 / 4),
    ("neighshrink", "scikit-image wavelet", 2),
    ("bpdn", "scikit-image non-local means", 1),
]
SLOW = (BM3D, "auto --effort max", "auto --effort high", "ksvd-omp", "sl0", "OpenCV DCT")


def section() -> Iterator[str]:
    everyone, images = {**OURS, BM3D: peers.bm3d, **peers.QUICK_PEERS}, list(pictures("set12").values())
    seconds, scores = dict.fromkeys(everyone, 0.0), dict.fromkeys(everyone, 0.0)
    for denoiser in everyone.values():
        denoiser(api.add_noise(images[0][:64, :64], 25), 25)  # Imports are not timed.
    for clean in images:  # Picture by picture, so that a slow spell of the machine hits everyone.
        noisy = api.add_noise(clean, 25)
        for name, denoiser in everyone.items():
            taken, result = cpu_time(partial(denoiser, noisy, 25), 1 if name in SLOW else 3)
            seconds[name] += taken / sum(image.size for image in images) * 1e6
            scores[name] += api.psnr(clean, stored(result)) / len(images)
    rows = [
        [
            f"`{name}`" if name in OURS else name,
            scores[name],
            f"{seconds[name]:.2f}",
            f"{seconds[name] / seconds[BM3D]:.4f}",
        ]
        for name in sorted(everyone, key=lambda name: -scores[name])
    ]
    headline = table(["", "PSNR, dB", "CPU seconds per megapixel", "share of bm3d's time"], rows)
    publish(ROOT / "README.md", "headline", headline)
    yield headline
    yield _plot(seconds, scores)
    ratios = [seconds[name] / seconds[peer] for name, peer, _ in GOALS]
    rows = [
        [f"`{name}`", peer, f"{ratio:.3f}", f"{goal:.3g}", "yes" if ratio <= goal else "no"]
        for (name, peer, goal), ratio in zip(GOALS, ratios, strict=True)
    ]
    yield table(["ours", "peer", "ratio of CPU times", "goal", "met"], rows)


def _plot(seconds: dict[str, float], scores: dict[str, float]) -> str:
    figure, axes = new_figure(size=(9, 5))
    for name in seconds:
        axes.semilogx(seconds[name], scores[name], "oC0" if name in OURS else "sC1")
        below = name in ("sl0", "bpdn", "scikit-image non-local means")
        left = name in ("OpenCV non-local means", "adaptive-threshold")
        offset, side = ((-6, -3), "right") if left else ((5, -10 if below else 4), "left")
        axes.annotate(name, (seconds[name], scores[name]), offset, textcoords="offset points", fontsize=8, ha=side)
    axes.set(
        xlabel="CPU seconds per megapixel",
        ylabel="PSNR (dB)",
        xlim=np.array([0.6, 4]) * (min(seconds.values()), max(seconds.values())),
    )
    axes.grid(alpha=0.3)
    return save_figure(figure, "quality-against-time", "PSNR against time, for us (circles) and the peers (squares)")
