"""Reports of `bench` with made-up scores, for testing how they are shown."""

import math
from itertools import product

from denoise_cli.report.records import Report, Row, Variant


def bench_report(methods, noises, levels, images=1):
    """Each method has 0.1 dB more than the one before, a lower SSIM, and takes longer. The gain grows with sigma."""
    rows = []
    for image, noise, level, (place, method) in product(range(images), noises, levels, enumerate(methods)):
        noisy = 20 * math.log10(255 / level)
        scores = {"psnr_noisy": noisy, "psnr": noisy / 2 + 20 + place / 10 + image, "ssim": 0.9 - place / 100}
        rows.append(Row(f"{image}.png", "", **scores, seconds=0.5 + place, variant=Variant(method, noise, level)))
    options = {"method": methods, "noise": noises, "sigma": levels, "center_noise": False, "trials": 1}
    return Report("bench", options, rows, 1.0)
