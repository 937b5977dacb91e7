"""No more at once than the machine, or its container, can hold."""

import os
import resource
import sys
import time
from dataclasses import dataclass, replace
from pathlib import Path

import pytest

from denoise_cli.batch import capacity
from denoise_cli.batch.capacity import BYTES_PER_PIXEL, WORKING_SET, Capacity
from denoise_cli.batch.local import CAN_FORK, Pool
from denoise_cli.batch.work import Work
from denoise_cli.runtime import machine
from denoise_cli.tasks.job import FileOptions, Job
from tests.command import contents, report, rows
from tests.pictures import crop, save

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize(
    ("own", "files", "cores", "memory"),
    [
        ("0::/", {"cpu.max": "200000 100000", "memory.max": "1000"}, 2, 1000),
        ("0::/a/b", {"a/cpu.max": "250000 100000", "a/b/cpu.max": "max 100000", "a/b/memory.max": "999"}, 3, 999),
        (
            "4:memory:/docker/1f\n2:cpu,cpuacct:/docker/1f\n0::/",
            {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000", "memory/memory.limit_in_bytes": "7"},
            1,
            7,
        ),
        ("2:cpu:/\n0::/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000", "memory.max": "5"}, 64, 5),
    ],
)
def test_a_control_groups_limits_are_found(own, files, cores, memory, monkeypatch):
    for name, text in {"own": own, **files}.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text + "\n")
    monkeypatch.setattr(machine, "OWN_GROUPS", Path("own"))
    monkeypatch.setattr(machine, "GROUPS", Path())
    monkeypatch.setattr(machine, "_quotas", machine._quotas.__wrapped__)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert (machine.usable_cores(), machine.usable_memory()) == (cores, memory)


@pytest.mark.parametrize(
    ("platform", "memory", "workers"), [("linux", 999, 128), ("win32", 999, 61), ("linux", 3, 3), ("linux", 0, 1)]
)
def test_workers_are_as_many_as_fit(platform, memory, workers, monkeypatch):
    monkeypatch.setattr(capacity, "usable_memory", lambda: memory * WORKING_SET)
    monkeypatch.setattr(capacity, "most_open_files", lambda: 1024)
    monkeypatch.setattr(sys, "platform", platform)
    found = Capacity.of(128, 1000, share_image=True)
    assert (found.workers, found.threads()) == (workers, 128 // workers)
    assert found.room * BYTES_PER_PIXEL <= memory * WORKING_SET


@dataclass(frozen=True)
class Meeting:
    """A task that ends only when `expected` jobs have begun, and tells how many were under way with it."""

    expected: int

    def run(self, space, picture, row):
        Path(f"{row.name}.begun").touch()
        deadline = time.monotonic() + (30 if self.expected else 0.2)
        while len(list(Path().glob("*.begun"))) != self.expected and time.monotonic() < deadline:
            time.sleep(0.01)
        under_way = len(list(Path().glob("*.begun"))) - len(list(Path().glob("*.ended")))
        Path(f"{row.name}.ended").touch()
        return replace(row, frames=under_way)


@pytest.mark.skipif(not CAN_FORK, reason="workers must inherit the task")
@pytest.mark.parametrize(("room", "expected", "most"), [(100, 0, 1), (2 * 64 * 64, 0, 1), (4 * 64 * 64, 3, 3)])
def test_large_files_wait_for_room(room, expected, most):
    jobs, done = [Job(str(n), str(save(f"{n}.png", crop()))) for n in range(3)], []
    Pool(Work(Meeting(expected), FileOptions()), Capacity(3, 3, room), done.append, None).run(jobs)
    assert (len(done), max(outcome.row.frames for outcome in done)) == (3, most)


@pytest.mark.parametrize("files", [10, 16, 24])
def test_few_open_files_mean_fewer_workers(files):
    def few_files():
        resource.setrlimit(resource.RLIMIT_NOFILE, (files, files))

    for name in range(9):
        save(f"in/{name}.png", crop(side=16))
    assert report("neighshrink", "in", "-j", 8, "--resume", preexec_fn=few_files)["summary"]["ok"] == 9


@pytest.mark.skipif(not CAN_FORK, reason="patches fork")
@pytest.mark.parametrize("allowed", [0, 1])
def test_a_refused_process_leaves_its_share_to_the_others(allowed, monkeypatch):
    def fork(real=os.fork):
        if next(permits, None) is None:
            raise BlockingIOError
        return real()

    permits = iter(range(allowed))
    monkeypatch.setattr(os, "fork", fork)
    for name in range(4):
        save(f"in/{name}.png", crop(side=16))
    assert len(rows("neighshrink", "in", "-j", 3)) == len(contents("in.denoised")) == 4
