"""The HTML report: one page, with everything in it."""

import base64
from importlib.resources import files

import jinja2

from denoise_cli.report import plots, table
from denoise_cli.report.records import Report, Row, label
from denoise_cli.report.text import printable
from denoise_cli.runtime.errors import missing_extra
from denoise_cli.version import __version__


def _data_url(content: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def render(report: Report) -> str:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.filters.update(data_url=_data_url, label=label, printable=lambda value: printable(str(value)))
    bench = report.command == "bench"
    shown = sorted((row for row in report.rows if row.key in report.previews), key=Row.concern)
    return environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8")).render(
        report=report,
        version=__version__,
        summary=report.summary(),
        summary_line=table.summary_line(report),
        means=table.main_table(report) if bench else None,
        images=table.image_table(report),
        plot=plots.render(report, ".svg") if bench and plots.can_plot() else None,
        no_plot=missing_extra("Plotting", "plot"),
        shown=shown,
        anchors={row.key: number for number, row in enumerate(shown)},
        warnings=[(row, warning) for row in report.rows for warning in row.warnings],
    )
