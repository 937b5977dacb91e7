"""How far one job has come. The tile loops count it, so the methods need not."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

Item = TypeVar("Item")

# A pass over the tiles cannot know how many follow it, so it takes this share of what is left. Most are the last.
PASS_SHARE = 2 / 3


@dataclass
class _Meter:
    """`done` only rises, from 0 to 1. The part of the job that is under way may take it as far as `end`."""

    report: Callable[[float], None] | None = None
    done: float = 0.0
    end: float = 1.0

    def reach(self, place: float) -> None:
        if self.report and place > self.done:
            self.report(place - self.done)
            self.done = place


_meter: ContextVar[_Meter] = ContextVar("meter")


@contextmanager
def reporting(report: Callable[[float], None] | None) -> Iterator[None]:
    """Call `report`, in this thread, with positive shares of the work inside. They add up to 1 if it succeeds."""
    token = _meter.set(meter := _Meter(report))
    try:
        yield
        meter.reach(1.0)
    finally:
        _meter.reset(token)


def equal_parts(items: Sequence[Item]) -> Iterator[Item]:
    """The items, for a loop whose turns share equally what is left of the work. Such loops may nest."""
    meter = _meter.get(_Meter())
    start, end = meter.done, meter.end
    try:
        for number, item in enumerate(items, 1):
            meter.end = start + (end - start) * number / len(items)
            yield item
            meter.reach(meter.end)
    finally:
        meter.end = end


@contextmanager
def part_of_the_rest(share: float) -> Iterator[None]:
    """Count the work inside as this share of what is left."""
    meter = _meter.get(_Meter())
    end, meter.end = meter.end, meter.done + share * (meter.end - meter.done)
    try:
        yield
    finally:
        meter.end = end


def one_pass(results: Iterable[Item], count: int) -> Iterator[Item]:
    """The `count` results of a pass over the tiles, each counted as it arrives."""
    meter = _meter.get(_Meter())
    start, share = meter.done, PASS_SHARE * (meter.end - meter.done)
    for number, result in enumerate(results, 1):
        meter.reach(start + share * number / count)
        yield result
