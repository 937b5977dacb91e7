"""How many workers a machine can hold, and which large files may run at the same time."""

import sys
from dataclasses import dataclass

from denoise_cli.runtime.machine import most_open_files, usable_memory

# From the peaks in docs/performance.md, with room for deep samples and a reference.
WORKING_SET, BYTES_PER_PIXEL = 256 << 20, 48
# A worker takes three of the parent's open files, and inherits the earlier workers'. The rest are for its job.
FILES_PER_WORKER, SPARE_FILES = 3, 13
MOST_ON_WINDOWS = 61  # It waits on at most 63 handles.
SMALL_SHARE = 1 / 4  # Of the room for pictures: kept for those so small that their workers need not ask.


@dataclass(frozen=True)
class Capacity:
    """`room` is the memory for pictures, in pixels. With no `workers`, the jobs run in this process."""

    cores: int
    workers: int
    room: int
    share_image: bool = True

    @classmethod
    def of(cls, cores: int, jobs: int, share_image: bool) -> "Capacity":
        memory, by_files = usable_memory(), max(0, most_open_files() - SPARE_FILES) // FILES_PER_WORKER
        workers = min(cores, jobs, by_files, max(1, memory // WORKING_SET))
        workers = min(workers, MOST_ON_WINDOWS) if sys.platform == "win32" else workers
        return cls(cores, workers, max(0, memory - workers * WORKING_SET) // BYTES_PER_PIXEL, share_image)

    def is_large(self, pixels: int) -> bool:
        return pixels * self.workers > SMALL_SHARE * self.room

    def admits(self, pixels: int, running: int) -> bool:
        """Whether a large picture fits beside `running` pixels of others. Alone, any is tried."""
        return not running or running + pixels <= (1 - SMALL_SHARE) * self.room

    def threads(self, pixels: int = 0) -> int:
        """Where few pictures of this size fit, each gets the cores of the workers that wait."""
        fitting = int((1 - SMALL_SHARE) * self.room // pixels) if pixels else self.workers
        return self.cores // max(1, min(fitting, self.workers)) if self.share_image else 1
