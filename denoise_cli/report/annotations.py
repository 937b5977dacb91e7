"""Failures as GitHub Actions workflow commands, which show as errors on a run's page and in a pull request."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from denoise_cli.report.text import printable

MOST_SHOWN = 10  # Errors of one step.
_IN_MESSAGE = {"%": "%25", "\r": "%0D", "\n": "%0A"}
_IN_PROPERTY = _IN_MESSAGE | {":": "%3A", ",": "%2C"}


class Failure(NamedTuple):
    kind: str
    message: str
    file: str | Path | None = None


def github_errors(command: str, failures: Sequence[Failure]) -> str:
    """Return a line for each failure. If GitHub will hide some, the first line gives the total."""
    if len(failures) > MOST_SHOWN:
        total = f"{len(failures):,} failures; GitHub shows only the first few, and the step's log has them all"
        failures = [Failure("failures", total), *failures]
    return "".join(_error(f"denoise {command}: {kind}", message, file) for kind, message, file in failures)


def _error(title: str, message: str, file: str | Path | None = None) -> str:
    """Return the command, as one line."""
    properties = ({} if file is None else {"file": _in_repository(file)}) | {"title": title}
    listed = ",".join(f"{name}={_escaped(value, _IN_PROPERTY)}" for name, value in properties.items())
    return f"::error {listed}::{_escaped(message, _IN_MESSAGE)}\n"


def _escaped(text: str, escapes: dict[str, str]) -> str:
    return printable(text.translate(str.maketrans(escapes)))


def _in_repository(file: str | Path) -> str:
    """GitHub looks for the file from the repository's root, and a step may run in another folder."""
    path = Path(os.path.realpath(Path(file).parent), Path(file).name)
    root = os.path.realpath(os.environ.get("GITHUB_WORKSPACE") or os.curdir)
    return (path.relative_to(root) if path.is_relative_to(root) else Path(file)).as_posix()
