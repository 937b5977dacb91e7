"""A whole check: the sample, the runs of the denoiser, and the four measurements."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.auto.functions import auto, auto_stack
from denoise_cli.auto.noise.findings import measure_noise
from denoise_cli.checking import light, spots
from denoise_cli.checking.local import by_pixel
from denoise_cli.checking.repeat import NoRepeatError, Repeat
from denoise_cli.checking.results import Checked
from denoise_cli.checking.structure import Edges
from denoise_cli.noise.white import estimate_sigma
from denoise_cli.planes.arrays import Array, as_image, finite_range, scale_of
from denoise_cli.runtime.progress import part_of_the_rest

MOST_FRAMES, PICTURE_SIDE, STACK_SIDE = 8, 1024, 512
GRID = 48  # A sample starts on this, so that a JPEG's blocks and a mosaic's colours keep their places.
CELL = 8  # Of the map of the noise.
DRIFT = 1.1  # A stack is still if its ends differ by no more than this many times what neighbours do.


class UncheckableError(ValueError):
    """Why a picture gives no figures at all."""


@dataclass(frozen=True)
class Sample:
    """The middle of a picture or stack of this `size`: frames, rows and columns."""

    size: tuple[int, int, int]
    frames: range
    area: tuple[slice, slice]

    @classmethod
    def of(cls, count: int, height: int, width: int) -> "Sample":
        side = PICTURE_SIDE if count == 1 else STACK_SIDE
        tall, wide = min(height, max(side, side**2 // width)), min(width, max(side, side**2 // height))
        top, left = ((length - part) // 2 // GRID * GRID for length, part in ((height, tall), (width, wide)))
        first = max(0, count - MOST_FRAMES) // 2
        frames = range(first, min(count, first + MOST_FRAMES))
        return cls((count, height, width), frames, (slice(top, top + tall), slice(left, left + wide)))

    def __str__(self) -> str:
        (count, *size), (rows, columns) = self.size, self.area
        tall, wide = rows.stop - rows.start, columns.stop - columns.start
        area = None if [tall, wide] == size else f"{wide}x{tall} pixels from x={columns.start}, y={rows.start}"
        if count == 1:
            return area or "the whole picture"
        some = f"frames {self.frames.start + 1} to {self.frames.stop} of {count}"
        return (f"all {count} frames" if len(self.frames) == count else some) + (f", in {area}" if area else "")


def check(image: ArrayLike, method: Callable[[Array], ArrayLike] = auto, repeat: ArrayLike | None = None) -> Checked:
    """Measure what a denoiser does to this picture, with no clean reference.

    Parameters
    ----------
    image : (H, W), (H, W, 3), (T, H, W) or (T, H, W, 3) array_like
        A picture or a stack. NaN and infinities count as missing. A large one is checked on its middle.
    method : callable
        Takes floats with the image's axes and units, and returns them denoised. On a stack, `auto` means `auto_stack`.
    repeat : array_like, optional
        A second exposure of the same scene, with the shape of the image or of one frame.

    Returns
    -------
    checked : frozen record
        ``light``, ``spots``, ``brief_spots``, ``structure`` and ``repeat_gain``, as in the JSON report.
        Printing it gives the findings in sentences.

    Examples
    --------
    >>> import numpy as np
    >>> from denoise_cli import add_noise, check
    >>> checked = check(add_noise(np.full((128, 128), 100), 10), method=lambda image: image)
    >>> {round(spots.kept, 6) for spots in checked.spots}, checked.light[0].change
    ({1.0}, 0.0)
    """
    image = np.asarray(image)
    is_stack = image.ndim == 4 or (image.ndim == 3 and image.shape[2] != 3 and len(image) > 0)
    shape = as_image(image[0] if is_stack else image).shape
    function = auto_stack if is_stack and method is auto else method

    def framed(array: Array) -> Array:
        return array.reshape(-1, *shape[:2], math.prod(shape[2:]))

    def denoise(frames: Array) -> Array:
        given = (frames if len(shape) == 3 else frames[..., 0])[slice(None) if is_stack else 0].copy()
        if (result := np.asarray(function(given))).shape != given.shape:
            raise ValueError(f"the method returned the shape {result.shape} for {given.shape}")
        return result.reshape(frames.shape)

    frames = framed(image)
    sample = Sample.of(*frames.shape[:3])
    second = None if repeat is None else np.asarray(repeat)
    if second is not None:
        if second.shape not in (image.shape, shape):
            raise ValueError(f"repeat has the shape {second.shape}, and the image {image.shape}")
        second = framed(second)[sample.frames[len(sample.frames) // 2] if second.shape != shape else 0][sample.area]
    limits = (np.iinfo(image.dtype).min, np.iinfo(image.dtype).max) if image.dtype.kind in "iu" else None
    return examine(sample, lambda index: frames[index][sample.area], denoise, second, limits)[0]


def examine(
    sample: Sample,
    read: Callable[[int], Array],
    denoise: Callable[[Array], Array],
    second: Array | None,
    limits: tuple[float, float] | None,
) -> tuple[Checked, Array, Array]:
    """Return the figures, and the sample's middle frame before and after.

    `read` gives the (H, W, C) sample of a frame, and `denoise` takes those of several. `second` repeats the middle one.
    Results are clipped to the `limits` of the file's samples, if it has any.
    """
    noisy = _floats([read(index) for index in sample.frames])
    if not np.isfinite(noisy).all(axis=3).any():
        raise UncheckableError("there is nothing to check, since all pixels are missing")
    low, high = limits or (-math.inf, math.inf)

    def run(frames: Array) -> Array:
        result = np.asarray(denoise(frames), float)
        if (np.isfinite(frames) & ~np.isfinite(result)).any():
            raise UncheckableError("the method turned some samples into NaN or infinity")
        return np.where(np.isfinite(frames), result.clip(low, high), np.nan)

    fullest = np.isfinite(noisy).sum(axis=(1, 2, 3))
    middle = len(noisy) // 2 if fullest[len(noisy) // 2] else int(fullest.argmax())
    sigma, variance = _noise(noisy[middle])
    with part_of_the_rest(1 / 5):
        result = run(noisy)
    grey, removed = noisy.mean(axis=3), (noisy - result).mean(axis=3)
    edges = Edges.of(grey, variance)
    structure, share = edges.found_in(removed, (sample.area[0].start, sample.area[1].start))
    gain = doubt = note = None
    try:
        if second is not None:
            pair, scored = Repeat.of(noisy[middle], _floats(second), sigma), result[middle]
            note = f"it was measured against the second exposure{pair.allowances()}"
        elif len(noisy) > 1:
            pair, scored, note = _held_back(sample, read, noisy, result, run, sigma)
        if note:
            gain, doubt = pair.gain(scored)
    except NoRepeatError as error:
        note = str(error)
    with part_of_the_rest(1 / 4):
        bands = light.bands(grey, removed, light.Probe.of(noisy, result, run), edges.flat_tiles)
    floor = max(low, 0) if finite_range(noisy)[0] >= 0 else low  # Light is never negative.
    lasting, brief = spots.survival(noisy, result, run, sigma, (floor, high))
    rms = math.sqrt(np.nanmean((noisy - result) ** 2))
    checked = Checked(str(sample), rms, bands, lasting, brief, structure, share, gain, doubt, note)
    return checked, noisy[middle], result[middle]


def _floats(values: ArrayLike) -> Array:
    floats = np.asarray(values, float)
    return np.where(np.isfinite(floats), floats, np.nan)


def _noise(frame: Array) -> tuple[float, Array]:
    """Return the typical level, and the variance at each pixel. They are the picture's, whichever method is checked."""
    image = frame if frame.shape[2] == 3 else frame[..., 0]
    noise = measure_noise(image)
    least = max(min(estimate_sigma(image), noise.sigma or math.inf) / (2 if noise.sigma else 1), scale_of(image) / 1000)
    return max(noise.sigma, least), by_pixel(np.fmax(noise.levels, least) ** 2, frame.shape[:2], CELL)


def _held_back(
    sample: Sample,
    read: Callable[[int], Array],
    noisy: Array,
    result: Array,
    run: Callable[[Array], Array],
    sigma: float,
) -> tuple[Repeat, Array, str]:
    """Return a frame that the denoiser has not seen as the repeat of the middle one, that one's result, and a note."""
    has_more = sample.frames.stop < sample.size[0]
    seen, second = (noisy, _floats(read(sample.frames.stop))) if has_more else (noisy[:-1], noisy[-1])
    pairs = [Repeat.of(seen[index], second, sigma) for index in dict.fromkeys((0, len(seen) // 2, len(seen) - 1))]
    if pairs[0].variance > DRIFT * pairs[-1].variance:
        raise NoRepeatError("the scene changes from frame to frame, or neighbouring frames share their noise")
    note = f"the stack is still, so frame {sample.frames.start + len(seen) + 1} was held back as a second exposure"
    return pairs[len(pairs) // 2], (result if has_more else run(seen))[len(seen) // 2], note
