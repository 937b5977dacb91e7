"""The HTML report: one page, with everything in it."""

from collections.abc import Iterator

from denoise_cli.report import check_page, comparison_page, table
from denoise_cli.report.records import Preview, Report, Row, label
from denoise_cli.report.summary import file_size, notes, signed, summary_line
from denoise_cli.report.web import render_page

FOLD = 20  # Lines of a table or list that show at first.
SIDES = {"compare": ("reference", "image", "difference"), "add-noise": ("before", "after", "difference")}


def render(report: Report) -> str:
    report = report.for_people()
    bench = comparison_page.contents(report) if report.command == "bench" else None
    checks = list(check_page.contents(report))
    rows = [row for row in report.rows if row.key in report.previews]
    shown = [] if report.command in ("bench", "check") else sorted(rows, key=Row.concern)
    # Where a name leads: to what the page shows of that picture, or else to its line in the table.
    lines = {row.key: f"row-{number}" for number, row in enumerate(report.rows)}
    anchors = {row.key: f"preview-{number}" for number, row in enumerate(shown)}
    anchors |= {row.key: f"check-{number}" for number, row in enumerate(report.rows) if row.checked}
    return render_page(
        "report.html",
        report=report,
        summary_line=summary_line(report),
        figures=list(_figures(report)),
        run_notes=notes(report),
        bench=bench,
        checks=checks,
        images=table.image_table(report),
        fold=FOLD,
        warnings=[(label(row.key), warning, row.key) for row in report.rows for warning in row.warnings],
        shown=shown,
        anchors=anchors,
        lines=lines,
        sides=SIDES.get(report.command, ("before", "after", "removed")),
        label=label,
        caption=_caption,
    )


def _figures(report: Report) -> Iterator[tuple[str, str, str]]:
    """The headlines, each as a title, a value and a note."""
    summary = report.summary()
    yield "images", str(len({row.name for row in report.rows})), ""
    if report.command in ("bench", "check"):  # A mean over unlike methods and levels would say nothing.
        yield "methods", str(len({row.variant.method for row in report.rows if row.variant})), ""
    else:
        if (psnr := summary["mean_psnr"]) is not None:
            before = summary["mean_psnr_noisy"]
            yield "mean PSNR", f"{psnr:.2f} dB", "" if before is None else f"from {before:.2f} dB"
        if summary["mean_ssim"] is not None:
            yield "mean SSIM", f"{summary['mean_ssim']:.4f}", ""
    if any(row.psnr_change is not None for row in report.rows):
        for way in ("fall", "rise"):
            if most := summary[f"largest_{way}"]:
                yield f"largest {way}", f"{signed(most['psnr_change'])} dB", most["name"]
            else:
                yield f"largest {way}", "none", ""
    if summary["bytes_out"] is not None:
        yield "written", file_size(summary["bytes_out"]), f"from {file_size(summary['bytes_in'])}"
    yield "time", f"{report.seconds:.1f} s", ""


def _caption(row: Row, preview: Preview) -> Iterator[str]:
    if row.sigma is not None:
        yield f"sigma {row.sigma:.4g} ({row.sigma_source})"
    if row.psnr is not None:
        yield ("" if row.psnr_noisy is None else f"{row.psnr_noisy:.2f} → ") + f"{row.psnr:.2f} dB"
    if row.psnr_change is not None:
        yield f"{signed(row.psnr_change)} dB since the baseline"
    if preview.stretched:
        yield "contrast stretched for display"
