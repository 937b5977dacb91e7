"""`bench`'s options for the user's own methods."""

import os
import shlex
import shutil
from pathlib import Path

from denoise_cli.cli.method_command import Choice
from denoise_cli.cli.options import Number, option
from denoise_cli.runtime.errors import UsageError
from denoise_cli.tasks.own_method import SECONDS, SECONDS_PER_MEGAPIXEL, OwnCommand, OwnFunction

OPTIONS = [
    option(
        "--function",
        multiple=True,
        metavar="FILE.py:NAME",
        help="Add your own f(image, sigma), from a file or as MODULE:NAME. Repeatable.",
    ),
    option(
        "--command",
        "program",
        multiple=True,
        metavar="'PROGRAM {input} {output} {sigma}'",
        help="Add a program that reads and writes float TIFFs. No shell runs it. Repeatable.",
    ),
    option(
        "--timeout",
        type=Number(0.001, 1e6),
        metavar="SECONDS",
        help=f"For one call of those. Default: {SECONDS}, and {SECONDS_PER_MEGAPIXEL} more for each megapixel.",
    ),
]


def function(text: str, timeout: float | None) -> Choice:
    source, _, name = text.rpartition(":")
    if not source or not all(map(str.isidentifier, name.split("."))):
        raise UsageError(f"--function {text}: name a function, as in mine.py:denoise or mypackage.filters:denoise")
    if source.endswith(".py") and not os.path.isfile(source):
        raise UsageError(f"--function {text}: there is no file {source}; check the path")
    return Choice(OwnFunction(text, Path.cwd(), timeout), {}, (Path(source),) * source.endswith(".py"))


def command(text: str, timeout: float | None) -> Choice:
    try:
        words = shlex.split(text)
    except ValueError as error:
        raise UsageError(f"--command {text}: {str(error).lower()}") from error
    if "{input}" not in text or "{output}" not in text:
        raise UsageError(f"--command {text}: say where its files go, as in 'PROGRAM {{input}} {{output}} {{sigma}}'")
    if not shutil.which(words[0]):
        raise UsageError(f"--command {text}: found no program {words[0]} that can be run; check the path")
    return Choice(OwnCommand(text, Path.cwd(), timeout, tuple(words)), {})
