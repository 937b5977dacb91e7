"""The filter: a small U-Net that finds the noise in a picture, once it is told what that noise is like."""

from functools import cache

import numpy as np

from denoise_cli.network.layers import analyse, convolve, from_cells, gated, halved
from denoise_cli.network.weights import weights_of
from denoise_cli.network.winograd import Winograd
from denoise_cli.planes.arrays import Floats

DEPTHS = (2, 2, 1)  # Blocks on the way down, and as many on the way up, at each level.
LEVELS = len(DEPTHS)
CELL = 2**LEVELS  # Pixels across one feature of the coarsest level.
# In units of the noise. Codes grow as their square root above the knee, and stop growing above the ceiling, so
# that a star of a million sigmas looks to the network like one of a few hundred.
KNEE, CEILING = 2.0, 50.0
LARGEST_SAMPLE = 1e8  # Its fourth power still fits in float32.


def find_noise(picture: Floats, description: Floats) -> Floats:
    """The noise in (H, W, 1 or 3) opponent channels, all in units of that noise. H and W are multiples of `CELL`."""
    weights = weights_of("filter")
    hints = np.maximum(weights.linear("hints", description), 0)
    picture = picture.clip(-LARGEST_SAMPLE, LARGEST_SAMPLE)

    def codes(level: int, picture: Floats) -> Floats:
        gains = 1 + weights.linear(f"gains.{level}", hints)
        return _compressed(analyse(picture, weights[f"analyses.{level}.weight"] * gains[:, None, None, None]))

    def stage(side: str, level: int, features: Floats) -> Floats:
        for index in range(DEPTHS[level]):
            name = f"{side}.{level}.{index}"
            hidden = _convolution(f"{name}.first")(features)
            hidden += weights.linear(f"{name}.shift", hints)
            change = _convolution(f"{name}.second")(gated(hidden))
            change += features
            features = change
        return features

    finest = codes(0, picture)
    skips = [stage("encoders", 0, finest)]
    for level in range(1, LEVELS):
        picture = halved(picture)
        from_above = convolve(skips[-1], weights[f"downs.{level - 1}.weight"], stride=2)
        skips.append(stage("encoders", level, codes(level, picture) + from_above))
    features = stage("decoders", LEVELS - 1, skips.pop())
    for level in reversed(range(LEVELS - 1)):
        features = stage("decoders", level, skips.pop() + from_cells(weights.linear(f"ups.{level}", features)))
    finest *= weights.linear("gate", features)
    finest += features
    return from_cells(_convolution("last")(finest)[..., : 4 * picture.shape[2]])


def _compressed(codes: Floats) -> Floats:
    energy = np.einsum("yxc,yxc->yx", codes, codes)[..., None] / codes.shape[2]
    codes /= np.sqrt(np.sqrt((1 + energy / KNEE**2) * (1 + energy / CEILING**2)))
    return codes


@cache
def _convolution(layer: str) -> Winograd:
    return Winograd(weights_of("filter")[f"{layer}.weight"])
