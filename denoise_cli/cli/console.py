"""What goes to the terminal. Messages are single lines on standard error."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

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


def _say(kind: str, message: str) -> None:
    with suppress(OSError):
        for bar in _bars:
            bar.clear()
        send(sys.stderr, f"denoise: {kind}: {printable(message)}\n")


def error(message: str) -> None:
    _say("error", message)


def warning(message: str) -> None:
    _say("warning", message)


def gate_failed(message: str) -> None:
    _say("gate failed", message)


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


@contextmanager
def progress_bar(total: int, quiet: bool) -> Iterator[Callable[[float], None] | None]:
    """A function that advances a bar by a share of one image, or None if there is no terminal to show it."""
    if quiet or not is_terminal(sys.stderr):
        yield None
        return
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # No thread of its own, since workers are forked.
    layout = "{percentage:3.0f}%|{bar}| " + "{n:.0f}/{total} images, " * (total > 1) + "{elapsed}, {remaining} left"
    with tqdm(total=total, bar_format=layout, leave=False, miniters=0, smoothing=0.05) as bar:

        def advance(share: float) -> None:
            bar.update(min(share, total - bar.n))

        _bars.append(bar)
        try:
            yield advance
        finally:
            _bars.clear()
