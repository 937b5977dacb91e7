"""`check`'s figures as tables: short ones for a terminal, and whole ones for the reports."""

from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter, itemgetter
from typing import Any

from denoise_cli.checking.results import Checked, Spots, by_kind, number
from denoise_cli.report.summary import signed
from denoise_cli.report.table import Column, Table

LIGHT, PLACES = "Light", "Edges in what was removed"
LASTING, BRIEF = "Spots kept", "Spots of one frame kept"


def _columns(*columns: tuple[str, str, Callable[[Any], str]]) -> list[Column]:
    return [Column(title, attrgetter(field), "number", spell) for title, field, spell in columns]


def _change(share: float | None) -> str:
    return "-" if share is None else f"{signed(100 * share, 1)}%"


def _percent(share: float) -> str:
    return f"{round(100 * share)}%"


BAND = _columns(
    ("brightness", "brightness", number),
    ("change", "change", _change),
    ("in units", "difference", number),
    ("error", "error", number),
    ("pixels", "share", "{:.1%}".format),
)
SPOTS = _columns(
    ("width", "width", str),
    ("contrast", "contrast", number),
    ("kept", "kept", _percent),
    ("error", "error", _percent),
    ("count", "count", str),
)
PLACE = _columns(*((name, name, str) for name in ("left", "top", "width", "height")), ("excess", "excess", number))


def whole(checked: Checked) -> list[tuple[str, Table]]:
    """Return every figure, as tables with their titles."""
    tables = {
        LIGHT: Table(BAND, checked.light),
        LASTING: Table(SPOTS, checked.spots),
        BRIEF: Table(SPOTS, checked.brief_spots),
        PLACES: Table(PLACE, checked.structure),
    }
    return [(title, table) for title, table in tables.items() if table.records]


def short(checked: Checked) -> Iterator[Table]:
    brightnesses = [number(band.brightness) for band in checked.light]
    yield _grid(["brightness", *brightnesses], [["change", *(_change(band.change) for band in checked.light)]])
    for title, spots in (("contrast", checked.spots), ("in one frame", checked.brief_spots)):
        if spots:
            yield _spots(title, spots)


def _spots(title: str, spots: Sequence[Spots]) -> Table:
    contrasts, lines = sorted({abs(each.contrast) for each in spots}), []
    for (width, sign), ladder in by_kind(spots).items():
        kept = {abs(each.contrast): _percent(each.kept) for each in ladder}
        lines.append([f"{width} px {'bright' if sign > 0 else 'dark'}", *map(kept.get, contrasts)])
    return _grid([title, *map(number, contrasts)], lines)


def _grid(titles: list[str], lines: Sequence[Sequence[str | None]]) -> Table:
    return Table([Column(title, itemgetter(at), "number" if at else "word") for at, title in enumerate(titles)], lines)
