"""The JUnit report, which CI services show as test results: one test case for each image."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from denoise_cli.report.plain_format import findings
from denoise_cli.report.records import MISSING, Report, Row, label
from denoise_cli.report.summary import bytes_line, change_lines, notes, signed, summary_line
from denoise_cli.report.text import printable

PROPERTIES = (
    "sigma",
    "psnr_noisy",
    "psnr",
    "psnr_spread",
    "psnr_change",
    "ssim",
    "noise_kind",
    "bytes_in",
    "bytes_out",
    "gate",
)
TOTALS = {"tests": "testcase", "failures": "*/failure", "errors": "*/error", "skipped": "*/skipped"}


def render(report: Report) -> str:
    root = Element("testsuites", name="denoise")
    suite = SubElement(root, "testsuite", name=f"denoise {report.command}")

    def case(name: str, seconds: float | None = None) -> Element:
        group = f"denoise.{report.command}"
        return SubElement(suite, "testcase", classname=group, name=printable(name), time=f"{seconds or 0:.3f}")

    for row in report.rows:
        _describe(case(label(row.key), row.seconds), row)
    for name in report.missing:
        _verdict(case(name), "failure", "missing", MISSING)
    if report.interrupted:  # The images that were never reached have no case, and the rest may all have passed.
        _verdict(case("the whole run"), "error", "interrupted", "the run was interrupted")
    facts = [summary_line(report), *change_lines(report), bytes_line(report), *notes(report)]
    SubElement(suite, "system-out").text = "\n".join(filter(None, facts))
    totals = {name: str(len(suite.findall(path))) for name, path in TOTALS.items()}
    for element in (root, suite):
        element.attrib.update(totals, time=f"{report.seconds:.3f}")
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'


def _describe(case: Element, row: Row) -> None:
    if known := {name: value for name in PROPERTIES if (value := getattr(row, name)) is not None}:
        properties = SubElement(case, "properties")
        for name, value in known.items():
            SubElement(properties, "property", name=name, value=str(value))
    if row.status == "failed":
        _verdict(case, "error", "file", "; ".join(row.problems()))
    elif row.gate == "failed":
        _verdict(case, "failure", "gate", "; ".join(row.problems()))
    elif row.status == "skipped" and not row.gate:
        SubElement(case, "skipped", message="its result was there already")
    lines = [*_scores(row), *findings(row), *(f"warning: {printable(warning)}" for warning in row.warnings)]
    if lines:
        SubElement(case, "system-out").text = "\n".join(lines)


def _scores(row: Row) -> list[str]:
    """In words, since few services show a case's properties."""
    if row.psnr is None:
        return []
    change = "" if row.psnr_change is None else f" ({signed(row.psnr_change)} since the baseline)"
    similarity = "" if row.ssim is None else f", SSIM {row.ssim:.4f}"
    spread = "" if row.psnr_spread is None else f" ± {row.psnr_spread:.3f}"
    return [f"PSNR {row.psnr:.3f}{spread} dB{change}{similarity}" + ", of an earlier file" * row.is_earlier_score]


def _verdict(case: Element, tag: str, kind: str, message: str) -> None:
    """Some services show the attribute, and others the text."""
    SubElement(case, tag, type=kind, message=printable(message)).text = printable(message)
