"""What `auto` finds in an image, as the public `measure_noise` gives it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.auto.areas import with_holes
from denoise_cli.auto.network.spectrum import Spectrum
from denoise_cli.auto.noise import measure
from denoise_cli.auto.noise.model import Kind, NoiseModel, rms
from denoise_cli.planes.arrays import Array, Floats, as_image, strips
from denoise_cli.planes.cells import CELL, cell_counts
from denoise_cli.planes.color import channels_of, to_opponent
from denoise_cli.planes.conversion import to_planes
from denoise_cli.planes.holes import mirror_into_holes
from denoise_cli.planes.scale import Scale
from denoise_cli.runtime.blas import one_blas_thread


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
        return _rms([level_map(image[..., index], own) for index, own in enumerate(model.channels)])
    channels = model.defects.mended(channels_of(with_holes(image)))
    levels = np.full(cell_counts(image.shape), rms(model.levels))
    if model.calibration:
        levels = _read_levels(channels, model)
    if model.growth:
        levels *= _rms([model.growth.deviation(_cell_means(plane)) for plane in channels])
    return levels


def _read_levels(channels: Array, model: NoiseModel) -> Array:
    """Return the meter's level in each cell, in the units of the model's spectrum. Clean cells have 0."""
    image, (rows, columns) = channels.transpose(1, 2, 0), cell_counts(channels.shape[1:])
    image = image if len(channels) == 3 else image[..., 0]
    planes, scaled = to_planes(image, scale := Scale.of(image), mirror_into_holes), model.on_scale(scale)
    assert model.calibration and scaled.calibration
    if scaled.growth:
        scaled.growth.stabilise(planes)
    to_opponent(planes)
    with one_blas_thread:
        reading = scaled.calibration.read(planes)[:rows, :columns]
    levels = Spectrum(reading.levels.astype(np.float64), model.spectrum.compression).white_equivalents[..., 0]
    by_channel = [levels[..., min(index, 1)] for index in range(len(planes))]
    return np.asarray(_rms(by_channel) * model.calibration.scale.step * (reading.chance("clean") < 0.5))


def _rms(maps: list[Array]) -> Array:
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
