"""How far PSNR moves when OpenBLAS uses another processor's kernel: the table in docs/ci.md. It needs x86-64.

python -m benchmarks.blas_kernels
"""

import json
import os
import subprocess
import sys

import numpy as np

from benchmarks.common import SAMPLES, table
from denoise_cli.cli.commands import METHODS

KERNELS = {"Haswell": "AVX2", "Sandybridge": "AVX", "Nehalem": "SSE4.2"}
PICTURES, SIGMAS = ("camera.png", "chelsea.png", "voronoi.png"), "10,25,50"
TRIED = ("auto", "auto --effort high", *METHODS[1:])
WHICH_KERNEL = "import numpy, threadpoolctl; print(threadpoolctl.threadpool_info()[0]['architecture'])"

Scores = dict[str, np.ndarray]


def python(kernel: str | None, *arguments: str) -> str:
    """Run Python with a kernel, or with the one that OpenBLAS chooses, and return its output."""
    variables = {name: value for name, value in os.environ.items() if name != "OPENBLAS_CORETYPE"}
    variables |= {"OPENBLAS_CORETYPE": kernel} if kernel else {}
    return subprocess.check_output([sys.executable, *arguments], env=variables, text=True).strip()


def scores(kernel: str | None) -> Scores:
    """Return each method's PSNR on every picture at every sigma."""
    if kernel and (used := python(kernel, "-c", WHICH_KERNEL)) != kernel:
        sys.exit(f"OpenBLAS ran {used} when asked for {kernel}.")
    arguments = [*(str(SAMPLES / name) for name in PICTURES), *(f"--method={method}" for method in TRIED)]
    rows = json.loads(python(kernel, "-m", "denoise_cli", "bench", *arguments, "-s", SIGMAS, "--json"))["images"]
    return {method: np.array([row["psnr"] for row in rows if row["method"] == method]) for method in TRIED}


def main() -> None:
    chosen = python(None, "-c", WHICH_KERNEL)
    kernels = [kernel for kernel in KERNELS if kernel != chosen]
    own, others = scores(None), [scores(kernel) for kernel in kernels]
    titles = [f"Against {chosen}, dB", *(f"{kernel} ({KERNELS[kernel]})" for kernel in kernels)]
    rows = [[f"`{method}`", *(f"{abs(other[method] - own[method]).max():.4f}" for other in others)] for method in TRIED]
    print(table(titles, rows))


if __name__ == "__main__":
    main()
