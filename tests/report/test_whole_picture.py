"""A gate sees the whole picture."""

import numpy as np
import pytest

from tests.command import in_process, refusal, rows, strict_json
from tests.pictures import crop, save

pytestmark = pytest.mark.usefixtures("here")
CLEAN, LEFT = crop(), np.arange(64) < 32
GATES = [("--min-psnr", 5), ("--min-ssim", -1), ("--max-error", "100%"), ("--baseline", "base.json")]


@pytest.mark.parametrize("gate", GATES)
@pytest.mark.parametrize("lack", ["nan", "transparent", "nearly transparent"])
def test_what_the_result_alone_lacks_fails_every_gate(lack, gate):
    if lack == "nan":
        np.save(reference := "clean.npy", CLEAN / 255), np.save(image := "a.npy", CLEAN / 255)
    else:
        reference, image = save("clean.png", CLEAN), save("a.png", CLEAN)
    in_process("compare", reference, image, "--report", "base.json")
    if lack == "nan":
        np.save(image, np.where(LEFT, CLEAN / 255, np.nan))
    else:
        save(image, np.uint8(np.dstack([CLEAN, np.where(LEFT, 255, lack != "transparent") + 0 * CLEAN])))
    (row,) = rows("compare", reference, image, *gate, code=1)
    assert (row["psnr"], row["ssim"], row["missing_samples"]) == (None, None, 2048)
    assert row["gate_reasons"] == ["2,048 of the reference's samples are NaN, nodata or transparent in it"]
    assert rows("compare", image, reference, "--min-psnr", 99)[0]["psnr"] == "inf"


@pytest.mark.parametrize(("most", "code"), [(51, 0), (50.9, 1), ("20%", 0), ("19.9%", 1), (0, 1)])
def test_max_error_finds_a_small_hole(most, code):
    holed = CLEAN.copy()
    holed.flat[CLEAN.argmax()] -= 51
    (row,) = rows(
        "compare", save("a.png", CLEAN), save("b.png", holed), "--max-error", most, "--min-psnr", 45, code=code
    )
    assert (row["max_error"], row["max_error_share"], len(row["gate_reasons"])) == (51, pytest.approx(0.2), code)


def test_max_error_judges_added_noise_and_needs_a_score():
    run = ("neighshrink", save("a.png", CLEAN), "--no-output", "--max-error")
    assert "a gate needs a score" in refusal(*run, 3)
    assert "must be at least 0" in refusal(*run, "-3%")
    assert "(--max-error)" in in_process(*run, 3, "--add-noise", "gaussian", "-s", 20, "--trials", 2, code=1).stderr


def test_an_identical_picture_hides_no_other_from_the_mean():
    save("clean/a.png", CLEAN), save("clean/b.png", CLEAN), save("in/a.png", CLEAN), save("in/b.png")
    done = in_process("compare", "clean", "in", "--json", "--report", "base.json", "-j", 1)
    found = strict_json(done.stdout)
    assert (found["summary"]["mean_psnr"], found["summary"]["identical"]) == (found["images"][1]["psnr"], 1)
    assert "the mean PSNR leaves out in/a.png" in done.stderr
    save("in/a.png")
    said = in_process("compare", "clean", "in", "--baseline", "base.json", "-j", 1, code=1).stderr
    assert "in the baseline the image was identical to its reference" in said
    assert "inf" not in said


def test_the_first_annotation_gives_the_total_if_github_hides_some():
    for number in range(12):
        save(f"in/{number}.png")
    run = ("compare", save("clean.png", CLEAN), "in", "--min-psnr", 99, "--annotations", "github", "-j", 1)
    first, *others = (line for line in in_process(*run, code=1).stderr.splitlines() if line.startswith("::error"))
    assert "::12 failures" in first
    assert len(others) == 12
