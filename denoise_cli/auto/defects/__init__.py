"""Specks and stripes: found and mended before the noise proper is measured or removed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from denoise_cli.auto.defects import bilevel
from denoise_cli.auto.defects.guard import shows_something
from denoise_cli.auto.defects.ripples import Ripples, find_ripples, has_ripples
from denoise_cli.auto.defects.specks import Specks, find_specks
from denoise_cli.auto.defects.stripes import offsets_by_channel
from denoise_cli.planes.arrays import Array, float_type
from denoise_cli.planes.sampling import some_frames

Treatment = Literal["auto", "keep", "remove"]
MOST_FRAMES = 0.7


@dataclass(frozen=True)
class Defects:
    """What to mend in one frame.

    `rows` is (C, H) and `columns` (C, W): offsets to subtract. `islands` is the size of the largest speck in a picture
    of two values. `kept` names what may be a defect or signal, and so is left: "specks", "stripes" or both.
    """

    rows: Array | None = None
    columns: Array | None = None
    ripples: Ripples | None = None
    specks: Specks | None = None
    islands: int = 0
    kept: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return ("specks",) * bool(self.specks or self.islands) + ("stripes",) * bool(self.stripe_count)

    @property
    def stripe_count(self) -> int:
        """The rows and columns with an offset, and the waves."""
        lines = sum(offsets.shape[1] for offsets in (self.rows, self.columns) if offsets is not None)
        return lines + (len(self.ripples.frequencies) if self.ripples else 0)

    def speck_mask(self, channels: Array) -> Array:
        """Return which pixels of (C, H, W) channels are mended as specks."""
        return np.asarray(self._remove_specks(_floats(channels), (0, 0)).any(axis=0))

    def mended(self, channels: Array, origin: tuple[int, int] = (0, 0)) -> Array:
        """Return (C, H, W) channels without the defects: themselves, or a float copy. A region starts at `origin`."""
        if not self.names:
            return channels
        planes = _floats(channels)
        if "specks" in self.names:  # First: the offsets would move them from the values that they are stuck at.
            self._remove_specks(planes, origin)
        (top, left), (_, height, width) = origin, planes.shape
        if self.ripples:
            self.ripples.subtract(planes, origin)
        if self.rows is not None:
            planes -= self.rows[:, top : top + height, None]
        if self.columns is not None:
            planes -= self.columns[:, None, left : left + width]
        return planes

    def _remove_specks(self, planes: Array, origin: tuple[int, int]) -> Array:
        if self.specks:
            return self.specks.remove(planes, origin)
        return np.array([bilevel.remove_specks(plane, self.islands) for plane in planes])


def find_defects(frames: Sequence[Array], specks: Treatment, stripes: Treatment) -> list[Defects]:
    """Return the defects of each (C, H, W) frame. The frames share one rule for specks, and have their own stripes."""
    shared = Defects()
    dark = bilevel.darker_of_two_values(frames[0]) if (specks, stripes) != ("keep", "keep") else None
    if dark is not None:
        if specks != "keep" and len(frames) == 1:
            shared = Defects(islands=bilevel.size_to_remove(dark, insist=specks == "remove"))
        return [shared] * len(frames)
    if specks != "keep":
        rule, doubtful = find_specks(frames[some_frames(len(frames))], insist=specks == "remove")
        shared = Defects(specks=rule, kept=("specks",) * doubtful)
        if rule and specks == "auto" and not _leave_a_picture(shared, frames[0]):
            shared = Defects(kept=("specks",))
    if stripes == "keep":
        return [shared] * len(frames)
    if stripes == "auto" and has_ripples(frames[0]):
        shared = replace(shared, kept=(*shared.kept, "stripes"))
    found = [_with_stripes(shared, frame, insist=stripes == "remove") for frame in frames]
    # A sensor stripes all of its frames. Where only some seem to be, that is the picture's own grain.
    is_rare = 0 < sum(bool(own.stripe_count) for own in found) < MOST_FRAMES * len(frames)
    return [shared] * len(frames) if is_rare and stripes == "auto" else found


def _with_stripes(defects: Defects, frame: Array, *, insist: bool) -> Defects:
    if insist:
        defects = replace(defects, ripples=find_ripples(defects.mended(frame)))
        frame = defects.mended(frame)
    rows, columns = (offsets_by_channel(planes, insist=insist) for planes in (frame, frame.swapaxes(1, 2)))
    striped = replace(defects, rows=rows, columns=columns)
    if insist or not striped.stripe_count or _leave_a_picture(striped, frame):
        return striped
    return replace(defects, kept=tuple({*defects.kept, "stripes"}))


def _leave_a_picture(defects: Defects, frame: Array) -> bool:
    specks = replace(defects, rows=None, columns=None)
    return shows_something(specks.mended(frame), beside_lines=bool(defects.stripe_count))


def _floats(channels: Array) -> Array:
    return channels.astype(float_type(channels.dtype), order="C")
