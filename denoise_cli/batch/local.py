"""Running jobs on this machine."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Any

from denoise_cli.batch.work import Outcome, Work, failure
from denoise_cli.runtime.parallel import execution
from denoise_cli.runtime.stopping import ignore_further_stops, signals_held
from denoise_cli.tasks.job import Job

Deliver = Callable[[Outcome], None]
Progress = Callable[[float], None] | None  # Called with the share of one job that has just been done.

SECONDS_TO_STOP = 3
CAN_FORK = sys.platform == "linux"  # On macOS, system libraries break in a forked process.


def run_here(work: Work, job: Job, threads: int, deliver: Deliver, progress: Progress) -> None:
    reported = 0.0

    def advance(share: float) -> None:
        """Adds up to exactly one job, however the job ends."""
        nonlocal reported
        if progress and (share := min(share, 1 - reported)) > 0:
            reported += share
            progress(share)

    # Once the output is about to appear, a stop waits until the row that reports it is delivered.
    with ExitStack() as delivering, execution(threads, advance):
        outcome = work(job, lambda: delivering.enter_context(signals_held()))
        advance(1)
        deliver(outcome)


@dataclass
class _Worker:
    process: Any
    pipe: Any
    job: Job | None = None


def run_in_processes(
    work: Work, jobs: Sequence[Job], count: int, threads: int, deliver: Deliver, progress: Progress
) -> None:
    """Each worker holds one job at a time, so its death is that job's failure and no other's.

    The standard library's pools cannot do that: they break as a whole, or hang.
    """
    import multiprocessing
    from multiprocessing.connection import wait

    context: Any = multiprocessing.get_context("fork" if CAN_FORK else "spawn")
    waiting = iter(jobs)
    workers: list[_Worker] = []

    def start(job: Job) -> None:
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs, work, job, threads, bool(progress)), daemon=True)
        with signals_held():
            process.start()
            workers.append(_Worker(process, ours, job))
        theirs.close()

    def receive(worker: _Worker) -> None:
        try:
            message = worker.pipe.recv()
        except (EOFError, OSError):
            worker.process.join()
            workers.remove(worker)
            assert worker.job is not None
            deliver(failure(worker.job, _cause_of_death(worker.process.exitcode)))
            if job := next(waiting, None):
                start(job)
            return
        if isinstance(message, Outcome):
            worker.job = next(waiting, None)
            with suppress(OSError):  # If it has just died, the next read says so.
                worker.pipe.send(worker.job)
            deliver(message)
        elif progress:
            progress(message)

    try:
        for _, job in zip(range(count), waiting, strict=False):
            start(job)
        while busy := {worker.pipe: worker for worker in workers if worker.job}:
            ready = wait(list(busy))
            with signals_held():  # A result is either delivered, or still in its pipe.
                for pipe in ready:
                    receive(busy[pipe])
    finally:
        _stop(workers, deliver)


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


def _cause_of_death(code: int) -> str:
    if code < 0 and -code == getattr(signal, "SIGKILL", None):
        return "its worker was killed, probably for memory; try a lower --jobs"
    return f"its worker died ({signal.strsignal(-code) if code < 0 else f'exit code {code}'})"


def _serve(pipe: Any, work: Work, job: Job | None, threads: int, report_progress: bool) -> None:
    from multiprocessing import parent_process

    def end_with_parent() -> None:
        parent = parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    def stop(number: int, frame: object) -> None:
        ignore_further_stops()  # One sent to the whole group comes again from the parent.
        sys.exit(128 + number)

    threading.Thread(target=end_with_parent, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and the parent decides.
    signal.signal(signal.SIGTERM, stop)
    with signals_held(False), suppress(EOFError, OSError):
        while job:
            run_here(work, job, threads, pipe.send, pipe.send if report_progress else None)
            job = pipe.recv()
