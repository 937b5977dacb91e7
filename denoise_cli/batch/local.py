"""Running jobs on this machine."""

import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from denoise_cli.batch.capacity import Capacity
from denoise_cli.batch.work import Outcome, Work, failure
from denoise_cli.runtime.atomic import remove_leftovers
from denoise_cli.runtime.parallel import execution
from denoise_cli.runtime.stopping import ignore_further_stops, put_off, signals_held
from denoise_cli.tasks.job import Job

Deliver = Callable[[Outcome], None]
Progress = Callable[[float], None] | None  # Called with the share of one job that has just been done.

SECONDS_TO_STOP = 3
CAN_FORK = sys.platform == "linux"  # On macOS, system libraries break in a forked process.


def run_here(work: Work, job: Job, threads: int, deliver: Deliver, progress: Progress) -> None:
    reported = 0.0

    def advance(share: float) -> None:
        """Adds up to exactly one for each file, however the job ends."""
        nonlocal reported
        if progress and (share := min(share, 1 - reported)) > 0:
            reported += share
            progress(share * len(job.files))

    # Once the output is about to appear, a stop waits until the row that reports it is delivered.
    with ExitStack() as delivering, execution(threads, advance):
        outcomes = work.outcomes(job, lambda: delivering.enter_context(signals_held()))
        for number, outcome in enumerate(outcomes, 1):
            if number == len(job.files):
                advance(1)
            deliver(outcome)
            delivering.close()


@dataclass(frozen=True)
class _Large:
    """A worker asks for room for a picture. It waits for the answer, which is the number of threads to use."""

    pixels: int


@dataclass(eq=False)
class _Worker:
    """`pixels` are those of a large picture that it has been given room for. `delivered` counts its job's rows."""

    process: Any
    pipe: Any
    job: Job | None = None
    pixels: int = 0
    delivered: int = 0


@dataclass
class Pool:
    """Each worker holds one job at a time, so its death is that job's failure and no other's.

    The standard library's pools cannot do that: they break as a whole, or hang.
    """

    work: Work
    capacity: Capacity
    deliver: Deliver
    progress: Progress
    _waiting: deque[Job] = field(default_factory=deque)
    _workers: list[_Worker] = field(default_factory=list)
    _asking: dict[_Worker, int] = field(default_factory=dict)

    def run(self, jobs: Sequence[Job]) -> None:
        from multiprocessing.connection import wait

        self._waiting += jobs
        try:
            for _ in range(self.capacity.workers):
                self._start()
            while busy := {worker.pipe: worker for worker in self._workers if worker.job}:
                ready = wait(list(busy))
                with signals_held():  # A result is either delivered, or still in its pipe.
                    for pipe in ready:
                        self._receive(busy[pipe])
                self._admit()
        finally:
            _stop(self._workers, self.deliver)
        for job in self._waiting:  # No worker could be started.
            run_here(self.work, job, self.capacity.threads(), self.deliver, self.progress)

    def _start(self) -> None:
        """One more worker, unless the system has no file or process to spare. Then the others do its share."""
        import multiprocessing

        if not self._waiting:
            return
        context: Any = multiprocessing.get_context("fork" if CAN_FORK else "spawn")
        with suppress(OSError), signals_held():
            ours, theirs = context.Pipe()
            arguments = (theirs, self.work, self._waiting[0], self.capacity, bool(self.progress))
            with theirs:
                (process := context.Process(target=_serve, args=arguments, daemon=True)).start()
            self._workers.append(_Worker(process, ours, self._waiting.popleft()))

    def _receive(self, worker: _Worker) -> None:
        try:
            message = worker.pipe.recv()
        except (EOFError, OSError):
            return self._replace(worker)
        if isinstance(message, Outcome):
            worker.delivered += 1
            if worker.job and worker.delivered == len(worker.job.files):
                worker.job, worker.pixels, worker.delivered = self._waiting.popleft() if self._waiting else None, 0, 0
                _send(worker, worker.job)
            self.deliver(message)
        elif isinstance(message, _Large):
            self._asking[worker] = message.pixels
        elif self.progress:
            self.progress(message)

    def _replace(self, dead: _Worker) -> None:
        assert dead.job is not None
        dead.process.join()
        _clean_up_after(dead)
        self._workers.remove(dead)
        self._asking.pop(dead, None)
        for file in dead.job.files[dead.delivered :]:
            self.deliver(failure(file, _cause_of_death(dead.process.exitcode)))
        dead.pipe.close()
        dead.process.close()
        self._start()

    def _admit(self) -> None:
        """In the order of asking, so that the largest is not left waiting for ever."""
        for worker, pixels in list(self._asking.items()):
            if not self.capacity.admits(pixels, sum(other.pixels for other in self._workers)):
                return
            worker.pixels = self._asking.pop(worker)
            _send(worker, self.capacity.threads(pixels))


def _send(worker: _Worker, message: object) -> None:
    with suppress(OSError):  # If it has just died, the next read says so.
        worker.pipe.send(message)


def _stop(workers: list[_Worker], deliver: Deliver) -> None:
    for worker in workers:
        worker.process.terminate()
    for worker in workers:
        with suppress(EOFError, OSError):
            while worker.pipe.poll(SECONDS_TO_STOP):
                if isinstance(message := worker.pipe.recv(), Outcome):
                    deliver(message)
        worker.process.kill()
        worker.process.join()
        _clean_up_after(worker)


def _clean_up_after(worker: _Worker) -> None:
    for path in worker.job.writes() if worker.job else ():
        remove_leftovers(Path(path), worker.process.pid)


def _cause_of_death(code: int) -> str:
    if code < 0 and -code == getattr(signal, "SIGKILL", None):
        return "its worker was killed, probably for memory; try a lower --jobs"
    return f"its worker died ({signal.strsignal(-code) if code < 0 else f'exit code {code}'})"


def _serve(pipe: Any, work: Work, job: Job | None, capacity: Capacity, report_progress: bool) -> None:
    from multiprocessing import parent_process

    def end_with_parent() -> None:
        parent = parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    def stop(number: int, frame: object) -> None:
        if put_off(number):
            return
        ignore_further_stops()  # One sent to the whole group comes again from the parent.
        sys.exit(128 + number)

    with suppress(RuntimeError):  # With no thread to spare, it ends when it finds its pipe closed.
        threading.Thread(target=end_with_parent, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and the parent decides.
    signal.signal(signal.SIGTERM, stop)
    with signals_held(False), suppress(EOFError, OSError):
        while job:
            threads = capacity.threads()
            if capacity.workers > 1 and capacity.is_large(pixels := work.pixels(job)):
                pipe.send(_Large(pixels))
                threads = pipe.recv()
            run_here(work, job, threads, pipe.send, pipe.send if report_progress else None)
            job = pipe.recv()
