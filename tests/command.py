"""Running the real command."""

import io
import json
import subprocess
import sys
import time
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from denoise_cli.cli.app import run

COMMAND = [sys.executable, "-m", "denoise_cli"]


def denoise(*arguments, code=0, text=True, **options):
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=text, timeout=240, **options)
    assert done.returncode == code, done.stderr
    assert "Traceback" not in str(done.stderr)
    assert "unexpected" not in str(done.stderr)
    return done


def in_process(*arguments, code=0):
    """The command without the cost of starting Python. Warnings are errors, since a user would see them."""
    streams = [io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2)]
    with redirect_stdout(streams[0]), redirect_stderr(streams[1]), warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        returned = run(list(map(str, arguments)))
    done = subprocess.CompletedProcess(arguments, returned, *(stream.buffer.getvalue().decode() for stream in streams))
    assert returned == code, done.stderr
    assert "unexpected" not in done.stderr
    return done


def rows(*arguments, code=0):
    return strict_json(in_process(*arguments, "--json", code=code).stdout)["images"]


def strict_json(text):
    def refuse(constant):
        raise ValueError(constant)

    return json.loads(text, parse_constant=refuse)


def report(*arguments, **options):
    return strict_json(denoise(*arguments, "--json", **options).stdout)


def row(*arguments, **options):
    (only,) = report(*arguments, **options)["images"]
    return only


def refusal(*arguments, code=2):
    """The one line of a run that must fail and change no file."""
    before = contents(".")
    done = in_process(*arguments, code=code)
    assert contents(".") == before
    (line,) = done.stderr.splitlines()
    return line


def start(*arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], text=True, start_new_session=True, **pipes)


def contents(folder):
    """Every file under a folder, hidden ones too."""
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
