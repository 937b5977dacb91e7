"""The whole command on large colour JPEGs and on a stack: growth and memory, on two cores."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import tifffile

from benchmarks.common import SAMPLES, read, table
from benchmarks.performance import cores
from benchmarks.performance.command import with_all_memory
from benchmarks.performance.photographs import photograph
from denoise_cli import add_noise

SIZES = (2.4, 24)
SLOWEST = {"auto --effort max": (2.4, 12)}
PAGES, PAGE = 200, (1024, 1024)


def section() -> Iterator[str]:
    with TemporaryDirectory() as temporary:
        root, rows = Path(temporary), []
        for method in cores.CASES:
            sizes = SLOWEST.get(method, SIZES)
            small, large = (with_all_memory(*method.split(), photograph(root, size), "-j", 2) for size in sizes)
            growth = large.seconds / sizes[1] / (small.seconds / sizes[0])
            seconds, peaks = (
                f"{small.seconds:.1f}, {large.seconds:.1f}",
                f"{small.megabytes:.0f}, {large.megabytes:.0f}",
            )
            per_megapixel = (large.megabytes - small.megabytes) / (sizes[1] - sizes[0])
            rows.append([f"`{method}`", f"{sizes[0]}, {sizes[1]}", seconds, growth, peaks, f"{per_megapixel:.0f}"])
            print(*rows[-1], flush=True)
        header = [
            "",
            "megapixels",
            "seconds",
            "time per pixel, larger over smaller",
            "peak MB",
            "MB per added megapixel",
        ]
        yield table(header, rows)
        page = add_noise(np.tile(read(SAMPLES / "camera.png"), (2, 2)) * 12.0 + 500, 100).astype(np.uint16)
        tifffile.imwrite(stack := root / "stack.tif", np.broadcast_to(page, (PAGES, *PAGE)), imagej=True)
        size, run = stack.stat().st_size / 2**20, with_all_memory("overcomplete-avg", stack, "-j", 2)
        yield f"`overcomplete-avg` on a {PAGES}-page 16-bit stack of {size:.0f} MB peaks at {run.megabytes:.0f} MB."
