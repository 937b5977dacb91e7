"""`bench` with the user's own methods, with trials, and on real pairs."""

import json
import shlex
import shutil
import statistics
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import psutil
import pytest

from denoise_cli import add_noise
from denoise_cli.report import tex_format
from denoise_cli.report.comparison import PSNR, Comparison
from tests.command import in_process, refusal, rows
from tests.pictures import crop, save, stored
from tests.report.benches import bench_report
from tests.report.names import HOSTILE

pytestmark = pytest.mark.usefixtures("here")
PYTHON = shlex.quote(sys.executable)
MINE = """
import os, sys, time, tifffile, denoise_cli
def good(image, sigma):
    print("chatter")
    return denoise_cli.neighshrink(image, sigma, data_range=255)
def raises(image, sigma): raise KeyError("no weights")
def hangs(image, sigma): time.sleep(600)
def crops(image, sigma): return image[1:]
def forgets(image, sigma): image += 1
def holes(image, sigma): return image * float("nan")
def dies(image, sigma): os._exit(7)
if __name__ == "__main__":
    tifffile.imwrite(sys.argv[2], good(tifffile.imread(sys.argv[1]), float(sys.argv[3])))
"""


@pytest.fixture(autouse=True)
def mine(here):
    Path("mine.py").write_text(MINE)
    yield
    for child in psutil.Process().children(recursive=True):
        if any("function_server" in word for word in child.cmdline()):
            child.kill()
            child.wait()


@pytest.mark.parametrize("name", ["camera", "astronaut"])
def test_one_method_scores_the_same_as_a_built_in_a_function_and_a_command(name):
    own = (
        "--function",
        "mine.py:good",
        "--function",
        "mine:good",
        "--command",
        f"{PYTHON} mine.py {{input}} {{output}} {{sigma}}",
    )
    found = rows("bench", save("$(touch x); a.png", crop(name)), "--method", "neighshrink", *own, "-j", 1)
    assert len(found) == 4
    assert len({(row["psnr"], row["ssim"], row["psnr_noisy"]) for row in found}) == 1
    assert not Path("x").exists()


@pytest.mark.parametrize(
    ("option", "text", "cause"),
    [
        ("--function", "mine.py:raises", "raised KeyError: 'no weights' (mine.py, line 6)"),
        ("--function", "mine.py:absent", "raised AttributeError"),
        ("--function", "nowhere:good", "raised ModuleNotFoundError"),
        ("--function", "mine.py:crops", "returned the shape (63, 64) for (64, 64)"),
        ("--function", "mine.py:forgets", "returned no array"),
        ("--function", "mine.py:holes", "returned NaN"),
        ("--function", "mine.py:dies", "ended with exit code 7"),
        ("--function", "mine.py:hangs", "gave no result within 3 s"),
        ("--command", "sh -c 'sleep 600; : {input} {output}'", "gave no result within 3 s"),
        ("--command", "sh -c 'echo out of luck >&2; exit 4' {input} {output}", "ended with exit code 4: out of luck"),
        ("--command", "true {input} {output}", "left no readable TIFF"),
    ],
)
def test_a_method_that_goes_wrong_fails_alone_with_its_own_message(option, text, cause):
    limit = ("--timeout", 3) * ("within" in cause)
    ours, theirs = rows(
        "bench", save("a.png", crop()), "--method", "neighshrink", option, text, *limit, "-j", 1, code=3
    )
    assert (ours["status"], theirs["status"]) == ("ok", "failed")
    assert theirs["error"].startswith(f"{text} {cause}")


@pytest.mark.parametrize(
    "words",
    [
        ("--function", "mine.py"),
        ("--function", "none.py:f"),
        ("--command", "cp {input}"),
        ("--command", "no-such-program {input} {output}"),
        ("--command", "cp '{input} {output}"),
        ("--reference", "a.png", "--noise", "uniform"),
        ("--reference", "a.png", "--trials", "2"),
    ],
)
def test_a_slip_is_refused_before_any_work(words):
    assert words[0] in refusal("bench", save("a.png", crop()), *words)


def test_real_pairs_are_scored_as_the_method_command_scores_them():
    save("clean/a.png", crop())
    save("noisy/a.png", stored(add_noise(crop(), 20)))
    for level in ((), ("-s", 18)):
        arguments = ("noisy", "--reference", "clean", *level)
        found = rows("bench", *arguments, "--method", "neighshrink", "--function", "mine.py:good", "--report", "r.html")
        (alone,) = rows("neighshrink", *arguments, "--no-output")
        assert [(row["psnr"], row["noise"]) for row in found] == [(alone["psnr"], "real")] * 2


def test_trials_show_their_spread_in_every_format():
    arguments = ("bench", save("a.png", crop()), "--method", "neighshrink")
    reports = [word for end in ("json", "csv", "md", "xml", "tex", "html") for word in ("--report", f"r.{end}")]
    printed = in_process(*arguments, "--trials", 3, *reports).stdout
    report = json.loads(Path("r.json").read_text())
    trials = [rows(*arguments, "--seed", seed)[0]["psnr"] for seed in range(3)]
    assert report["images"][0]["psnr_trials"] == trials
    spread = statistics.stdev(trials)
    assert report["means"][0]["psnr_spread"] == spread
    assert printed.splitlines()[1].endswith(f"{spread:.3f}")
    shown = {
        "csv": str(spread),
        "md": f"±{spread:.2f}",
        "html": f"±{spread:.2f}",
        "xml": f"± {spread:.3f}",
        "tex": rf"$\pm${spread:.2f}",
    }
    assert [end for end, text in shown.items() if text not in Path(f"r.{end}").read_text()] == []


@pytest.mark.parametrize(("lead", "marks"), [(0.01, [False, False]), (0.2, [True, False])])
def test_the_best_is_marked_only_if_it_leads_by_more_than_the_spread(lead, marks):
    report = bench_report(["a", "b"], ["gaussian"], [25.0])
    found = [
        replace(row, psnr=(psnr := 30.19 + lead * (row.variant.method == "a")), psnr_trials=(psnr - 0.03, psnr + 0.03))
        for row in report.rows
    ]
    (block,) = Comparison(replace(report, rows=found, options=report.options | {"trials": 2})).blocks()
    assert [cell.best for cell in block.scores[PSNR][0][1:]] == marks


def test_the_latex_tables_compile_whatever_the_names():
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")
    names = [*HOSTILE, r"[a]_b & 100% #1 {x}^~\input{none} $", "*é þ 雪 --rule"]
    Path("bench.tex").write_text(
        tex_format.render(bench_report(names, ["gaussian", "uniform"], [5.0, 10.0, 20.0, 30.0, 50.0]))
    )
    save("in/[a]_#.png", stored(add_noise(crop(), 9)))
    in_process("check", "in", "--method", "neighshrink", "--report", "check.tex")
    in_process("neighshrink", "in", "--add-noise", "gaussian", "-s", 9, "--trials", 2, "--report", "run.tex")
    body = "".join(rf"\input{{{name}}}" for name in ("bench", "check", "run"))
    Path("paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    run = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper"], capture_output=True, check=False
    )
    assert run.returncode == 0, run.stdout.decode(errors="replace")[-800:]
    assert r"{[}a{]}\_b \& 100\% \#1" in Path("bench.tex").read_text()
