"""Which writer a report file gets."""

from collections.abc import Callable
from pathlib import Path

from denoise_cli.report import csv_format, json_format, markdown_format, tex_format
from denoise_cli.report.records import Report
from denoise_cli.runtime.atomic import Source, write_file


def _html(report: Report) -> str:
    from denoise_cli.report import html_format  # Jinja2 is slow to import.

    return html_format.render(report)


def _junit(report: Report) -> str:
    from denoise_cli.report import junit_format

    return junit_format.render(report)


RENDERERS: dict[str, Callable[[Report], str]] = {
    ".json": json_format.render,
    ".csv": csv_format.render,
    ".md": markdown_format.render,
    ".html": _html,
    ".xml": _junit,
    ".tex": tex_format.render,
}


def write_report(report: Report, path: Path, source: Source | None = None) -> None:
    write_file(path, RENDERERS[path.suffix.lower()](report).encode(), source)
