"""Gates: a least PSNR, and an earlier report to keep up with."""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from denoise_cli.report.json_format import SCHEMA
from denoise_cli.report.records import Key, Row, label
from denoise_cli.runtime.errors import UsageError

# The options that decide what is measured. The method and its options may differ: they are what is tested.
ALWAYS_COMPARED = ("add_noise", "noise", "sigma", "peak")
COMPARED_WITH_NOISE = ("seed", "trials", "center_noise", "blind")


@dataclass(frozen=True)
class Baseline:
    path: Path
    scores: dict[Key, float]

    @classmethod
    def load(cls, path: Path, command: str, options: dict[str, Any]) -> "Baseline":
        """Read a JSON report, and check that it measured what this run will."""
        try:
            # Given bytes, json finds UTF-8, UTF-16 and UTF-32, with or without a byte-order mark.
            document = json.loads(path.read_bytes())
            if int(document["schema"]) != SCHEMA:
                raise UsageError(f"{path}: the baseline has schema {document['schema']}; upgrade denoise to read it")
            rows = [row for row in document["images"] if row.get("psnr") is not None]
            scores = {_key(row): float(row["psnr"]) for row in rows}
            differences = _differences(dict(document["options"]), options)
            other_shape = (document["command"] == "bench") != (command == "bench")
        except OSError as error:
            raise UsageError(f"{path}: cannot read the baseline: {error.strerror}") from error
        except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
            cause = f"no field {error}" if isinstance(error, KeyError) else error
            raise UsageError(f"{path}: not a JSON report ({cause}); make one with --report FILE.json") from error
        if other_shape:
            raise UsageError(f"{path}: the baseline is from `{document['command']}`, which cannot gate `{command}`")
        if differences:
            raise UsageError(f"{path}: the baseline was made with {'; '.join(differences)}; match it or make a new one")
        if not scores or any(map(math.isnan, scores.values())):
            raise UsageError(f"{path}: the baseline holds no usable PSNR; make it with --add-noise or --reference")
        return cls(path, scores)

    def is_beaten_by(self, rows: Iterable[Row]) -> bool:
        """Whether no image fell at all. Falls within the tolerance would add up, were they saved."""
        now = {row.key: row.psnr for row in rows if row.psnr is not None}
        return all(now.get(key, -math.inf) >= before for key, before in self.scores.items())


def _key(row: dict[str, Any]) -> Key:
    return str(row["name"]), row.get("method"), row.get("noise"), row.get("level")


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
    return [f"--{name.replace('_', '-')} {old} (now {new})" for name, (old, new) in pairs.items() if old != new]


@dataclass(frozen=True)
class Gates:
    min_psnr: float | None = None
    baseline: Baseline | None = None
    tolerance: float = 0.05
    min_ssim: float | None = None

    @property
    def active(self) -> bool:
        return any(gate is not None for gate in (self.min_psnr, self.min_ssim, self.baseline))

    def judge(self, row: Row) -> Row:
        if not self.active or row.status == "failed":
            return row
        if row.psnr is None:
            return replace(row, gate="failed", gate_reasons=("no PSNR could be measured",))
        limits = [] if self.min_psnr is None else [(self.min_psnr, "--min-psnr")]
        if self.baseline and row.key in self.baseline.scores:
            before = self.baseline.scores[row.key]
            limits.append((before - self.tolerance, f"the baseline's {before:.3f} less {self.tolerance:g}"))
        elif self.baseline:
            row = replace(row, warnings=(*row.warnings, "new: the baseline has no PSNR for it"))
        reasons = tuple(
            f"PSNR is {row.psnr:.3f} dB, expected at least {least:.3f} ({source})"
            for least, source in limits
            if row.psnr is not None and row.psnr < least
        )
        if self.min_ssim is not None and (row.ssim is None or row.ssim < self.min_ssim):
            measured = "unknown" if row.ssim is None else f"{row.ssim:.4f}"
            reasons += (f"SSIM is {measured}, expected at least {self.min_ssim:.4f} (--min-ssim)",)
        judged = limits or self.min_ssim is not None
        return replace(row, gate="failed" if reasons else "passed" if judged else None, gate_reasons=reasons)

    def missing(self, rows: Iterable[Row]) -> list[str]:
        return sorted(map(label, set(self.baseline.scores) - {row.key for row in rows})) if self.baseline else []
