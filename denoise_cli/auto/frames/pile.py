"""The frames of a stack once they lie on each other: at one exposure, and each with its own level of noise."""

from dataclasses import dataclass

import numpy as np

from denoise_cli.auto.frames.agreement import exposure
from denoise_cli.auto.frames.averaging import MOST_EXPOSURE
from denoise_cli.auto.frames.differences import SAME, Noise, details, events, merit, some_of, typical
from denoise_cli.auto.frames.guides import blurred, reduced
from denoise_cli.planes.arrays import Array, Floats, strips


@dataclass(frozen=True)
class Pile:
    """`planes` is (frames, C, H, W), and `known` says where each frame has data: if it `is_whole`, alike in all.

    Each has been multiplied by one of the `gains`, and now has `levels` times the noise of their mean.
    """

    planes: Floats
    known: Array
    is_whole: bool
    gains: Floats
    levels: Floats

    @classmethod
    def of(cls, planes: Floats, known: Array, *, has_one_level: bool) -> "Pile":
        """Even out the exposures, in place."""
        gains = _even_exposures(planes, known)
        levels = gains if has_one_level else _levels(_sample(planes, known))
        if is_whole := all(np.array_equal(each, known[0]) for each in known):
            known = np.broadcast_to(known[0].copy(), known.shape)
        return cls(planes, known, is_whole, gains, levels * np.linalg.norm(1 / levels))

    @property
    def level(self) -> float:
        return float(np.median(self.levels))

    def mean(self, stand_in: Floats | None = None) -> Floats:
        """Return the mean in which each frame counts by its noise, or NaN where none has data."""
        mean = np.empty_like(self.planes[0])
        for rows in strips((mean.shape[1], self.planes[..., 0, :].size)):
            frames = np.where(self.known[:, None, rows], self.planes[..., rows, :], np.float32(np.nan))
            mean[:, rows] = self._mean(
                frames if stand_in is None else np.where(np.isnan(frames), stand_in[:, rows], frames)
            )
        return np.asarray(mean)

    def _mean(self, frames: Floats) -> Floats:
        weights = np.isfinite(frames) / self.levels[:, None, None, None] ** 2
        with np.errstate(invalid="ignore"):
            return np.asarray((np.nan_to_num(frames) * weights).sum(axis=0) / weights.sum(axis=0))

    def noise(self, step: float) -> Noise | None:
        """Return the noise of the mean, from the differences of neighbours. Two samples differ by at least `step`."""
        if len(self.planes) < 2:
            return None
        draws = np.diff(frames := _sample(self.planes, self.known), axis=0)
        draws /= np.hypot(self.levels[1:], self.levels[:-1])[:, None, None, None]
        median = np.sort(frames[:5], axis=0)[(min(len(frames), 5) - 1) // 2]
        draws[..., events(draws, median, step / self.level, is_moved=not self.is_whole)] = np.nan
        return Noise.of(self._mean(frames), draws, step / self.level, median)

    def memory(self) -> float:
        """Return how much more frames differ from later ones than from the next. Independent noise gives 1."""
        across = details(_sample(self.planes[:8], self.known[:8]))[1]
        near, far = (typical(np.square(across[lag:] - across[:-lag])) for lag in (1, min(3, len(across) - 1)))
        return far / near if near and far else 1.0


def _sample(planes: Floats, known: Array) -> Floats:
    return np.where(some_of(known)[:, None], some_of(planes), np.float32(np.nan))


def _even_exposures(planes: Floats, known: Array) -> Floats:
    """Give the frames the middle one's brightness, in place. Return each one's gain."""
    gains = np.ones(len(planes), np.float32)

    def grey(number: int) -> Floats:
        return np.where(known[number], planes[number].mean(axis=0), np.float32(np.nan))

    base = grey(len(planes) // 2)
    for number, frame in enumerate(planes):
        gain, offset = exposure(base, own := grey(number))
        is_other = (gain, offset) != (1, 0) and 1 / MOST_EXPOSURE < gain < MOST_EXPOSURE
        # A faint response in many cells must not pass for one.
        if is_other and merit(reduced(own - base, 4), reduced(gain * own + offset - base, 4), least=1) > 0:
            frame *= gain
            frame += offset
            gains[number] = gain
    return gains


def _levels(frames: Floats) -> Floats:
    """Return each frame's level of noise, up to a factor. Three frames' differences tell whose it is."""
    fine, count = details(frames)[3], len(frames)
    if count < 3 or not fine.size:
        return np.ones(count, np.float32)
    squares = np.square(np.diff(fine, axis=0))
    usual = blurred(np.nan_to_num(squares).mean(axis=0), 1)  # So that a few bright pixels do not decide.
    fine = fine / np.sqrt(np.where(usual > 0, usual, np.nan))
    pairs = np.array([typical(np.square(each)) for each in np.diff(fine, axis=0)])
    chance = 8 / np.sqrt(1 + np.count_nonzero(squares[0] > 0))
    if not 0 < (SAME + chance) * pairs.min() < pairs.max():
        return np.ones(count, np.float32)
    variances = []
    for own in range(count):
        first, second = (other for other in np.arange(3) + np.clip(own - 1, 0, count - 3) if other != own)
        a, b, c = (typical(np.square(fine[i] - fine[j])) for i, j in ((own, first), (own, second), (first, second)))
        variances.append(np.clip((a + b - c) / 2, min(a, b) / 8, min(a, b)) or pairs.min())
    return np.sqrt(variances, dtype=np.float32)
