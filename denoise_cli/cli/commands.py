"""The names of the commands. Each is imported only when it is used."""

from importlib import import_module

import click

PUBLISHED = ("adaptive-threshold", "bpdn", "ksvd-omp", "neighshrink", "overcomplete-avg", "sl0")
METHODS = ("auto", *PUBLISHED)
TOOLS = ("merge", "preview", "check", "add-noise", "estimate", "compare", "bench", "train-dictionary", "completion")


def load_command(name: str) -> click.Command:
    package = "methods." if name in METHODS else ""
    command: click.Command = import_module(f"{__package__}.{package}{name.replace('-', '_')}").command
    return command
