"""Where a picture has edges beyond its noise, and where they went with what was removed."""

from dataclasses import dataclass

import numpy as np

from denoise_cli.checking.local import TILE, blurred, ratio, tile_means
from denoise_cli.checking.results import Place
from denoise_cli.planes.arrays import Array

FINE, COARSE = 0.7, 2.0  # Edges are the difference of these two blurs.
NOISE_IN_EDGES = 0.116  # The share of white noise's variance that such a difference keeps.
# In units of the noise's own energy in the edges. No filter can remove more than 1 from noise alone.
FLAT, REMOVED = 1.5, 1.6
FLAT_SHAPES = 0.03  # Of the noise's variance, at the next coarser scale. White noise alone has half of that.
FINEST, NOISE_IN_FINEST = 0.5, 0.174
MOST_PLACES = 24


@dataclass(frozen=True)
class Edges:
    """The edges of noisy (..., H, W) planes, and the energy that `noise` alone gives them in each tile."""

    detail: Array
    noise: Array
    flat_tiles: Array

    @classmethod
    def of(cls, planes: Array, variance: Array) -> "Edges":
        from scipy.ndimage import maximum_filter

        # A reading that dips for a moment must not make plain noise seem to be an edge.
        most = tile_means(maximum_filter(variance, 17))
        detail, variance = _detail(planes), tile_means(variance)
        shapes = tile_means((blurred(planes, COARSE) - blurred(planes, 4 * COARSE)) ** 2)
        # Noise that is weak in the finest detail is correlated, and has the more of such shapes.
        finest = tile_means((planes - blurred(planes, FINEST)) ** 2) / NOISE_IN_FINEST
        smear = max(1, np.median(ratio(variance, finest))) ** 2
        is_flat = tile_means(detail**2) < FLAT * NOISE_IN_EDGES * variance
        is_flat &= shapes < FLAT_SHAPES * smear * variance
        return cls(detail, NOISE_IN_EDGES * most, is_flat)

    def found_in(self, removed: Array, origin: tuple[int, int]) -> tuple[tuple[Place, ...], float]:
        """Return where `removed` follows the edges in any plane, worst first, and in what share of the area."""
        products = _detail(removed) * self.detail
        filled = tile_means(np.pad(np.isfinite(products), [(0, 0), *((0, -n % TILE) for n in products.shape[1:])]))
        # A part of a tile must show more, since chance weighs more in it.
        excess = ratio(tile_means(products), self.noise)
        excess = np.where((excess - 1) * np.sqrt(filled) > REMOVED - 1, excess, 0)
        share, worst = float((filled * (excess > 0)).sum() / filled.sum()), excess.max(axis=0)
        places, (height, width) = [], products.shape[1:]
        for row, column in np.argwhere(worst).tolist():
            top, left = TILE * row, TILE * column
            size = min(TILE, width - left), min(TILE, height - top)
            places.append(Place(origin[1] + left, origin[0] + top, *size, float(worst[row, column])))
        return tuple(sorted(places, key=lambda place: -place.excess)[:MOST_PLACES]), share


def _detail(planes: Array) -> Array:
    return np.asarray(blurred(planes, FINE) - blurred(planes, COARSE))
