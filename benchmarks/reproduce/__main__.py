"""`make reproduce`, or `python -m benchmarks.reproduce [PART...]`: fills in results.md beside this file."""

from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path

from benchmarks.common import chosen_parts, data, publish
from denoise_cli.runtime.parallel import computing

PAGE = Path(__file__).with_name("results.md")


def section(part: str) -> str:
    with computing(jobs=1):
        return "\n\n".join(import_module(f"{__package__}.{part}").section())


if __name__ == "__main__":
    parts = chosen_parts(PAGE)
    data("set12")
    with ProcessPoolExecutor() as pool:
        for part, text in zip(parts, pool.map(section, parts), strict=True):
            publish(PAGE, part, text.replace("](images/", "](../../docs/images/"))
