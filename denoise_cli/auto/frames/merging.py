"""One picture from several exposures: align, average, finish. See Hasinoff and others (2016)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.auto.areas import with_holes
from denoise_cli.auto.defects import find_defects
from denoise_cli.auto.defects.neighbours import least_gap
from denoise_cli.auto.frames.averaging import Average, Use, average, by_sharpness
from denoise_cli.auto.frames.differences import Noise, some_of
from denoise_cli.auto.frames.finishing import MARGIN, Finish
from denoise_cli.auto.frames.guides import blurred
from denoise_cli.auto.settings import STRENGTHS, Effort, Settings
from denoise_cli.planes.arrays import Array, Floats, finite_range, float_type
from denoise_cli.planes.lazy import Lazy
from denoise_cli.planes.tiling import tiles
from denoise_cli.runtime.limits import limited
from denoise_cli.runtime.parallel import computing
from denoise_cli.runtime.progress import equal_parts, part_of_the_rest

TILE = (192, 192)
FEW = 0.35  # From 0 for all the frames to 1 for the base alone.


class NothingToMergeError(ValueError):
    """No frame could be added to the base."""


@dataclass(frozen=True)
class Merged:
    """The (H, W, C) `values` lie on the frame at `base`. `uses` has an item for each frame."""

    values: Array
    base: int
    uses: list[Use]


@limited(**STRENGTHS)
def merge(
    frames: Sequence[ArrayLike] | Array,
    base: int | None = None,
    *,
    effort: Effort = "normal",
    strength: float = 1.0,
    luma_strength: float = 1.0,
    chroma_strength: float = 1.0,
    jobs: int | None = None,
) -> Array:
    """Make one picture of several exposures: align them, average them where they agree, and finish with `auto`.

    Parameters
    ----------
    frames : sequence of (H, W) or (H, W, C) array_like
        Two or more, each read only when it is needed. Three channels are R, G and B. NaN counts as missing.
    base : int, optional
        The index of the frame whose view and light the result has. By default the sharpest.
    effort, strength, luma_strength, chroma_strength, jobs
        As for `auto`. A strength of 0 only aligns and averages.

    Returns
    -------
    merged : ndarray
        In one frame's shape and units, neither rounded nor clipped: float32, or float64 for wider types.

    Examples
    --------
    >>> import numpy as np
    >>> from denoise_cli import add_noise, merge
    >>> frames = [add_noise(np.zeros((64, 64)), 10, seed=seed) for seed in range(4)]
    >>> round(float(merge(frames, strength=0).std()))
    5
    """
    if len(frames) < 2:
        raise ValueError("merging takes two frames or more")
    if base is not None and not -len(frames) <= base < len(frames):
        raise ValueError(f"base is {base}, but there are only {len(frames)} frames")
    shape = np.shape(frames[0])

    def read(index: int) -> Array:
        frame = np.asarray(frames[index])
        if frame.dtype.kind not in "buif" or frame.shape != shape or frame.ndim not in (2, 3) or not frame.size:
            raise ValueError(f"frames hold real numbers in one shape, (H, W) or (H, W, C), unlike frame {index}")
        return np.atleast_3d(frame)

    with computing(jobs):
        settings, chosen = (
            Settings(effort, strength, chroma_strength, luma_strength),
            base if base is None else base % len(frames),
        )
        return merged(Lazy(len(frames), read), chosen, settings, shape[2:] == (3,)).values.reshape(shape)


def merged(frames: Sequence[Array], base: int | None, settings: Settings, is_rgb: bool) -> Merged:
    """Merge (H, W, C) frames, or raise a NothingToMergeError."""
    low, high = finite_range(with_holes(frames[0]))
    # Floats of 32 bits hold any picture once it is on a scale of its own. A power of two changes no digit.
    offset, unit = (
        (low if abs(low) > high - low else 0.0),
        2.0 ** np.ceil(np.log2(high / 256 - low / 256 or abs(high) or 1)),
    )

    def planes(index: int) -> Floats:
        frame = with_holes(frames[index])
        result = np.empty((frame.shape[2], *frame.shape[:2]), np.float32)
        for channel, plane in enumerate(result):
            plane[...] = np.subtract(frame[..., channel], offset, dtype=float_type(frame.dtype)) / unit
            plane[np.isinf(plane)] = np.nan
        return result

    scaled = Lazy(len(frames), planes, kept=0)
    with part_of_the_rest(0.1):
        ranking = by_sharpness(scaled) if base is None else [base]
    with part_of_the_rest(0.6 if settings.strength else 1):
        found = average(scaled, chosen := ranking[0])
    strangers = [index for index in ranking if found.uses[index].left_out]
    if 2 * len(strangers) > len(frames):  # The sharpest frame is the stranger itself.
        del found
        found = average(scaled, chosen := strangers[0])
    if sum(not use.left_out for use in found.uses) < 2:
        raise NothingToMergeError("no frame can be merged with the base: they do not show one scene")
    if settings.strength:
        alone = scaled[chosen]
        is_colour = is_rgb and not np.array_equal(alone[0], alone[1], equal_nan=True)
        for part in equal_parts([slice(None)] if is_colour else [slice(at, at + 1) for at in range(len(alone))]):
            _finish(found, part, alone[part], settings)
    original = frames[chosen]
    result = np.moveaxis(found.mean, 0, 2).astype(float_type(original.dtype), order="C")
    result *= unit
    result += offset
    np.copyto(result, original, where=~np.isfinite(result))
    return Merged(result, chosen, found.uses)


def _finish(found: Average, part: slice, base: Floats, settings: Settings) -> None:
    """Denoise these channels of the mean in place. Specks and stripes that all frames share are mended first."""
    usual, draw = float(np.quantile(found.count[::4, ::4], 0.75)), some_of(found.noise[part])[None]
    (defects,), step = find_defects([mean := found.mean[part]], "auto", "auto"), least_gap(base)
    mean[...] = defects.mended(mean)
    noise = Noise.of(some_of(mean).copy(), draw, step / usual**0.5)
    if not noise or not settings.acts_on(len(base) == 3):
        return
    before = mean if settings.luma_strength and settings.chroma_strength else mean.copy()
    with part_of_the_rest(0.8):
        Finish.of(noise, settings).apply(mean, settings)
    # Where few frames agreed, the noise is nearly the base's own, so the base's own result takes over.
    shares = ((blurred((1 / found.count - 1 / usual) / max(0.3, 1 - 1 / usual), 1) - FEW) / (1 - FEW)).clip(0, 1)
    wanted = [tile for tile in tiles(shares.shape, TILE, MARGIN) if shares[tile.index].sum() > 20]
    if wanted and (noise := Noise.of(some_of(base := defects.mended(base)), draw * np.float32(usual**0.5), step)):
        finish = Finish.of(noise, settings)
        for tile in wanted:
            mean[:, *tile.index] += shares[tile.index] * (finish.of_tile(base, settings, tile) - mean[:, *tile.index])
    if len(base) == 3:
        settings.spare(mean.transpose(1, 2, 0), before.transpose(1, 2, 0))
