"""A pseudo-terminal, and the screen that a person would see on it."""

import fcntl
import os
import pty
import select
import struct
import subprocess
import termios
import time
from contextlib import contextmanager, suppress

import pyte


class Terminal:
    """`sent` has every byte that the program wrote."""

    def __init__(self, descriptor, columns):
        self.descriptor, self.sent = descriptor, b""
        self.screen = pyte.Screen(columns, 60)
        self.screen.write_process_input = self.type  # A shell may ask what kind of terminal this is.
        self.stream = pyte.ByteStream(self.screen)

    @property
    def lines(self):
        return "\n".join(line.rstrip() for line in self.screen.display).rstrip().splitlines()

    def type(self, text):
        os.write(self.descriptor, text.encode())

    def read(self, until=None):
        """Until the condition holds or, without one, until the program has ended."""
        deadline = time.monotonic() + 120
        while not (until and until()):
            assert select.select([self.descriptor], [], [], max(0, deadline - time.monotonic()))[0], self.lines
            chunk = b""
            with suppress(OSError):  # How Linux says that the other end is closed.
                chunk = os.read(self.descriptor, 1 << 16)
            if not chunk:
                assert until is None, self.lines
                return
            self.sent += chunk
            self.stream.feed(chunk)


@contextmanager
def terminal(command, columns=80, **variables):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 60, columns, 0, 0))
    kept = {name: value for name, value in os.environ.items() if name not in ("NO_COLOR", "COLUMNS", "LINES")}
    environment = kept | {"TERM": "xterm", "LC_ALL": "C.UTF-8"} | variables
    process = subprocess.Popen(
        list(map(str, command)), env=environment, preexec_fn=lambda: os.login_tty(theirs), close_fds=False
    )
    os.close(theirs)
    try:
        yield Terminal(ours, columns)
    finally:
        os.close(ours)
        process.kill()
        process.wait()
