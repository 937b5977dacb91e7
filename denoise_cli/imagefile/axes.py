"""The one record of axes and calibration that every format reads into and writes from."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from denoise_cli.planes.arrays import Array

# Axes go by letters: T for time, Z for depth and C for channels. Along an axis that the file does not name, frames
# may be neighbours. Along any other, such as stage positions or diffusion directions, they show different things.
TIME_AND_DEPTH, UNKNOWN, OTHER = "TZ", "Q", "E"

_LENGTHS = {
    1e-6: "pm picometer",
    1e-4: "\u00c5 \u212b a angstrom",
    1e-3: "nm nanometer",
    1: "\u00b5m \u03bcm \\u00b5m um micron microns micrometer",
    1e3: "mm millimeter",
    1e4: "cm centimeter",
    25400: "in inch",
    1e6: "m meter",
    1e9: "km kilometer",
}
_TIMES = {
    1e-9: "ns nanosecond",
    1e-6: "\u00b5s \u03bcs us usec microsecond",
    1e-3: "ms msec millisecond",
    1: "s sec second",
    60: "min minute",
    3600: "h hr hour",
    86400: "d day",
}


def in_our_units(letter: str, amount: object, unit: object) -> float | None:
    """Return an amount along an axis in micrometres or seconds. None if it is no number, or its unit is unknown."""
    units = _TIMES if letter == "T" else _LENGTHS
    size = next((size for size, names in units.items() if str(unit).lower() in names.lower().split()), None)
    try:
        converted = float(str(amount)) * (size or math.nan)
    except ValueError:
        return None
    return float(f"{converted:.12g}") if math.isfinite(converted) else None


@dataclass(frozen=True)
class Calibration:
    """`steps` and `origin` go by the letters T, Z, Y and X, in micrometres and seconds. `channels` are names.

    A scanner's `pose` is the 4x4 matrix from column, row and slice to millimetres right, forward and up in the patient.
    """

    steps: Mapping[str, float] = field(default_factory=dict)
    origin: Mapping[str, float] = field(default_factory=dict)
    channels: tuple[str, ...] = ()
    pose: Array | None = None

    @classmethod
    def of(
        cls,
        steps: Mapping[str, float | None],
        origin: Mapping[str, float | None] | None = None,
        channels: Sequence[object] = (),
    ) -> "Calibration":
        """Leave out what is not known. Files say so with None or 0."""
        return cls(
            {letter: abs(step) for letter, step in steps.items() if step and letter in "TZYX"},
            {letter: place for letter, place in (origin or {}).items() if place and letter in "TZYX"},
            tuple(str(name or "") for name in channels) if any(channels) else (),
        )

    def contents(self) -> dict[str, str]:
        """Name what it has, by the words of `Format.holds`."""
        found = {
            ("pixel size", "the pixel size"): set(self.steps) - {"T"},
            ("time step", "the time step"): "T" in self.steps,
            ("origin", "the position of the first pixel"): self.origin,
            ("channel names", "channel names"): self.channels,
            ("pose", "the position and orientation in the scanner"): self.pose is not None,
        }
        return dict(names for names, present in found.items() if present)


@dataclass(frozen=True)
class Stack:
    """Indices into a picture's frames, in order. It is `named` if the file says that they run along time or depth."""

    frames: tuple[int, ...]
    named: bool


@dataclass(frozen=True)
class Series:
    """Frames that fill an array of this `shape`, last axis fastest. It has one of the `letters` for each axis."""

    letters: str
    shape: tuple[int, ...]
    frames: Sequence[int]
    calibration: Calibration = field(default_factory=Calibration)
    name: str = ""

    @classmethod
    def of(
        cls, letters: str, shape: Sequence[int], first: int = 0, calibration: Calibration | None = None, name: str = ""
    ) -> "Series":
        """For frames that follow each other, from number `first`."""
        frames = range(first, first + math.prod(shape))
        return cls(letters, tuple(shape), frames, calibration or Calibration(), name)

    @classmethod
    def among(
        cls, places: Mapping[int, Sequence[int]], letters: str, calibration: Calibration, name: str = ""
    ) -> list["Series"]:
        """For frames that lie at these places along the axes. If they leave gaps, each stack is a series."""
        shape = tuple(len({place[axis] for place in places.values()}) for axis in range(len(letters)))
        ordered = sorted(places, key=lambda frame: tuple(places[frame]))
        if math.prod(shape) == len(places) == len(set(map(tuple, places.values()))):
            return [cls(letters, shape, ordered, calibration, name)]
        along, runs = _longest(letters, shape), defaultdict(list)
        for frame in ordered if along is not None else ():
            runs[*(at for axis, at in enumerate(places[frame]) if axis != along)].append(frame)
        own = replace(calibration, channels=())
        return [cls(letters[along or 0], (len(run),), run, own, name) for run in runs.values()]

    def length(self, letter: str) -> int:
        return math.prod(length for own, length in zip(self.letters, self.shape, strict=True) if own == letter)

    def stacks(self) -> list[Stack]:
        if (along := _longest(self.letters, self.shape)) is None:
            return []
        runs = np.moveaxis(np.reshape(self.frames, self.shape), along, -1).reshape(-1, self.shape[along])
        return [Stack(tuple(run), self.letters[along] in TIME_AND_DEPTH) for run in runs.tolist()]

    def squeezed(self) -> "Series":
        kept = [axis for axis, length in enumerate(self.shape) if length > 1]
        return replace(self, letters="".join(self.letters[i] for i in kept), shape=tuple(self.shape[i] for i in kept))

    def along(self, letters: str, unknown: str = TIME_AND_DEPTH) -> list["Series"]:
        """Return it with exactly these axes, and as several series if it has others.

        An axis without a name becomes the first of `unknown` that is free, or the one that has a step.
        """
        own = self.squeezed()
        named = own.letters
        for letter in sorted(unknown, key=lambda letter: letter not in self.calibration.steps):
            named = named if letter in named else named.replace(UNKNOWN, letter, 1)
        kept = [named.index(letter) for letter in letters if letter in named]
        shape = tuple(own.shape[named.index(letter)] if letter in named else 1 for letter in letters)
        grid = np.moveaxis(np.reshape(own.frames, own.shape), kept, range(-len(kept), 0))
        return [
            replace(self, letters=letters, shape=shape, frames=run)
            for run in grid.reshape(-1, math.prod(shape)).tolist()
        ]


def _longest(letters: str, shape: Sequence[int]) -> int | None:
    """Return the axis of neighbours. Of time and depth the longer gives a frame more of them, and time wins a tie."""
    usable = [axis for axis, letter in enumerate(letters) if letter in TIME_AND_DEPTH + UNKNOWN and shape[axis] > 1]
    return max(usable, key=lambda i: (letters[i] in TIME_AND_DEPTH, shape[i], letters[i] == "T"), default=None)
