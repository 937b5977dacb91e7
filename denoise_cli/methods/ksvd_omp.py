"""K-SVD denoising with orthogonal matching pursuit: Elad and Aharon (2006)."""

from numpy.typing import ArrayLike

from denoise_cli.methods.dictionary import as_dictionary, denoise_by_coding
from denoise_cli.planes.arrays import Array
from denoise_cli.runtime.limits import limited
from denoise_cli.sparse.omp import omp


@limited(as_dictionary)
def ksvd_omp(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    dictionary: str | ArrayLike = "learned",
    seed: int = 0,
    data_range: float | None = None,
    jobs: int | None = None,
) -> Array:
    """min |a|_0 subject to |y - D a|^2 <= n (1.15 sigma)^2 for each patch y, by OMP; then blend the patches.

    `dictionary` is "learned" (K-SVD on patches of this image, drawn with `seed`), "dct", or an array with one
    atom per column.
    """
    return denoise_by_coding(omp, image, sigma, dictionary, seed, data_range, jobs)
