"""Start-up, two cores on a folder, and growth with the number of files."""

import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import imageio.v3 as iio

from benchmarks.common import SAMPLES, read, stored, table
from benchmarks.performance.command import denoise, measure
from denoise_cli import add_noise


def _fill(folder: Path, source: Path, count: int) -> Path:
    folder.mkdir()
    for number in range(count):
        shutil.copy(source, folder / f"{number}.png")
    return folder


def section() -> Iterator[str]:
    with TemporaryDirectory() as temporary:
        root, noisy = Path(temporary), stored(add_noise(read(SAMPLES / "camera.png"), 25))
        iio.imwrite(large := root / "large.png", noisy)
        iio.imwrite(small := root / "small.png", noisy[100:132, 200:232])
        pairs = [
            (denoise("adaptive-threshold", large).seconds, measure(sys.executable, "-c", "import numpy").seconds)
            for _ in range(11)
        ]
        whole, numpy = map(median, zip(*pairs, strict=True))
        yield (
            f"`denoise adaptive-threshold` on a 512x512 PNG takes {whole:.2f} s in all: {whole / numpy:.1f} times"
            ' `python -c "import numpy"`.'
        )
        folder = _fill(root / "photos", large, 60)
        one, two = (min(denoise("auto", folder, "-j", jobs).seconds for _ in range(2)) for jobs in (1, 2))
        yield f"`denoise auto` on 60 such files takes {one:.1f} s on one core; two are {one / two:.2f} times as fast."
        rows = []
        for count in (1000, 10_000):
            folder = _fill(root / str(count), small, count)
            plan, run = (
                denoise("neighshrink", folder, "--dry-run"),
                denoise("neighshrink", folder, "--report", root / "r.json"),
            )
            rows.append([f"{count:,}", plan.seconds, 1000 * run.seconds / count, f"{run.megabytes:.0f}"])
        yield table(["32x32 files", "start and planning, s", "whole run, ms per file", "peak MB"], rows)
