"""Which of a file's frames are neighbours in time or depth."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

# Axes go by tifffile's letters. Along any other one, such as channels or positions, frames show different things.
TIME_AND_DEPTH, UNKNOWN = "TZ", "QI"


@dataclass(frozen=True)
class Stack:
    """Indices into a picture's frames, in order. It is `named` if the file says that they run along time or depth."""

    frames: tuple[int, ...]
    named: bool


def stacks_among(places: Mapping[int, Sequence[int]], axes: str) -> list[Stack]:
    """The stacks of frames that lie at these places along the axes.

    Of time and depth the longer is taken, since it gives a frame more neighbours, and time if they are equal.
    """
    lengths = [len({place[axis] for place in places.values()}) for axis in range(len(axes))]
    usable = [axis for axis, letter in enumerate(axes) if letter in TIME_AND_DEPTH + UNKNOWN and lengths[axis] > 1]
    if not usable:
        return []
    along = max(usable, key=lambda axis: (axes[axis] in TIME_AND_DEPTH, lengths[axis], axes[axis] == "T"))
    runs = defaultdict(list)
    for frame, place in sorted(places.items(), key=lambda item: item[1][along]):
        runs[*place[:along], *place[along + 1 :]].append(frame)
    return [Stack(tuple(run), axes[along] in TIME_AND_DEPTH) for run in runs.values()]


def stacks_in_array(shape: Sequence[int], axes: str, first: int = 0) -> list[Stack]:
    """The stacks of frames that fill an array of this shape, last axis fastest, from frame number `first`."""
    return stacks_among(dict(enumerate(np.ndindex(*shape), first)), axes)
