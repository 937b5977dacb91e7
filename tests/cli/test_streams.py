import io
import os
import pty
import subprocess
import termios

import numpy as np
import pytest

from tests.command import COMMAND, denoise
from tests.pictures import SAMPLES, read, save

pytestmark = pytest.mark.usefixtures("here")


def on_terminal(*arguments, stream):
    """The exit code, what the terminal showed, and the other stream."""
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, stream: theirs}
    done = subprocess.run([*COMMAND, *map(str, arguments)], **streams, timeout=60)
    os.write(theirs, b"|")
    return done.returncode, os.read(ours, 1 << 16)[:-1], done.stdout or done.stderr


def test_a_pipe_gives_what_a_file_gives():
    source = save("a.png")
    denoise("sl0", source)
    done = denoise("sl0", "-", "-o", "-", input=source.read_bytes(), text=False)
    assert done.stdout == source.with_name("a.denoised.png").read_bytes()
    assert b"sigma" in done.stderr
    converted = denoise("sl0", source, "-o", "-", "--format", "tif", text=False).stdout
    assert converted.startswith(b"II*")
    assert np.array_equal(read(io.BytesIO(converted)), read("a.denoised.png"))


@pytest.mark.parametrize(("arguments", "code"), [(["-o", "-"], 141), ([], 0), (["--json"], 0)])
def test_a_closed_pipe_ends_quietly(arguments, code):
    closed, writer = os.pipe()
    os.close(closed)
    done = subprocess.run([*COMMAND, "neighshrink", save("a.png"), *arguments], stdout=writer, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (code, b"")


def test_no_image_goes_to_a_terminal():
    code, shown, errors = on_terminal("auto", save("a.png"), "-o", "-", stream="stdout")
    assert (code, shown) == (2, b"")
    assert b"terminal" in errors


def test_progress_shows_only_on_a_terminal_and_moves_within_an_image(monkeypatch):
    monkeypatch.setenv("TQDM_MININTERVAL", "0")  # Every step is drawn, however quick the machine.
    arguments = ("adaptive-threshold", SAMPLES / "camera.png", "--add-noise", "gaussian", "-s", 10, "--no-output")
    shown = on_terminal(*arguments, stream="stderr")[1]
    assert b"left" in shown
    assert len({part[:4] for part in shown.split(b"\r") if b"%" in part}) > 2
    assert on_terminal(*arguments, "-q", stream="stderr")[1:] == (b"", None)
    assert denoise(*arguments).stderr == ""
