"""What is mended before the noise proper is measured or removed: stripes and specks."""

from dataclasses import dataclass

import numpy as np

from denoise_cli.noise import bilevel, stripes
from denoise_cli.noise.specks import Specks
from denoise_cli.planes.arrays import Array, finite_range, float_type


@dataclass(frozen=True)
class Defects:
    """`rows` is (C, H, 1) and `columns` (C, 1, W): offsets to subtract.

    `islands` is the size of the largest speck in a picture of two values.
    """

    rows: Array | None = None
    columns: Array | None = None
    specks: Specks | None = None
    islands: int = 0

    @classmethod
    def stripes_of(cls, channels: Array, *, insist: bool) -> "Defects":
        def offsets(planes: Array) -> Array | None:
            found = [stripes.row_offsets(plane, insist=insist) for plane in planes]
            if all(each is None for each in found):
                return None
            # A sensor's channels share their readout. Mending only the clearest would tint its stripes.
            found = [
                stripes.row_offsets(p, insist=True) if each is None else each
                for p, each in zip(planes, found, strict=True)
            ]
            return np.array([np.zeros(planes.shape[1]) if each is None else each for each in found])

        rows, columns = offsets(channels), offsets(channels.swapaxes(1, 2))
        return cls(None if rows is None else rows[:, :, None], None if columns is None else columns[:, None])

    @property
    def names(self) -> tuple[str, ...]:
        striped = self.rows is not None or self.columns is not None
        return ("specks",) * bool(self.specks or self.islands) + ("stripes",) * striped

    def mended(self, channels: Array, origin: tuple[int, int] = (0, 0)) -> Array:
        """(C, H, W) channels without the defects: themselves, or a float copy. A region starts at `origin`."""
        if not self.names:
            return channels
        planes = channels.astype(float_type(channels.dtype), order="C")
        for plane in planes:  # Specks first: the offsets would move them from the values that they are stuck at.
            if self.specks:
                self.specks.remove(plane)
            if self.islands:
                low, high = finite_range(plane)
                found = bilevel.find_specks(plane == low, self.islands)
                plane[found] = low + high - plane[found]
        (top, left), (_, height, width) = origin, planes.shape
        if self.rows is not None:
            planes -= self.rows[:, top : top + height]
        if self.columns is not None:
            planes -= self.columns[:, :, left : left + width]
        return planes
