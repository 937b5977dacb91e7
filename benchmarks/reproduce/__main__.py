"""Writes docs/reproduction.md: `make reproduce`."""

from concurrent.futures import ProcessPoolExecutor
from importlib import import_module

from benchmarks.common import DOCS, data, hardware
from denoise_cli.runtime.blas import one_blas_thread
from denoise_cli.runtime.parallel import execution

PAPERS = ("sl0", "overcomplete_avg", "adaptive_threshold", "bpdn", "neighshrink")  # The slowest first.

INTRODUCTION = """# The papers, reproduced

`make reproduce` writes this page. Table cells are **paper / ours**, as PSNR in dB on the Set12 copies of the
pictures, with one noise draw (seed 0) and the result rounded and clipped to 8 bits. The plots use `sample_images/`
and synthetic data. [methods.md](methods.md) lists where we depart from the printed text. Times are from: {}."""


def section(paper: str) -> str:
    with execution(threads=1), one_blas_thread:
        text = "\n\n".join(import_module(f"{__package__}.{paper}").section())
    print(f"{paper}: done", flush=True)
    return text


if __name__ == "__main__":
    data("set12")
    with ProcessPoolExecutor() as pool:
        sections = list(pool.map(section, PAPERS))
    (DOCS / "reproduction.md").write_text("\n\n".join([INTRODUCTION.format(hardware()), *sections]) + "\n")
