"""Running a filter over (1 or 3, H, W) opponent planes of any size, which are on the networks' scale."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from denoise_cli.auto.network.filter import MULTIPLE, predict
from denoise_cli.auto.network.matching import WINDOW
from denoise_cli.auto.network.meter import Reading
from denoise_cli.auto.reading import cells_of
from denoise_cli.auto.settings import ENSEMBLE, Effort, Settings
from denoise_cli.planes.arrays import Floats
from denoise_cli.planes.cells import by_pixel, cell_ranges
from denoise_cli.planes.scale import SMALLEST_SIGMA
from denoise_cli.planes.tiling import Tile, apply_in_place, overwrite_tiles, widened

TILE = (816, 816)
MARGINS = {"white": 48, "filter": 32, "narrow": 16}  # What lies beyond moves a result by a tenth of sigma at most.


@dataclass(frozen=True)
class Orientation:
    """A picture shifted, mirrored and turned. The network errs differently in each, so their mean is better."""

    shift: tuple[int, int]
    turns: int
    mirrored: bool

    def noise_in(self, network: str, picture: Floats, reading: Reading, origin: tuple[int, int]) -> Floats:
        (height, width, _), (top, left), order = picture.shape, self.shift, -1 if self.mirrored else 1
        padding = (top, -(top + height) % MULTIPLE), (left, -(left + width) % MULTIPLE), (0, 0)
        padded = np.pad(picture, padding, "reflect")
        turned, outputs = (np.rot90(each[::order], self.turns) for each in (padded, reading.outputs))
        noise = predict(network, turned, Reading(outputs), self._turned_origin(origin, padded.shape))
        return np.rot90(noise, -self.turns)[::order][top : top + height, left : left + width]

    def _turned_origin(self, origin: tuple[int, int], shape: tuple[int, ...]) -> tuple[int, int]:
        """Return where a part of this shape starts once the whole picture is mirrored and turned about its corner."""
        (top, left), (height, width) = origin, shape[:2]
        top = -(top + height) if self.mirrored else top
        for _ in range(self.turns):
            top, left, height, width = -(left + width), top, width, height
        return top, left


ORIENTATIONS = (
    Orientation((0, 0), 0, False),
    Orientation((3, 3), 1, True),
    Orientation((1, 6), 2, False),
    Orientation((6, 1), 3, True),
    Orientation((5, 5), 1, False),
    Orientation((2, 2), 2, True),
)
# Noise that was read keeps its cells, and the direction in which it is smeared.
MIRRORS = tuple(Orientation((0, 0), turns, mirrored) for mirrored in (False, True) for turns in (0, 2))


def replace_by_noise(planes: Floats, reading: Reading, settings: Settings, origin: tuple[int, int]) -> None:
    """Overwrite the planes with their noise. They start at `origin` in the picture.

    A strength is a factor on the level. But noise that the meter has read, the filter finds at any lower level too. So
    there a strength below 1 takes that share of it.
    """
    strengths = settings.strengths(len(planes))
    strengths[strengths == 0] = settings.strength  # Such a plane still guides the others, and is `spare`d later.
    factors = strengths if reading.is_told else strengths.clip(1)
    shares = strengths / factors
    levels = reading.typical_units[[0, 1, 1][: len(planes)]]
    if factors.max() > 1:  # No noise is wider than the picture.
        factors = factors.clip(max=max(1, max(map(np.ptp, planes)) / levels[0]))
    factors = factors.clip(SMALLEST_SIGMA)[:, None, None]
    apply_in_place(np.divide, planes, factors)
    noisy = planes.copy() if ENSEMBLE[settings.effort] > 1 and reading.is_white else None
    orientations = (ORIENTATIONS if reading.is_told else MIRRORS)[: ENSEMBLE[settings.effort]]
    margin = MARGINS[_network(reading, settings.effort)]

    def of_tile(tile: Tile) -> Floats:
        area, inside = widened(tile, margin, planes.shape)
        own = reading if reading.is_told else reading[cells_of(area)]
        start = origin[0] + area.rows.start, origin[1] + area.columns.start
        return noise_in(planes[:, *area.index], own, settings.effort, orientations, start)[:, *inside.index]

    overwrite_tiles(planes, of_tile, TILE, margin, multiple=2 * WINDOW)
    if noisy is not None:
        _refine_with_similar_patches(planes, noisy, levels[:, None, None], settings.effort)
    apply_in_place(np.multiply, planes, factors * shares[:, None, None])


def noise_in(
    planes: Floats, reading: Reading, effort: Effort, orientations: Sequence[Orientation], origin: tuple[int, int]
) -> Floats:
    """Return the mean of a filter's predictions. Cells that are clean, or constant where noise is told, have none."""
    network = _network(reading, effort)
    noise = sum(each.noise_in(network, planes.transpose(1, 2, 0), reading, origin) for each in orientations)
    shares = np.not_equal(*cell_ranges(planes[0])) if reading.is_told else reading.shares
    return np.asarray(
        np.transpose(noise, (2, 0, 1)) * by_pixel(shares / np.float32(len(orientations)), planes.shape[1:])
    )


def _network(reading: Reading, effort: Effort) -> str:
    """The weights that know only white Gaussian noise of a given level are the best at that."""
    return "narrow" if effort == "fast" else "white" if reading.is_told and reading.is_white else "filter"


def _refine_with_similar_patches(noise: Floats, noisy: Floats, levels: Floats, effort: Effort) -> None:
    """Improve a prediction of white noise at these levels, in place."""
    # Imported here: they load scipy.sparse, which takes as long as the network does on a small picture.
    from denoise_cli.auto.ridge.regression import nonlocal_ridge
    from denoise_cli.auto.ridge.schedule import rounds_for

    pilot = np.subtract(noisy, noise, out=noise)
    noisy /= levels
    pilot /= levels
    nonlocal_ridge(noisy, pilot, rounds_for(effort, float(pilot[0, ::4, ::4].std(dtype=np.float64))))
    np.subtract(noisy, pilot, out=noise)
    noise *= levels
