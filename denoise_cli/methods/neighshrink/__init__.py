"""Wavelet shrinkage by the energy of each coefficient's neighbourhood: Om and Biswas, and the rules they compare."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.methods.neighshrink.formulas import FORMULAS, Formula
from denoise_cli.methods.neighshrink.subbands import Subbands
from denoise_cli.methods.neighshrink.sure import Sure
from denoise_cli.methods.white_noise import denoise_planes
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.planes.tiling import map_tiles_by_plane, survey_tiles, tiles
from denoise_cli.runtime.limits import Between, OptionError, limited
from denoise_cli.transforms.wavelets import Wavelet, check_wavelet

Rule = Literal["adaptive", "as-printed", "classic", "iawdmbnc", "iidmwt", "sure"]

TILE = (1024, 1024)
MARGIN_SAMPLES, WIDEST_MARGIN = 4, 256  # In samples of the coarsest level, and in pixels.


def _check_window(window: int) -> None:
    if window % 2 == 0:
        raise OptionError("window", f"must be odd, not {window}")


@limited(
    check_wavelet,
    _check_window,
    levels=Between(1, 8, whole=True),
    window=Between(1, 15, whole=True),
    threshold_scale=Between(0, 1000),
)
def neighshrink(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    rule: Rule = "adaptive",
    wavelet: str = "sym8",
    levels: int = 4,
    window: int = 3,
    threshold_scale: float = 1.0,
    undecimated: bool = False,
    data_range: float | None = None,
    jobs: int | None = None,
) -> Array:
    """Denoise by scaling each wavelet coefficient with a gain that grows with its neighbourhood's energy [1]_.

    Parameters
    ----------
    image : (H, W) or (H, W, 3) array_like
        Grey or RGB, of any real type. It is not changed.
    sigma : float, optional
        The noise's standard deviation, in the image's own units. By default it is measured.
    rule : {"adaptive", "as-printed", "classic", "iawdmbnc", "iidmwt", "sure"}
        The paper's rule as fitted to its tables, or as printed; NeighShrink [2]_; two rivals inferred from the paper's
        tables; or the window and threshold of least estimated risk, which is the best.
    wavelet : str
        An orthogonal wavelet of PyWavelets.
    levels : int
        Of the decomposition, from 1 to 8. A small picture gets fewer.
    window : int
        The neighbourhood's side in coefficients: an odd number from 1 to 15. "sure" picks its own.
    threshold_scale : float
        Multiplies the term that is set against the neighbourhood's energy, from 0 to 1000.
    undecimated : bool
        Use every shift of the transform.
    data_range : float, optional
        What 255 stands for, in the image's units; by default from the samples. All rules but "classic" and
        "sure" depend on it.
    jobs : int, optional
        The cores to use; by default, all. The result does not depend on it.

    Returns
    -------
    ndarray
        The image's shape and units, unclipped: float32, or float64 for a type that float32 cannot hold.

    References
    ----------
    .. [1] H. Om and M. Biswas, "An adaptive image denoising method based on thresholding", WSEAS Transactions on Signal
       Processing 10, 2014.
    .. [2] G. Y. Chen and T. D. Bui, "Multiwavelets denoising using neighboring coefficients", IEEE Signal Processing
       Letters 10(7), 211-214, 2003.

    Examples
    --------
    >>> import numpy as np
    >>> from denoise_cli import add_noise, neighshrink, psnr
    >>> clean = np.kron([[60, 200], [200, 120]], np.ones((20, 20))).astype(np.uint8)
    >>> noisy = add_noise(clean, 20)
    >>> denoised = neighshrink(noisy, 20, rule="sure", wavelet="haar")
    >>> round(psnr(clean, noisy)), round(psnr(clean, denoised))
    (22, 34)
    """

    def denoise(planes: Floats, sigma: float) -> Floats:
        depth = min(levels, max(1, max(planes[0].shape).bit_length() - 1))
        if rule == "sure":
            gains: Formula | Sure = Sure(threshold_scale, sigma)
        else:
            gains = Formula(FORMULAS[rule], window, threshold_scale, sigma, side=math.sqrt(planes[0].size))
        return _in_tiles(Wavelet(wavelet, undecimated), depth, gains, planes)

    return denoise_planes(denoise, image, sigma, data_range, jobs)


@dataclass(frozen=True)
class Procedure:
    """The paper's denoising procedure, for a tile with a margin."""

    wavelet: Wavelet
    levels: int
    rule: Formula | Sure
    margin: int

    def shrink(self, tile: Floats, surveys: Array | None = None) -> Floats:
        """`surveys` holds the `survey` of each of the plane's tiles. Without it, this tile stands for the plane."""
        low, details = self.wavelet.decompose(tile, self.levels)  # Step (i).
        for index, subbands in enumerate(self._subbands(details)):
            found = self.rule.survey(subbands)[None] if surveys is None else surveys[:, index]  # Step (ii).
            for band, loss in zip(subbands.bands, self.rule.losses(subbands, found), strict=True):
                band *= 1 - loss.clip(0, 1, out=loss)  # Step (iii).
        result = self.wavelet.reconstruct(low, details, tile.shape)  # Step (iv).
        return result[self.margin : len(tile) - self.margin, self.margin : tile.shape[1] - self.margin]

    def survey(self, tile: Floats) -> Array:
        """What the rule needs to know of each level."""
        _, details = self.wavelet.decompose(tile, self.levels)
        return np.array([self.rule.survey(subbands) for subbands in self._subbands(details)])

    def _subbands(self, details: list[list[Floats]]) -> Iterator[Subbands]:
        return (Subbands(bands, level, self.wavelet.undecimated, self.margin) for level, bands in enumerate(details, 1))


def _in_tiles(wavelet: Wavelet, levels: int, rule: Formula | Sure, planes: Floats) -> Floats:
    """Most rules need statistics of whole subbands, so a plane of several tiles is surveyed before it is shrunk."""
    period = 2**levels
    whole = len(tiles(planes.shape, TILE, period)) == 1
    # As in the paper, a picture that fits one tile is taken as periodic. Rules not from there mirror it.
    periodic = whole and isinstance(rule, Formula) and not wavelet.undecimated
    procedure = Procedure(wavelet, levels, rule, 0 if periodic else min(MARGIN_SAMPLES * period, WIDEST_MARGIN))
    surveys: list[Array | None] = [None] * len(planes)
    if rule.needs_survey and not whole:
        surveys = [np.array(found) for found in survey_tiles(procedure.survey, planes, TILE, procedure.margin, period)]
    works = [partial(procedure.shrink, surveys=found) for found in surveys]
    return map_tiles_by_plane(works, planes, TILE, procedure.margin, period)
