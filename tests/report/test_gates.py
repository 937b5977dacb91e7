import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.command import denoise, refusal, report
from tests.pictures import crop, save

RUN = ("auto", "in", "--add-noise", "gaussian", "-s", 25, "--no-output")
STORED = Path(__file__).parent.parent / "stored"


@pytest.fixture(autouse=True)
def _images(here):
    save("in/a.png", crop())
    save("in/b.png", crop("brick"))


@pytest.fixture
def baseline():
    return report(*RUN, "--report", "base.json")


def test_min_psnr_names_image_expected_and_measured(baseline):
    low, high = sorted(baseline["images"], key=lambda row: row["psnr"])
    limit = (low["psnr"] + high["psnr"]) / 2
    (line,) = denoise(*RUN, "--min-psnr", limit, code=1).stderr.splitlines()
    assert all(part in line for part in (low["name"], f"{low['psnr']:.3f}", f"{limit:.3f}"))


def test_a_fall_beyond_the_tolerance_fails(baseline):
    assert report(*RUN, "--strength", 0.5, "--baseline", "base.json", code=1)["summary"]["gates_failed"] == 2
    denoise(*RUN, "--strength", 0.5, "--baseline", "base.json", "--tolerance", 20)


def test_a_missing_image_fails_and_a_new_one_is_noted(baseline):
    Path("in/b.png").rename("in/c.png")
    done = denoise(*RUN, "--baseline", "base.json", code=1)
    assert "b.png: in the baseline, but missing now" in done.stderr
    assert "c.png: new" in done.stderr


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("-s", 20), "--sigma 25 (now 20)"),
        (("--seed", 1), "--seed 0 (now 1)"),
        (("--add-noise", "uniform"), "gaussian (now uniform)"),
    ],
)
def test_a_baseline_of_other_noise_is_an_error(baseline, change, words):
    assert words in refusal(*RUN, *change, "--baseline", "base.json")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_baseline_reads_the_same_in_any_unicode_encoding(baseline, encoding):
    Path("base.json").write_text(json.dumps(baseline, indent=2), encoding, newline="\r\n")
    assert [row["gate"] for row in report(*RUN, "--baseline", "base.json")["images"]] == ["passed"] * 2


@pytest.mark.parametrize(
    "text", ["", "[]", "name,psnr", '{"schema": 2}', '{"schema": 1, "command": "auto", "options": {}, "images": []}']
)
def test_a_useless_baseline_is_an_error(text):
    Path("base.json").write_text(text)
    assert "base.json" in refusal(*RUN, "--baseline", "base.json")


@pytest.mark.parametrize(("tolerance", "code"), [(0.05, 1), (20, 0)])
def test_a_regression_never_overwrites_its_baseline(baseline, tolerance, code):
    before, both = Path("base.json").read_bytes(), ("--baseline", "base.json", "--report", "./base.json")
    denoise(*RUN, "--strength", 0.5, "--tolerance", tolerance, *both, code=code)
    assert Path("base.json").read_bytes() == before
    denoise(*RUN, "--effort", "high", *both)
    assert json.loads(Path("base.json").read_text())["options"]["effort"] == "high"


def test_a_gate_that_measured_nothing_fails():
    save("clear.png", np.zeros((16, 16, 4), np.uint8))
    assert "no PSNR" in denoise("compare", "clear.png", "clear.png", "--min-psnr", 0, code=1).stderr


def test_a_report_of_schema_1_still_gates_and_its_fields_remain():
    shutil.copy(STORED / "report-1.json", "base.json")
    old, new = json.loads(Path("base.json").read_text()), report(*RUN, "--baseline", "base.json")
    assert [row["gate"] for row in new["images"]] == ["passed"] * 2
    for before, after in ((old, new), (old["summary"], new["summary"]), (old["images"][0], new["images"][0])):
        assert before.keys() <= after.keys()
