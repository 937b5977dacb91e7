"""The ways in which a whole run stops, and its exit codes."""

from enum import IntEnum


class ExitCode(IntEnum):
    DONE = 0
    GATE_FAILED = 1
    USAGE = 2
    FILE_FAILED = 3
    PIPE_CLOSED = 141


class UsageError(Exception):
    """The run cannot start, and nothing was written. The message is one line: cause and way out."""


class Interrupted(BaseException):
    """SIGINT or SIGTERM arrived."""

    def __init__(self, signal_number: int) -> None:
        self.exit_code = 128 + signal_number


def missing_extra(what: str, extra: str) -> str:
    return f"{what} needs the '{extra}' extra; in the project's folder, run: pip install '.[{extra}]'"
