import csv
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from junitparser import Error, Failure, JUnitXml, Skipped
from markdown_it import MarkdownIt

from denoise_cli.report import junit_format, markdown_format, plain_format
from denoise_cli.report.records import Report, Row
from denoise_cli.report.summary import bytes_line, file_size, summary_line
from tests.command import in_process, rows, strict_json
from tests.pictures import crop, save
from tests.report.names import HOSTILE, SPELLED

pytestmark = pytest.mark.usefixtures("here")
RUN = ("neighshrink", "in", "--add-noise", "gaussian", "-s", 25, "--no-output")


def reports(*extensions):
    return [word for extension in extensions for word in ("--report", f"r.{extension}")]


def cases(xml):
    (suite,) = JUnitXml.fromstring(xml.encode())
    return suite, {case.name: case for case in suite}


def csv_rows():
    return list(csv.DictReader(Path("r.csv").read_text().splitlines()))


def test_names_stay_text_in_every_text_format():
    for name in HOSTILE:
        save(Path("in") / name, crop())
    done = in_process(*RUN, "--min-psnr", 99, *reports("json", "csv", "xml"), code=1)
    assert "\x1b" not in done.stdout + done.stderr
    assert (len(done.stdout.splitlines()), len(done.stderr.splitlines())) == (8, 5)
    images = strict_json(Path("r.json").read_text())["images"]
    assert [row["name"] for row in images] == sorted([*HOSTILE[:-1], r"\xff.png"])
    assert [row["name"] for row in csv_rows()] == [SPELLED[0], "'=1+1.png", *SPELLED[2:]]
    assert [float(row["psnr"]) for row in csv_rows()] == [row["psnr"] for row in images]
    assert list(cases(Path("r.xml").read_text())[1]) == SPELLED
    in_process(*RUN, "--baseline", "r.json")


@pytest.mark.parametrize(
    "name",
    [
        *("@name", "#1", ":smile:", "www.example.com", "https://example.com", "a@example.com", "GH-1", "$x$"),
        *("`", "``a`", " a ", "a|b", r"a\|b", "a\\", "*a*", "_a_", "~~a~~", "[a](b)", "<b>", "&amp;"),
    ],
)
def test_in_markdown_a_name_is_only_ever_code(name):
    row = Row(name, name, name, "failed", f"reference {name} is gone", (f"see {name}",), psnr_change=-1.0)
    text = markdown_format.render(Report("auto", {}, [row], 1.0, missing=[name]))
    tokens = [child for token in MarkdownIt("js-default").parse(text) for child in token.children or ()]
    assert {token.type for token in tokens} == {"text", "code_inline", "strong_open", "strong_close"}
    # The fall, two failures, two cells and the warning; and what the two messages quote.
    assert [token.content for token in tokens if token.type == "code_inline"].count(name) == 6 + 2 * (name != " a ")
    assert name == " a " or name not in "".join(token.content for token in tokens if token.type == "text")


def test_junit_has_a_case_for_each_image_and_each_way_to_fail():
    images = [
        Row("good", "", psnr=30.0, ssim=0.9, psnr_change=0.25, gate="passed", seconds=1.5),
        Row("low", "", psnr=20.0, gate="failed", gate_reasons=("too low", "too unlike")),
        Row("bad\ufffe]]>&\0", "", status="failed", error="damaged <PNG>"),
        Row("done", "", status="skipped"),
    ]
    suite, found = cases(junit_format.render(Report("auto", {}, images, 2.0, missing=["gone"], interrupted=True)))
    assert {name: [type(result) for result in case.result] for name, case in found.items()} == {
        "good": [],
        "low": [Failure],
        r"bad\ufffe]]>&\x00": [Error],
        "done": [Skipped],
        "gone": [Failure],
        "the whole run": [Error],
    }
    assert (suite.tests, suite.failures, suite.errors, suite.skipped, suite.time) == (6, 2, 2, 1, 2.0)
    assert (found["good"].time, found["low"].result[0].message) == (1.5, "too low; too unlike")
    assert found["good"].system_out == "PSNR 30.000 dB (+0.250 since the baseline), SSIM 0.9000"


def test_a_file_that_failed_has_failed_its_gate_in_every_format():
    save("in/a.png", crop())
    Path("in/b.png").write_text("no image")
    done = in_process(*RUN, "--min-psnr", 1, *reports("json", "csv", "md", "html", "xml"), code=3)
    assert len(done.stderr.splitlines()) == 1
    for text in (done.stdout, *(Path(f"r.{extension}").read_text() for extension in ("md", "html", "xml"))):
        assert "gates failed: 1" in text
        assert "gates passed" not in text
    document = strict_json(Path("r.json").read_text())
    assert [row["gate"] for row in document["images"]] == [row["gate"] for row in csv_rows()] == ["passed", "failed"]
    assert document["summary"]["gates_failed"] == 1
    assert [case.is_passed for case in cases(Path("r.xml").read_text())[1].values()] == [True, False]
    assert [row["gate"] for row in rows(*RUN, code=3)] == [None, None]


def test_an_interrupted_run_has_not_passed_its_gates():
    report = Report("auto", {}, [Row("a", "a", psnr=30.0, gate="passed")], 1.0, interrupted=True)
    assert summary_line(report) == "1 ok in 1.0 s; interrupted"


def test_the_summary_counts_the_scores_of_earlier_files():
    save("in/a.png")
    save("clean/a.png", crop())
    run = ("neighshrink", "in", "-o", "out", "--skip-existing", "--reference", "clean", "--min-psnr", 1)
    assert "earlier" not in in_process(*run).stdout
    for folder in ("in", "clean"):
        shutil.copy(f"{folder}/a.png", f"{folder}/b.png")
    assert "; 1 score is of an earlier file; gates passed" in in_process(*run).stdout
    assert "; 2 scores are of earlier files" in in_process(*run, *reports("json")).stdout
    assert strict_json(Path("r.json").read_text())["summary"]["earlier_scores"] == 2


def test_the_piped_table_keeps_its_columns():
    row = Row("a.png", "a.png", "b.png", width=4, height=3, frames=1, sigma=5.0, seconds=0.5, noise_kind="white")
    report = Report("auto", {}, [replace(row, bytes_in=8, bytes_out=9)] * 2, 1.0)
    assert plain_format.render(report).splitlines() == [
        "image  size  sigma  seconds  output",
        "a.png  4x3       5     0.50  b.png",
        "a.png  4x3       5     0.50  b.png",
        "mean             5     0.50",
        "2 ok in 1.0 s",
    ]


def test_benchs_csv_keeps_its_columns_in_their_places():
    in_process("bench", save("a.png"), "--method", "neighshrink", *reports("csv"))
    assert list(csv_rows()[0])[16:22] == ["gate", "gate_reasons", "method", "noise", "level", "psnr_change"]


def test_bytes_are_summed_over_the_files_that_were_written():
    images = [Row("a", "a", bytes_in=31_000, bytes_out=59_000), Row("b", "b", status="failed", bytes_in=10**6)]
    assert bytes_line(Report("auto", {}, images, 1.0)) == "31 kB in, 59 kB out (+90%)"
    assert ", ".join(map(file_size, (999, 1000, 9_960, 999_600, 2e12))) == "999 B, 1.0 kB, 10 kB, 1.0 MB, 2.0 TB"
