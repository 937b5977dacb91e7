"""Denoising a mean of frames, of which the true noise is known. Planes are (1 or 3, H, W): grey, or R, G and B."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from denoise_cli.auto.frames.differences import Law, Noise, details
from denoise_cli.auto.frames.guides import blurred
from denoise_cli.auto.noise.measure import is_readable, metered
from denoise_cli.auto.noise.model import KindOption, NoiseModel
from denoise_cli.auto.path import without_noise
from denoise_cli.auto.scale import lost_light
from denoise_cli.auto.settings import Settings
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.tiling import Tile, overwrite_tiles, widened
from denoise_cli.runtime.progress import equal_parts, part_of_the_rest

TILE, MARGIN = (1440, 1440), 48
PROBE = 0.3
BUSY = 5.0  # Sigmas. Under so much detail everywhere, the filter may do more harm than good.
PATTERN = 1.5  # Times the level that the frames' differences explain.
BLURS = (1.0, 2.0, 4.0, 8.0)  # Where few pixels catch a photon, these may beat the filter.
MOST_SHARE = 1.15
SLIGHT = 0.1  # A smaller share is not worth a run of its filter.
BAND_PIXELS = 2000

Way = NoiseModel | float  # The filter for a model of the noise on the law's curve, or the width of a Gaussian.


@dataclass(frozen=True)
class Finish:
    """The `ways` to denoise the mean, each with its share."""

    noise: Noise
    ways: list[tuple[Way, float]]

    @classmethod
    def told(cls, noise: Noise) -> "Finish":
        return cls(noise, [(noise.as_white, 1.0)])

    @classmethod
    def of(cls, noise: Noise, settings: Settings) -> "Finish":
        """Find what brings the mean nearest to the truth."""
        if not (noise.is_white or noise.law.is_steep):  # The meter follows so gentle a law by itself.
            noise = replace(noise, law=Law.even(noise.sigma**2))
        told, even = cls.told(noise), noise.law.stabilised(noise.mean)
        is_easy = noise.is_plain and not np.mean(abs(details(even)[3]) > BUSY) > 0.5
        read = read_in(even, "auto" if is_easy else "correlated")
        if is_easy:
            return cls(noise, [(read, 1.0)]) if read and _is_fixed_pattern(read) else told
        if not noise.is_exact:
            return cls(noise, [(read, 1.0)] if read else [])
        ways: list[Way] = [noise.as_white, *([read] if read else []), *(BLURS if noise.is_white else ())]
        with part_of_the_rest(0.15):
            shares = told._best_shares(ways, Settings(settings.plain_effort))
        return cls(noise, [(way, float(share)) for way, share in zip(ways, shares, strict=True) if share])

    def apply(self, planes: Floats, settings: Settings) -> None:
        """Denoise the planes in place."""
        work = partial(self.of_tile, planes, settings)
        overwrite_tiles(planes, work, TILE, MARGIN, multiple=MARGIN, in_turn=True)

    def of_tile(self, planes: Floats, settings: Settings, tile: Tile) -> Floats:
        area, inside = widened(tile, MARGIN, planes.shape)
        result, origin = planes[:, *tile.index].copy(), (area.rows.start, area.columns.start)
        for way, share in equal_parts(self.ways if np.isfinite(result).any() else []):
            result -= np.float32(share) * self._removed(way, planes[:, *area.index], settings, origin)[:, *inside.index]
        return result

    def _removed(self, way: Way, planes: Floats, settings: Settings, origin: tuple[int, int] = (0, 0)) -> Floats:
        law, is_known = self.noise.law, np.isfinite(planes)
        if not isinstance(way, NoiseModel):
            weights = blurred(is_known.astype(np.float32), way).clip(1e-6)
            removed = (planes - blurred(np.nan_to_num(planes), way) / weights) * np.float32(min(1, settings.strength))
            return np.asarray(removed - removed.mean(axis=(1, 2), where=is_known, keepdims=True))
        image = law.stabilised(planes).transpose(1, 2, 0)
        image = np.atleast_3d(without_noise(image if way.colour else image[..., 0], way, settings, origin))
        result = law.restored(image.transpose(2, 0, 1))
        for plane, noisy, known in zip(result, planes, is_known, strict=True) if not law.is_even else ():
            plane[known] += lost_light(plane[known], (noisy - plane)[known], BAND_PIXELS)
        return np.subtract(planes, result, out=result)

    def _best_shares(self, ways: list[Way], settings: Settings) -> Array:
        """Return the mix with the least error (Blu and Luisier, 2007). The shares add up to `MOST_SHARE` or less.

        A little of the true noise on top of the mean shows how much of what each way removes is noise (Ramani, Blu and
        Unser, 2008).
        """
        from scipy.optimize import nnls

        # What moves shows no noise, but what a way would take from it counts all the same.
        mean, draw = self.noise.mean, np.nan_to_num(self.noise.draw)
        known = np.isfinite(mean)
        calm = np.count_nonzero(np.isfinite(self.noise.draw[known])) / known.sum() or 1.0
        removed, probed = (
            np.array([self._removed(way, each, settings)[known] for way in ways], np.float64)
            for each in (mean, mean + np.float32(PROBE) * draw)
        )
        if not removed.any():
            return np.zeros(len(ways))
        products, right = removed @ removed.T, (probed - removed) @ draw[known] / (PROBE * calm)
        unit = products.diagonal().max()
        root = np.linalg.cholesky(products / unit + 1e-6 * np.eye(len(ways)))

        def solved(free: Array) -> Array:
            # The last share is that of doing nothing, and the last row holds their sum.
            matrix = np.block([[root.T * free, np.zeros((len(ways), 1))], [100 * np.r_[free, 1]]])
            return np.asarray(nnls(matrix, np.r_[np.linalg.solve(root, right / unit), 100 * MOST_SHARE])[0][:-1])

        shares = solved(np.ones(len(ways)))
        return solved(1.0 * (shares > SLIGHT))


def read_in(planes: Floats, kind: KindOption) -> NoiseModel | None:
    """Return what the meter reads in these planes, if they are enough for it."""
    return metered(planes, kind).without_reading() if is_readable(planes) else None


def _is_fixed_pattern(read: NoiseModel) -> bool:
    """A sensor's pattern is in no difference. No texture is as white and as even."""
    return read.kind == "white" and read.sigma > PATTERN and not (read.varies or read.unsure)
