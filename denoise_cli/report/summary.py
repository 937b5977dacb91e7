"""A run in a few words."""

import math
from collections.abc import Callable

from denoise_cli.report.records import CHANGE_DIGITS, Report, Row, label
from denoise_cli.report.text import printable

DOUBTS = {
    "specks": "kept sharp points in {where} that may be hot pixels or real; --specks remove takes them",
    "stripes": "kept a repeating pattern in {where} that may be interference or real; --stripes remove takes it",
}


def summary_line(report: Report) -> str:
    summary = report.summary()
    counts = [f"{summary[status]} {status}" for status in ("ok", "skipped", "failed") if summary[status]]
    parts = [", ".join(counts or ["nothing done"]) + f" in {report.seconds:.1f} s"]
    if earlier := summary["earlier_scores"]:
        parts.append("1 score is of an earlier file" if earlier == 1 else f"{earlier} scores are of earlier files")
    if summary["gates_failed"]:
        parts.append(f"gates failed: {summary['gates_failed']}")
    elif any(row.gate for row in report.rows) and not report.interrupted:
        parts.append("gates passed")
    return "; ".join(parts + ["interrupted"] * report.interrupted)


def change_lines(report: Report, spell: Callable[[str], str] = printable) -> list[str]:
    """How far PSNR moved since the baseline. `spell` writes a name."""
    if all(row.psnr_change is None for row in report.rows):
        return []
    lines = [
        f"largest {way}: {signed(row.psnr_change or 0)} dB, {spell(label(row.key))}"
        for way, row in report.largest_changes().items()
        if row
    ]
    return lines or ["no PSNR has changed since the baseline"]


def notes(report: Report, spell: Callable[[str], str] = printable) -> list[str]:
    """Return what a user should know of the whole run, a line for each. `spell` writes a name."""

    def where(rows: list[Row]) -> str:
        return spell(rows[0].input) if len(rows) == 1 else f"{len(rows):,} of {len(report.rows):,} images"

    lines = list(filter(None, [_noise_mean_note(report)]))
    identical = [row for row in report.rows if row.psnr == math.inf]
    if identical and any(row.psnr not in (None, math.inf) for row in report.rows):
        lines.append(f"the mean PSNR leaves out {where(identical)}, identical to the reference")
    if report.command != "auto":
        return lines
    if rows := [row for row in report.rows if row.noise_removed]:
        summary = report.summary()
        counts = {name: count for name in DOUBTS if (count := summary[f"{name}_removed"])}
        removed = " and ".join(f"{count:,} {name[:-1] if count == 1 else name}" for name, count in counts.items())
        options = " ".join(f"--{name} keep" for name in counts)
        lines.append(f"removed {removed} from {where(rows)}; {options} leaves them in")
    rows = [row for row in report.rows if row.modality == "MR magnitude" and row.sigma]
    if rows and report.options.get("kind") == "auto":
        lines.append(
            f"MR magnitudes, as in {where(rows)}, have a noise floor that lifts dark parts; --kind rician removes it"
        )
    for name, doubt in DOUBTS.items():
        if rows := [row for row in report.rows if name in (row.defects_kept or ())]:
            lines.append(doubt.format(where=where(rows)))
    return lines


def _noise_mean_note(report: Report) -> str | None:
    """Return why the scores are low, if they are of exponential noise that was not centred."""
    options = report.options
    kinds = options.get("add_noise") or options.get("noise") or ()  # A word, or `bench`'s list.
    if "exponential" in kinds and not options.get("center_noise") and any(row.psnr_noisy for row in report.rows):
        return (
            "exponential noise has a mean of sigma, which no denoiser can remove, so its scores are low and alike; "
            "--center-noise takes the mean out"
        )
    return None


def bytes_line(report: Report) -> str | None:
    summary = report.summary()
    before, after = summary["bytes_in"], summary["bytes_out"]
    if not before or after is None:
        return None
    return f"{file_size(before)} in, {file_size(after)} out ({signed(100 * (after / before - 1), 0)}%)"


def signed(change: float, digits: int = CHANGE_DIGITS) -> str:
    """With its sign, unless it rounds to zero."""
    return f"{change:+.{digits}f}" if round(change, digits) else f"{0:.{digits}f}"


def file_size(count: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if count < 999.5:
            return f"{count:.{1 if count < 9.95 and unit != 'B' else 0}f} {unit}"
        count /= 1000
    return f"{count:.1f} TB"
