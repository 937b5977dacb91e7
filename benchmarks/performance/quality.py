"""`auto`'s PSNR beside bm3d's, on synthetic and on real noise."""

from collections.abc import Iterator

import imageio.v3 as iio
import numpy as np

from benchmarks.common import data, ours, pictures, score, stored, table
from benchmarks.peers import bm3d_psnr
from denoise_cli import auto, psnr

EFFORTS = ("fast", "high", "max")
# What bm3d gains with the one sigma that is best for each set, found by hand against the clean pictures.
REAL = [("camera", "*.png", "+4.0"), ("camera", "*.jpg", "+2.1"), ("microscopy", "*.tif", "")]


def section() -> Iterator[str]:
    rows = []
    for folder, sigma in (("set12", 10), ("set12", 25), ("set12", 50), ("kodak", 25)):
        methods = [*(ours(auto, effort=effort) for effort in EFFORTS), lambda noisy, _: auto(noisy)]
        means = [
            float(np.mean([score(method, clean, sigma) for clean in pictures(folder).values()])) for method in methods
        ]
        rows.append([f"`{folder}`, sigma {sigma}", *means, bm3d_psnr(folder, sigma)])
    yield table(["white noise, dB", *EFFORTS, "fast, blind", "bm3d"], rows)
    rows = []
    for folder, pattern, peer in REAL:
        pairs = [
            (iio.imread(p), iio.imread(data(folder) / "clean" / p.name)) for p in (data(folder) / "noisy").glob(pattern)
        ]
        gains = [[psnr(c, stored(auto(n, effort=effort))) - psnr(c, n) for n, c in pairs] for effort in EFFORTS[:2]]
        rows.append(
            [
                f"`{folder}`, {len(pairs)} {pattern[2:].upper()}s",
                *(f"{np.mean(g):+.2f} ({min(g):+.2f})" for g in gains),
                peer,
            ]
        )
    yield table(
        ["real noise, no options: mean gain in dB (worst)", *EFFORTS[:2], "bm3d, sigma set by hand (not rerun)"], rows
    )
    kept = [psnr(clean, stored(auto(clean))) for clean in pictures("kodak").values()]
    yield f"The clean `kodak` pictures come back {np.mean(kept):.1f} dB from themselves, at worst {min(kept):.1f}."
