"""Choosing where SIGINT and SIGTERM may take effect. Windows cannot hold them, and takes them anywhere."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM}


@contextmanager
def signals_held(held: bool = True) -> Iterator[None]:
    """A stop waits for the block's end; with `held=False` it acts at once, even inside a block that holds it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, ())
    try:  # A waiting signal is raised by the very call that lets it in.
        signal.pthread_sigmask(signal.SIG_BLOCK if held else signal.SIG_UNBLOCK, STOP_SIGNALS)
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def ignore_further_stops() -> None:
    """For a handler to call first, so that a second signal does not cut the clean-up short."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def put_off(number: int) -> bool:
    """For a handler: if the stop is being held, make it wait after all. Any other thread may have let it in."""
    held = hasattr(signal, "pthread_sigmask") and number in signal.pthread_sigmask(signal.SIG_BLOCK, ())
    if held:
        signal.raise_signal(number)
    return held
