"""The table that people read: its columns and cells, whatever shows them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from denoise_cli.report.records import Report, Row, mean, shown_level
from denoise_cli.report.summary import file_size, signed
from denoise_cli.report.text import printable

ESSENTIAL = 10


@dataclass(frozen=True)
class Column:
    """Where room is short, the columns of least `need` go first. A "name" is the user's own text."""

    title: str
    value: Callable[[Any], Any]
    kind: Literal["number", "word", "name", "prose"] = "word"
    spell: Callable[[Any], str] = str
    need: int = ESSENTIAL

    def text(self, value: Any) -> str:
        return "" if value is None else printable(self.spell(value))


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    records: Sequence[Any]
    footer: list[str] | None = None

    @property
    def titles(self) -> list[str]:
        return [column.title for column in self.columns]

    def body(self) -> list[list[str]]:
        return [[column.text(column.value(record)) for column in self.columns] for record in self.records]


def _number(title: str, field: str, spell: Callable[[Any], str], need: int = ESSENTIAL) -> Column:
    return Column(title, lambda record: getattr(record, field), "number", spell, need)


def _size(row: Row) -> str | None:
    return f"{row.width}x{row.height}" + f"x{row.frames}" * ((row.frames or 1) > 1) if row.width else None


def _noise_kind(row: Row) -> str | None:
    """Unless another column tells of the noise: `estimate` describes it, and `bench` adds it."""
    if row.noise_model or (row.variant and row.variant.noise):
        return None
    return ", ".join(filter(None, [row.noise_kind, *(row.noise_removed or ())])) or None


VARIANT = [
    Column("method", lambda row: row.variant and row.variant.method, "name"),
    Column("noise", lambda row: row.variant and row.variant.noise, need=7),
]
SCORES = [
    _number("noisy dB", "psnr_noisy", "{:.2f}".format, need=5),
    _number("PSNR dB", "psnr", "{:.2f}".format),
    _number("SSIM", "ssim", "{:.4f}".format, need=9),
]
CHANGE = _number("change dB", "psnr_change", signed)
SPREAD = _number("spread dB", "psnr_spread", "{:.3f}".format, need=5)
# Scripts read the piped table by position, so it does without these.
DETAILS = [
    Column("noise kind", _noise_kind, need=6),
    Column("stack", lambda row: row.stack, need=2),
    _number("bytes in", "bytes_in", file_size, need=3),
    _number("bytes out", "bytes_out", file_size, need=3),
]
IMAGE = [
    Column("image", lambda row: row.name, "name"),
    *VARIANT,
    Column("size", _size, need=1),
    _number("sigma", "sigma", "{:.4g}".format, need=8),
    *SCORES,
    SPREAD,
    _number("seconds", "seconds", "{:.2f}".format, need=2),
    CHANGE,
    Column("noise found", lambda row: row.noise_model and row.noise_model["description"], "prose"),
    *DETAILS,
    Column("status", lambda row: None if row.status == "ok" else row.status),
    Column("gate", lambda row: row.gate),
    Column("output", lambda row: row.output, "name", need=4),
]
MEANS = [
    *VARIANT,
    Column("sigma", lambda means: means.variant.level, "number", shown_level),
    _number("images", "images", str),
    *SCORES,
    _number("seconds", "seconds", "{:.2f}".format),
    CHANGE,
    SPREAD,
]


def _used(columns: list[Column], records: Sequence[Any]) -> list[Column]:
    return [c for c in columns if c is columns[0] or any(c.value(record) is not None for record in records)]


def image_table(report: Report, plain: bool = False) -> Table:
    """The `plain` table keeps its shape for scripts: it has no details, and a line of means even if that is empty."""
    rows = report.rows
    wrote = any(row.bytes_out is not None for row in rows)
    left_out = [*DETAILS, SPREAD] if plain else [] if wrote else DETAILS[2:]
    columns = _used([column for column in IMAGE if column not in left_out], rows)
    if len(rows) < 2 or rows[0].variant:
        return Table(columns, rows)
    means = [c.text(mean(map(c.value, rows))) if c.kind == "number" else "" for c in columns[1:]]
    return Table(columns, rows, ["mean", *means] if plain or any(means) else None)


def plain_table(report: Report) -> Table:
    """The table for scripts: a line for each image or, for `bench`, for each method, noise and level."""
    if report.command != "bench":
        return image_table(report, plain=True)
    means = report.means()
    return Table(_used(MEANS, means), means)
