import os
import re
import sys
from types import SimpleNamespace

import click
import pytest

import denoise_cli
from denoise_cli.cli.app import run
from denoise_cli.cli.commands import METHODS, TOOLS, load_command
from tests.command import in_process
from tests.pictures import save


@pytest.mark.parametrize("flag", ["-V", "--version"])
def test_version(flag):
    assert in_process(flag).stdout == f"denoise {denoise_cli.__version__}\n"


@pytest.mark.parametrize("name", [*METHODS, *TOOLS])
def test_help_lists_every_option_once(name):
    page = in_process("help", name).stdout
    assert page == in_process(name, "--help").stdout
    declared = [param.opts[-1] for param in load_command(name).params if isinstance(param, click.Option)]
    assert sorted(re.findall(r"^  (?:-\w, )?(--[\w-]+)", page, re.MULTILINE)) == sorted([*declared, "--help"])


def test_help_starts_with_what_a_photographer_needs():
    assert in_process("help").stdout == in_process("--help").stdout
    first = in_process("help", "auto").stdout.split("Main options:\n")[1].split("\n\n")[0]
    assert re.findall(r"^  (?:-\w, )?--([\w-]+)", first, re.MULTILINE)[:3] == ["strength", "effort", "output"]


def test_wildcards_are_expanded_where_the_shell_does_not(here, monkeypatch, capfd):
    save("a.png")
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(sys, "argv", ["denoise", "neighshrink", "*.png", "-s", "10%", "--dry-run"])
    assert (run(), capfd.readouterr().out) == (0, "a.png -> a.denoised.png\n")
