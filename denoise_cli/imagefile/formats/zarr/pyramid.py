"""Filling an array chunk by chunk, and making a pyramid's smaller levels."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from denoise_cli.planes.arrays import Array
from denoise_cli.runtime.progress import one_pass
from denoise_cli.runtime.stopping import signals_held

Box = tuple[slice, ...]
AT_ONCE = 1 << 22  # Samples, unless a chunk or shard has more.


def boxes(shape: Sequence[int], unit: Sequence[int], most: int) -> Iterator[Box]:
    """Cover an array with boxes of whole units, grown along the last axes first to about `most` samples."""
    sides = list(map(min, unit, shape))
    for axis in reversed(range(len(shape))):
        sides[axis] = min(shape[axis], sides[axis] * max(1, most // math.prod(sides)))
    cuts = ([slice(at, min(at + side, n)) for at in range(0, n, side)] for side, n in zip(sides, shape, strict=True))
    return product(*cuts)


def fill(array: Any, values: Callable[[Box], Array]) -> None:
    """Write each chunk or shard once, and whole."""
    parts = list(boxes(array.shape, array.shards or array.chunks, AT_ONCE))
    for box in one_pass(parts, len(parts)):
        samples = values(box)
        with signals_held():  # Zarr's own thread would go on writing after a stop, into a folder that we have removed.
            array[box] = samples


def reduced(larger: Any, smaller: Any, factors: Sequence[float], missing: Sequence[float], box: Box) -> Array:
    """Return a box of the smaller level: the means of the larger one's samples, but for the `missing` values."""
    edges = [
        _edges(old, new, factor)[span.start : span.stop + 1]
        for old, new, factor, span in zip(larger.shape, smaller.shape, factors, box, strict=True)
    ]
    result = np.empty([len(own) - 1 for own in edges], smaller.dtype)
    most = max(1, AT_ONCE * smaller.size // larger.size)
    unit = [
        max(1, chunk * new // old) for chunk, old, new in zip(larger.chunks, larger.shape, smaller.shape, strict=True)
    ]
    for part in boxes(result.shape, unit, most):
        own = [each[span.start : span.stop + 1] for each, span in zip(edges, part, strict=True)]
        values = larger[tuple(slice(each[0], max(each[-1], each[-2] + 1)) for each in own)]
        known = np.isfinite(values) & ~np.isin(values, np.array(missing, values.dtype))
        sums, counts = np.where(known, values, 0), known
        for axis, each in enumerate(own):
            if values.shape[axis] != len(each) - 1:
                sums, counts = (np.add.reduceat(a, each[:-1] - each[0], axis, np.float64) for a in (sums, counts))
        with np.errstate(invalid="ignore"):
            means = np.where(counts, sums / counts, missing[0] if missing else np.nan)
        result[part] = means if result.dtype.kind == "f" else np.rint(means)
    return result


def _edges(old: int, new: int, declared: float) -> Array:
    """Return where each of `new` samples begins among the `old`. A whole factor leaves its remainder at the end."""
    for factor in (
        max(1, round(declared)),
        2 ** round(math.log2(old / new)) if old >= new else 1,
        max(1, round(old / new)),
    ):
        if abs(old / factor - new) < 1:
            return np.asarray(np.minimum(factor * np.arange(new + 1), old))
    return np.arange(new + 1) * old // new
