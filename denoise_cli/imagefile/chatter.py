"""Catching what a C library prints, so that a failure stays one line and a piped image stays whole."""

import io
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

_ONE_AT_A_TIME = threading.Lock()  # The descriptors belong to the whole process.


@contextmanager
def caught_output() -> Iterator[list[str]]:
    """When the block has ended, the list holds the lines that went to standard output and standard error."""
    lines: list[str] = []
    with _ONE_AT_A_TIME, tempfile.TemporaryFile() as file:
        _flush()
        saved = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
        try:
            for descriptor in saved:
                os.dup2(file.fileno(), descriptor)
            with redirect_stdout(io.StringIO()):  # Some bindings print through Python.
                yield lines
        finally:
            _flush()
            for descriptor, copy in saved.items():
                os.dup2(copy, descriptor)
                os.close(copy)
            file.seek(0)
            lines += file.read(1 << 16).decode(errors="replace").splitlines()


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        if stream:
            stream.flush()
