"""--resume and its journal, and what --skip-existing says of stale results."""

import errno
import io
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from denoise_cli import add_noise
from denoise_cli.batch import journal
from denoise_cli.batch.local import CAN_FORK
from tests.command import contents, in_process, refusal, rows, start, wait_for
from tests.pictures import crop, save, stored

STORED = Path(__file__).parent.parent / "stored"
RUN = ("neighshrink", "in", "-r", "-s", 10, "--resume")


@pytest.fixture(autouse=True)
def _inputs(here):
    for seed, name in enumerate(("a.png", "b.bmp", "sub/c.png")):
        save(f"in/{name}", stored(add_noise(crop(side=24), 10, seed=seed)))


def redone(*arguments):
    return [row["name"] for row in rows(*RUN, *arguments) if row["status"] == "ok"]


def pictures(folder):
    return {name: content for name, content in contents(folder).items() if not Path(name).name.startswith(".")}


def test_only_what_is_missing_or_stale_is_redone(monkeypatch):
    everything = redone()
    assert len(everything) == 3
    os.utime("in/a.png")
    assert redone("--jobs", 1, "--report", "r.csv") == []
    before = os.stat("in/b.bmp")
    save("in/b.bmp", crop(side=24))  # The same size, and below the same time.
    os.utime("in/b.bmp", ns=(before.st_atime_ns, before.st_mtime_ns))
    os.remove("in.denoised/sub/c.png")
    assert in_process(*RUN, "--dry-run").stdout.count("skipped") == 1
    assert redone() == ["b.bmp", "sub/c.png"]
    Path("in.denoised/a.png").write_bytes(b"damaged")
    assert redone() == ["a.png"]
    for change in (("--levels", 2), ("--strip",), ("--save-residual",)):
        assert redone(*change) == everything
    os.remove("in.denoised/a.residual.png")
    assert redone("--save-residual") == ["a.png"]
    monkeypatch.setattr(journal, "__version__", "99")
    assert (
        rows("neighshrink", "in/a.png", "-o", "in.denoised", "-s", 10, "--save-residual", "--resume")[0]["status"]
        == "ok"
    )


def test_another_dictionary_under_the_same_name_is_stale():
    arguments = ("ksvd-omp", "in/a.png", "--dictionary", "d.npy", "--resume")
    for seed, status in ((0, "ok"), (0, "skipped"), (1, "ok")):
        np.save("d.npy", np.random.default_rng(seed).normal(size=(4, 8)))
        assert rows(*arguments)[0]["status"] == status


def test_in_place_nothing_is_denoised_twice_however_it_is_reached():
    shutil.copytree("in", "backup")
    in_process("neighshrink", "in/sub", "-s", 10, "--resume", "--in-place", "--preserve-times")
    assert redone("--in-place", "--preserve-times") == ["a.png", "b.bmp"]
    once = pictures("in")
    for row in rows(*RUN, "--in-place", "--levels", 2):
        assert (row["status"], "its original is gone" in row["warnings"][0]) == ("skipped", True)
    shutil.copy2("backup/b.bmp", "in/b.bmp")
    assert redone("--in-place", "--preserve-times") == ["b.bmp"]
    assert pictures("in") == once


def test_a_result_in_place_is_not_scored_against_itself():
    arguments = ("neighshrink", "in/a.png", "--resume", "--in-place", "--reference", "in/a.png", "--min-psnr", 10)
    in_process(*arguments)
    assert {(row["psnr"], row["gate"]) for row in rows(*arguments, code=1)} == {(None, "failed")}


def test_noise_added_in_place_can_still_be_removed():
    for status in ("ok", "skipped"):
        assert {row["status"] for row in rows("add-noise", *RUN[1:], "--in-place")} == {status}
    assert len(redone("--in-place")) == 3


def test_a_conversion_in_place_knows_its_own_results():
    assert len(redone("--in-place", "--format", "tif")) == 3
    assert redone("--in-place", "--format", "tif") == []
    save("in/a.tif")
    assert "may replace only" in refusal(*RUN, "--in-place", "--format", "tif")


KILLING = """
import itertools, os, signal, sys
from denoise_cli.__main__ import main
name, when, calls = sys.argv.pop(1), sys.argv.pop(1), itertools.count()
real = getattr(os, name)
def killing(*arguments, **options):
    last = next(calls) == 1
    if when == "after" or not last:
        result = real(*arguments, **options)
    if last:
        os.killpg(0, signal.SIGKILL)
    return result
setattr(os, name, killing)
main()
"""


@pytest.mark.skipif(not CAN_FORK, reason="workers must inherit a patch")
@pytest.mark.parametrize(
    ("call", "when"), [("chmod", "after"), ("link", "before"), ("replace", "before"), ("replace", "after")]
)
def test_a_kill_at_each_step_of_a_write_loses_and_repeats_nothing(call, when):
    in_process(*RUN[:-1], "-o", "once")
    arguments = [*map(str, RUN), "--in-place", "--preserve-times", "--jobs", "1"]
    killed = subprocess.run([sys.executable, "-c", KILLING, call, when, *arguments], start_new_session=True)
    assert killed.returncode == -signal.SIGKILL
    assert redone("--in-place", "--preserve-times") == ["b.bmp", "sub/c.png"][(call, when) == ("replace", "after") :]
    assert pictures("in") == contents("once")


def test_kills_from_outside_end_in_the_bytes_of_an_unbroken_run(folder, unbroken):
    shutil.copytree(folder, "work")
    arguments, lines = ("adaptive-threshold", "work", "--in-place", "--resume", "--jobs", 2), Path("work", journal.NAME)
    for count in (2, 7):
        process = start(*arguments)
        wait_for(lambda count=count: lines.exists() and lines.read_bytes().count(b"\n") >= count)
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate(timeout=60)
    assert {row["status"] for row in rows(*arguments)} == {"ok", "skipped"}
    assert pictures("work") == unbroken


def test_a_line_cut_short_is_harmless_and_any_other_damage_is_refused():
    redone()
    path = Path("in.denoised", journal.NAME)
    whole, line = path.read_bytes(), Path("in.denoised/sub", journal.NAME).read_bytes()
    for length in range(len(line) - 1):
        path.write_bytes(whole + line[:length] + b"\0" * (length % 2))
        assert sum(name is not None for name, _ in journal._read(path)) == 2
    os.remove("in.denoised/a.png")
    assert (redone(), redone()) == (["a.png"], [])
    for content, words in (
        (whole.replace(b'"journal": 1', b'"journal": 2'), "upgrade"),
        (whole.replace(b'"output": ', b'"output" '), "line 1 is damaged"),
        (b"[]\n", "damaged"),
        (b"\0" * 2**17, "damaged"),
    ):
        path.write_bytes(content)
        assert words in refusal(*RUN)
    path.unlink()
    path.symlink_to("/dev/zero")
    assert "no plain file" in refusal(*RUN)


def test_in_place_a_line_cut_short_gets_no_file_denoised_twice():
    arguments = ("neighshrink", "in/a.png", "-s", 10, "--resume", "--in-place")
    in_process(*arguments)
    path, once = Path("in", journal.NAME), pictures("in")
    line = path.read_bytes()
    named, known = line.index(b"output_sha256"), line.index(b'", "input"')
    for left in (line[:5], bytes(9), line[:named], line[: known - 1]):
        path.write_bytes(left)
        assert "cut short and may be about this file" in refusal(*arguments, code=3)
    for left in (line[:known], line[:-3] + bytes(3)):
        path.write_bytes(left)
        (row,) = rows(*arguments)
        assert (row["status"], "cut short" in row["warnings"][0], pictures("in")) == ("skipped", True, once)
    assert (redone("--in-place"), redone("--in-place")) == (["b.bmp", "sub/c.png"], [])
    save("in/a.png")  # The line is not about these bytes.
    assert redone("--in-place") == ["a.png"]


def test_a_full_disk_leaves_no_part_of_a_line():
    class Filling(io.BytesIO):
        def write(self, data):
            if len(self.getvalue()) > 6:
                raise OSError(errno.ENOSPC, "full")
            return super().write(data[:3])

    with pytest.raises(OSError, match="full"):
        journal._append(file := Filling(b"old\n"), b"a new line\n")
    assert file.getvalue() == b"old\n"


def test_a_journal_of_format_1_still_counts():
    shutil.copytree(STORED / "journal-1", "old")
    before = contents("old")
    assert [row["status"] for row in rows("neighshrink", "old", "--in-place", "--resume")] == ["skipped"]
    assert contents("old") == before


def test_skip_existing_warns_of_an_input_that_is_newer():
    arguments = ("neighshrink", "in", "--skip-existing")
    in_process(*arguments, "--preserve-times")
    os.utime("in/a.png", (2**31, 2**31))
    newer, same = rows(*arguments)
    assert (newer["status"], same["warnings"]) == ("skipped", [])
    assert "newer than in.denoised/a.png" in newer["warnings"][0]
