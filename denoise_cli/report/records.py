"""What a run found out. One Report decides the summary and the exit code."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from denoise_cli.checking.results import Checked
from denoise_cli.report.text import natural_key
from denoise_cli.runtime.errors import ExitCode

Key = tuple[str, str | None, str | None, float | str | None]
CHANGE_DIGITS = 3  # Of a change in dB. Less than that is one machine's rounding against another's.


@dataclass(frozen=True)
class Variant:
    """What `bench` and `check` vary. `level` is the sigma as the user gave it."""

    method: str
    noise: str | None = None
    level: float | str | None = None


@dataclass(frozen=True)
class Whole:
    """All that was `removed` from an `area`, whose left, top, width and height these are."""

    removed: bytes
    area: tuple[int, int, int, int]


@dataclass(frozen=True)
class Preview:
    """Encoded crops of one place in an image. They are `stretched` if their contrast is not the file's own.

    In `bench`, `ends` shows the noisy input and the clean picture as if they were results. `unstretched` has
    before and after at their true brightness.
    """

    before: bytes
    after: bytes
    removed: bytes
    width: int
    height: int
    stretched: bool = False
    ends: tuple["Preview", ...] = ()
    whole: Whole | None = None
    unstretched: tuple[bytes, bytes] | None = None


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
    specks_removed: int | None = None
    stripes_removed: int | None = None
    defects_kept: tuple[str, ...] | None = None
    max_error: float | None = None
    max_error_share: float | None = None
    missing_samples: int | None = None
    modality: str | None = None
    psnr_trials: tuple[float, ...] | None = None
    ssim_trials: tuple[float, ...] | None = None
    variant: Variant | None = None
    noise_model: dict[str, Any] | None = None
    checked: Checked | None = None

    @property
    def psnr_spread(self) -> float | None:
        return spread([self.psnr_trials])

    @property
    def key(self) -> Key:
        """What identifies the row in a baseline."""
        variant = self.variant
        return (self.name, variant.method, variant.noise, variant.level) if variant else (self.name, None, None, None)

    @property
    def is_earlier_score(self) -> bool:
        """Whether it scores a file that some earlier run wrote, perhaps with other options."""
        return self.status == "skipped" and self.psnr is not None

    def problems(self) -> tuple[str, ...]:
        """Why the file failed or, if it did not, why its gate did."""
        return (self.error,) if self.error else self.gate_reasons

    def concern(self) -> tuple[Any, ...]:
        """Sorts the worst first: failed gates, then falls, then low PSNR or, without scores, strong noise.

        `bench` shows its methods side by side, so its rows stay together: image by image, the strongest noise first.
        """
        if self.variant:
            return natural_key(self.name), self.psnr_noisy or 0, self.variant.noise, str(self.variant.level)
        fall = min(round(self.psnr_change or 0, CHANGE_DIGITS), 0)
        return (
            self.gate != "failed",
            fall,
            -(self.sigma or 0) if self.psnr is None else self.psnr,
            natural_key(self.name),
        )


def label(key: Key) -> str:
    name, method, noise, level = key
    if noise is None:
        return name if method is None else f"{name} ({method})"
    return f"{name} ({method}, {noise}, sigma {shown_level(level)})"


def shown_level(level: float | str | None) -> str:
    return f"{level:g}" if isinstance(level, float) else str(level)


def mean(values: Iterable[float | None]) -> float | None:
    """Return the mean of the finite values, if there are any: one identical picture must not hide all the others."""
    known = [value for value in values if value is not None]
    counted = list(filter(math.isfinite, known)) or known
    return sum(counted) / len(counted) if counted else None


def spread(images: Sequence[Sequence[float] | None]) -> float | None:
    """Return the standard deviation, over two or more trials, of the images' mean score."""
    means = [mean(scores) or 0 for scores in zip(*filter(None, images), strict=True)]
    return statistics.stdev(means) if len(means) > 1 and all(map(math.isfinite, means)) else None


def lack_of(samples: int) -> str:
    return f"{samples:,} of the reference's samples {'is' if samples == 1 else 'are'} NaN, nodata or transparent in it"


@dataclass(frozen=True)
class Means:
    """One line of `bench`'s table."""

    variant: Variant
    images: int
    sigma: float | None
    psnr_noisy: float | None
    psnr: float | None
    ssim: float | None
    seconds: float | None
    psnr_change: float | None
    psnr_spread: float | None
    ssim_spread: float | None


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
        written = [row for row in self.rows if row.bytes_out is not None]
        return {
            **{status: statuses.count(status) for status in ("ok", "skipped", "failed")},
            "gates_failed": sum(row.gate == "failed" for row in self.rows) + len(self.missing),
            **{f"mean_{s}": mean(getattr(row, s) for row in self.rows) for s in ("psnr_noisy", "psnr", "ssim")},
            "seconds": self.seconds,
            "identical": sum(row.psnr == math.inf for row in self.rows),
            "earlier_scores": sum(row.is_earlier_score for row in self.rows),
            **{
                f"largest_{way}": row and {"name": label(row.key), "psnr_change": row.psnr_change}
                for way, row in self.largest_changes().items()
            },
            **{s: sum(getattr(row, s) or 0 for row in written) if written else None for s in ("bytes_in", "bytes_out")},
            **{s: sum(getattr(row, s) or 0 for row in self.rows) for s in ("specks_removed", "stripes_removed")},
        }

    def largest_changes(self) -> dict[str, Row | None]:
        """The rows whose PSNR fell and rose most since the baseline."""

        def largest(sign: int) -> Row | None:
            moved = [row for row in self.rows if sign * round(row.psnr_change or 0, CHANGE_DIGITS) > 0]
            return max(moved, key=lambda row: abs(row.psnr_change or 0), default=None)

        return {"fall": largest(-1), "rise": largest(1)}

    def means(self) -> list[Means]:
        """For `bench`: the mean over the images, for each method, noise and level."""
        groups: dict[Variant, list[Row]] = {}
        for row in self.rows:
            if row.variant and row.status == "ok":
                groups.setdefault(row.variant, []).append(row)
        scores = ("sigma", "psnr_noisy", "psnr", "ssim", "seconds", "psnr_change")

        def figures(rows: list[Row]) -> list[float | None]:
            spreads = spread([row.psnr_trials for row in rows]), spread([row.ssim_trials for row in rows])
            return [*(mean(getattr(row, score) for row in rows) for score in scores), *spreads]

        return [Means(variant, len(rows), *figures(rows)) for variant, rows in groups.items()]

    def for_people(self) -> "Report":
        """With `p2` before `p10`."""
        return replace(self, rows=sorted(self.rows, key=lambda row: natural_key(row.name)))

    def problems(self) -> list[tuple[str, str, Key | None]]:
        """The name, the cause and the row, for each failed file and each failed gate. One cause is told once."""
        by_image, by_method = (defaultdict[tuple[object, str], list[Row]](list) for _ in range(2))
        for row in self.rows:
            for text in row.problems():
                by_image[row.name, text].append(row)
        for (_, text), rows in by_image.items():
            methods = {row.key[1] for row in rows}
            is_the_methods = rows[0].error and len(methods) == 1 and None not in methods
            by_method[rows[0].key[1] if is_the_methods else rows[0].key, text] += rows
        found: list[tuple[str, str, Key | None]] = []
        for (_, text), (first, *others) in by_method.items():
            is_the_files = any(row.key[1] != first.key[1] for row in others)
            name = first.name if is_the_files else label(first.key) + f" and {len(others)} more" * bool(others)
            found.append((name, text, first.key))
        return found + [(name, MISSING, None) for name in self.missing]

    def exit_code(self) -> ExitCode:
        summary = self.summary()
        if summary["failed"]:
            return ExitCode.FILE_FAILED
        return ExitCode.GATE_FAILED if summary["gates_failed"] else ExitCode.DONE


MISSING = "in the baseline, but missing now"
