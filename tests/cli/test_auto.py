"""The options and reports of `denoise auto`."""

import csv
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile

from benchmarks.pairs import HARD, WILD
from denoise_cli import add_noise, measure_noise
from denoise_cli.auto.network import weights
from denoise_cli.auto.noise import evidence
from tests.command import in_process, refusal, rows
from tests.pictures import crop, read, save, stored

pytestmark = pytest.mark.usefixtures("here")
SCANS = ("breviar", "cavalerie", "harmoniam", "lucasta", "magazine", "pancrazi", "w91frag")
WORDS_LOST = {"breviar": 2}  # Of 60.


@pytest.mark.parametrize(
    ("name", "kind", "removed"),
    [
        ("page-clean.png", "none", None),
        ("page-jpeg.jpg", "compression", None),
        ("banding.tif", "white", ["stripes"]),
        ("photo-specks.png", "white", ["specks"]),
        ("film-grain.tif", "correlated", None),
        ("speckle.tif", "speckle", None),
    ],
)
def test_estimate_says_what_was_found(name, kind, removed):
    (row,) = rows("estimate", HARD / "noisy" / name)
    assert (row["noise_kind"], row["noise_removed"]) == (kind, removed)
    assert row["noise_model"]["defects"] == (removed or [])


def test_a_clean_page_comes_back_as_it_was_and_in_silence():
    source = HARD / "noisy" / "page-clean.png"
    assert in_process("auto", source, "-o", "page.png").stderr == ""
    assert np.array_equal(read("page.png"), read(source))


def test_the_options_reach_the_method():
    source = HARD / "noisy" / "photo-specks.png"
    (usual,), (overruled,) = (
        rows("auto", source, "--no-output", *more) for more in ([], ["--specks=keep", "--kind=correlated"])
    )
    assert (usual["noise_kind"], usual["noise_removed"]) == ("white", ["specks"])
    assert (overruled["noise_kind"], overruled["noise_removed"]) == ("correlated", None)


def with_hot_pixels(name, count):
    noisy = add_noise(100.0 + np.indices((96, 96))[1] / 4, 2)
    noisy[8 + 7 * np.arange(count), 5 + np.arange(count) ** 2 % 83] += 300
    np.save(name, noisy)
    return name


def test_a_run_says_what_it_removed():
    done = in_process("auto", with_hot_pixels("a.npy", 9), "--quiet")
    assert done.stderr == "denoise: note: removed 9 specks from a.npy; --specks keep leaves them in\n"
    assert rows("estimate", "a.npy")[0]["specks_removed"] == 9
    for keeping in (["--specks", "keep"], ["--strength", 0]):
        assert in_process("auto", "a.npy", *keeping).stderr == ""
        assert [(row["specks_removed"], row["noise_removed"]) for row in rows("auto", "a.npy", *keeping)] == [(0, None)]


def test_a_batch_says_it_once_and_the_reports_have_the_counts():
    inputs = [*map(with_hot_pixels, ("a.npy", "b.npy", "c.npy"), (9, 5, 0)), HARD / "noisy" / "banding.tif"]
    names = [f"r.{ending}" for ending in ("csv", "md", "html", "xml")]
    done = in_process("auto", *inputs, "-o", "out/", "-j", 1, *(f"--report={name}" for name in names))
    lines = len(read(inputs[-1]))
    note = f"removed 14 specks and {lines} stripes from 3 of 4 images; --specks keep --stripes keep leaves them in"
    assert done.stderr == f"denoise: note: {note}\n"
    assert all(note in Path(name).read_text() for name in names[1:])
    table = csv.DictReader(Path("r.csv").read_text().splitlines())
    assert sorted(int(row["specks_removed"]) for row in table) == [0, 0, 5, 9]


def test_a_pattern_that_is_kept_names_the_option():
    source = WILD / "noisy" / "ripple.tif"
    (line,) = in_process("auto", source, "--no-output").stderr.splitlines()
    assert line.endswith("--stripes remove takes it")
    assert rows("auto", source, "--no-output")[0]["defects_kept"] == ["stripes"]
    assert in_process("auto", source, "--no-output", "--stripes", "keep").stderr == ""


def test_doubt_removes_less_and_names_the_option(monkeypatch):
    noisy = read(save("a.png")).astype(float)
    in_process("auto", "a.png", "-o", "sure.png")
    monkeypatch.setattr(evidence, "evidence", lambda _: np.mean(evidence.DOUBT))
    (line,) = in_process("auto", "a.png", "-o", "unsure.png").stderr.splitlines()
    assert "less was removed" in line
    assert "--kind white" in line
    assert 0 < np.std(read("unsure.png") - noisy) < 0.7 * np.std(read("sure.png") - noisy)
    assert in_process("auto", "a.png", "-o", "told.png", "--kind", "white").stderr == ""


def test_a_sigma_goes_only_with_white_noise():
    assert "leave out either it or --kind shot" in refusal("auto", save("a.png"), "--sigma", 5, "--kind", "shot")


@pytest.mark.parametrize(
    ("axes", "option", "done"), [("TYX", "auto", "together"), ("TYX", "apart", "apart"), ("CYX", "together", None)]
)
def test_frames_help_each_other_and_channels_do_not(axes, option, done):
    frames = stored([add_noise(crop(), 20, seed=seed) for seed in range(4)])
    tifffile.imwrite("a.tif", frames, imagej=True, metadata={"axes": axes})
    (row,) = rows("auto", "a.tif", "--stack", option)
    assert row["stack"] == done
    flicker = tifffile.imread("a.denoised.tif").std(axis=0).mean()
    assert (flicker < 2) == (done == "together")


def test_missing_weights_are_one_clear_error(monkeypatch, tmp_path):
    monkeypatch.setattr(weights, "FOLDER", tmp_path)
    weights.weights_of.cache_clear()
    assert "are missing; install denoise again" in refusal("auto", save("a.png"), save("b.png"))


@pytest.mark.skipif(not shutil.which("tesseract"), reason="tesseract is not installed")
@pytest.mark.parametrize("name", SCANS)
def test_a_scanned_page_stays_as_legible(data, name):
    def words_read(path):
        """The words of three letters or more that Tesseract is sure of."""
        command, one_thread = ["tesseract", str(path), "-", "tsv"], os.environ | {"OMP_THREAD_LIMIT": "1"}
        lines = subprocess.run(command, capture_output=True, text=True, check=True, env=one_thread).stdout.splitlines()
        words = [line.split("\t")[10:] for line in lines[1:]]
        return sum(float(confidence) > 80 and sum(map(str.isalpha, text)) >= 3 for confidence, text in words)

    (source,) = (data / "scans").glob(f"{name}*")
    in_process("auto", source, "-o", "page.png")
    assert words_read("page.png") + WORDS_LOST.get(name, 0) >= words_read(source) > 0


def test_estimate_writes_the_map_of_sigma():
    noisy = np.random.default_rng(0).poisson(crop(side=256) / 2 + 5).astype(np.uint8)
    assert in_process("estimate", save("a.png", noisy), "--map", "map.tif").stderr == ""
    levels = measure_noise(noisy).levels
    assert tifffile.imread("map.tif") == pytest.approx(levels)
    assert f"white is a sigma of {levels.max():.3g}" in in_process("estimate", "a.png", "--map", "map.png").stderr
    assert np.abs(read("map.png") - 255 * levels / levels.max()).max() < 0.51
    assert "--map takes one input" in refusal("estimate", "a.png", save("b.png"), "--map", "map.tif")
    assert "this run reads it" in refusal("estimate", "a.png", "--map", "a.png")
