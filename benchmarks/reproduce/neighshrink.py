"""Om and Biswas."""

from collections.abc import Iterator
from itertools import product

from benchmarks.common import ours, pictures, score, table
from benchmarks.reproduce.cells import Cells
from benchmarks.reproduce.published import NEIGHSHRINK, NEIGHSHRINK_MISPRINTS, NEIGHSHRINK_RULES, NEIGHSHRINK_SIGMAS
from denoise_cli import neighshrink


def section() -> Iterator[str]:
    images, columns = pictures("set12"), list(product(NEIGHSHRINK_RULES, (3, 5)))
    cells, printed = Cells(), Cells()

    def cell(claim: float, name: str, sigma: int, levels: int, rule: str, window: int) -> str:
        scale = sigma / 10 if rule == "classic" else 1
        method = ours(neighshrink, rule=rule, levels=levels, window=window, threshold_scale=scale)
        case = f"{name} at sigma {sigma} with {levels} levels and a {window}x{window} window"
        misprint = (levels, name, sigma, rule, window) in NEIGHSHRINK_MISPRINTS
        counted_in = printed if rule == "as-printed" else cells
        return counted_in(case, f"`{rule}`", claim, score(method, images[name], sigma), misprint)

    for levels in (3, 4, 5):
        yield f"### Table {levels - 2}: {levels} levels"
        rows = []
        for name in ("lena", "barbara"):
            for sigma, claims in zip(NEIGHSHRINK_SIGMAS, NEIGHSHRINK[levels, name], strict=True):
                found = (
                    cell(claim, name, sigma, levels, *column) for claim, column in zip(claims, columns, strict=True)
                )
                rows.append([f"{name}, {sigma}", *found])
                for claim, window in zip(claims[-2:], (3, 5), strict=True):
                    cell(claim, name, sigma, levels, "as-printed", window)
        yield table(["sigma", *(f"{rule} {window}x{window}" for rule, window in columns)], rows)
    yield "\n".join(
        [
            *(f"- `{rule}`: {cells.verdict(f'`{rule}`')}" for rule in NEIGHSHRINK_RULES),
            f"- `as-printed`, against the paper's own method: {printed.verdict()}",
        ]
    )
    yield cells.ranking()
