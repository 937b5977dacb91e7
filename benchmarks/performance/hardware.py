"""The machine that the figures are from."""

import os
import platform
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from denoise_cli.runtime.blas import has_small_products


def section() -> Iterator[str]:
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = name[1] if name else platform.machine()
    processor += " with AVX-512" * has_small_products()
    yield f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}, NumPy {np.__version__}"
