"""Spreading the pieces of one image over cores, with results that do not depend on their number."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from denoise_cli.planes.arrays import Array
from denoise_cli.runtime.forking import CAN_FORK, forked

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class _Settings:
    threads: int | None = None
    progress: Callable[[float], None] | None = None
    may_fork: bool = False
    share: float = 1.0


_settings: ContextVar[_Settings] = ContextVar("settings", default=_Settings())  # noqa: B039 (frozen)


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _using(settings: _Settings) -> Iterator[None]:
    token = _settings.set(settings)
    try:
        yield
    finally:
        _settings.reset(token)


@contextmanager
def execution(
    threads: int | None = None, progress: Callable[[float], None] | None = None, *, may_fork: bool = False
) -> Iterator[None]:
    """Run the methods called inside on `threads` threads (default: every usable core).

    `progress` is called, in the caller's thread, with increments that add up to about 1 per method call.
    `may_fork` lets processes stand in for the threads, which is unsafe if another thread may hold a lock.
    """
    with _using(_Settings(threads, progress, may_fork and CAN_FORK)):
        yield


@contextmanager
def stage(share: float) -> Iterator[None]:
    """Count the work inside, one `in_order` or further stages, as `share` of the enclosing work."""
    settings = _settings.get()
    with _using(replace(settings, share=settings.share * share)):
        yield


def in_order(work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """`map` on threads, with few results waiting at a time. Calls nested inside `work` run serially.

    A single item leaves the threads to its nested calls.
    """
    return _spread(_threaded, work, items)


def arrays_in_order(
    work: Callable[[Item], Array], items: Sequence[Item], shapes: Sequence[tuple[int, ...]]
) -> Iterator[Array]:
    """`in_order` for long work that only returns float32 arrays of these shapes, and so may fork."""
    return _spread(partial(forked, shapes=shapes) if _settings.get().may_fork else _threaded, work, items)


def _spread(
    spread: Callable[..., Iterator[Result]], work: Callable[[Item], Result], items: Sequence[Item]
) -> Iterator[Result]:
    settings = _settings.get()
    threads = min(settings.threads or usable_cores(), len(items))

    def alone(item: Item) -> Result:
        with _using(_Settings(settings.threads if len(items) == 1 else 1)):
            return work(item)

    for result in spread(alone, items, threads) if threads > 1 else map(alone, items):
        if settings.progress:
            settings.progress(settings.share / len(items))
        yield result


def for_each(work: Callable[[Item], object], items: Sequence[Item]) -> None:
    """`in_order` for work that stores its own result, each item in a place of its own."""
    deque(in_order(work, items), maxlen=0)


def _threaded(work: Callable[[Item], Result], items: Sequence[Item], threads: int) -> Iterator[Result]:
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
