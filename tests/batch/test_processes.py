import os
import signal
from pathlib import Path

import psutil
import pytest

from tests.command import contents, denoise, start, strict_json, wait_for

pytestmark = pytest.mark.usefixtures("here")

STOPS = pytest.mark.parametrize(
    ("number", "send"),
    [(signal.SIGINT, os.killpg), (signal.SIGTERM, os.kill), (signal.SIGTERM, os.killpg), (signal.SIGKILL, os.kill)],
)


def under_way(*arguments):
    process = start("adaptive-threshold", *arguments, "-o", "out", "--report", "r.json")
    wait_for(lambda: list(Path("out").glob("*.png")))
    return process, psutil.Process(process.pid).children()


def gone(worker):
    try:
        return worker.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_jobs_and_order_do_not_change_the_bytes(folder, unbroken):
    denoise("adaptive-threshold", *sorted(folder.iterdir(), reverse=True), "-o", "out", "--jobs", 3)
    assert contents("out") == unbroken


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_killed_worker_fails_one_file(folder, unbroken, jobs):
    process, workers = under_way(folder, "--jobs", jobs)
    assert len(workers) == jobs
    workers[0].kill()
    assert "killed" in process.communicate(timeout=120)[1]
    summary = strict_json(Path("r.json").read_text())["summary"]
    assert (process.returncode, summary["failed"], summary["ok"]) == (3, 1, len(unbroken) - 1)


@STOPS
def test_a_stopped_run_leaves_whole_files_and_resumes(folder, unbroken, number, send):
    process, workers = under_way(folder, "--jobs", 2)
    send(process.pid, number)
    errors = process.communicate(timeout=60)[1]
    wait_for(lambda: all(map(gone, workers)), 10)
    done = contents("out")
    assert done.items() < unbroken.items()
    if number != signal.SIGKILL:
        assert (process.returncode, errors) == (128 + number, "denoise: interrupted\n")
        partial = strict_json(Path("r.json").read_text())
        assert partial["interrupted"]
        assert {(row["name"], row["status"]) for row in partial["images"]} == {(name, "ok") for name in done}
    denoise("adaptive-threshold", folder, "-o", "out", "--skip-existing")
    assert contents("out") == unbroken
