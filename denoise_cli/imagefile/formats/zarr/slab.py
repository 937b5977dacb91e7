"""The planes that share their chunks. Each chunk is decoded once, however many frames it spans."""

import math
import tempfile
import threading
import weakref
from collections.abc import Sequence
from itertools import pairwise, product
from typing import Any

import numpy as np

from denoise_cli.imagefile.picture import ImageFileError
from denoise_cli.planes.arrays import Array

IN_MEMORY = 1 << 25  # Bytes. A larger slab goes to a nameless scratch file, and is decoded in parts of about this size.


class Slab:
    """A `selection` of an array. In this `order` of its axes, the `leading` ones come before Y and X."""

    def __init__(self, array: Any, selection: Sequence[slice], order: Sequence[int], leading: int) -> None:
        spans = [range(length)[own] for length, own in zip(array.shape, selection, strict=True)]
        shape = [len(spans[axis]) for axis in order]
        self._counts, self._shape, self._dtype = shape[:leading], shape[leading:], array.dtype
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY, prefix=".denoise-")  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock, self.is_on_disk = threading.Lock(), math.prod(shape) * array.dtype.itemsize > IN_MEMORY
        down, across = order[leading : leading + 2]
        room = IN_MEMORY * shape[leading] * shape[leading + 1] // (math.prod(shape) * array.dtype.itemsize)
        width = _whole_chunks(room // array.chunks[down], array.chunks[across])
        height = _whole_chunks(room // min(width, len(spans[across])), array.chunks[down])
        self._parts: list[tuple[tuple[slice, slice], int]] = []  # Where each lies in a plane, and starts in the file.
        for rows, columns in product(_cut(spans[down], height), _cut(spans[across], width)):
            own = {down: rows, across: columns}
            part = array[tuple(own.get(axis, whole) for axis, whole in enumerate(selection))].transpose(order)
            self._parts.append(((_within(rows, spans[down]), _within(columns, spans[across])), self._file.tell()))
            try:
                self._file.write(np.ascontiguousarray(part, self._dtype).data)
            except OSError as error:
                raise ImageFileError(f"cannot write a scratch file ({error.strerror}); set TMPDIR") from error

    def plane(self, place: tuple[int, ...]) -> Array:
        plane, number = np.empty(self._shape, self._dtype), int(np.ravel_multi_index(place, self._counts))
        for area, start in self._parts:
            with self._lock:
                self._file.seek(start + number * plane[area].nbytes)
                found = self._file.read(plane[area].nbytes)
            plane[area] = np.frombuffer(found, self._dtype).reshape(plane[area].shape)
        return plane


def _whole_chunks(length: int, chunk: int) -> int:
    return max(1, length // chunk) * chunk


def _cut(span: range, step: int) -> list[slice]:
    return [
        slice(*ends)
        for ends in pairwise([span.start, *range(span.start // step * step + step, span.stop, step), span.stop])
    ]


def _within(part: slice, span: range) -> slice:
    return slice(part.start - span.start, part.stop - span.start)
