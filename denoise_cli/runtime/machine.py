"""The cores, memory and open files that this process may use, which in a container are fewer than it sees.

Libraries that read control groups (loky, Dask) take longer to import than a small picture takes to denoise.
"""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

OWN_GROUPS, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def usable_cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([allowed, *_quotas()])


def usable_memory() -> int:
    """In bytes."""
    import psutil

    limits = (limit for (limit,) in _settings("memory", ["memory.max"], ["memory.limit_in_bytes"]))
    return min([psutil.virtual_memory().available, *limits])


def most_open_files() -> int:
    if sys.platform == "win32":
        return sys.maxsize
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    return sys.maxsize if limit == resource.RLIM_INFINITY else limit


@cache
def _quotas() -> list[int]:
    shares = _settings("cpu", ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])
    return [math.ceil(quota / period) for quota, period in shares]


def _settings(controller: str, *versions: list[str]) -> Iterator[list[int]]:
    """The numbers in each version's files, for every group that sets a limit. "max" and -1 set none."""
    for folder in _groups(controller):
        for names in versions:
            with suppress(OSError, ValueError):
                numbers = [int(word) for name in names for word in (folder / name).read_text().split()]
                if min(numbers) > 0:
                    yield numbers


def _groups(controller: str) -> Iterator[Path]:
    """Our own group and all above it, since each one's limit holds. A container sees its own as the top one."""
    with suppress(OSError, ValueError):
        for line in OWN_GROUPS.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = PurePosixPath(name.lstrip("/"))
                yield from (GROUPS / (controllers and controller) / group for group in (own, *own.parents))
