"""Every number and file has a limit, and only a gate gives exit code 1."""

import os
import resource
import subprocess
import sys
from pathlib import Path

import click
import numpy as np
import pytest

from denoise_cli.cli import options, session
from denoise_cli.cli.app import run
from denoise_cli.cli.commands import METHODS, TOOLS, load_command
from tests.command import COMMAND, denoise, in_process, refusal
from tests.pictures import crop, save

pytestmark = pytest.mark.usefixtures("here")


def test_every_whole_number_has_a_most():
    """A seed costs nothing, and the methods bound their own."""
    commands = [load_command(name) for name in (*METHODS, *TOOLS)]
    shared = [param for command in commands for param in command.params if param not in getattr(command, "own", ())]
    counts = {param for param in shared if isinstance(param.type, click.types.IntParamType)} - {options.SEED}
    assert len(counts) > 4
    assert [param.name for param in counts if getattr(param.type, "max", None) is None] == []


@pytest.mark.parametrize(
    "arguments",
    [
        "neighshrink a.png --add-noise gaussian -s 5 --trials 1000000000000",
        "neighshrink a.png --add-noise gaussian -s 5 --peak 1e-320",
        "neighshrink a.png --add-noise gaussian --sigma 1e300",
        "neighshrink a.png --sigma 1e308%",
        "neighshrink a.png --threshold-scale 1e308",
        "neighshrink a.png --quality 101",
        "adaptive-threshold a.png --threshold-scale 1e308",
        "auto a.png --strength 1e308",
        "bpdn a.png --iterations 1000000000000",
        "add-noise a.png --sigma 1e300",
        "bench a.png --sigma 1e300",
        "compare a.png a.png --min-ssim 2",
        "train-dictionary a.png -o d.npy --iterations 1000000000000",
        "train-dictionary a.png -o d.npy --patches 1000000000000",
    ],
)
def test_a_number_past_its_limit_is_named(arguments):
    save("a.png")
    assert arguments.split()[-2] in refusal(*arguments.split())


@pytest.mark.parametrize("dtype", ["uint8", "float16", "float64"])
@pytest.mark.parametrize(
    "arguments",
    [
        "neighshrink -s 1e308",
        "neighshrink -s 5e-324 --max-pixels 1e308",
        "neighshrink -s 1e30 --add-noise exponential --peak 1e-100 --save-residual --report r.html --seed " + "9" * 99,
        "neighshrink -s 1e6% --add-noise gaussian --blind --peak 1e100 --depth float --save-noisy",
        "add-noise -s 1e30",
    ],
)
def test_a_number_at_its_limit_leaks_no_warning(arguments, dtype):
    np.save("a.npy", crop(side=16).astype(dtype))
    in_process(*arguments.split(), "a.npy")
    assert all(np.isfinite(np.load(path)).all() for path in Path().glob("*.npy"))


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ("estimate --files-from /dev/zero", 2),
        ("estimate -", 3),
        ("sl0 a.png --dictionary huge.npy", 2),
        ("sl0 a.png --dictionary pipe.npy", 2),
    ],
)
def test_an_endless_file_is_refused_in_little_memory(arguments, code):
    save("a.png")
    os.mkfifo("pipe.npy")
    np.lib.format.open_memmap("huge.npy", "w+", shape=(64, 10**7))
    with open("/dev/zero") as zeros:
        limit = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)}
        assert len(denoise(*arguments.split(), code=code, stdin=zeros, **limit).stderr.splitlines()) == 1


def test_an_unforeseen_exception_is_one_line_and_no_failed_gate():
    script = "import sys; sys.modules['click'] = None; from denoise_cli.__main__ import main; main()"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, len(done.stderr.splitlines())) == (3, 1)


def test_a_report_that_fails_does_not_cost_the_next(monkeypatch, capfd):
    def write_report(report, path, source, real=session.write_report):
        return 1 / 0 if path.suffix == ".md" else real(report, path, source)

    monkeypatch.setattr(session, "write_report", write_report)
    assert run(["estimate", str(save("a.png")), "--report", "r.md", "--report", "r.csv"]) == 3
    assert "cannot write r.md" in capfd.readouterr().err
    assert Path("r.csv").exists()


def test_help_into_a_closed_pipe_is_no_failed_gate():
    closed, writer = os.pipe()
    os.close(closed)
    done = subprocess.run([*COMMAND, "compare", "--help"], stdout=writer, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.parametrize(("strength", "warned"), [(4, False), (80, True)])
def test_a_strength_that_looks_like_a_percentage_gets_a_warning(strength, warned):
    assert ("1 is normal" in in_process("auto", save("a.png"), "--strength", strength, "--dry-run").stderr) == warned
