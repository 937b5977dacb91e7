import os
import signal
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import psutil
import pytest

from denoise_cli.planes.tiling import WORTH_FORKING
from denoise_cli.runtime.forking import CAN_FORK
from tests.command import contents, denoise, start, strict_json, wait_for

pytestmark = pytest.mark.usefixtures("here")

STOPS = pytest.mark.parametrize(
    ("number", "send"),
    [(signal.SIGINT, os.killpg), (signal.SIGTERM, os.kill), (signal.SIGTERM, os.killpg), (signal.SIGKILL, os.kill)],
)


def under_way(*arguments):
    process = start("auto", *arguments, "-o", "out", "--report", "r.json")
    wait_for(lambda: list(Path("out").glob("*.png")))
    return process, psutil.Process(process.pid).children()


def sharing_one_image():
    if not CAN_FORK:
        pytest.skip("only Linux forks")
    iio.imwrite("large.bmp", np.random.default_rng(0).integers(100, 150, (WORTH_FORKING // 2000, 2000), np.uint8))
    process = start("bpdn", "large.bmp", "-o", "shared.bmp", "--jobs", 2)
    wait_for(lambda: len(psutil.Process(process.pid).children()) == 2)
    return process, psutil.Process(process.pid).children()


def gone(worker):
    try:
        return worker.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_jobs_and_order_do_not_change_the_bytes(folder, unbroken):
    denoise("auto", *sorted(folder.iterdir(), reverse=True), "-o", "out", "--jobs", 3)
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
    denoise("auto", folder, "-o", "out", "--skip-existing")
    assert contents("out") == unbroken


@STOPS
def test_a_run_stopped_within_one_large_image_leaves_no_process_and_no_file(number, send):
    process, workers = sharing_one_image()
    send(process.pid, number)
    errors = process.communicate(timeout=60)[1]
    wait_for(lambda: all(map(gone, workers)), 10)
    assert list(contents(".")) == ["large.bmp"]
    if number != signal.SIGKILL:
        assert (process.returncode, errors) == (128 + number, "denoise: interrupted\n")


def test_a_process_killed_within_one_large_image_changes_nothing():
    process, workers = sharing_one_image()
    workers[0].kill()
    assert (process.communicate(timeout=120)[1], process.returncode) == ("", 0)
    denoise("bpdn", "large.bmp", "-o", "alone.bmp", "--jobs", 1)
    assert Path("shared.bmp").read_bytes() == Path("alone.bmp").read_bytes()
