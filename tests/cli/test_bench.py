"""`bench`'s lists, the note on exponential noise, and `make demo`."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from denoise_cli.cli.commands import METHODS
from tests.command import in_process, refusal, strict_json
from tests.pictures import SAMPLES, crop, save

QUICK = ("bench", "a.png", "--method", "neighshrink", "-j", 1)


@pytest.fixture(autouse=True)
def _image(here):
    save("a.png", crop(side=12))


def options(*arguments):
    return strict_json(in_process(*arguments, "--json").stdout)["options"]


def test_lists_mean_what_repeated_options_do():
    listed = ("--method", "overcomplete-avg, neighshrink --rule sure", "-s", "10,2.5%,10", "--noise", "uniform,all")
    repeated = ("--method=overcomplete-avg", "--method=neighshrink --rule sure", "-s10", "-s2.5%")
    repeated += ("--noise=uniform", "--noise=gaussian", "--noise=exponential")
    assert options(*QUICK, *listed, "--report", "b.json") == options(*QUICK, *repeated, "--baseline", "b.json")


def test_published_is_the_six_papers_methods():
    assert options("bench", "a.png", "--method", "published")["method"] == [name for name in METHODS if name != "auto"]


def test_a_comma_in_a_dictionarys_name_makes_no_list():
    np.save("a,sl0.npy", np.eye(64))
    method = "ksvd-omp --dictionary a,sl0.npy"
    assert options("bench", "a.png", "--method", method)["method"] == [method]


@pytest.mark.parametrize(("text", "levels"), [("2,5", [2, 5]), ("0,5%", [0, "5%"])])
def test_what_may_be_a_decimal_comma_is_never_read_silently(text, levels):
    done = in_process(*QUICK, "-s", text, "--json")
    assert strict_json(done.stdout)["options"]["sigma"] == levels
    assert f"two levels, {levels[0]} and {levels[1]}, not as {text.replace(',', '.')}\n" in done.stderr
    assert f"like {text.replace(',', '.')}" in refusal("neighshrink", "a.png", "-s", text)


@pytest.mark.parametrize("text", ["2.5", "2.5,5", "5,10,20"])
def test_other_levels_get_no_note(text):
    assert in_process(*QUICK, "-s", text).stderr == ""


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("-s 10,", "empty item"),
        ("-s 10,x", "x is no noise level"),
        ("--noise gaussian,pink", "'pink' is not one of"),
        ("--method auto,nope", "--method nope: choose from"),
        ("--method ,auto", "empty item"),
    ],
)
def test_a_bad_list_gets_one_line(arguments, words):
    assert words in refusal(*QUICK, *arguments.split())


@pytest.mark.parametrize(
    "command",
    [
        "bench a.png --method neighshrink -s 10 -s 20 --noise",
        "neighshrink a.png --no-output -s 25 --add-noise",
        "add-noise a.png --no-output --depth float -s 25 --noise",
    ],
)
def test_one_line_explains_the_scores_of_uncentred_exponential_noise(command):
    done = in_process(*command.split(), "exponential", "--report", "r.md")
    (line,) = done.stderr.splitlines()
    assert "--center-noise" in line
    assert line.removeprefix("denoise: note: ") in Path("r.md").read_text()
    assert "center" not in done.stdout
    for quiet in ("exponential --center-noise", "uniform"):
        assert in_process(*command.split(), *quiet.split()).stderr == ""


def test_make_demo_shows_every_method_and_names_the_files_that_it_wrote():
    save("sample_images/camera.png", crop(side=8))
    recipe = re.search(r"^demo:.*\n((?:\t.*\n)+)", (SAMPLES.parent / "Makefile").read_text(), re.MULTILINE)[1]
    printed = "".join(in_process(*shlex.split(line)).stdout for line in re.findall(r"/denoise (.*)", recipe))
    assert all(f"\n{name} " in printed for name in METHODS)
    named = re.findall(r"demo/\w+\.html", "".join(re.findall("echo.*", recipe)))
    assert sorted(named) == sorted(map(str, Path().glob("demo/*.html")))
    assert all(f"<h4>{name}</h4>" in Path(named[0]).read_text() for name in METHODS)
