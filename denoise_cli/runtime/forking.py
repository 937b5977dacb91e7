"""Computing arrays in forked copies of this process, which never wait for one another's interpreter lock.

The copies read their inputs from the memory that they inherit, and hand results back through shared memory.
"""

import math
import mmap
import os
import select
import signal
import struct
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from itertools import islice
from typing import NoReturn, TypeVar

import numpy as np

from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.runtime.stopping import signals_held

Item = TypeVar("Item")

CAN_FORK = sys.platform == "linux"  # On macOS, system libraries break in a forked process.
NUMBER = struct.Struct("I")  # A pipe passes so short a message whole, whoever else uses it.


def shared_empty(shape: tuple[int, ...]) -> Floats:
    """A float32 array that stays one array after a fork. Any other is duplicated as it is written to."""
    return np.ndarray(shape, np.float32, mmap.mmap(-1, 4 * math.prod(shape)))


def forked(
    work: Callable[[Item], Array], items: Sequence[Item], count: int, shapes: Sequence[tuple[int, ...]]
) -> Iterator[Array]:
    """`map` in `count` copies, for float32 results of known shapes. Side effects of `work` are lost.

    If a copy fails, is killed or cannot start, the rest is computed here. So errors in `work` are raised as usual.
    """
    delivered = 0
    with suppress(OSError, EOFError), closing(_Copies()) as copies:
        slots = shared_empty((2 * count + 1, max(map(math.prod, shapes))))

        def slot(index: int) -> Floats:
            return slots[index % len(slots), : math.prod(shapes[index])].reshape(shapes[index])

        waiting = iter(range(len(items)))
        copies.order(islice(waiting, len(slots)))
        for _ in range(count):
            copies.add(lambda index: np.copyto(slot(index), work(items[index])))
        while delivered < len(items):
            copies.wait_for(delivered)
            result = slot(delivered).copy()
            copies.order(islice(waiting, 1))
            delivered += 1
            yield result
    yield from map(work, items[delivered:])


class _Copies:
    """Processes that take numbers from one pipe, and each echo those they have finished into a pipe of their own."""

    def __init__(self) -> None:
        self._orders_out, self._orders_in = os.pipe()
        self._pids: list[int] = []
        self._echoes: list[int] = []
        self._poll = select.poll()
        self._finished: set[int] = set()

    def add(self, work: Callable[[int], object]) -> None:
        with signals_held():  # In the copy they stay held: only the parent reacts to them.
            ours, theirs = os.pipe()
            self._echoes.append(ours)
            self._poll.register(ours, select.POLLIN)
            try:
                self._pids.append(os.fork() or self._serve(work, theirs))
            finally:
                os.close(theirs)

    def _serve(self, work: Callable[[int], object], echo: int) -> NoReturn:
        try:
            for end in (self._orders_in, *self._echoes):  # So that the pipes break if the parent dies.
                os.close(end)
            while True:
                work(number := _receive(self._orders_out))
                os.write(echo, NUMBER.pack(number))
        finally:
            os._exit(1)

    def order(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            os.write(self._orders_in, NUMBER.pack(number))

    def wait_for(self, number: int) -> None:
        """Raises EOFError if a copy ends first."""
        while number not in self._finished:
            self._finished.update(_receive(echo) for echo, _ in self._poll.poll())

    def close(self) -> None:
        with signals_held():
            for pid in self._pids:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            for pid in self._pids:
                with suppress(ChildProcessError):  # Where SIGCHLD is ignored, the system has reaped it.
                    os.waitpid(pid, 0)
            for end in (self._orders_in, self._orders_out, *self._echoes):
                os.close(end)


def _receive(pipe: int) -> int:
    if not (data := os.read(pipe, NUMBER.size)):
        raise EOFError
    return int(NUMBER.unpack(data)[0])
