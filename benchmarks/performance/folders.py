"""Start-up, two cores on a folder, and very many files."""

import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import imageio.v3 as iio

from benchmarks.common import SAMPLES, read, stored
from benchmarks.performance.command import denoise, measure
from denoise_cli import add_noise

STARTS, PHOTOGRAPHS, THUMBNAILS = 7, 24, 10_000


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
            for _ in range(STARTS)
        ]
        whole, numpy = map(median, zip(*pairs, strict=True))
        yield (
            f"`denoise adaptive-threshold` on a 512x512 PNG takes {whole:.2f} s in all: {whole / numpy:.1f} times"
            ' `python -c "import numpy"`.'
        )
        folder = _fill(root / "photos", large, PHOTOGRAPHS)
        one, two = (denoise("auto", folder, "-j", jobs).seconds for jobs in (1, 2))
        yield (
            f"`denoise auto` on {PHOTOGRAPHS} such files takes {one:.1f} s on one core;"
            f" two are {one / two:.2f} times as fast."
        )
        folder = _fill(root / "thumbnails", small, THUMBNAILS)
        plan = denoise("neighshrink", folder, "--dry-run")
        run = denoise("neighshrink", folder, "--report", root / "r.json")
        yield (
            f"`denoise neighshrink` on {THUMBNAILS:,} files of 32x32 takes {plan.seconds:.1f} s to plan, and"
            f" {1000 * run.seconds / THUMBNAILS:.1f} ms a file in all. It peaks at {run.megabytes:.0f} MB."
        )
