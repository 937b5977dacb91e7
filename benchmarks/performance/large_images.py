"""The whole command on large colour JPEGs and on a stack: cores, growth and memory."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import imageio.v3 as iio
import numpy as np
import tifffile

from benchmarks.common import SAMPLES, read, stored, table
from benchmarks.performance.command import denoise
from denoise_cli import add_noise

# Each method's two sizes, in megapixels. The slowest are measured on smaller pictures.
SIZES = {
    **dict.fromkeys(("auto", "adaptive-threshold", "overcomplete-avg", "neighshrink", "bpdn", "ksvd-omp"), (2.4, 24)),
    **dict.fromkeys(("sl0", "auto --effort high"), (1.5, 6)),
    "auto --effort max": (0.8, 1.5),
}
PAGES, PAGE = 200, (1024, 1024)


def _photograph(folder: Path, megapixels: float) -> Path:
    path, height = folder / f"{megapixels}.jpg", round((megapixels * 1e6 / 1.5) ** 0.5)
    if not path.exists():
        clean = np.pad(
            read(SAMPLES / "astronaut.png"), [(0, height - 512), (0, height * 3 // 2 - 512), (0, 0)], "symmetric"
        )
        iio.imwrite(path, stored(add_noise(clean, 25)), quality=95, subsampling=0)
    return path


def section() -> Iterator[str]:
    with TemporaryDirectory() as temporary:
        root, rows = Path(temporary), []
        for method, (small, large) in SIZES.items():
            cases = ((small, 2), (large, 2), (large, 1))
            first, second, alone = (
                denoise(*method.split(), _photograph(root, size), "-j", jobs) for size, jobs in cases
            )
            per_megapixel = (second.megabytes - first.megabytes) / (large - small)
            peak = f"{second.megabytes + per_megapixel * (24 - large):.0f}" + " (extrapolated)" * (large < 24)
            growth = second.seconds / large / (first.seconds / small)
            rows.append(
                [
                    f"`{method}`",
                    f"{small}, {large}",
                    f"{second.seconds:.1f}",
                    alone.seconds / second.seconds,
                    growth,
                    f"{first.megabytes:.0f}, {second.megabytes:.0f}",
                    peak,
                ]
            )
            print(rows[-1], flush=True)
        yield table(
            [
                "",
                "megapixels",
                "seconds for the larger",
                "two cores over one",
                "time per pixel, larger over smaller",
                "peak MB",
                "peak MB at 24",
            ],
            rows,
        )
        page = add_noise(np.tile(read(SAMPLES / "camera.png"), (2, 2)) * 12.0 + 500, 100).astype(np.uint16)
        tifffile.imwrite(stack := root / "stack.tif", np.broadcast_to(page, (PAGES, *PAGE)), imagej=True)
        size, run = stack.stat().st_size / 2**20, denoise("overcomplete-avg", stack)
        yield f"`overcomplete-avg` on a {PAGES}-page 16-bit stack of {size:.0f} MB peaks at {run.megabytes:.0f} MB."
