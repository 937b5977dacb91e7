"""Running the real command."""

import json
import subprocess
import sys
import time
from pathlib import Path

COMMAND = [sys.executable, "-m", "denoise_cli"]


def denoise(*arguments, code=0, text=True, **options):
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=text, timeout=240, **options)
    assert done.returncode == code, done.stderr
    assert "Traceback" not in str(done.stderr)
    assert "unexpected" not in str(done.stderr)
    return done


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
    done = denoise(*arguments, code=code)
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
