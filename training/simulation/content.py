"""Clean content for one example: (side, side, 1 or 3) on the 0..255 scale."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from denoise_cli.planes.arrays import Array, Floats
from training.simulation import drawings, specimens
from training.simulation.facades import facade
from training.simulation.pictures import Cutter, Drawing, Pictures
from training.simulation.sampling import log_uniform, pick
from training.simulation.surfaces import with_textured_object

ANY_DRAWING: dict[Drawing, float] = {
    drawings.gratings: 20,
    drawings.page: 16,
    drawings.dead_leaves: 11,
    drawings.chart: 7,
    drawings.turf: 6,
    drawings.mosaic: 5,
    drawings.room: 3,
    drawings.halftone: 2,
    specimens.stars: 12,
    specimens.cells: 12,
    specimens.body: 4,
    specimens.strata: 2,
}


def blurred(picture: Array, width: float) -> Array:
    return np.asarray(ndimage.gaussian_filter(picture, width, axes=(0, 1)))


def sharpened(picture: Array, amount: float, width: float = 1.0) -> Array:
    return picture + amount * (picture - blurred(picture, width))


def _fine_detail(crop: Array) -> float:
    return float(np.sqrt(np.abs(np.diff(crop[::2, ::2, 1]))).mean())


@dataclass(frozen=True)
class Content:
    """Makes pictures of `across` x `across` crops, each from another place in one source.

    So a small example shows, as a large picture does, both busy and calm places. A share `busy` of the crops are the
    more detailed of two, and a share `textured` of the photographs get an object whose surface looks like noise.
    """

    pictures: Pictures
    rng: Generator
    side: int
    across: int = 1
    busy: float = 0.7
    textured: float = 0.0

    def crops(self, cut: Cutter) -> Array:
        def crop() -> Array:
            candidates = [cut(-(-self.side // self.across)) for _ in range(1 + (self.rng.random() < self.busy))]
            return max(candidates, key=_fine_detail)

        rows = [np.hstack([crop() for _ in range(self.across)]) for _ in range(self.across)]
        return np.vstack(rows)[: self.side, : self.side]

    def photograph(self, zoom: float | None = None) -> Array:
        rng = self.rng
        zoom = zoom or rng.choice([1, rng.uniform(0.5, 1), rng.uniform(1, 2.5)], p=[0.62, 0.2, 0.18])
        picture = self.crops(self.pictures.photograph(rng, zoom))
        return with_textured_object(picture, rng) if self.textured and rng.random() < self.textured else picture

    def drawing(self, kinds: Mapping[Drawing, float] = ANY_DRAWING) -> Array:
        return self.crops(self.pictures.drawing(self.rng, pick(self.rng, kinds)))

    def facade(self) -> Array:
        def photograph(side: int) -> Floats:
            return self.pictures.photograph(self.rng)(side)

        return facade(photograph, self.side, self.rng)

    def anything(self, drawn: float, repeating: float = 0.09, zoom: float | None = None) -> Array:
        """Return a drawing or a facade, with these probabilities, or else a photograph."""
        chance = self.rng.random()
        if chance < drawn:
            return self.drawing()
        return self.facade() if chance < drawn + repeating else self.photograph(zoom)

    def texture(self) -> Array:
        """Return fine detail all over, which is what is most easily taken for noise."""
        rng = self.rng
        if rng.random() < 0.3:
            cut = self.pictures.drawing(rng, drawings.turf)
        else:
            cuts = [self.pictures.photograph(rng, min(1, rng.uniform(0.3, 1.3))) for _ in range(5)]
            cut = max(cuts, key=lambda cut: _fine_detail(cut(48)))
        return sharpened(replace(self, busy=1).crops(cut) * rng.uniform(1, 1.5), rng.uniform(-0.5, 0.8))

    def maybe_grey(self, picture: Array, chance: float) -> Array:
        if self.rng.random() < chance:
            return picture @ self.rng.dirichlet([3, 3, 3])[:, None].astype(np.float32)
        return picture

    def points(self, sigma: float) -> Array:
        """Return (side, side, 1) glints, stars or molecules that stand clear of noise of this level."""
        rng = self.rng
        # Those that are faint and sharp are the most easily taken for the long tail of a noise.
        highest, widest = (14, 0.6) if rng.random() < 0.55 else (log_uniform(rng, 20, 1e4), 1.5)
        heights = sigma * np.exp(rng.uniform(np.log(5), np.log(highest), rng.integers(1, 25)))
        return specimens.point_sources(rng, self.side, heights, log_uniform(rng, 0.25, widest))[..., None]
