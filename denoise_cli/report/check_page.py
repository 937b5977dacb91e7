"""What `check` adds to the HTML report: each picture's methods side by side, with plots that need no library."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from denoise_cli.checking.results import Band, Checked, Spots, by_kind, number
from denoise_cli.report import check_tables
from denoise_cli.report.records import Report
from denoise_cli.report.summary import signed

Point = tuple[float, float]


@dataclass(frozen=True)
class Line:
    """`series` picks its colour. Points run from 0 to 1, rightwards and upwards."""

    label: str
    series: int
    is_dashed: bool
    points: list[Point]


@dataclass(frozen=True)
class Chart:
    title: str
    across: str
    lines: list[Line]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


def contents(report: Report) -> Iterator[tuple[str, list[dict[str, Any]]]]:
    """Yield each picture's name, and what the template needs for each method. Their plots share one scale."""
    for name, rows in groupby(report.rows, lambda row: row.name):
        found = [(row, row.checked) for row in rows if row.checked]
        every = [checked for _, checked in found]
        methods = [
            {
                "row": row,
                "crop": report.previews.get(row.key),
                "charts": list(_charts(checked, every)),
                "tables": check_tables.whole(checked),
            }
            for row, checked in found
        ]
        if methods:
            yield name, methods


def _charts(checked: Checked, every: Sequence[Checked]) -> Iterator[Chart]:
    yield _light(checked.light, [band for each in every for band in each.light])
    for title, spots in ((check_tables.LASTING, checked.spots), (check_tables.BRIEF, checked.brief_spots)):
        if spots:
            yield _spots(title, spots)


def _light(bands: Sequence[Band], every: Sequence[Band]) -> Chart:
    """Where values can be negative, as in CT, a share of the mean says little, and the difference is drawn."""
    in_shares = all(band.brightness > 0 for band in every)

    def moved(band: Band) -> float:
        return 100 * (band.change or 0) if in_shares else band.difference

    most = max(2.0 * in_shares, *(abs(moved(band)) for band in every)) or 1
    power = 10.0 ** math.floor(math.log10(most))
    top = next(step * power for step in (1, 2, 5, 10) if step * power >= most)
    places = [(index + 0.5) / len(bands) for index in range(len(bands))]
    line = Line("", 0, False, [(x, 0.5 + moved(band) / top / 2) for x, band in zip(places, bands, strict=True)])
    x_ticks = [(x, number(band.brightness)) for x, band in zip(places, bands, strict=True)]
    y_ticks = [(0.5 + k / 4, (signed(0, 0) if not k else f"{top * k / 2:+g}") + "%" * in_shares) for k in range(-2, 3)]
    return Chart("Change of light", "brightness", [line], x_ticks, y_ticks)


def _spots(title: str, spots: Sequence[Spots]) -> Chart:
    contrasts, widths = sorted({abs(each.contrast) for each in spots}), sorted({each.width for each in spots})
    places = {contrast: (index + 0.5) / len(contrasts) for index, contrast in enumerate(contrasts)}
    lines = [
        Line(
            f"{width} px",
            widths.index(width),
            sign < 0,
            [(places[abs(each.contrast)], min(1.1, max(0, each.kept)) / 1.1) for each in ladder],
        )
        for (width, sign), ladder in by_kind(spots).items()
    ]
    x_ticks = [(place, number(contrast)) for contrast, place in places.items()]
    return Chart(title, "contrast; dark spots are dashed", lines, x_ticks, [(k / 4.4, f"{25 * k}%") for k in range(5)])
