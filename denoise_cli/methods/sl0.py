"""Denoising by smoothed-l0 coding: Valiollahzadeh, Firouzi, Babaie-Zadeh and Jutten (2009)."""

from numpy.typing import ArrayLike

from denoise_cli.methods.dictionary import as_dictionary, denoise_by_coding
from denoise_cli.planes.arrays import Array
from denoise_cli.runtime.limits import limited
from denoise_cli.sparse.sl0 import sl0 as sl0_coder


@limited(as_dictionary)
def sl0(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    dictionary: str | ArrayLike = "learned",
    seed: int = 0,
    data_range: float | None = None,
    jobs: int | None = None,
) -> Array:
    """Code each patch by the paper's (3), with the atoms that the smoothed l0 norm picks, and blend by (7).

    `dictionary` and `seed` are as for `ksvd_omp`.
    """
    return denoise_by_coding(sl0_coder, image, sigma, dictionary, seed, data_range, jobs)
