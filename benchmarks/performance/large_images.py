"""The whole command on large colour JPEGs and on a stack: growth and memory, on two cores."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import tifffile

from benchmarks.common import SAMPLES, read, table
from benchmarks.performance import cores
from benchmarks.performance.command import denoise
from benchmarks.performance.photographs import photograph
from denoise_cli import add_noise

SMALL, LARGE = 2.4, 24
PAGES, PAGE = 200, (1024, 1024)


def section() -> Iterator[str]:
    with TemporaryDirectory() as temporary:
        root, rows = Path(temporary), []
        for method in cores.MEGAPIXELS:
            small, large = (denoise(*method.split(), photograph(root, size), "-j", 2) for size in (SMALL, LARGE))
            growth = large.seconds / LARGE / (small.seconds / SMALL)
            seconds, peaks = (
                [f"{r.seconds:.1f}" for r in (small, large)],
                [f"{r.megabytes:.0f}" for r in (small, large)],
            )
            rows.append([f"`{method}`", *seconds, growth, *peaks])
            print(*rows[-1], flush=True)
        header = [f"seconds at {SMALL}", f"at {LARGE}", "time per pixel, larger over smaller"]
        yield table(["megapixels", *header, f"peak MB at {SMALL}", f"at {LARGE}"], rows)
        page = add_noise(np.tile(read(SAMPLES / "camera.png"), (2, 2)) * 12.0 + 500, 100).astype(np.uint16)
        tifffile.imwrite(stack := root / "stack.tif", np.broadcast_to(page, (PAGES, *PAGE)), imagej=True)
        size, run = stack.stat().st_size / 2**20, denoise("overcomplete-avg", stack, "-j", 2)
        yield f"`overcomplete-avg` on a {PAGES}-page 16-bit stack of {size:.0f} MB peaks at {run.megabytes:.0f} MB."
