"""An earlier JSON report, read to hold a run against."""

import json
import math
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from denoise_cli.report.json_format import SCHEMA
from denoise_cli.report.records import Key, Row, label
from denoise_cli.runtime.errors import UsageError

# The options that decide what is measured. The method and its options may differ: they are what is tested.
ALWAYS_COMPARED = ("add_noise", "noise", "sigma", "peak")
COMPARED_WITH_NOISE = ("seed", "trials", "center_noise", "blind")

# Both hold about 300,000 rows. Values are counted too, since a short `[],` takes 20 times its bytes in memory.
MOST_BYTES, MOST_VALUES = 256_000_000, 10_000_000
CHUNK = 1 << 20
LARGEST_PSNR = 20_000  # The whole range of 64-bit floats is 12,600 dB.


@dataclass(frozen=True)
class Baseline:
    path: Path
    scores: dict[Key, float]

    @classmethod
    def load(cls, path: Path, command: str, options: dict[str, Any]) -> "Baseline":
        """Read a JSON report, and check that it measured what this run will."""
        try:
            # Given bytes, json finds UTF-8, UTF-16 and UTF-32, with or without a byte-order mark.
            document = json.loads(_read(path))
            if (schema := _field(document, "schema", int, float, str)) not in (SCHEMA, str(SCHEMA)):
                raise UsageError(f"{path}: the baseline has schema {schema!s:.20}; upgrade denoise to read it")
            scores = _scores(_field(document, "images", list))
            differences = _differences(_field(document, "options", dict), options)
            made_by = _field(document, "command", str)
        except OSError as error:
            raise UsageError(f"{path}: cannot read the baseline: {error.strerror}") from error
        except (ValueError, RecursionError) as error:
            raise UsageError(f"{path}: not a JSON report ({error}); make one with --report FILE.json") from error
        if (made_by == "bench") != (command == "bench"):
            raise UsageError(f"{path}: the baseline is from `{made_by:.40}`, which cannot gate `{command}`")
        if differences:
            raise UsageError(f"{path}: the baseline was made with {'; '.join(differences)}; match it or make a new one")
        if not scores:
            raise UsageError(f"{path}: the baseline holds no usable PSNR; make it with --add-noise or --reference")
        return cls(path, scores)

    @cached_property
    def _spellings(self) -> dict[Key, Key]:
        return {_composed(key): key for key in self.scores}

    def _match(self, key: Key) -> Key:
        """Our spelling of a key. The very same one goes first: on Linux two files can differ in nothing else."""
        return key if key in self.scores else self._spellings.get(_composed(key), key)

    def psnr_of(self, row: Row) -> float | None:
        return self.scores.get(self._match(row.key))

    def missing_from(self, rows: Iterable[Row]) -> list[str]:
        return sorted(map(label, self.scores.keys() - {self._match(row.key) for row in rows}))

    def is_beaten_by(self, rows: Iterable[Row]) -> bool:
        """Whether no image fell at all. Falls within the tolerance would add up, were they saved."""
        now = {self._match(row.key): row.psnr for row in rows if row.psnr is not None}
        return all(now.get(key, -math.inf) >= before for key, before in self.scores.items())


def _composed(key: Key) -> Key:
    """macOS may spell an accented letter as two characters (NFD), and other systems as one (NFC)."""
    name, method, noise, level = key
    return unicodedata.normalize("NFC", name), method and unicodedata.normalize("NFC", method), noise, level


def _read(path: Path) -> bytearray:
    """The file, or a pipe or device, which may have no end."""
    too_large = UsageError(
        f"{path}: a baseline may have {MOST_BYTES // 10**6} MB and {MOST_VALUES:,} values at most; split the run"
    )
    if path.stat().st_size > MOST_BYTES:
        raise too_large
    content, values = bytearray(), 0
    with path.open("rb") as file:
        while chunk := file.read(CHUNK):
            if not content and b"{" not in chunk:
                raise ValueError("it holds no object")
            content += chunk
            values += sum(map(chunk.count, b",[{"))
            if len(content) > MOST_BYTES or values > MOST_VALUES:
                raise too_large
    return content


def _field(record: object, name: str, *types: type) -> Any:
    if not isinstance(record, dict):
        raise ValueError(f"{_quoted(record)} stands in place of an object")
    value = record.get(name)
    if type(value) not in types:  # Not isinstance: true is no number.
        raise ValueError(f"{name} is {_quoted(value)}" if name in record else f"no field '{name}'")
    return value


def _quoted(value: object) -> str:
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "an object"
    return f"{json.dumps(value, ensure_ascii=False):.40}"


def _scores(rows: list[Any]) -> dict[Key, float]:
    scores: dict[Key, float] = {}
    for number, row in enumerate(rows, 1):
        try:
            key, psnr = _key(row), _psnr(row)
            if psnr is not None and scores.setdefault(key, psnr) != psnr:
                raise ValueError(f"{label(key):.200} is there twice")
        except ValueError as error:
            raise ValueError(f"image {number}: {error}") from error
    return scores


def _key(row: object) -> Key:
    absent = type(None)
    level = _field(row, "level", int, float, str, absent)
    if isinstance(level, int | float) and not 0 <= level < math.inf:
        raise ValueError(f"level is {_quoted(level)}")
    return _field(row, "name", str), _field(row, "method", str, absent), _field(row, "noise", str, absent), level


def _psnr(row: dict[str, Any]) -> float | None:
    """A row must have the field, if only as null: one that lost it would drop out of the gate unseen."""
    if row.get("psnr", "absent") is None:
        return None
    written = _field(row, "psnr", int, float, str)
    try:
        psnr = float(written)
    except (ValueError, OverflowError):
        psnr = math.nan
    if not (abs(psnr) <= LARGEST_PSNR or psnr == math.inf):
        raise ValueError(f"psnr is {_quoted(written)}")
    return psnr


def _differences(before: dict[str, Any], now: dict[str, Any]) -> list[str]:
    def shown(value: Any) -> str:
        if isinstance(value, list):
            return " and ".join(sorted(map(shown, value)))
        if isinstance(value, bool) or value is None:
            return "on" if value else "unset"
        return f"{value:.12g}" if isinstance(value, float) else str(value)

    noisy = now.get("add_noise") or now.get("noise")
    names = [name for name in (*ALWAYS_COMPARED, *(COMPARED_WITH_NOISE if noisy else ())) if name in before]
    pairs = {name: (shown(before[name]), shown(now.get(name))) for name in names if name in now or name == "add_noise"}
    return [f"--{name.replace('_', '-')} {old:.80} (now {new})" for name, (old, new) in pairs.items() if old != new]
