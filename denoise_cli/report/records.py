"""What a run found out. One Report decides the summary and the exit code."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

from denoise_cli.runtime.errors import ExitCode

Key = tuple[str, str | None, str | None, float | str | None]


@dataclass(frozen=True)
class Trial:
    """What `bench` varies. `level` is the sigma as the user gave it."""

    method: str
    noise: str
    level: float | str


@dataclass(frozen=True)
class Preview:
    """Encoded crops of one place in an image."""

    before: bytes
    after: bytes
    removed: bytes
    width: int
    height: int


@dataclass(frozen=True, slots=True)
class Row:
    """One image's result. The fields are those of the JSON report: see docs/reports.md."""

    name: str
    input: str
    output: str | None = None
    status: Literal["ok", "skipped", "failed"] = "ok"
    error: str | None = None
    warnings: tuple[str, ...] = ()
    width: int | None = None
    height: int | None = None
    channels: int | None = None
    frames: int | None = None
    sigma: float | None = None
    sigma_source: Literal["given", "estimated"] | None = None
    psnr_noisy: float | None = None
    psnr: float | None = None
    ssim: float | None = None
    seconds: float | None = None
    gate: Literal["passed", "failed"] | None = None
    gate_reasons: tuple[str, ...] = ()
    psnr_change: float | None = None
    bytes_in: int | None = None
    bytes_out: int | None = None
    noise_kind: str | None = None
    noise_removed: tuple[str, ...] | None = None
    stack: Literal["together", "apart"] | None = None
    trial: Trial | None = None
    noise_model: dict[str, Any] | None = None

    @property
    def key(self) -> Key:
        """What identifies the row in a baseline."""
        trial = self.trial
        return (self.name, trial.method, trial.noise, trial.level) if trial else (self.name, None, None, None)

    def concern(self) -> tuple[bool, float, str]:
        """Sorts the worst first: failed gates, then low PSNR or, without scores, strong noise."""
        return self.gate != "failed", -(self.sigma or 0) if self.psnr is None else self.psnr, label(self.key)


def label(key: Key) -> str:
    name, method, noise, level = key
    return name if method is None else f"{name} ({method}, {noise}, sigma {shown_level(level)})"


def shown_level(level: float | str | None) -> str:
    return f"{level:g}" if isinstance(level, float) else str(level)


def mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known else None


@dataclass(frozen=True)
class Means:
    """One line of `bench`'s table."""

    trial: Trial
    images: int
    sigma: float | None
    psnr_noisy: float | None
    psnr: float | None
    ssim: float | None
    seconds: float | None


@dataclass(frozen=True)
class Report:
    """`missing` names what the baseline has and this run has not."""

    command: str
    options: dict[str, Any]
    rows: list[Row]
    seconds: float
    missing: list[str] = field(default_factory=list)
    interrupted: bool = False
    previews: dict[Key, Preview] = field(default_factory=dict)

    def summary(self) -> dict[str, Any]:
        statuses = [row.status for row in self.rows]
        return {
            **{status: statuses.count(status) for status in ("ok", "skipped", "failed")},
            "gates_failed": sum(row.gate == "failed" for row in self.rows) + len(self.missing),
            **{f"mean_{s}": mean(getattr(row, s) for row in self.rows) for s in ("psnr_noisy", "psnr", "ssim")},
            "seconds": self.seconds,
        }

    def means(self) -> list[Means]:
        """For `bench`: the mean over the images, for each method, noise and level."""
        groups: dict[Trial, list[Row]] = {}
        for row in self.rows:
            if row.trial and row.status == "ok":
                groups.setdefault(row.trial, []).append(row)
        scores = ("sigma", "psnr_noisy", "psnr", "ssim", "seconds")
        return [
            Means(trial, len(rows), *(mean(getattr(row, score) for row in rows) for score in scores))
            for trial, rows in groups.items()
        ]

    def problems(self) -> list[str]:
        """One line for each failed file and each failed gate."""
        lines = [f"{label(row.key)}: {text}" for row in self.rows for text in (row.error, *row.gate_reasons) if text]
        return lines + [f"{name}: {MISSING}" for name in self.missing]

    def exit_code(self) -> ExitCode:
        summary = self.summary()
        if summary["failed"]:
            return ExitCode.FILE_FAILED
        return ExitCode.GATE_FAILED if summary["gates_failed"] else ExitCode.DONE


MISSING = "in the baseline, but missing now"
