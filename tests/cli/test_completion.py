import os
import shlex
import shutil
from pathlib import Path

import pytest
from click.shell_completion import ShellComplete

from denoise_cli.cli.app import app
from denoise_cli.cli.commands import METHODS
from tests.command import COMMAND, in_process
from tests.terminal import terminal

# How each shell starts without the user's own settings, and then reads the script.
SHELLS = {
    "bash": (["--norc"], "PS1='> '; source ./script"),
    "zsh": (["-f"], "PS1='> '; autoload -U compinit; compinit -u -D; source ./script"),
    "fish": (
        ["--no-config"],
        "function fish_prompt; echo '> '; end; set fish_autosuggestion_enabled 0; source ./script",
    ),
}
TYPED = {
    "denoise neig": "denoise neighshrink",
    "denoise auto my": r"denoise auto my\ photo.jpg",
    "denoise auto x -o res": "denoise auto x -o results/",
    "denoise auto x --format we": "denoise auto x --format webp",
    "denoise preview x --method ksv": "denoise preview x --method ksvd-omp",
}


@pytest.mark.parametrize("shell", SHELLS)
def test_tab_completes_commands_files_folders_formats_and_methods(shell, here):
    if not shutil.which(shell):
        pytest.skip(f"needs {shell}")
    for folder in ("bin", "results"):
        Path(folder).mkdir()
    Path("my photo.jpg").touch()
    Path("bin/denoise").write_text(f'#!/bin/sh\nexec {shlex.join(COMMAND)} "$@"\n')
    Path("bin/denoise").chmod(0o755)
    Path("script").write_text(in_process("completion", shell).stdout)
    options, setup = SHELLS[shell]
    # fish would make completions of every manual page on its first start, unless their folder is there.
    for folder in (".local/share", ".cache"):
        Path(folder, "fish/generated_completions").mkdir(parents=True)
    with terminal([shell, *options, "-i"], 200, HOME=str(here), PATH=f"{here}/bin:{os.environ['PATH']}") as window:
        window.type(f"{setup}; echo re''ady\n")
        window.read(lambda: "ready" in window.lines and window.lines[-1] == ">")
        for number, (typed, completed) in enumerate(TYPED.items()):
            window.type(f"\x15{typed}\t@{number}")  # Control-U clears the line. The mark shows that Tab is done.
            window.read(lambda mark=f"@{number}": any(line.endswith(mark) for line in window.lines))
            assert window.lines[-1].removesuffix(f"@{number}").rstrip() == f"> {completed}"


def offered(line):
    *words, typed = line.split(" ")
    items = ShellComplete(app, {}, "denoise", "_DENOISE_COMPLETE").get_completions(words, typed)
    return [item.value if item.type == "plain" else "PATHS" for item in items]


@pytest.mark.parametrize(
    "line",
    [
        *(f"{name} " for name in (*METHODS, "preview", "add-noise", "estimate", "bench", "train-dictionary")),
        *("compare ", "compare a ", "auto a ", "preview a -o ", "train-dictionary a -o ", "bench a --plot "),
        *(f"sl0 a --{name} x" for name in ("reference", "baseline", "report", "files-from", "dictionary")),
    ],
)
def test_wherever_a_path_is_due_the_shell_offers_its_own(line):
    assert offered(line) == ["PATHS"]


def test_words_complete():
    assert offered("bench a --method ") == [*METHODS, "published", "all"]
    assert offered("bench a --method auto,s") == ["auto,sl0"]
    assert offered("bench a -s 2,5 --noise uniform,e") == ["uniform,exponential"]
    assert offered("sl0 a --dictionary d") == ["dct"]
    assert offered("auto a --effort h") == ["high"]
    assert offered("auto a --min-") == ["--min-psnr", "--min-ssim"]
