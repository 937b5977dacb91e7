"""One picture from several exposures: align, average, finish. See Hasinoff and others (2016)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.auto.frames.averaging import Use, average, by_sharpness
from denoise_cli.auto.frames.finishing import finished
from denoise_cli.auto.settings import STRENGTHS, Effort, Settings
from denoise_cli.planes.arrays import Array, Floats, finite_range, float_type
from denoise_cli.planes.lazy import Lazy
from denoise_cli.runtime.limits import limited
from denoise_cli.runtime.parallel import computing
from denoise_cli.runtime.progress import equal_parts, part_of_the_rest

RARE_ZEROS = 0.001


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
    low, high = finite_range(frames[0])
    # Floats of 32 bits hold any picture once it is on a scale of its own. A power of two changes no digit.
    offset, unit = (
        (low if abs(low) > high - low else 0.0),
        2.0 ** np.ceil(np.log2(high / 256 - low / 256 or abs(high) or 1)),
    )

    def planes(index: int) -> Floats:
        frame = frames[index]
        result = np.empty((frame.shape[2], *frame.shape[:2]), np.float32)
        for channel, plane in enumerate(result):
            plane[...] = np.subtract(frame[..., channel], offset, dtype=float_type(frame.dtype)) / unit
            plane[np.isinf(plane)] = np.nan
        result[:, _padding(frame)] = np.nan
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
    values = np.moveaxis(found.mean, 0, 2)
    if settings.strength:
        noise, alone = np.moveaxis(found.noise, 0, 2), np.moveaxis(scaled[chosen], 0, 2)
        parts: Sequence[slice | int] = [slice(None)] if is_rgb else range(values.shape[2])
        for part in equal_parts(parts):
            values[..., part] = finished(values[..., part], noise[..., part], found.count, alone[..., part], settings)
    original = frames[chosen]
    result = values.astype(float_type(original.dtype), order="C")
    result *= unit
    result += offset
    np.copyto(result, original, where=~np.isfinite(result))
    return Merged(result, chosen, found.uses)


def _padding(frame: Array) -> Array:
    """Return the zeros that reach in from the borders, as registration leaves them, if zero is otherwise rare."""
    from scipy.ndimage import binary_erosion, label

    is_zero = np.asarray(~frame.any(axis=2))
    if not (is_zero[[0, -1]].any() or is_zero[:, [0, -1]].any()):
        return np.zeros_like(is_zero)
    labels, _ = label(np.pad(is_zero, 1, constant_values=True))
    is_padding = labels[1:-1, 1:-1] == labels[0, 0]
    solid = binary_erosion(~is_padding).sum()  # Lone photons in the dark are not.
    return np.asarray(
        is_padding & ((is_zero & ~is_padding).sum() < RARE_ZEROS * solid) & (solid > frame[..., 0].size / 4)
    )
