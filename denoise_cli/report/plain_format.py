"""The table as plain text, for pipes and logs."""

import unicodedata

from denoise_cli.report import check_tables
from denoise_cli.report.records import Report, Row, label
from denoise_cli.report.summary import change_lines, summary_line
from denoise_cli.report.table import Table, plain_table
from denoise_cli.report.text import printable


def render(report: Report) -> str:
    if report.command == "check":
        lines = [line for row in report.rows for line in findings(row)]
    else:
        lines = aligned(plain_table(report))
    return "\n".join([*lines, *change_lines(report), summary_line(report)]) + "\n"


def findings(row: Row) -> list[str]:
    """Return the lines that tell what `check` found."""
    if not row.checked:
        return []
    tables = (line for table in check_tables.short(row.checked) for line in (*aligned(table), ""))
    return [printable(label(row.key)), "", *tables, *row.checked.sentences(), ""]


def aligned(table: Table) -> list[str]:
    cells = [table.titles, *table.body(), *filter(None, [table.footer])]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        padded = []
        for column, width, text in zip(table.columns, widths, row, strict=True):
            gap = " " * (width - _width(text))
            padded.append(gap + text if column.kind == "number" else text + gap)
        lines.append("  ".join(padded).rstrip())
    return lines


def _width(text: str) -> int:
    """In a terminal's cells."""
    if text.isascii():
        return len(text)
    return sum((unicodedata.east_asian_width(c) in "WF") + (not unicodedata.combining(c)) for c in text)
