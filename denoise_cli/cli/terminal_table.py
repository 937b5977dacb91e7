"""The table on a terminal: fitted to its width, and in colour."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import TextIO

from rich.cells import cell_len, chop_cells
from rich.console import Console
from rich.segment import Segment, Segments
from rich.style import Style
from rich.text import Text

from denoise_cli.cli import terminal_comparison
from denoise_cli.report import plain_format
from denoise_cli.report.comparison import Comparison
from denoise_cli.report.records import Means, Report, Row
from denoise_cli.report.summary import bytes_line, change_lines, summary_line
from denoise_cli.report.table import ESSENTIAL, Column, Table, image_table

GAP = "  "
COMFORTABLE, NARROWEST = 24, 8  # Cells for a name. Columns are dropped to keep the first, if any can be.
PLAIN, BOLD, FAINT = Style(), Style(bold=True), Style(dim=True)
GOOD, BAD = Style(color="green"), Style(color="red", bold=True)


def render(report: Report, stream: TextIO) -> str:
    console = Console(file=stream, width=_columns_of(stream), height=1)

    def writable(text: str) -> str:
        """As it will be written, for that is what takes the room."""
        return text.encode(stream.encoding, "backslashreplace").decode(stream.encoding)

    if report.command == "bench":
        segments = []
        for line in terminal_comparison.lines(Comparison(report), console, writable):
            line.rstrip()
            segments += [*console.render(Text.assemble(line, no_wrap=True, overflow="ignore"))]
    elif report.command == "check":
        lines = (Text(writable(line)) for row in report.rows for line in plain_format.findings(row))
        segments = [segment for line in lines for segment in console.render(line)]
    else:
        segments = _table_segments(image_table(report), console, writable)
    notes = [(note, PLAIN) for note in (*change_lines(report), bytes_line(report)) if note]
    for note, style in (*notes, (summary_line(report), BAD if report.exit_code() or report.interrupted else GOOD)):
        for part in Text(writable(note)).wrap(console, console.width):
            segments += [Segment(part.plain.rstrip(), style), Segment.line()]
    if os.environ.get("NO_COLOR") or console.legacy_windows:  # rich would still send bold and faint.
        return "".join(segment.text for segment in segments)
    with console.capture() as capture:
        console.print(Segments(segments), crop=False)
    return capture.get()


def _table_segments(table: Table, console: Console, writable: Callable[[str], str]) -> list[Segment]:
    ellipsis = "..." if console.options.ascii_only else "…"
    rows = [[writable(cell) for cell in row] for row in (table.titles, *table.body(), *filter(None, [table.footer]))]
    natural = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    widths = _fit(table.columns, natural, console.width)
    # Laid out here, since rich's own Table measures for a millisecond a row, and a run may have 100,000.
    segments: list[Segment] = []
    for row, styles in zip(rows, _styles(table), strict=True):
        cells = [_lines(row[index], table.columns[index], width, console, ellipsis) for index, width in widths.items()]
        for number in range(max(map(len, cells))):
            line = []
            for (index, width), lines in zip(widths.items(), cells, strict=True):
                text = lines[number] if number < len(lines) else ""
                room = " " * (width - cell_len(text))
                before, after = (room, "") if table.columns[index].kind == "number" else ("", room)
                line += [Segment(before + text, styles[index]), Segment(after + GAP)]
            segments += [*line[:-1], Segment.line()]
    if "output" in table.titles and widths.get(index := table.titles.index("output")) != natural[index]:
        # The column is cut or gone, so say where the results are. Not wrapped, so that the path can be copied.
        with suppress(ValueError):  # Absolute and relative paths have nothing in common.
            shared = os.path.commonpath([row[index] for row in rows[1:] if row[index]])
            segments += [Segment(f"output: {shared or os.curdir}"), Segment.line()]
    return segments


def _columns_of(stream: TextIO) -> int:
    if (wanted := os.environ.get("COLUMNS", "")).isdecimal() and 0 < int(wanted) < 10_000:
        return int(wanted)
    with suppress(OSError):
        return os.get_terminal_size(stream.fileno()).columns or 80
    return 80


def _fit(columns: list[Column], natural: list[int], room: int) -> dict[int, int]:
    """The widths of the columns that stay, by their index. Numbers are never cut."""

    def capped(cap: int) -> dict[int, int]:
        return {i: min(natural[i], cap) if columns[i].kind in ("name", "prose") else natural[i] for i in kept}

    def fits(cap: int) -> bool:
        return sum(capped(cap).values()) + len(GAP) * (len(kept) - 1) <= room

    kept = list(range(len(columns)))
    for need in sorted({column.need for column in columns} - {ESSENTIAL}):
        if not fits(COMFORTABLE):
            kept = [index for index in kept if columns[index].need > need]
    return capped(next(filter(fits, range(room, NARROWEST, -1)), NARROWEST))


def _lines(text: str, column: Column, width: int, console: Console, ellipsis: str) -> list[str]:
    """Prose wraps. A name loses its middle, since the folder and the file's own name tell most."""
    if cell_len(text) <= width:
        return [text]
    if column.kind == "prose":
        return [line.plain.rstrip() for line in Text(text).wrap(console, width)]
    room = width - len(ellipsis)
    head = chop_cells(text, room // 3 + 1)[0]
    tail = text[-room:]
    while cell_len(head + tail) > room:
        tail = tail[1:]
    return [head + ellipsis + tail]


def _styles(table: Table) -> list[list[Style]]:
    """For each cell, the titles and the footer included."""
    bold = [BOLD] * len(table.columns)
    body = [[_style(column, record) for column in table.columns] for record in table.records]
    return [bold, *body, *[bold] * bool(table.footer)]


def _style(column: Column, record: Row | Means) -> Style:
    assert isinstance(record, Row)
    if record.problems():
        return BAD
    if column.title == "gate":
        return GOOD
    return FAINT if record.status == "skipped" else PLAIN
