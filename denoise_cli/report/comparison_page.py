"""What `bench` adds to the HTML report: its tables, its plot, and the same crop from every method."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from denoise_cli.report import plots
from denoise_cli.report.comparison import NOISY, Comparison
from denoise_cli.report.records import Preview, Report, Row, shown_level
from denoise_cli.runtime.errors import missing_extra

MOST_LEVELS = {"wide": 10, "narrow": 4}  # In one table. The page has both layouts, and shows the one that fits.


@dataclass(frozen=True)
class Lineup:
    """One noisy picture. Each of its `crops` has a name and a caption."""

    title: str
    crops: list[tuple[str, str, Preview]]


def contents(report: Report) -> dict[str, Any] | None:
    """Return the values that the template needs, or None if no method has a result."""
    comparison = Comparison(report)
    if not (blocks := comparison.blocks()):
        return None
    cases: dict[tuple[Any, ...], list[Row]] = {}
    for row in sorted((row for row in report.rows if row.status == "ok"), key=Row.concern):
        cases.setdefault((row.name, *row.key[2:]), []).append(row)
    width = 2 if report.options["trials"] > 1 else 1  # A spread takes as much room as its score.
    return {
        "layouts": {
            name: [part for block in blocks for part in block.split(most // width)]
            for name, most in MOST_LEVELS.items()
        },
        "cell_width": 66 * width,
        "noisy": NOISY,
        "notes": comparison.notes("Bold"),
        "plots": [plots.render(report, ".svg", narrow) for narrow in (False, True)] if plots.can_plot() else None,
        "no_plot": missing_extra("Plotting", "plot"),
        "cases": len(cases),
        "lineups": list(_lineups(report, comparison, cases)),
    }


def _lineups(report: Report, comparison: Comparison, cases: dict[tuple[Any, ...], list[Row]]) -> Iterator[Lineup]:
    for (name, noise, level), rows in cases.items():
        if not (kept := [row for row in rows if row.key in report.previews]):
            continue
        noisy, clean = report.previews[kept[0].key].ends
        results = [(str(row.key[1]), _decibels(row.psnr), report.previews[row.key]) for row in kept]
        yield Lineup(
            f"{name}: {comparison.title(noise)}, sigma {shown_level(level)}"
            + " (contrast stretched for display)" * clean.stretched,
            [(NOISY, _decibels(kept[0].psnr_noisy), noisy), *results, ("clean", "the reference", clean)],
        )


def _decibels(psnr: float | None) -> str:
    return "" if psnr is None else f"{psnr:.2f} dB"
