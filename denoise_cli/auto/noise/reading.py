"""Running the meter on pictures of any size and scale. Planes are (1 or 3, H, W) opponent channels."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from denoise_cli.auto.network import meter
from denoise_cli.auto.network.filter import LARGEST_SAMPLE, MULTIPLE
from denoise_cli.auto.network.meter import Reading
from denoise_cli.planes.arrays import Floats
from denoise_cli.planes.cells import CELL
from denoise_cli.planes.tiling import Tile, tiles, widened
from denoise_cli.runtime.parallel import in_order

TILE, MARGIN = (512, 512), 32  # In pixels. The margin is as far as the cells' features reach.
CELL_TILE = (96, 96)


@dataclass(frozen=True)
class MeterScale:
    """A sample is `offset + step * value`, with `value` on the meter's scale."""

    offset: float
    step: float

    def in_units(self, offset: float, step: float) -> "MeterScale":
        """Return the scale for samples that are `offset + step * sample`."""
        return MeterScale(offset + step * self.offset, step * self.step)

    def picture(self, planes: Floats) -> Floats:
        """Return planes as the networks take them: (H, W, C) on this scale, and mirrored to a multiple of 16."""
        padding = [(0, -length % MULTIPLE) for length in planes.shape[1:]]
        picture = np.pad(planes.transpose(1, 2, 0), [*padding, (0, 0)], "reflect")
        picture[..., 0] -= self.offset * math.sqrt(len(planes))
        picture /= self.step
        return picture.clip(-LARGEST_SAMPLE, LARGEST_SAMPLE, out=picture)

    def features(self, planes: Floats) -> Floats:
        """Return the meter's features for each cell."""

        def of_tile(tile: Tile) -> Floats:
            area, inside = widened(tile, MARGIN, planes.shape)
            return meter.cell_features(self.picture(planes[:, *area.index]))[cells_of(inside)]

        return _assembled(tiles(planes.shape, TILE, MULTIPLE), of_tile)


@dataclass(frozen=True, eq=False)
class Calibration:
    """All that the meter needs to read any part of a picture alone: the `scale`, and the whole picture's `context`."""

    scale: MeterScale
    context: Floats

    @classmethod
    def with_reading(cls, planes: Floats, scale: MeterScale) -> tuple["Calibration", Reading]:
        features = scale.features(planes)
        calibration = cls(scale, meter.pooled(features))
        return calibration, calibration._read(features)

    def in_units(self, offset: float, step: float) -> "Calibration":
        return replace(self, scale=self.scale.in_units(offset, step))

    def read(self, planes: Floats) -> Reading:
        """Return the noise in each cell of the planes, once they are mirrored to a multiple of 16."""
        return self._read(self.scale.features(planes))

    def _read(self, features: Floats) -> Reading:
        def of_tile(tile: Tile) -> Floats:
            area, inside = widened(tile, max(meter.WINDOWS) // 2, features.shape[:2])
            return meter.read(features[area.index], self.context).outputs[inside.index]

        return Reading(_assembled(tiles(features.shape[:2], CELL_TILE), of_tile))


def cells_of(tile: Tile) -> tuple[slice, slice]:
    """Return the cells of a tile that starts at a multiple of 16, once it is mirrored to one."""
    rows, columns = (slice(span.start // CELL, (span.stop + -span.stop % MULTIPLE) // CELL) for span in tile.index)
    return rows, columns


def _assembled(pieces: list[Tile], work: Callable[[Tile], Floats]) -> Floats:
    rows = groupby(zip(pieces, in_order(work, pieces), strict=True), lambda done: done[0].rows.start)
    return np.vstack([np.hstack([cells for _, cells in row]) for _, row in rows])
