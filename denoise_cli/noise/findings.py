"""What `auto` finds in an image, as the public `measure_noise` gives it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.noise import measure
from denoise_cli.noise.model import Kind, NoiseModel
from denoise_cli.planes.arrays import Array, Floats, as_image, strips
from denoise_cli.planes.color import channels_of

CELL = 8


@dataclass(frozen=True, eq=False)
class Noise:
    """See `measure_noise`."""

    kind: Kind
    sigma: float
    removed: tuple[str, ...]
    levels: Array


def measure_noise(image: ArrayLike) -> Noise:
    """Measure an image's noise as `auto` does, and remove nothing.

    Parameters
    ----------
    image : (H, W) or (H, W, 3) array_like
        Real samples on any scale. NaN and infinities count as missing.

    Returns
    -------
    noise : frozen record
        ``kind`` is "none", "white", "shot", "speckle", "correlated" or "compression". ``sigma`` is the typical level,
        in the image's own units. ``removed`` names what `auto` would mend first: "specks", "stripes", both or neither.
        ``levels`` is a read-only map of sigma, with one value for each 8x8 pixels.

    Examples
    --------
    >>> import numpy as np
    >>> from denoise_cli import add_noise, measure_noise
    >>> noise = measure_noise(add_noise(np.zeros((256, 200)), 10))
    >>> noise.kind, round(noise.sigma), noise.removed, noise.levels.shape
    ('white', 10, (), (32, 25))
    """
    image = as_image(image)
    model = measure.measure_noise(image)
    levels = level_map(image, model)
    levels.flags.writeable = False
    return Noise(model.kind, model.sigma, model.removed, levels)


def level_map(image: Array, model: NoiseModel) -> Array:
    """Return the model's sigma in each cell of the image: the root mean square over the channels."""
    if model.channels:
        maps = [level_map(image[..., index], own) for index, own in enumerate(model.channels)]
    elif model.growth:
        deviation, factor = model.growth.deviation, model.sigma / model.unit
        maps = [factor * deviation(_cell_means(plane)) for plane in model.defects.mended(channels_of(image))]
    else:
        maps = [np.full([-(-length // CELL) for length in image.shape[:2]], model.sigma)]
    return np.asarray(np.hypot.reduce(maps) / np.sqrt(len(maps)))


def _cell_means(plane: Array) -> Floats:
    """Return the mean of each cell's samples, or NaN if it has none."""
    rows = []
    for cells in strips((-(-len(plane) // CELL), CELL, plane.shape[1])):
        strip = plane[CELL * cells.start : CELL * cells.stop]
        sums = np.array([np.where(np.isfinite(strip), strip, 0), np.isfinite(strip)], np.float64)
        for axis in (1, 2):
            sums = np.add.reduceat(sums, range(0, sums.shape[axis], CELL), axis)
        rows.append(np.divide(sums[0], sums[1], out=np.full_like(sums[0], np.nan), where=sums[1] > 0))
    return np.concatenate(rows)
