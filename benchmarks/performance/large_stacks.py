"""`auto` on stacks that are read in pieces: memory and time against the size of the data."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import tifffile

from benchmarks.common import SAMPLES, read, table
from benchmarks.performance.command import Run, denoise
from denoise_cli.planes.arrays import Array


@dataclass(frozen=True)
class Case:
    format: str
    count: int
    side: int
    dtype: str
    effort: str = "fast"

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.count, self.side, self.side

    def frames(self) -> Iterator[Array]:
        clean = np.pad(read(SAMPLES / "camera.png"), (0, self.side), "symmetric")[: self.side, : self.side]
        clean, rng = clean * np.float32(12) + 500, np.random.default_rng(0)
        return (
            (clean + 100 * rng.standard_normal(clean.shape, np.float32)).astype(self.dtype) for _ in range(self.count)
        )

    def written(self, folder: Path) -> Path:
        if self.format == "BigTIFF":
            tifffile.imwrite(folder / "a.tif", self.frames(), shape=self.shape, dtype=self.dtype, bigtiff=True)
            return folder / "a.tif"
        import zarr

        array = zarr.create_array(folder / "a.zarr", shape=self.shape, dtype=self.dtype, chunks=(1, 512, 512))
        for index, frame in enumerate(self.frames()):
            array[index] = frame
        return folder / "a.zarr"

    def run(self) -> Run:
        with TemporaryDirectory() as folder:
            return denoise("auto", self.written(Path(folder)), "--effort", self.effort, "--jobs", 2)

    def row(self, run: Run) -> list[str]:
        size = f"{math.prod(self.shape) * np.dtype(self.dtype).itemsize / 1e6:,.0f}"
        data = f"{self.format}, {self.count} x {self.side}x{self.side}, {self.dtype}"
        return [data, size, self.effort, f"{run.megabytes:.0f}"]


CASES = (
    Case("BigTIFF", 40, 512, "uint16"),
    Case("BigTIFF", 400, 512, "uint16"),
    Case("BigTIFF", 32, 2048, "float64"),
    Case("Zarr", 32, 2048, "float64"),
    Case("Zarr", 1, 12_000, "uint16"),
    Case("BigTIFF", 24, 2048, "uint16", "normal"),
)


def section() -> Iterator[str]:
    runs = {case: case.run() for case in CASES}
    yield table(["data", "MB", "effort", "peak memory, MB"], [case.row(run) for case, run in runs.items()])
    few, many = (runs[case].cpu_seconds / case.count for case in CASES[:2])
    yield f"A frame takes {many / few:.2f} times the CPU time among {CASES[1].count} as among {CASES[0].count}."
