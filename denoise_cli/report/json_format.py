"""The JSON report. Users keep these as baselines: fields may be added, never changed."""

import json
import math
from dataclasses import asdict
from typing import Any

from denoise_cli.report.records import Means, Report, Row
from denoise_cli.report.text import valid_unicode
from denoise_cli.version import __version__

SCHEMA = 1


def fields(record: Row | Means) -> dict[str, Any]:
    """A record's fields, with those of `bench`, `check` and `estimate` only where they apply."""
    values = asdict(record)
    variant, model, checked = values.pop("variant"), values.pop("noise_model", None), values.pop("checked", None)
    values |= {name: value for name, value in (variant or {}).items() if value is not None}
    if isinstance(record, Row):
        values["psnr_spread"] = record.psnr_spread
        values |= {**checked, "findings": tuple(record.checked.sentences())} if record.checked else {}
    return {**values, **({"noise_model": model} if model else {})}


def render(report: Report) -> str:
    document = {
        "schema": SCHEMA,
        "version": __version__,
        "command": report.command,
        "options": report.options,
        "images": [fields(row) for row in report.rows],
        **({"means": [fields(means) for means in report.means()]} if report.command == "bench" else {}),
        "missing": report.missing,
        "interrupted": report.interrupted,
        "summary": report.summary(),
    }
    return as_text(document)


def as_text(document: dict[str, Any]) -> str:
    return json.dumps(_strict(document), indent=1, allow_nan=False) + "\n"


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return valid_unicode(value) if isinstance(value, str) else value
