"""The table that people read, as cells, as plain text and as Markdown."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from denoise_cli.report.records import Report, label, mean, shown_level
from denoise_cli.report.text import printable


@dataclass(frozen=True)
class Column:
    """A column with a number format is aligned right."""

    title: str
    value: Callable[[Any], Any]
    format: str = ""

    def text(self, value: Any) -> str:
        return "" if value is None else printable(format(value, self.format))


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    values: list[list[Any]]
    footer: list[Any] | None = None

    def cells(self) -> list[list[str]]:
        """The titles, the body and the footer."""
        rows = [*self.values, *filter(None, [self.footer])]
        body = [[column.text(value) for column, value in zip(self.columns, row, strict=True)] for row in rows]
        return [[column.title for column in self.columns], *body]


SCORES = [
    Column("noisy dB", lambda row: row.psnr_noisy, ".2f"),
    Column("PSNR dB", lambda row: row.psnr, ".2f"),
    Column("SSIM", lambda row: row.ssim, ".4f"),
    Column("seconds", lambda row: row.seconds, ".2f"),
]
TRIAL = [
    Column("method", lambda row: row.trial and row.trial.method),
    Column("noise", lambda row: row.trial and row.trial.noise),
]
IMAGE = [
    Column("image", lambda row: row.name),
    *TRIAL,
    Column("size", lambda row: row.width and f"{row.width}x{row.height}" + f"x{row.frames}" * (row.frames > 1)),
    Column("sigma", lambda row: row.sigma, ".4g"),
    *SCORES,
    Column("noise found", lambda row: row.noise_model and row.noise_model["description"]),
    Column("status", lambda row: None if row.status == "ok" else row.status),
    Column("gate", lambda row: row.gate),
    Column("output", lambda row: row.output),
]


def _table(columns: list[Column], records: Sequence[Any]) -> Table:
    used = [c for c in columns if c is columns[0] or any(c.value(record) is not None for record in records)]
    return Table(used, [[column.value(record) for column in used] for record in records])


def image_table(report: Report) -> Table:
    table = _table(IMAGE, report.rows)
    if len(report.rows) < 2 or report.command == "bench":
        return table
    means = [mean(map(column.value, report.rows)) if column.format else None for column in table.columns]
    return Table(table.columns, table.values, ["mean", *means[1:]])


def main_table(report: Report) -> Table:
    """A line for each image or, for `bench`, for each method, noise and level."""
    if report.command != "bench":
        return image_table(report)
    level = Column("sigma", lambda means: shown_level(means.trial.level), ">")
    return _table([*TRIAL, level, Column("images", lambda means: means.images, "d"), *SCORES], report.means())


def summary_line(report: Report) -> str:
    summary = report.summary()
    counts = [f"{summary[status]} {status}" for status in ("ok", "skipped", "failed") if summary[status]]
    line = ", ".join(counts or ["nothing done"]) + f" in {report.seconds:.1f} s"
    if report.missing or any(row.gate for row in report.rows):
        line += f"; gates failed: {summary['gates_failed']}" if summary["gates_failed"] else "; gates passed"
    return line + "; interrupted" * report.interrupted


def render_text(report: Report) -> str:
    table = main_table(report)
    cells = table.cells()
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        padded = []
        for column, width, text in zip(table.columns, widths, row, strict=True):
            gap = " " * (width - _width(text))
            padded.append(gap + text if column.format else text + gap)
        lines.append("  ".join(padded).rstrip())
    return "\n".join([*lines, summary_line(report)]) + "\n"


def _width(text: str) -> int:
    """In a terminal's cells."""
    if text.isascii():
        return len(text)
    return sum((unicodedata.east_asian_width(c) in "WF") + (not unicodedata.combining(c)) for c in text)


def render_markdown(report: Report) -> str:
    table = main_table(report)
    titles, *body = (f"| {' | '.join(map(_markdown, row))} |" for row in table.cells())
    rule = "|" + "".join("---:|" if column.format else "---|" for column in table.columns)
    lines = [f"## denoise {report.command}", "", summary_line(report), ""]
    if problems := report.problems():
        lines += [*(f"- **Failed:** {_markdown(printable(problem))}" for problem in problems), ""]
    lines += [titles, rule, *body]
    notes = [f"{label(row.key)}: {warning}" for row in report.rows for warning in row.warnings]
    if notes:
        lines += ["", *(f"- Warning: {_markdown(printable(note))}" for note in notes)]
    return "\n".join(lines) + "\n"


def _markdown(text: str) -> str:
    """An underscore between two letters or digits is no emphasis, and stays readable."""
    text = re.sub(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
