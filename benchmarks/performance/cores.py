"""The whole command on one large colour JPEG, on one core and on two."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import table
from benchmarks.performance.command import denoise
from benchmarks.performance.photographs import photograph

# Slower methods get smaller pictures, so that no run takes much over a minute.
MEGAPIXELS = {
    **dict.fromkeys(("neighshrink", "overcomplete-avg", "adaptive-threshold", "auto"), 24),
    **dict.fromkeys(("bpdn", "ksvd-omp"), 12),
    "sl0": 6,
    "auto --effort high": 4,
    "auto --effort max": 0.8,
}
REPEATS = 3


def section() -> Iterator[str]:
    runs: dict[tuple[str, int], list[float]] = {(method, jobs): [] for method in MEGAPIXELS for jobs in (1, 2)}
    pairs: dict[str, list[float]] = {method: [] for method in MEGAPIXELS}
    digests: dict[str, set[int]] = {method: set() for method in MEGAPIXELS}
    with TemporaryDirectory() as temporary:
        root = Path(temporary)
        output = root / "result.jpg"
        for _ in range(REPEATS):  # Outermost, so that one slow spell of the machine cannot hit all of a method's runs.
            for (method, jobs), seconds in runs.items():
                picture = photograph(root, MEGAPIXELS[method])
                seconds.append(denoise(*method.split(), picture, "-o", output, "-j", jobs).seconds)
                digests[method].add(hash(output.read_bytes()))
                print(f"{method} -j {jobs}: {seconds[-1]:.1f} s", flush=True)
                if jobs == 2:
                    pairs[method].append(_side_by_side(method, picture))
                    print(f"{method}, side by side: {pairs[method][-1]:.1f} s", flush=True)
    rows = [
        [
            f"`{method}`",
            f"{megapixels}",
            *(f"{min(runs[method, jobs]):.1f} ({max(runs[method, jobs]):.1f})" for jobs in (1, 2)),
            min(runs[method, 1]) / min(runs[method, 2]),
            2 * min(runs[method, 1]) / min(pairs[method]),
            "yes" if len(digests[method]) == 1 else "no",
        ]
        for method, megapixels in MEGAPIXELS.items()
    ]
    times = ["one core, s (slowest)", "two cores, s (slowest)"]
    yield table(["", "megapixels", *times, "speed-up", "the machine's", "same bytes"], rows)


def _side_by_side(method: str, picture: Path) -> float:
    """The mean seconds of two one-core commands that run at once, and share nothing but the machine."""

    def run(name: str) -> float:
        return denoise(*method.split(), picture, "-o", picture.with_name(name), "-j", 1).seconds

    with ThreadPoolExecutor(2) as pool:
        return sum(pool.map(run, ("left.jpg", "right.jpg"))) / 2
