"""The whole command on one large colour JPEG, on one core and on two."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory

from benchmarks.common import table
from benchmarks.performance.command import denoise
from benchmarks.performance.photographs import photograph

# Megapixels and rounds. A shared machine's speed drifts within seconds, so each method gets minutes in all.
CASES = {
    **dict.fromkeys(("neighshrink", "overcomplete-avg"), (24, 16)),
    **dict.fromkeys(("adaptive-threshold", "auto"), (24, 8)),
    **dict.fromkeys(("bpdn", "ksvd-omp"), (12, 6)),
    "sl0": (6, 4),
    "auto --effort high": (4, 4),
    "auto --effort max": (0.8, 4),
}


def section() -> Iterator[str]:
    with TemporaryDirectory() as temporary:
        rows = [_row(method, photograph(Path(temporary), size), size, n) for method, (size, n) in CASES.items()]
    header = ["", "megapixels", "rounds", "one core, s", "two cores, s", "speed-up", "by round", "same bytes"]
    yield table(header, rows)


def _row(method: str, picture: Path, megapixels: float, rounds: int) -> list[object]:
    output, seconds, digests = picture.with_name("result.jpg"), defaultdict(list), set()
    for number in range(rounds):
        for jobs in (2, 1) if number % 2 else (1, 2):  # So that a steady drift cancels.
            seconds[jobs].append(denoise(*method.split(), picture, "-o", output, "-j", jobs).seconds)
            digests.add(hash(output.read_bytes()))
            print(f"{method} -j {jobs}: {seconds[jobs][-1]:.1f} s", flush=True)
    one, two = mean(seconds[1]), mean(seconds[2])
    ratios = [alone / shared for alone, shared in zip(seconds[1], seconds[2], strict=True)]
    spread, same = f"{min(ratios):.2f} to {max(ratios):.2f}", "yes" if len(digests) == 1 else "no"
    return [f"`{method}`", f"{megapixels}", rounds, f"{one:.1f}", f"{two:.1f}", one / two, spread, same]
