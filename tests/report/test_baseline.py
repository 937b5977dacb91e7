import json
import math
import shutil
import unicodedata
from pathlib import Path

import pytest

from denoise_cli.report import baseline as module
from denoise_cli.report.baseline import Baseline
from denoise_cli.report.gates import Gates
from denoise_cli.report.records import Row
from denoise_cli.runtime.errors import UsageError
from tests.command import in_process, refusal, rows
from tests.pictures import crop, save

pytestmark = pytest.mark.usefixtures("here")
STORED = Path(__file__).parent.parent / "stored" / "report-1.json"
RUN = ("neighshrink", "in", "--add-noise", "gaussian", "-s", 25, "--no-output")
NFC, NFD = (unicodedata.normalize(form, "café.png") for form in ("NFC", "NFD"))


def document(**changes):
    return {"schema": 1, "command": "auto", "options": {}, "images": [{"name": "a", "psnr": 30}], **changes}


def load(content, encoding="utf-8"):
    Path("base.json").write_text(content if isinstance(content, str) else json.dumps(content), encoding)
    return Baseline.load(Path("base.json"), "auto", {})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_it_reads_the_same_in_any_unicode_encoding(encoding):
    text = json.dumps(document(images=[{"name": NFC, "psnr": 30.5}]), indent=2, ensure_ascii=False)
    assert load(text.replace("\n", "\r\n"), encoding).scores == {(NFC, None, None, None): 30.5}


@pytest.mark.parametrize(("then", "now"), [(NFC, NFD), (NFD, NFC)])
def test_a_name_matches_in_either_unicode_form(then, now):
    save(f"in/{then}", crop())
    in_process(*RUN, "--report", "base.json")
    Path("in", then).rename(f"in/{now}")
    assert [row["gate"] for row in rows(*RUN, "--baseline", "base.json", "--report", "base.json")] == ["passed"]
    assert json.loads(Path("base.json").read_text())["images"][0]["name"] == now


def test_two_files_that_differ_only_in_their_unicode_form_stay_two():
    both = load(document(images=[{"name": NFC, "psnr": 20}, {"name": NFD, "psnr": 30}]))
    assert [both.psnr_of(Row(name, name)) for name in (NFC, NFD)] == [20, 30]
    assert both.missing_from([Row(NFC, NFC)]) == [NFD]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "not a JSON report"),
        ("name,psnr", "not a JSON report"),
        ("[{}]", "a list stands in place of an object"),
        pytest.param('{"a":' * 100_000, "not a JSON report", id="deep"),
        pytest.param('{"schema":' + "9" * 10_000 + "}", "not a JSON report", id="long"),
        ({"schema": 2}, "upgrade denoise"),
        (document(schema=True), "schema is true"),
        (document(schema=1.5), "schema 1.5"),
        (document(command=None), "command is null"),
        (document(command="bench"), "cannot gate"),
        (document(options=[]), "options is a list"),
        (document(images={}), "images is an object"),
        (document(images=[]), "no usable PSNR"),
        (document(images=[7]), "image 1: 7 stands in place of an object"),
        (document(images=[{"psnr": 30}]), "no field 'name'"),
        (document(images=[{"name": "a", "psnr": 30}, {"name": "b"}]), "image 2: no field 'psnr'"),
        (document(images=[{"name": "a", "psnr": 30}, {"name": "a", "psnr": 3}]), "a is there twice"),
        *(
            (document(images=[{"name": "a", "psnr": 30, field: value}]), f"image 1: {field} is")
            for field, values in {
                "psnr": [True, [], "", "30,5", "nan", "-inf", math.nan, -math.inf, -1e300, 10**400],
                "name": [None, 7, []],
                "method": [[], 7],
                "noise": [{}],
                "level": [[], True, math.nan, -1],
            }.items()
            for value in values
        ),
    ],
)
def test_every_shape_and_number_is_checked(content, words):
    with pytest.raises(UsageError, match=r"^base\.json: ") as caught:
        load(content)
    assert words in str(caught.value)
    assert len(str(caught.value)) < 300


def test_a_huge_or_endless_baseline_is_refused():
    save("in/a.png")
    assert "not a JSON report" in refusal(*RUN, "--baseline", "/dev/zero")
    with open("huge.json", "wb") as file:
        file.truncate(5 * 10**9)
    assert "256 MB" in in_process(*RUN, "--baseline", "huge.json", code=2).stderr
    with pytest.raises(UsageError, match="10,000,000 values"):
        load('{"images":[' + "[]," * (module.MOST_VALUES // 2))


def test_an_image_that_is_still_identical_has_not_changed():
    gates = Gates(baseline=load(document(images=[{"name": "a", "psnr": "inf"}])))
    same, worse = (gates.judge(Row("a", "a", psnr=psnr)) for psnr in (math.inf, 90.0))
    assert (same.gate, same.psnr_change, worse.gate, worse.psnr_change) == ("passed", 0, "failed", -math.inf)


def test_a_report_of_schema_1_still_gates_and_its_fields_remain():
    save("in/a.png", crop())
    save("in/b.png", crop("brick"))
    shutil.copy(STORED, "base.json")
    old = json.loads(STORED.read_text())
    new = json.loads(in_process("auto", *RUN[1:], "--effort", "fast", "--baseline", "base.json", "--json").stdout)
    assert [row["gate"] for row in new["images"]] == ["passed"] * 2
    for before, after in ((old, new), (old["summary"], new["summary"]), (old["images"][0], new["images"][0])):
        assert before.keys() <= after.keys()
