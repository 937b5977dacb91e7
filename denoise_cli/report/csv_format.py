"""The CSV report: the JSON report's rows."""

import csv
import io
from typing import Any

from denoise_cli.report.json_format import fields
from denoise_cli.report.records import Report, Row
from denoise_cli.report.text import printable

# These follow even `bench`'s and `estimate`'s own columns, which scripts may know by their place.
LAST = (
    *("psnr_change", "bytes_in", "bytes_out", "noise_kind", "noise_removed", "stack"),
    *("specks_removed", "stripes_removed", "defects_kept", "max_error", "max_error_share", "missing_samples"),
    *("modality", "psnr_trials", "ssim_trials", "psnr_spread"),
)
LISTS = ("light", "spots", "brief_spots", "structure")  # `check` has a line for each item of these.


def render(report: Report) -> str:
    rows = [line for row in report.rows for line in _lines(fields(row))]
    for row in rows:
        if model := row.pop("noise_model", None):
            row["noise"] = model["description"]
    text = io.StringIO()
    columns = dict.fromkeys(name for row in (fields(Row("", "")), *rows) for name in row)
    writer = csv.DictWriter(text, sorted(columns, key=LAST.__contains__), lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)
    return text.getvalue()


def _lines(row: dict[str, Any]) -> list[dict[str, Any]]:
    items = [(name, item) for name in LISTS for item in row.pop(name, ())]
    return [row | {f"{name}_{field}": value for field, value in item.items()} for name, item in items] or [row]


def _cell(value: object) -> object:
    value = "; ".join(map(str, value)) if isinstance(value, tuple) else value
    if not isinstance(value, str):
        return value
    # A spreadsheet would run these as formulas.
    return ("'" if value.lstrip().startswith(("=", "+", "-", "@")) else "") + printable(value)
