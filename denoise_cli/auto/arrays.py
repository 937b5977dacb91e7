"""`auto` on an array with any axes, in memory or in Dask's chunks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from denoise_cli.auto.frames.stacks import Stack, StackOption
from denoise_cli.auto.frames.summary import Summary
from denoise_cli.auto.noise.measure import Hints
from denoise_cli.auto.settings import Settings
from denoise_cli.planes.arrays import Array, float_type
from denoise_cli.planes.blocks import Block, Division, Piece
from denoise_cli.planes.lazy import Lazy
from denoise_cli.planes.sampling import sample_lines, sample_of
from denoise_cli.runtime.parallel import computing

LETTERS = "TZCSYX"


def check_axes(axes: object, array: Any) -> None:
    """Raise a ValueError, with a call that would work, unless `axes` names the axes of this array of real numbers."""
    shape = array.shape
    if array.dtype.kind not in "buif":
        raise ValueError(f"an image holds real numbers, not {array.dtype}")
    if not 2 <= len(shape) <= len(LETTERS) or not all(length > 0 for length in shape):
        raise ValueError(f'an array of shape {shape} is no image; for (9, 64, 64), call auto_array(array, "TYX")')
    if not isinstance(axes, str) or set(axes) - set(LETTERS):
        fault = f"takes the capital letters {', '.join(LETTERS)}"
    elif len(axes) != len(shape):
        fault = f"needs one letter for each of the {len(shape)} axes"
    elif len(set(axes)) < len(axes) or not set(axes) >= set("YX"):
        fault = "needs Y and X, and no letter twice"
    elif "S" in axes and shape[axes.index("S")] != 3:
        fault = "has an S, for R, G and B, of another length than 3 (C is for other channels)"
    else:
        return
    colour = len(shape) == len(LETTERS) or (len(shape) > 2 and shape[-1] == 3)
    example = "TZC"[: len(shape) - 2 - colour] + "YX" + "S" * colour
    raise ValueError(f'axes={axes!r} {fault}; for shape {shape}, a call could be auto_array(array, "{example}")')


@dataclass(frozen=True)
class Recipe:
    """The options of one call. Its methods take a series of frames: (T, H, W) or (T, H, W, 3)."""

    hints: Hints
    settings: Settings
    stack: StackOption
    data_range: float | None
    jobs: int | None

    def division(self, shape: tuple[int, ...], in_areas: bool = True) -> Division:
        return Division(shape[0], shape[1:], joined=self.stack != "apart", in_areas=in_areas)

    def results(self, frames: Sequence[Array], block: Block, piece: Piece) -> Iterator[Array]:
        """Yield the block's area of each frame in the piece. The `frames` are of its wider area."""
        stack = Stack(frames, [self.data_range] * len(frames), self.hints, self.settings, self.stack)
        return (done.values[block.within.index] for done in stack.denoised(piece))

    def fill(self, result: Array, series: Array, in_areas: bool = True) -> None:
        division = self.division(series.shape, in_areas)
        with computing(self.jobs):
            for group in division.groups():
                samples = [sample_of(series[index]) for index in division.sampled(group)]
                piece = division.piece(group, Summary.of(samples, self.hints) if samples else None)
                for block in division.blocks:
                    frames = list(series[:, *block.wider.index])
                    for index, values in zip(group, self.results(frames, block, piece), strict=True):
                        result[index, *block.area.index] = values


def denoise_array(array: Any, axes: str, recipe: Recipe) -> Any:
    """Return a NumPy array's result, or a lazy one for a Dask array."""
    # Of time and depth the longer is taken, since it gives a frame more neighbours.
    along = max("TZ", key=lambda letter: array.shape[axes.index(letter)] if letter in axes else 0)
    added = along not in axes
    letters = along * added + axes
    order = sorted(range(len(letters)), key=lambda axis: f"{along}YXS".find(letters[axis]))
    arranged = (array[None] if added else array).transpose(order)
    leading = len(set(letters) - set(f"{along}YXS"))
    if isinstance(array, np.ndarray):
        result = np.empty(array.shape, float_type(array.dtype))
        view = (result[None] if added else result).transpose(order)
        for index in np.ndindex(arranged.shape[:leading]):
            recipe.fill(view[index], arranged[index])
        return result
    lazy = _lazily(arranged, leading, recipe).transpose(np.argsort(order).tolist())
    return (lazy[0] if added else lazy).rechunk(array.chunks)


def _lazily(array: Any, leading: int, recipe: Recipe) -> Any:
    """Return the result of a Dask array whose `leading` axes hold separate series. Each task denoises one piece."""
    dask: Any = import_module("dask.array")
    division = recipe.division(array.shape[leading:])
    groups, front = division.groups(), (slice(None),) * leading
    spans = [span for group in groups for span in division.tasks(group)]
    pieces = [division.piece(span) for span in spans]
    across = sum(block.area.rows.start == 0 for block in division.blocks)
    grid = [division.blocks[first : first + across] for first in range(0, len(division.blocks), across)]
    cuts = (
        [slice(piece.reach.start, piece.reach.stop) for piece in pieces],
        [row[0].wider.rows for row in grid],
        [block.wider.columns for block in grid[0]],
    )
    sizes = map(len, spans), (row[0].area.shape[0] for row in grid), (block.area.shape[1] for block in grid[0])
    singly, colour = tuple((1,) * length for length in array.shape[:leading]), ((3,),) * (len(division.shape) - 2)
    overlapping = array
    for axis, own in enumerate(cuts, leading):
        overlapping = dask.concatenate([overlapping[*[slice(None)] * axis, cut] for cut in own], axis)
    lengths = (tuple(cut.stop - cut.start for cut in own) for own in cuts)
    arguments = [overlapping.rechunk((*singly, *lengths, *colour))]
    if sampled := [division.sampled(group) for group in groups if division.sampled(group)]:
        rows, columns = sample_lines(division.shape)
        sample = array[*front, [index for own in sampled for index in own]][*front, :, rows][*front, :, :, columns]
        sample = sample.rechunk((*singly, tuple(map(len, sampled)), -1, -1, *colour))
        cells = (*singly, (1,) * len(groups), *[(1,)] * (sample.ndim - leading - 1))
        empty = np.empty((0,) * sample.ndim, object)
        arguments.append(sample.map_blocks(partial(_summary_task, recipe, leading), chunks=cells, meta=empty))
    meta = np.empty((0,) * array.ndim, float_type(array.dtype))
    work = partial(_piece_task, recipe, leading, pieces, grid)
    return dask.map_blocks(work, *arguments, chunks=(*singly, *map(tuple, sizes), *colour), meta=meta)


def _summary_task(recipe: Recipe, leading: int, samples: Array) -> Array:
    with computing(recipe.jobs or 1):
        return np.full((1,) * samples.ndim, Summary.of(list(samples[(0,) * leading]), recipe.hints), object)


def _piece_task(
    recipe: Recipe,
    leading: int,
    pieces: list[Piece],
    grid: list[list[Block]],
    samples: Array,
    summary: Array | None = None,
    block_id: tuple[int, ...] = (),
) -> Array:
    number, row, column = block_id[leading : leading + 3]
    piece = Piece(pieces[number].windows, pieces[number].span, None if summary is None else summary.item())
    frames = Lazy(piece.reach.stop, lambda index: samples[(0,) * leading][index - piece.reach.start])
    with computing(recipe.jobs or 1):
        return np.array(list(recipe.results(frames, grid[row][column], piece)))[(None,) * leading]
