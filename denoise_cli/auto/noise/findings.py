"""What `auto` finds in an image, as the public `measure_noise` gives it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.auto.areas import with_holes
from denoise_cli.auto.network.spectrum import Spectrum
from denoise_cli.auto.noise import measure
from denoise_cli.auto.noise.description import Survey
from denoise_cli.auto.noise.model import Kind, NoiseModel
from denoise_cli.planes.arrays import Array, as_image
from denoise_cli.planes.cells import cell_counts, cell_means
from denoise_cli.planes.color import channels_of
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
    if not model.calibration or (model.kind == "white" and not model.varies):
        return np.full(cell_counts(image.shape), model.sigma)
    channels, scale = model.defects.mended(channels_of(with_holes(image))), model.calibration.scale
    if model.shot:  # Its law is more precise than any one cell's reading.
        light = np.mean(list(map(cell_means, channels)), axis=0) - model.shot["zero"]
        return np.asarray(np.sqrt(model.shot["gain"]) * np.sqrt(light.clip(0)))
    with one_blas_thread:
        planes = scale.planes(channels)
        _, levels, is_noisy = Survey(channels, scale, planes, model.calibration.read(planes)).by_cell()
    levels = Spectrum(levels, model.spectrum.compression).white_equivalents[..., 0]
    return np.where(is_noisy, _rms([levels[..., min(index, 1)] for index in range(len(planes))]), 0)


def _rms(maps: list[Array]) -> Array:
    return np.asarray(np.hypot.reduce(maps) / np.sqrt(len(maps)))
