"""Timing the whole command."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

# A child's peak memory starts from its parent's, so a small process does the measuring.
MEASURE = """import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - start, usage.ru_maxrss / 1024)
sys.exit(bool(status))"""
SECONDS_BETWEEN_SAMPLES = 0.1


class Run(NamedTuple):
    seconds: float
    megabytes: float  # The peak resident memory: of the largest process, unless it is from `with_all_memory`.


def measure(*command: object) -> Run:
    # As on a user's machine: bytecode is cached, and BLAS has not been told about threads.
    plain = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE" and not k.endswith("NUM_THREADS")}
    output = subprocess.check_output([sys.executable, "-S", "-c", MEASURE, *map(str, command)], env=plain)
    return Run(*map(float, output.split()))


def denoise(*arguments: object) -> Run:
    return measure(Path(sys.executable).with_name("denoise"), *arguments)


def with_all_memory(*arguments: object) -> Run:
    """`denoise`, with the memory of its processes added up. A page that they share counts once."""
    peak = 0.0
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(denoise, *arguments)
        while not wait([running], SECONDS_BETWEEN_SAMPLES).done:
            with suppress(psutil.NoSuchProcess):
                processes = psutil.Process().children(recursive=True)
                peak = max(peak, sum(process.memory_full_info().pss for process in processes) / 2**20)
    seconds, largest = running.result()
    return Run(seconds, max(peak, largest))
