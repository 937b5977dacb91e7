"""Running the meter over (1 or 3, H, W) opponent planes of any size, which are on the networks' scale."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from denoise_cli.auto.network import meter
from denoise_cli.auto.network.filter import MULTIPLE
from denoise_cli.auto.network.meter import Reading
from denoise_cli.auto.scale import Scale
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.cells import CELL
from denoise_cli.planes.tiling import Tile, tiles, widened
from denoise_cli.runtime.parallel import in_order

TILE, MARGIN = (768, 768), 16  # In pixels. What lies beyond the margin hardly reaches a cell's features.
CELL_TILE = (128, 128)


@dataclass(frozen=True, eq=False)
class Calibration:
    """All that the meter needs to read any part of a picture alone: the `scale`, and the whole picture's `context`.

    If it `insists`, no cell is clean.
    """

    scale: Scale
    context: Floats
    insists: bool

    @classmethod
    def with_reading(
        cls, planes: Floats, scale: Scale, has_data: Array, insists: bool
    ) -> tuple["Calibration", Reading]:
        """`has_data` says which cells make the context."""
        features = _features(planes, scale)
        own = features[: has_data.shape[0], : has_data.shape[1]][has_data]
        calibration = cls(scale, meter.pooled(own[None, :, :-1]), insists)
        return calibration, calibration._read(features)

    def read(self, planes: Floats) -> Reading:
        """Return the noise in each cell of the planes, once they are mirrored to a multiple of 16."""
        return self._read(_features(planes, self.scale))

    def _read(self, features: Floats) -> Reading:
        def of_tile(tile: Tile) -> Floats:
            area, inside = widened(tile, max(meter.WINDOWS) // 2, features.shape[:2])
            own = features[area.index]
            return meter.read(own[..., :-1], self.context, own[..., -1]).outputs[inside.index]

        reading = Reading(_assembled(tiles(features.shape[:2], CELL_TILE), of_tile))
        return reading.as_noisy() if self.insists else reading


def _features(planes: Floats, scale: Scale) -> Floats:
    """Return the meter's features for each cell, and after them the scale's bend."""

    def of_tile(tile: Tile) -> Floats:
        area, inside = widened(tile, MARGIN, planes.shape)
        padding = [(0, -length % MULTIPLE) for length in area.shape]
        picture = np.pad(planes[:, *area.index].transpose(1, 2, 0), [*padding, (0, 0)], "reflect")
        bend = scale.bend(picture[..., 0], len(planes))
        return np.dstack([meter.cell_features(picture, bend), bend])[cells_of(inside)]

    return _assembled(tiles(planes.shape, TILE, MULTIPLE), of_tile)


def cells_of(tile: Tile) -> tuple[slice, slice]:
    """Return the cells of a tile that starts at a multiple of 16, once it is mirrored to one."""
    rows, columns = (slice(span.start // CELL, (span.stop + -span.stop % MULTIPLE) // CELL) for span in tile.index)
    return rows, columns


def _assembled(pieces: list[Tile], work: Callable[[Tile], Floats]) -> Floats:
    rows = groupby(zip(pieces, in_order(work, pieces), strict=True), lambda done: done[0].rows.start)
    return np.vstack([np.hstack([cells for _, cells in row]) for _, row in rows])
