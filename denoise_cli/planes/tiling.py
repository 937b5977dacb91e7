"""Cutting planes into tiles, so that a method's working set does not grow with the image."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import pairwise, product
from typing import TypeVar

import numpy as np

from denoise_cli.planes.arrays import Array, Floats, strips
from denoise_cli.runtime.parallel import computing, for_each, in_order
from denoise_cli.runtime.progress import one_pass

Piece = TypeVar("Piece")
Result = TypeVar("Result")
_Mapping = tuple[Callable[..., Array], list[Array], Floats]  # The work, the planes that it reads, and its result.

STRIP_RUN = 4  # Strips that a thread takes at once. Alone, one is too little work to be worth handing over.
WORTH_THREADS = 1 << 13  # Samples. With fewer, threads cost more than they save.


@dataclass(frozen=True)
class Tile:
    rows: slice
    columns: slice

    @property
    def index(self) -> tuple[slice, slice]:
        return self.rows, self.columns

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows.stop - self.rows.start, self.columns.stop - self.columns.start


def widened(tile: Tile, margin: int, shape: tuple[int, ...]) -> tuple[Tile, Tile]:
    """Return the tile with as much of its margin as the last two axes of `shape` have, and where it lies in that."""
    wider = [
        slice(max(s.start - margin, 0), min(s.stop + margin, n)) for s, n in zip(tile.index, shape[-2:], strict=True)
    ]
    inside = (slice(s.start - wide.start, s.stop - wide.start) for s, wide in zip(tile.index, wider, strict=True))
    return Tile(*wider), Tile(*inside)


def tiles(shape: tuple[int, ...], size: tuple[int, int], multiple: int = 1) -> list[Tile]:
    """Cover the last two axes with tiles of nearly equal shape, no larger than `size`, that start at multiples."""

    def spans(length: int, most: int) -> list[slice]:
        count, units = -(-length // most), -(-length // multiple)
        return [slice(*ends) for ends in pairwise(min(length, units * i // count * multiple) for i in range(count + 1))]

    return [Tile(r, c) for r in spans(shape[-2], size[0]) for c in spans(shape[-1], size[1])]


def each_tile(work: Callable[[Piece], Result], pieces: Sequence[Piece]) -> Iterator[Result]:
    """One pass: `work` on each piece, on all cores, with the results in order. All progress is counted here."""
    return one_pass(in_order(work, pieces), len(pieces))


def each_strip(work: Callable[[slice], object], shape: tuple[int, ...]) -> None:
    """Call `work` on slices of the first axis, on all cores. Such conversions are too quick to count as progress."""
    pieces = list(strips(shape))
    for_each(lambda first: list(map(work, pieces[first : first + STRIP_RUN])), range(0, len(pieces), STRIP_RUN))


def apply_in_place(operation: np.ufunc, planes: Floats, operand: float | Floats) -> Floats:
    """Such as `planes *= operand`, on all cores. Returns the planes."""
    each_strip(lambda rows: operation(planes[..., rows, :], operand, out=planes[..., rows, :]), planes.shape[-2:])
    return planes


def mirrored(indices: Array, length: int) -> Array:
    """Indices outside 0..length - 1 folded back in, with the border pixel repeated."""
    indices = indices % (2 * length)
    folded: Array = np.minimum(indices, 2 * length - 1 - indices)
    return folded


def with_margin(planes: Array, tile: Tile, margin: int) -> Array:
    """A tile of the last two axes with `margin` more pixels on every side, mirrored at the image's border.

    The result may be a view: do not write to it.
    """
    rows, columns = (slice(max(s.start - margin, 0), s.stop + margin) for s in (tile.rows, tile.columns))
    planes = planes[..., rows, columns]
    for axis, span in ((-2, tile.rows), (-1, tile.columns)):
        first = max(span.start - margin, 0)
        wanted = np.arange(span.start - margin, span.stop + margin) - first
        length = planes.shape[axis]
        if len(wanted) != length:
            planes = planes.take(mirrored(wanted, length), axis=axis)
    return planes


def map_tiles(work: Callable[..., Array], *inputs: Array, size: tuple[int, int], margin: int) -> Floats:
    """Apply `work` to each tile of each plane, on all cores, and put the results together in the first input's shape.

    `work` gets the same tile of each input, with the margin, and returns the tile without it. With a margin
    as wide as the method's reach, the result does not depend on `size`.
    """
    result = np.empty(inputs[0].shape, np.float32)
    planes = [(work, [source[index] for source in inputs], result[index]) for index in np.ndindex(result.shape[:-2])]
    _fill(planes, size, margin, 1)
    return result


def map_tiles_by_plane(
    works: Sequence[Callable[[Array], Array]], planes: Array, size: tuple[int, int], margin: int, multiple: int = 1
) -> Floats:
    """`map_tiles` with a function of its own for each of the (C, H, W) planes."""
    result = np.empty(planes.shape, np.float32)
    _fill([(work, [planes[index]], result[index]) for index, work in enumerate(works)], size, margin, multiple)
    return result


def survey_tiles(
    work: Callable[[Array], Result], planes: Array, size: tuple[int, int], margin: int, multiple: int = 1
) -> list[list[Result]]:
    """For each of the (C, H, W) planes, what `work` finds in each of its tiles, which it gets with the margin."""
    places = tiles(planes.shape, size, multiple)
    found = list(each_tile(lambda piece: work(with_margin(*piece, margin)), list(product(planes, places))))
    return [found[first : first + len(places)] for first in range(0, len(found), len(places))]


def _fill(planes: list[_Mapping], size: tuple[int, int], margin: int, multiple: int) -> None:
    def run(piece: tuple[_Mapping, Tile]) -> None:
        (work, sources, result), tile = piece
        result[tile.rows, tile.columns] = work(*(with_margin(source, tile, margin) for source in sources))

    pieces = [(plane, tile) for plane in planes for tile in tiles(plane[-1].shape, size, multiple)]
    with computing(1) if sum(result.size for *_, result in planes) < WORTH_THREADS else nullcontext():
        deque(each_tile(run, pieces), maxlen=0)


def overwrite_tiles(
    planes: Array,
    work: Callable[[Tile], Array],
    size: tuple[int, int],
    margin: int,
    multiple: int = 1,
    *,
    in_turn: bool = False,
) -> None:
    """Replace each tile, of all planes together, by what `work` makes of it, without a second copy of the planes.

    `work` may read the planes up to `margin` around its tile: a result waits until no later tile reaches its place.
    `size` and `multiple` are as for `tiles`. Tiles taken `in_turn` leave the threads to `work`, and need less memory.
    """
    pieces = tiles(planes.shape, size, multiple)
    results = one_pass(map(work, pieces), len(pieces)) if in_turn else each_tile(work, pieces)
    waiting: deque[tuple[Tile, Array]] = deque()
    for tile, result in zip(pieces, results, strict=True):
        waiting.append((tile, result))
        while waiting and (tile is pieces[-1] or waiting[0][0].rows.stop + margin <= tile.rows.start):
            place, values = waiting.popleft()
            planes[..., place.rows, place.columns] = values
