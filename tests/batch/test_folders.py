import os
import resource
from pathlib import Path

import pytest

from tests.command import contents, in_process, refusal, report, rows
from tests.pictures import crop, save

pytestmark = pytest.mark.usefixtures("here")


def names(*arguments):
    return [row["name"] for row in rows("neighshrink", *arguments)]


def test_a_tree_is_mirrored_and_clutter_passed_over():
    for name in ("a.png", "sub/a.png", "sub/deep/b.JPG", ".hidden.png", "._a.png", ".cache/c.png", "old.denoised.png"):
        save(f"in/{name}", format="PNG")
    Path("in/Thumbs.db").write_bytes(b"\xd0\xcf\x11\xe0")
    Path("in/notes.txt").write_text("BMW P1 ")
    os.mkfifo("in/pipe.png")
    os.symlink("..", "in/sub/loop")
    os.symlink("../..", "in/sub/above")
    assert names("in") == ["a.png"]
    assert names("in/", "-r") == sorted(contents("in.denoised")) == ["a.png", "sub/a.png", "sub/deep/b.JPG"]


def test_a_rerun_does_not_read_its_own_results():
    save("in/a.png")
    in_process("neighshrink", "in/a.png", "--save-residual")
    for _ in range(2):
        assert names("in", "-r", "-o", "in/out") == ["a.png"]
    assert names("in/a.png", "in/a.denoised.png", "--skip-existing") == ["a.png"]


def test_same_names_never_collide_silently():
    for name in ("x/a.png", "y/a.png", "y/a.tif"):
        save(name)
    assert "both" in refusal("neighshrink", "x", "y", "-o", "out")
    assert "both" in refusal("neighshrink", "y", "--format", "png")
    assert names("x", "y", "x/a.png") == ["a.tif", "x/a.png", "y/a.png"]


def test_a_dry_run_lists_and_writes_nothing():
    save("in/a.png")
    assert (
        in_process("neighshrink", "in", "--dry-run", "--report", "r.json").stdout == "in/a.png -> in.denoised/a.png\n"
    )
    assert list(contents(".")) == ["in/a.png"]


def test_a_bad_file_fails_alone():
    save("in/a.png")
    Path("in/b.png").write_bytes(save("in/c.png").read_bytes()[:200])
    found = rows("neighshrink", "in", code=3)
    assert [row["status"] for row in found] == ["ok", "failed", "ok"]
    assert "truncated" in found[1]["error"]
    assert sorted(contents("in.denoised")) == ["a.png", "c.png"]


@pytest.mark.parametrize("extension", ["png", "tif", "npy"])
def test_a_write_that_runs_out_of_room_fails_alone_and_keeps_the_old_file(extension):
    save("in/big.png", crop("astronaut", 300))
    save("in/small.png")
    Path("out").mkdir()
    Path(f"out/big.{extension}").write_text("old")

    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    big, small = report("neighshrink", "in", "-o", "out", "--format", extension, code=3, preexec_fn=little_room)[
        "images"
    ]
    assert ("cannot write" in big["error"], small["status"]) == (True, "ok")
    assert contents("out").keys() == {f"big.{extension}", f"small.{extension}"}
    assert Path(f"out/big.{extension}").read_text() == "old"


def test_references_match_by_path_and_skipped_files_are_scored():
    save("noisy/sub/a.png")
    save("clean/sub/a.tif", crop())
    arguments = ("neighshrink", "noisy", "-r", "--reference", "clean", "--skip-existing")
    (first,), (second,) = (rows(*arguments) for _ in range(2))
    assert (first["status"], second["status"]) == ("ok", "skipped")
    assert all(first[key] == second[key] > 0 for key in ("psnr_noisy", "psnr", "ssim"))
    save("noisy/b.png")
    assert "no reference" in rows(*arguments, code=3)[0]["error"]


def test_a_reference_matches_in_either_unicode_form():
    save("clean/caf\u00e9.png")
    save("results/cafe\u0301.png")
    assert [row["psnr"] for row in rows("compare", "clean", "results")] == ["inf"]


def test_compare_misses_no_reference():
    for name in ("clean/a.png", "clean/b.png", "results/a.denoised.png"):
        save(name)
    found = rows("compare", "clean", "results", code=3)
    assert [(row["name"], row["psnr"]) for row in found] == [("a.denoised.png", "inf"), ("b.png", None)]


def test_pictures_that_cannot_be_read_are_counted_in_one_warning():
    save("in/a.png")
    Path("in/volume").write_bytes(b"NRRD0004")
    for name in ("b.nrrd", "c.ims", "notes.txt"):
        Path("in", name).write_text("content")
    (line,) = in_process("neighshrink", "in").stderr.splitlines()
    assert "3 picture files that denoise cannot read (1 Imaris, 2 NRRD)" in line
    os.remove("in/a.png")
    assert "2 NRRD" in refusal("neighshrink", "in")
