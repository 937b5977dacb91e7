"""What the benchmark scripts share: data, scoring, timing, caching and Markdown tables."""

import json
import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, get_args

import imageio.v3 as iio
import numpy as np
from threadpoolctl import threadpool_limits

from denoise_cli import add_noise, psnr
from denoise_cli.auto.settings import Effort
from denoise_cli.planes.arrays import Array
from denoise_cli.runtime.parallel import computing

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "sample_images"
DOCS = ROOT / "docs"
CACHE = ROOT / "benchmarks" / "cache"
EFFORTS: tuple[str, ...] = get_args(Effort)

Denoiser = Callable[[Array, float], Array]


def data(folder: str) -> Path:
    root = os.environ.get("DENOISE_TEST_DATA")
    if not root or not (Path(root) / folder).is_dir():
        sys.exit(f"Set DENOISE_TEST_DATA to a folder that holds {folder}/ (see docs/development.md).")
    return Path(root) / folder


def read(path: Path) -> Array:
    return iio.imread(path, plugin="pillow")


def pictures(name: str) -> dict[str, Array]:
    """Return the pictures of a set, such as "set12", or just one of them, such as "set12/barbara"."""
    folder, _, only = name.partition("/")
    return {path.stem: read(path) for path in sorted(data(folder).glob(f"{only or '*'}.*"))}


def stored(samples: Array) -> Array:
    """As an 8-bit file would hold them."""
    return np.rint(samples).clip(0, 255).astype(np.uint8)


def ours(method: Callable[..., Array], **options: Any) -> Denoiser:
    """One of our methods as the command runs it on an 8-bit picture with added noise."""
    return lambda noisy, sigma: method(noisy, sigma, data_range=255, **options)


def score(denoiser: Denoiser, clean: Array, sigma: float, noise: Any = "gaussian", trials: int = 1) -> float:
    runs = (denoiser(add_noise(clean, sigma, noise, seed=seed), sigma) for seed in range(trials))
    return float(np.mean([psnr(clean, stored(result)) for result in runs]))


def cpu_time(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The least CPU time of some runs on one thread, and the result."""
    times = []
    with threadpool_limits(1), computing(jobs=1):
        for _ in range(repeats):
            start = time.process_time()
            result = work()
            times.append(time.process_time() - start)
    return min(times), result


def cached(key: str, compute: Callable[[], Any]) -> Any:
    """A slow peer's result, kept as JSON. Delete its file in benchmarks/cache to compute it again."""
    path = CACHE / f"{key}.json"
    if not path.exists():
        CACHE.mkdir(exist_ok=True)
        path.write_text(json.dumps(compute()) + "\n")
    return json.loads(path.read_text())


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    def line(cells: Sequence[object]) -> str:
        return "| " + " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |"

    return "\n".join([line(header), "|" + "---|" * len(header), *map(line, rows)])


def parts_in(page: Path) -> list[str]:
    """Return the names of the page's blocks of results. Each is made by the module of its name."""
    return re.findall(r"<!-- /(\w+) -->", page.read_text())


def chosen_parts(page: Path) -> list[str]:
    """Return the parts that the command line names, or else all in the page."""
    parts = parts_in(page)
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"No part {', '.join(unknown)}; choose from {', '.join(parts)}.")
    return sys.argv[1:] or parts


def publish(page: Path, name: str, text: str) -> None:
    """Print a block of results, and put it between its two markers in a page."""
    print(f"\n## {name}\n\n{text}", flush=True)
    before, start, rest = page.read_text().partition(f"<!-- {name} -->\n")
    _, end, after = rest.partition(f"<!-- /{name} -->")
    if not end:
        raise ValueError(f"{page} has no block called {name}")
    page.write_text(f"{before}{start}{text}\n{end}{after}")


def new_figure(columns: int = 1, rows: int = 1, size: tuple[float, float] = (4.6, 3.4), **options: Any) -> Any:
    """A figure and its axes. Draw only the sample images and synthetic data: the test sets may not be passed on."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def save_figure(figure: Any, name: str, caption: str) -> str:
    """Write docs/images/NAME.png, and return its Markdown."""
    (DOCS / "images").mkdir(exist_ok=True)
    figure.savefig(DOCS / "images" / f"{name}.png", dpi=90, metadata={"Software": None})
    return f"![{caption}](images/{name}.png)"
