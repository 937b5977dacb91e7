"""Transforms along time for (frames, C, H, W) changes with noise of level 1, and where their planes hold anything."""

import numpy as np

from denoise_cli.auto.frames.agreement import enlarged
from denoise_cli.auto.frames.guides import blurred, reduced
from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.transforms.dct import dct_matrix

AREA = 140  # Pixels that share their noise in a coarse plane.
STRONG = 1.2  # Times the energy that noise alone gives the strongest course (Marchenko and Pastur, 1967).
UNEVEN = 1.5  # Other noise than white may lie in fewer places, and so vary more by chance.
SCALES = 3
CLEAR = 10.0  # Times the distance from the median of the noise's local energies to their upper quartile.


def cosines(levels: Floats) -> Floats:
    """Return the DCT, made orthonormal again for frames that are divided by their levels. It starts with the mean."""
    return _orthonormal(dct_matrix(len(levels)) / levels)


def fitted_basis(frames: Floats, levels: Floats, is_white: bool) -> tuple[Floats, Array]:
    """Return a basis, without the mean, that has the frames' strong time courses; and which of its rows are strong.

    A response then lies in one plane. In the DCT it would be spread too thin to be seen, and so stay in the mean.
    """
    basis = cosines(levels)[1:]
    coarse = np.tensordot(basis, reduced(blurred(reduced(frames[:, 0], 2), 1.5), 2), 1).reshape(len(basis), -1)
    products = coarse.astype(np.float64) @ coarse.T
    energies, courses = np.linalg.eigh(products)
    least = STRONG * (1 + np.sqrt(len(frames) * AREA / frames[0, 0].size)) ** 2 * np.median(energies)
    least *= 1 if is_white else UNEVEN
    is_new = abs(courses).max(axis=0) < 0.95  # Motion has nearly the DCT's own courses, which have no noise.
    rows = _orthonormal(np.vstack([courses.T[is_new & (energies > least)][::-1], np.eye(len(basis))]))
    return rows @ basis, np.diagonal(rows @ products @ rows.T) > least


def standing_out(planes: Floats, noise: Floats) -> Floats:
    """Return from 0 to 1 where each of (count, C, H, W) planes holds more than most of the (C, H, W) `noise` does."""
    pyramid, shape = [np.concatenate([planes, noise[None]])], planes.shape
    for _ in range(SCALES):
        pyramid.append(reduced(blurred(pyramid[-1], 0.7) if len(pyramid) > 1 else pyramid[-1], 2))
    shares = np.zeros_like(pyramid[-1][:-1, :1])
    for level, finer in zip(pyramid[:0:-1], pyramid[-2::-1], strict=True):
        energies = blurred(np.square(level).sum(axis=1, keepdims=True), 1.2)
        usual, high = np.quantile(energies[-1], (0.5, 0.75)).tolist()
        excess = energies[:-1] / np.float32(usual + CLEAR * (high - usual) + 1e-12) - 1
        shares = np.maximum(shares, excess.clip(0, 1))
        shares = enlarged(shares if finer.shape[2:] != shape[2:] else (2 * blurred(shares, 1)).clip(0, 1), finer.shape)
    return shares


def _orthonormal(rows: Array) -> Floats:
    return np.asarray(np.linalg.qr(rows.T)[0].T, np.float32)
