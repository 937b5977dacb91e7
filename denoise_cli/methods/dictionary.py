"""What `ksvd_omp` and `sl0` share: their dictionaries, and coding every patch of an image in one."""

import math
import os
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.planes.arrays import Array, Floats, as_image
from denoise_cli.planes.color import to_opponent
from denoise_cli.planes.conversion import to_planes
from denoise_cli.planes.patches import blend, sum_over_patches
from denoise_cli.planes.scale import Scale
from denoise_cli.planes.tiling import map_tiles, mirrored
from denoise_cli.runtime.limits import Between, OptionError
from denoise_cli.runtime.parallel import computing, in_order
from denoise_cli.sparse.ksvd import ksvd
from denoise_cli.transforms.dct import overcomplete_dct

# Elad and Aharon (2006).
PATCH_SIZE, ATOMS, NOISE_GAIN, ROUNDS, TRAINING_PATCHES = 8, 256, 1.15, 10, 40_000
LARGEST_PATCH, MOST_ATOMS = 16, 4096
TILE = (256, 256)
SEEDS = Between(0, whole=True)

Coder = Callable[[Floats, Floats, float], object]  # (dictionary, signals, bound): the signals become residuals.


def error_bound(pixels: int, sigma: float, gain: float = NOISE_GAIN) -> float:
    """The squared residual that the code of a patch may leave."""
    return pixels * (gain * sigma) ** 2


def dct_dictionary(size: int = PATCH_SIZE, atoms: int = ATOMS) -> Floats:
    along_one_axis = overcomplete_dct(size, math.isqrt(atoms))
    return np.kron(along_one_axis, along_one_axis).astype(np.float32)


def as_dictionary(dictionary: str | ArrayLike) -> Floats | None:
    """Unit atoms as columns; None for "learned"."""
    if isinstance(dictionary, str | os.PathLike):
        if dictionary not in ("learned", "dct"):
            raise OptionError("dictionary", f"must be 'learned', 'dct' or an array, not {dictionary!r}")
        return dct_dictionary() if dictionary == "dct" else None
    atoms = np.asarray(dictionary)
    sizes = [side * side for side in range(2, LARGEST_PATCH + 1)]
    if (
        atoms.dtype.kind not in "fiu"
        or atoms.ndim != 2
        or len(atoms) not in sizes
        or not 0 < atoms.shape[1] <= MOST_ATOMS
    ):
        raise OptionError(
            "dictionary",
            f"must hold real numbers, with a row for each pixel of a square patch and a column for each "
            f"atom, like (64, 256), not {atoms.dtype} {atoms.shape}",
        )
    with np.errstate(over="ignore"):
        lengths = np.linalg.norm(atoms.astype(np.float64), axis=0)
    if not (np.isfinite(lengths) & (lengths > 0)).all():
        raise OptionError("dictionary", "has an atom that is zero, NaN or infinite")
    # Unit atoms stay bit for bit, so that a saved dictionary gives the very picture that it was learned for.
    unit: Floats = (atoms / np.where(np.abs(lengths - 1) < 1e-5, 1, lengths)).astype(np.float32, order="C")
    return unit


def opponent_planes(image: Array, data_range: float | None) -> tuple[Floats, Scale]:
    scale = Scale.of(image, data_range)
    planes = to_planes(image, scale)
    to_opponent(planes)
    return planes, scale


def without_means(patches: Floats) -> Floats:
    patches -= (patches @ np.full(patches.shape[1], 1 / patches.shape[1], np.float32))[:, None]
    return patches


def random_patches(planes: Floats, size: int, count: int, rng: np.random.Generator) -> Floats:
    """Up to `count` of the patches that get coded, mirrored borders included, from each plane, without their means."""
    height, width = planes.shape[1:]
    places = (height + size - 1) * (width + size - 1)
    tops, lefts = np.divmod(np.sort(rng.choice(places, min(count, places), replace=False)), width + size - 1)
    rows, columns = (
        mirrored(ends[:, None] + np.arange(1 - size, 1), length) for ends, length in ((tops, height), (lefts, width))
    )
    pixels = (rows * width)[:, :, None] + columns[:, None]
    return without_means(planes.reshape(len(planes), -1).take(pixels, axis=1).reshape(-1, size * size))


def learn(planes: Floats, sigma: float, seed: int) -> Floats:
    """K-SVD on the noisy image's own patches. Colour planes share one dictionary."""
    patches = random_patches(planes, PATCH_SIZE, TRAINING_PATCHES, np.random.default_rng(seed))
    return improve(dct_dictionary(), patches, sigma, ROUNDS)


def improve(dictionary: Floats, patches: Floats, sigma: float, rounds: int = 1) -> Floats:
    """Rounds of K-SVD, with the patches coded as for noise of level `sigma`. One call of n rounds equals n of one."""
    with computing():
        return ksvd(dictionary, patches, error_bound(len(dictionary), sigma), rounds, in_order)


def dictionary_for(image: Array, sigma: float, dictionary: str | ArrayLike, seed: int, data_range: float) -> Floats:
    """The dictionary that `ksvd_omp` and `sl0` would use."""
    if (given := as_dictionary(dictionary)) is not None:
        return given
    with computing():
        planes, scale = opponent_planes(as_image(image), data_range)
        return learn(planes, scale.sigma(sigma), seed) if scale.can_see(sigma) else dct_dictionary()


def given_or_learned(dictionary: str | ArrayLike, planes: Floats, sigma: float, seed: int) -> Floats:
    given = as_dictionary(dictionary)
    return learn(planes, sigma, seed) if given is None else given


def code_and_blend(coder: Coder, dictionary: Floats, bound: float, planes: Floats, sigma: float) -> Floats:
    """Code every patch, less its mean, to within `bound`, and blend the results with the noisy planes."""
    size = math.isqrt(len(dictionary))

    def to_residuals(patches: Floats) -> None:
        coder(dictionary, without_means(patches), bound)

    def denoise_tile(tile: Floats) -> Floats:
        inner = tile[size - 1 : 1 - size, size - 1 : 1 - size]
        estimates = size * size * inner - sum_over_patches(to_residuals, tile, size)  # Patches less their residuals.
        return blend(tile, estimates, size, sigma)

    return map_tiles(denoise_tile, planes, size=TILE, margin=size - 1)
