"""An attention layer that works as non-local means does, on features. It lets the filter use a picture's repeats."""

from itertools import pairwise, product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.auto.network.weights import Weights
from denoise_cli.planes.arrays import Floats

WINDOW = 24  # In features, which are two pixels apart.
SHARPNESS = 16.0  # Times a learned factor: a patch's weight is exp(this * (its cosine - 1)).


def match(weights: Weights, layer: str, features: Floats, origin: tuple[int, int]) -> Floats:
    """Return (H, W, C) features with each 2x2 patch moved towards the mean of similar patches in its window.

    The windows lie on a grid, in which the first feature is at `origin`. H, W and the origin are even.
    """
    keys, values = (_patches(weights.linear(f"{layer}.{part}", features)) for part in ("keys", "values"))
    sharpness = SHARPNESS * np.exp(2 * weights[f"{layer}.sharpness"])
    keys *= np.sqrt(sharpness / (np.einsum("yxc,yxc->yx", keys, keys)[..., None] + 1e-3))
    means, totals = np.empty_like(values[::2, ::2]), np.empty_like(values[::2, ::2, :1])
    for rows, columns in product(*map(_windows, features.shape[:2], origin)):
        own, even = keys[rows, columns], np.s_[rows.start // 2 : rows.stop // 2, columns.start // 2 : columns.stop // 2]
        similarity = _listed(own[::2, ::2]) @ _listed(own).T
        np.exp(similarity, out=similarity)  # The trained sharpness is under 30, so this stays well within float32.
        means[even] = (similarity @ _listed(values[rows, columns])).reshape(means[even].shape)
        totals[even] = (similarity @ np.ones(similarity.shape[1], np.float32)).reshape(totals[even].shape)
    totals += 1e-6 * np.exp(sharpness)
    change = (means / totals - values[::2, ::2]).reshape(*means.shape[:2], 2, 2, -1).swapaxes(1, 2)
    # The gate is told how many patches matched, since the mean of a few is still noisy.
    gates = weights.linear(f"{layer}.gate", features).reshape(change.shape)
    gates += (0.5 + (np.log(totals) - sharpness) / 3 * weights[f"{layer}.trust"])[:, None, :, None]
    gates.clip(-1, 1, out=gates)
    gates *= change
    moved = weights.linear(f"{layer}.back", gates.reshape(*features.shape[:2], -1))
    moved += features
    return moved


def _windows(length: int, origin: int) -> list[slice]:
    return [slice(*ends) for ends in pairwise(sorted({0, *range(-origin % WINDOW, length, WINDOW), length}))]


def _patches(features: Floats) -> Floats:
    """Return the 2x2 patch that starts at each position, as four times the channels."""
    windows = sliding_window_view(np.pad(features, ((0, 1), (0, 1), (0, 0))), (2, 2), axis=(0, 1))
    return np.moveaxis(windows, 2, -1).copy().reshape(*features.shape[:2], -1)


def _listed(patches: Floats) -> Floats:
    return patches.reshape(-1, patches.shape[2])
