"""Finding where a frame lies on the base: as a whole, and then place by place (Lucas and Kanade, 1981).

Every step is taken only if noise could not have asked for it, so frames from a tripod are not moved at all.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from denoise_cli.auto.frames.guides import Guide, blurred, filled, reduced
from denoise_cli.planes.arrays import Array, Floats, strips
from denoise_cli.runtime.parallel import in_order

CELL = 8  # Pixels of a level.
SEARCHED_SIDE, FARTHEST = 200, 0.4  # The first guess is sought on a level of about this size, this share of it around.
ROUNDS = 3
NOISE_AREA = 9.0  # Pixels of a level that share their noise.
WHOLE_EVIDENCE, LOCAL_EVIDENCE = 16.0, 7.0  # Chi-squared.
LOCAL_REACH, LOCAL_FREEDOM = 2.0, 1.0  # In cells; and in pixels, how far a place is expected to move in one step.
NEGLIGIBLE = 0.04  # Pixels.


@dataclass(frozen=True)
class Motion:
    """How far from each pixel of the base its counterpart lies, down and across.

    `affine` is (2, 3), and takes 1 and the pixel's place from the middle of the `shape`.
    `local` is (2, rows, columns) on top of that, for squares of `cell` pixels.
    """

    shape: tuple[int, int]
    affine: Array
    local: Array | None = None
    cell: int = 1

    @property
    def shift(self) -> tuple[float, float]:
        """Across and down, at the middle."""
        return float(self.affine[1, 0]), float(self.affine[0, 0])

    @property
    def turn(self) -> float:
        """In degrees, clockwise."""
        return math.degrees((self.affine[0, 2] - self.affine[1, 1]) / 2)

    def basis(self, rows: Array, columns: Array) -> list[Array]:
        return [np.ones((1, 1)), rows[:, None] - (self.shape[0] - 1) / 2, columns - (self.shape[1] - 1) / 2]

    def local_at(self, rows: Array, columns: Array) -> Array:
        if self.local is None:
            return np.zeros((2, 1, 1))
        field = self.local
        for axis, places in ((1, rows), (2, columns)):
            at = ((places + 0.5) / self.cell - 0.5).clip(0, field.shape[axis] - 1)
            before = at.astype(int)
            share = (at - before).astype(np.float32).reshape(-1, *[1] * (2 - axis))
            after = np.minimum(before + 1, field.shape[axis] - 1)
            field = field.take(before, axis) * (1 - share) + field.take(after, axis) * share
        return field

    def moved(self, plane: Floats, step: int = 1, order: int = 3) -> Floats:
        """Return a plane, whose pixels are `step` of the frame's, on the base. It is NaN where it does not reach."""
        from scipy import ndimage

        if self.local is None and abs(self.affine * (1, *self.shape)).max() < NEGLIGIBLE:
            return plane.copy()
        holes, result = ~np.isfinite(plane), np.empty_like(plane)
        source = ndimage.spline_filter(filled(plane), order, np.float32, "mirror") if order > 1 else filled(plane)
        near_holes = ndimage.maximum_filter(holes, 3) if holes.any() else None

        def move(part: slice) -> None:
            rows, columns = np.arange(part.start, part.stop), np.arange(plane.shape[1])
            centres = (rows + 0.5) * step - 0.5, (columns + 0.5) * step - 0.5
            basis, local = self.basis(*centres), self.local_at(*centres)
            places = [
                start + (sum(factor * term for factor, term in zip(own, basis, strict=True)) + rest) / step
                for start, own, rest in zip((rows[:, None], columns), self.affine, local, strict=True)
            ]
            ndimage.map_coordinates(source, places, result[part], order, "mirror", prefilter=False)
            is_lost = np.any([abs(at - (n - 1) / 2) > n / 2 for at, n in zip(places, plane.shape, strict=True)], axis=0)
            if near_holes is not None:
                is_lost |= ndimage.map_coordinates(near_holes, places, order=0, mode="nearest")
            result[part][is_lost] = np.nan

        for _ in in_order(move, list(strips(plane.shape, 1 << 18))):
            pass
        return result


def align(base: Guide, frame: Guide, shape: tuple[int, int], *, is_rigid: bool = False) -> tuple[Motion, float]:
    """Return the frame's motion, and how well its coarse outlines then match the base's, from -1 to 1."""
    motion = Motion(shape, np.zeros((2, 3)))
    if min(base.levels[0].shape) < 2 * CELL:
        return motion, 1.0
    pairs = [(a, b, base.step << number) for number, (a, b) in enumerate(zip(base.levels, frame.levels, strict=True))]
    a, b, step = min(pairs, key=lambda pair: abs(math.log(max(pair[0].shape) / SEARCHED_SIDE)))
    motion.affine[:, 0] = step * _guess(a, b)
    for a, b, step in pairs[::-1]:
        for _ in range(ROUNDS):
            if (better := _as_a_whole(Evidence.of(a, b, step, motion), motion)) is motion:
                break
            motion = better
    for a, b, step in () if is_rigid else pairs[::-1]:
        for _ in range(ROUNDS - 1):
            if (better := _place_by_place(Evidence.of(a, b, step, motion), motion)) is motion:
                break
            motion = better
    a, b, step = pairs[-1]
    known = np.isfinite(b := replace(motion, local=None).moved(b, step, 1))
    return motion, float(np.vdot(a[known], b[known]) / (np.linalg.norm(a[known]) * np.linalg.norm(b[known]) or 1))


def _guess(a: Floats, b: Floats) -> Array:
    """Return the shift in whole pixels at which the two correlate best, if that is clearly better than none."""
    from scipy import fft

    size = [fft.next_fast_len(round((1 + FARTHEST) * length) + 1, real=True) for length in a.shape]
    fits = fft.irfft2(fft.rfft2(b, size) * fft.rfft2(a, size).conj(), size)
    down, across = (np.arange(-int(FARTHEST * length), int(FARTHEST * length) + 1) for length in a.shape)
    near = fits[np.ix_(down, across)]
    row, column = np.unravel_index(near.argmax(), near.shape)
    chance = np.linalg.norm(a) * np.linalg.norm(b) * math.sqrt(NOISE_AREA / a.size)
    is_clear = near.max() > max(5 * chance, fits[0, 0] + chance)
    return np.array([down[row], across[column]] if is_clear else [0, 0])


@dataclass(frozen=True)
class Evidence:
    """For each cell of a level: its `misfit`, which way that `pulls`, and the 2x2 `stiffness` against the pull.

    `shared` is the part of the stiffness's trace that both frames show, and that is therefore no noise.
    """

    pulls: Array
    stiffness: Array
    misfit: Array
    shared: Array
    step: int

    @classmethod
    def of(cls, a: Floats, b: Floats, step: int, motion: Motion) -> "Evidence":
        b = motion.moved(b, step, 1)
        slopes_a, slopes_b = np.array(np.gradient(a)), np.array(np.gradient(b))
        known = np.isfinite(slopes_b.sum(axis=0) + b)
        known[:2], known[-2:], known[:, :2], known[:, -2:] = False, False, False, False
        slopes, difference = np.where(known, (slopes_a + slopes_b) / 2, 0), np.where(known, a - b, 0)

        def sums(planes: Array) -> Array:
            return reduced(planes, CELL).astype(np.float64) * CELL**2

        misfit = sums(difference**2) / np.maximum(sums(known.astype(np.float32)), 1)
        shared = sums(np.where(known, (slopes_a * slopes_b).sum(axis=0), 0))
        return cls(sums(slopes * difference), sums(slopes[:, None] * slopes), misfit, shared, step)

    @property
    def centres(self) -> tuple[Array, Array]:
        rows, columns = ((np.arange(length) + 0.5) * CELL * self.step - 0.5 for length in self.misfit.shape)
        return rows, columns

    @property
    def weights(self) -> Array:
        """One over the variance of a cell's pull for each unit of stiffness. What fits badly counts for little."""
        fitted = self.misfit[self.misfit > 0]
        return 1 / (NOISE_AREA * np.maximum(self.misfit, np.median(fitted) if fitted.size else 1))


def _as_a_whole(evidence: Evidence, motion: Motion) -> Motion:
    trace = np.trace(evidence.stiffness)
    # Cells that hold only noise, as most of a star field does, would add only noise.
    signal = (blurred(evidence.shared, 0.7) / (blurred(trace, 0.7) + 1e-12)).clip(0.05, 1)
    weights, basis = evidence.weights * signal, np.array(np.broadcast_arrays(*motion.basis(*evidence.centres)))
    pull = np.einsum("iyx,kyx->ki", basis, weights * evidence.pulls).ravel()
    products = (basis[:, None] * basis).reshape(9, -1)
    stiffness, spread = (
        ((own * evidence.stiffness).reshape(4, -1) @ products.T).reshape(2, 2, 3, 3).swapaxes(1, 2).reshape(6, 6)
        for own in (weights, weights * signal)
    )

    def chi_squared(free: list[int]) -> float:
        return float(pull[free] @ np.linalg.pinv(spread[np.ix_(free, free)], 1e-12) @ pull[free])

    shifts, every = [0, 3], list(range(6))
    free = every if chi_squared(every) > chi_squared(shifts) + WHOLE_EVIDENCE else shifts
    is_moved = (motion.affine[:, 0] % 1).any()  # Then there is nothing left to spare, and only the best fit counts.
    if chi_squared(free) < (1 if is_moved else WHOLE_EVIDENCE):
        return motion
    change, own = np.zeros(6), stiffness[np.ix_(free, free)]
    # Noise adds to the stiffness, and so shortens the step.
    stretch = 1 / np.clip((weights * evidence.shared).sum() / (weights * trace).sum(), 0.4, 1)
    change[free] = stretch * np.linalg.solve(own + np.diag(1e-4 * own.diagonal() + 1e-9), pull[free])
    return replace(motion, affine=motion.affine + evidence.step * change.reshape(2, 3))


def _place_by_place(evidence: Evidence, motion: Motion) -> Motion:
    area = 4 * np.pi * LOCAL_REACH**2  # The cells that such a blur averages.
    pulls, stiffness = (
        area * blurred(evidence.weights * each, LOCAL_REACH) for each in (evidence.pulls, evidence.stiffness)
    )
    stiffness = np.moveaxis(stiffness, (0, 1), (2, 3)) + np.eye(2) / LOCAL_FREEDOM**2
    steps = np.moveaxis(np.linalg.solve(stiffness, np.moveaxis(pulls, 0, 2)[..., None])[..., 0], 2, 0)
    shares = (1 - LOCAL_EVIDENCE / np.maximum((steps * pulls).sum(axis=0), 1e-9)).clip(0)
    if (shares > 0.5).mean() < 0.005:
        return motion
    local = motion.local_at(*evidence.centres) + evidence.step * blurred(np.sqrt(shares) * steps.clip(-1, 1), 0.7)
    return replace(motion, local=local.astype(np.float32), cell=CELL * evidence.step)
