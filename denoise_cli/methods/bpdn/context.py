"""Each coefficient's penalty, from others with a similar neighbourhood: equations (14) to (16)."""

import math

import numpy as np

from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.transforms.frames import TightFrame

LEAST_VARIANCE = 1e-6  # The paper's epsilon, as a share of the noise's variance.
MANTISSA_DROPPED = 16  # Leaves 128 classes of context per octave.
NEVER = 1e12  # A penalty that keeps a coefficient at zero.


def penalties(frame: TightFrame, coefficients: Floats) -> Floats:
    """lam_i = sqrt(2) n / sigma_i, equation (16), where n is the noise's variance in the coefficient's band."""
    magnitudes = frame.split(np.abs(coefficients))
    result = np.full_like(coefficients, NEVER)
    for band, values, penalty in zip(frame.bands[:-1], magnitudes, frame.split(result), strict=False):
        parent = None if band.parent is None else magnitudes[band.parent]
        variances, classes = signal_variance(values, parent, band.norm, 2 * band.spacing)
        np.take(math.sqrt(2) * band.norm / np.sqrt(variances), classes, out=penalty, mode="clip")
    return result


def neighbourhoods(values: Floats, offsets: list[tuple[int, int]], spare: int = 0) -> Floats:
    """(offsets + spare, H, W): a periodic band shifted by each offset, and room for more."""
    height, width = values.shape
    reach = max(abs(step) for offset in offsets for step in offset)
    padded = np.pad(values, reach, "wrap")
    stack = np.empty((len(offsets) + spare, height, width), np.float32)
    for layer, (down, across) in zip(stack, offsets, strict=False):
        layer[...] = padded[reach + down :, reach + across :][:height, :width]
    return stack


def resampled(parent: Floats, shape: tuple[int, ...]) -> Floats:
    """The nearest coefficient of a coarser band, for each place of a finer one."""
    rows, columns = (
        np.rint(np.arange(new) * old / new).astype(int) % old for new, old in zip(shape, parent.shape, strict=True)
    )
    nearest: Floats = parent.take(columns, axis=1).take(rows, axis=0)
    return nearest


def contexts(magnitudes: Floats, parent: Floats | None, distance: int) -> Floats:
    """Equation (14): the least-squares prediction of each magnitude from eight neighbours and the parent.

    Adjacent coefficients of a redundant frame share their noise, so the neighbours lie `distance` away.
    """
    steps = (-distance, 0, distance)
    stack = neighbourhoods(magnitudes, [(i, j) for i in steps for j in steps if i or j], parent is not None)
    if parent is not None:
        stack[-1] = resampled(parent, magnitudes.shape)
    features = stack.reshape(len(stack), -1)
    # np.dot, since `@` holds the interpreter's lock whenever its result is small.
    weights = np.linalg.lstsq(np.dot(features, features.T), np.dot(features, magnitudes.ravel()), rcond=1e-6)[0]
    predictions: Array = (weights @ features).reshape(magnitudes.shape)
    return predictions


def signal_variance(magnitudes: Floats, parent: Floats | None, noise: float, distance: int) -> tuple[Floats, Array]:
    """Equation (15), as a table of variances and each coefficient's index into it.

    The mean square is over the 2 L + 1 coefficients nearest in context. Sorting them all is the slow part, so
    contexts that agree to 1% form a class, and the window is laid over the classes' running totals.
    """
    context = np.abs(contexts(magnitudes, parent, distance))
    classes = (context.view(np.int32) >> MANTISSA_DROPPED).astype(np.intp)
    classes -= classes.min()
    counts = np.r_[0, np.bincount(classes.ravel()).cumsum()]
    squares = np.r_[0, np.bincount(classes.ravel(), np.square(magnitudes).ravel()).cumsum()]
    reach, rank = max(100, 0.02 * context.size) + 0.5, (counts[:-1] + counts[1:]) / 2
    first, last = np.maximum(rank - reach, 0), np.minimum(rank + reach, context.size)
    mean_square = (np.interp(last, counts, squares) - np.interp(first, counts, squares)) / (last - first)
    return np.maximum(mean_square - noise, LEAST_VARIANCE * noise + 1e-20).astype(np.float32), classes
