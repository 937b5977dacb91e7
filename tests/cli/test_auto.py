"""The options and reports of `denoise auto`."""

import os
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import tifffile

from benchmarks.pairs import HARD
from denoise_cli import add_noise
from denoise_cli.network import weights
from denoise_cli.noise import judgement
from tests.command import in_process, refusal, rows
from tests.pictures import crop, read, save, stored

pytestmark = pytest.mark.usefixtures("here")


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


def test_doubt_removes_less_and_names_the_option(monkeypatch):
    noisy, real = read(save("a.png")).astype(float), judgement.read_meter
    in_process("auto", "a.png", "-o", "sure.png")
    monkeypatch.setattr(judgement, "read_meter", lambda *a, **k: replace(real(*a, **k), clean=0.35))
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
@pytest.mark.parametrize("name", ["lucasta.150.jpg", "w91frag.jpg"])
def test_a_scanned_page_stays_as_legible(data, name):
    def confidence(path):
        command, one_thread = ["tesseract", str(path), "-", "tsv"], os.environ | {"OMP_THREAD_LIMIT": "1"}
        lines = subprocess.run(command, capture_output=True, text=True, check=True, env=one_thread).stdout.splitlines()
        return np.mean([float(cells[10]) for line in lines[1:] if (cells := line.split("\t"))[11].strip()])

    source = data / "scans" / name
    in_process("auto", source, "-o", "page.png")
    assert confidence("page.png") >= 0.97 * confidence(source) > 80
