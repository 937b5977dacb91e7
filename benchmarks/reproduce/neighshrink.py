"""Om and Biswas."""

from collections.abc import Iterator
from itertools import product

from benchmarks.common import ours, pictures, score, table
from benchmarks.reproduce.cells import Cells
from benchmarks.reproduce.published import NEIGHSHRINK, NEIGHSHRINK_RULES, NEIGHSHRINK_SIGMAS
from denoise_cli import neighshrink


def section() -> Iterator[str]:
    images, columns = pictures("set12"), list(product(NEIGHSHRINK_RULES, (3, 5)))
    cells = {rule: Cells() for rule in (*NEIGHSHRINK_RULES, "as-printed")}

    def cell(claim: float, name: str, sigma: int, levels: int, rule: str, window: int) -> str:
        scale = sigma / 10 if rule == "classic" else 1
        method = ours(neighshrink, rule=rule, levels=levels, window=window, threshold_scale=scale)
        return cells[rule](claim, score(method, images[name], sigma))

    yield "## neighshrink: Om and Biswas"
    yield (
        "`classic` runs with `--threshold-scale` sigma/10, which the paper's column needs. `adaptive`, `iawdmbnc` and"
        " `iidmwt` are fitted to these tables, so their agreement is no independent check. Table 2's 33.56 is a"
        " misprint of 30.56."
    )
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
    yield "By rule, with `as-printed` set against the paper's own method:"
    yield "\n".join(f"- `{rule}`: {found.verdict()}" for rule, found in cells.items())
