"""A real scheduler and real workers, on 127.0.0.1."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import denoise_cli
from tests.command import contents, denoise, in_process, start, wait_for
from tests.pictures import read, save, time_lapse

pytestmark = pytest.mark.usefixtures("here")


class Cluster:
    def __init__(self):
        self.processes = []
        self.scheduler = self._dask(
            "scheduler", "--port", 0, "--dashboard-address", "127.0.0.1:0", "--scheduler-file", "s.json"
        )
        wait_for(lambda: Path("s.json").exists() and Path("s.json").read_text().endswith("}"))
        self.address = json.loads(Path("s.json").read_text())["address"]

    def _dask(self, *arguments, **environment):
        log = Path(f"{len(self.processes)}.log")
        with log.open("w") as file:
            command = [sys.executable, "-m", "dask", *map(str, arguments), "--host", "127.0.0.1", "--no-dashboard"]
            self.processes.append(subprocess.Popen(command, stderr=file, cwd=".", env=os.environ | environment))
        wait_for(lambda: "Registered to" in log.read_text() or "Scheduler at" in log.read_text())
        return self.processes[-1]

    def worker(self, **environment):
        return self._dask(
            "worker", self.address, "--nthreads", 1, "--no-nanny", "--dashboard-address", "127.0.0.1:0", **environment
        )


@pytest.fixture
def cluster(here):
    cluster = Cluster()
    yield cluster
    for process in cluster.processes:
        process.kill()
        process.wait()


def test_two_workers_with_one_killed_give_the_bytes_of_one_core(cluster, folder, unbroken):
    victim, _ = cluster.worker(), cluster.worker()
    process = start("adaptive-threshold", os.path.relpath(folder), "-o", "out", "--scheduler", cluster.address)
    wait_for(lambda: len(list(Path("out").glob("*.png"))) > 1)
    victim.kill()
    assert len(contents("out")) < len(unbroken)
    assert (process.communicate(timeout=120)[1], process.returncode) == ("", 0)
    assert contents("out") == unbroken


def test_a_lost_scheduler_fails_the_rest(cluster, folder):
    cluster.worker()
    process = start("adaptive-threshold", folder, "-o", "out", "--scheduler", cluster.address)
    wait_for(lambda: list(Path("out").glob("*.png")))
    cluster.scheduler.kill()
    errors = process.communicate(timeout=120)[1]
    assert process.returncode == 3
    assert [line for line in errors.splitlines() if "the cluster was lost" not in line] == []


def test_a_worker_with_another_version_is_refused(cluster, folder, here):
    shutil.copytree(Path(denoise_cli.__file__).parent, "old/denoise_cli")
    Path("old/denoise_cli/version.py").write_text('__version__ = "0.0.1"\n')
    cluster.worker(PYTHONPATH=str(here / "old"))
    (line,) = denoise(
        "adaptive-threshold", folder, "-o", "out", "--scheduler", cluster.address, code=2
    ).stderr.splitlines()
    assert "has denoise 0.0.1" in line
    assert not Path("out").exists()


@pytest.mark.skipif(not Path("/proc/self/cwd").exists(), reason="needs Linux's /proc")
def test_a_worker_that_cannot_see_the_files_is_refused(cluster, folder):
    cluster.worker()
    # The path exists for the command, which stands in the folder, but not for the worker, which does not.
    done = denoise("estimate", "/proc/self/cwd/00.png", "--scheduler", cluster.address, code=2, cwd=folder)
    assert "cannot see" in done.stderr


def test_an_unreachable_scheduler_is_one_line(folder):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        done = denoise("estimate", folder, "--scheduler", f"127.0.0.1:{closed.getsockname()[1]}", code=2)
    (line,) = done.stderr.splitlines()
    assert "no Dask scheduler" in line


def test_the_manuals_recipe_listens_only_on_this_machine_with_one_thread_a_worker():
    from distributed import Client

    recipe = re.findall(r"^dask .*", (Path(__file__).parents[2] / "docs" / "usage.md").read_text(), re.MULTILINE)
    assert all("--host 127.0.0.1" in line and "--dashboard-address 127.0.0.1:" in line for line in recipe)
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    scheduler, worker = (line.replace("8787", "0").replace("8786", str(port)).split() for line in recipe)
    started = [
        psutil.Popen([sys.executable, "-m", *words], stderr=subprocess.DEVNULL, start_new_session=True)
        for words in ([*scheduler, "--port", str(port)], worker)
    ]
    try:
        with Client(f"tcp://127.0.0.1:{port}", timeout=120) as client:
            client.wait_for_workers(1, timeout=120)
            assert set(client.nthreads().values()) == {1}
            everyone = [each for process in started for each in (process, *process.children(recursive=True))]
            sockets = []
            for each in everyone:
                with suppress(psutil.NoSuchProcess):  # A worker that is starting runs short-lived programs.
                    sockets += each.net_connections()
            assert {found.laddr.ip for found in sockets if found.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
    finally:
        for process in started:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def test_the_blocks_of_one_store_spread_over_the_workers(cluster):
    import zarr
    from distributed import Client, get_task_stream

    zarr.create_array("a.zarr", data=time_lapse(130, 24)[1], chunks=(7, 16, 16))
    cluster.worker(), cluster.worker()
    with Client(cluster.address) as client, get_task_stream(client) as stream:
        denoise("auto", "a.zarr", "--effort", "fast", "-o", "far.zarr", "--scheduler", cluster.address)
    in_process("auto", "a.zarr", "--effort", "fast", "-o", "near.zarr")
    assert len({task["worker"] for task in stream.data}) == 2
    assert contents("far.zarr") == contents("near.zarr")


def test_a_folder_of_frames_and_a_dask_array_on_a_cluster(cluster):
    import dask.array
    from distributed import Client

    frames = time_lapse(14)[1]
    for number, frame in enumerate(frames):
        save(f"in/t{number}.png", frame)
    cluster.worker()
    denoise("auto", "in", "--stack", "together", "--effort", "fast", "--scheduler", cluster.address)
    with Client(cluster.address):
        lazy = dask.array.from_array(frames, (5, 16, 40))
        result = denoise_cli.auto_array(lazy, "TYX", effort="fast", stack="together").compute()
    assert (result.round() == [read(f"in.denoised/t{number}.png") for number in range(14)]).all()
