"""What goes to the terminal. Messages are single lines on standard error."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from denoise_cli.report.records import Report, Row, label
from denoise_cli.report.text import printable

_bars: list[Any] = []


def send(stream: TextIO | None, content: str | bytes) -> None:
    """Write and flush. After an OSError the stream is silenced, so that Python's exit does not fail on it too."""
    if stream is None:
        raise BrokenPipeError
    rest = memoryview(content.encode(stream.encoding, "backslashreplace") if isinstance(content, str) else content)
    try:
        while rest:
            rest = rest[stream.buffer.write(rest) :]
        stream.buffer.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise


def say(line: str) -> None:
    """Write a line to standard error, clear of the progress bar."""
    with suppress(OSError):
        for bar in _bars:
            bar.clear()
        send(sys.stderr, line)


def _say(kind: str, message: str) -> None:
    say(f"denoise: {kind}: {printable(message)}\n")


def error(message: str) -> None:
    _say("error", message)


def warning(message: str) -> None:
    _say("warning", message)


def note(message: str) -> None:
    _say("note", message)


def gate_failed(message: str) -> None:
    _say("gate failed", message)


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def announce(row: Row, quietly: bool = False) -> None:
    """Count a finished image, and say at once what went wrong with it."""
    for bar in _bars:
        bar.finished += 1
    if quietly:
        return
    name = label((row.input, *row.key[1:]))
    if row.error:
        error(f"{name}: {row.error}")
    for text in row.warnings:
        warning(f"{name}: {text}")
    for reason in () if row.error else row.gate_reasons:
        gate_failed(f"{name}: {reason}")


def results(report: Report, stream: TextIO | None) -> str:
    """The table and the summary, as they suit the stream."""
    if stream is None or not stream.isatty():
        from denoise_cli.report import plain_format

        return plain_format.render(report)
    from denoise_cli.cli import terminal_table

    return terminal_table.render(report.for_people(), stream)


@contextmanager
def progress_bar(total: int, quiet: bool) -> Iterator[Callable[[float], None] | None]:
    """A function that advances a bar by a share of one image, or None if there is no terminal to show it."""
    if quiet or not is_terminal(sys.stderr):
        yield None
        return
    from tqdm import tqdm

    class Bar(tqdm):  # type: ignore[type-arg]
        """The bar shows the work done, and the count only the images that are finished."""

        monitor_interval = 0  # No thread of its own, since workers are forked.
        finished = 0

        @property
        def format_dict(self) -> Any:
            return {**super().format_dict, "finished": self.finished}

    layout = "{percentage:3.0f}%|{bar}| " + "{finished}/{total} images, " * (total > 1) + "{elapsed}, {remaining} left"
    with Bar(total=total, bar_format=layout, leave=False, miniters=0, smoothing=0.05, dynamic_ncols=True) as bar:

        def advance(share: float) -> None:
            bar.update(min(share, total - bar.n))

        _bars.append(bar)
        try:
            yield advance
        finally:
            _bars.clear()
