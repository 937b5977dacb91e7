"""The filter: a U-Net that predicts a picture's noise. Its weights say how wide and deep it is.

Pictures are (H, W, 1 or 3) opponent channels, and H and W are multiples of `MULTIPLE`.
"""

import numpy as np

from denoise_cli.auto.network.layers import analyse, from_cells, gated, halved, in_cells, reduced
from denoise_cli.auto.network.matching import WINDOW, match
from denoise_cli.auto.network.meter import LEAST_LEVEL, Reading
from denoise_cli.auto.network.weights import weights_of
from denoise_cli.auto.network.winograd import convolution
from denoise_cli.auto.scale import LARGEST
from denoise_cli.planes.arrays import Floats
from denoise_cli.planes.cells import interpolated

LEVELS = 4
MULTIPLE = 2**LEVELS
# In units of the noise. Codes grow as their square root above the knee, and stop growing above the ceiling, so
# that a star of a million sigmas looks to the network like one of a few hundred.
KNEE, CEILING = 2.0, 50.0
# Times the local level. These bounds on a prediction keep the light of a star, however bright.
MOST_REMOVED, MOST_OF_GAUSSIAN = 12.0, 5.0


def predict(network: str, picture: Floats, reading: Reading, origin: tuple[int, int] = (0, 0)) -> Floats:
    """Return the noise in a picture, or in a part of one that starts at `origin`."""
    colour, levels, units = np.float32(picture.shape[2] == 3), reading.levels, reading.units
    levels[..., 0, :] = np.hypot(levels[..., 0, :], LEAST_LEVEL)
    shapes, first = np.sqrt(np.minimum(levels / units[..., None], 9)) - 1, units[..., 0]
    chroma = colour * np.dstack([shapes[..., 1, :], np.log(units[..., 1] / first) / 2])
    description = np.dstack([np.full_like(first, colour), shapes[..., 0, :], chroma, np.tanh(reading.bend * first)])
    hints = np.maximum(weights_of(network).linear("hints", description), 0) + reading.hints
    most = MOST_OF_GAUSSIAN if reading.is_white else MOST_REMOVED
    noise = _unet(network, picture, hints, units, origin).clip(-most, most)
    for index, plane in enumerate(noise.transpose(2, 0, 1)):
        plane *= interpolated(units[..., min(index, 1)], picture.shape)
    return noise


def _unet(network: str, picture: Floats, hints: Floats, units: Floats, origin: tuple[int, int]) -> Floats:
    """Return the noise, in `units`. These and the `hints` are maps of cells, or one cell for the whole picture."""
    weights, picture = weights_of(network), picture.clip(-LARGEST, LARGEST)

    def per_cell(layer: str, features: Floats) -> tuple[Floats, Floats]:
        """Return a view of the features, and the layer's output on the hints in a shape that broadcasts to it."""
        own = weights.linear(layer, halved(hints) * np.float32(0.5) if len(hints) > len(features) else hints)
        return in_cells(features, own.shape), own[:, None, :, None]

    def codes(level: int, picture: Floats) -> Floats:
        found = _analysed(picture, weights[f"analyses.{level}.weight"], units)
        view, gains = per_cell(f"gains.{level}", found)
        view *= 1 + gains
        return _compressed(found)

    def block(name: str, features: Floats) -> Floats:
        view, shifts = per_cell(f"{name}.shift", hidden := convolution(network, f"{name}.first")(features))
        view += shifts
        change = convolution(network, f"{name}.second")(gated(hidden))
        change += features
        return change

    def stage(side: str, level: int, features: Floats) -> Floats:
        for index in range(2):
            if f"{side}.{level}.{index}.first.weight" in weights:
                features = matched(1, 0, features) if (side, level, index) == ("decoders", 0, 1) else features
                features = block(f"{side}.{level}.{index}", features)
        return features

    def matched(index: int, shift: int, features: Floats) -> Floats:
        if f"matchings.{index}.trust" not in weights:
            return features
        return match(weights, f"matchings.{index}", features, (origin[0] // 2 + shift, origin[1] // 2 + shift))

    finest = codes(0, picture)
    skips = [matched(0, WINDOW // 2, stage("encoders", 0, finest))]
    for level in range(1, LEVELS):
        picture = halved(picture)
        from_above = reduced(skips[-1], weights[f"downs.{level - 1}.weight"])
        skips.append(stage("encoders", level, codes(level, picture) + from_above))
    features = skips.pop()
    for level in reversed(range(1, LEVELS)):
        features = from_cells(weights.linear(f"ups.{level - 1}", stage("decoders", level, features)))
        features += skips.pop()
    features = stage("decoders", 0, features)
    finest *= weights.linear("gate", features)
    finest += features
    return from_cells(convolution(network, "last")(finest)[..., : 4 * picture.shape[2]])


def _analysed(picture: Floats, kernel: Floats, units: Floats) -> Floats:
    """Return the first layer's codes over the local level. Dividing the picture would turn its steps into edges."""
    if units.size == 2:
        return analyse(picture / units[..., [0, 1, 1][: picture.shape[2]]], kernel)
    codes = analyse(picture[..., :1], kernel[:, :4])
    factors = 1 / interpolated(units, codes.shape)
    codes *= factors[..., :1]
    if picture.shape[2] == 3:
        codes += factors[..., 1:] * analyse(picture[..., 1:], kernel[:, 4:])
    return codes


def _compressed(codes: Floats) -> Floats:
    energy = np.einsum("yxc,yxc->yx", codes, codes)[..., None] / codes.shape[2]
    codes /= np.sqrt(np.sqrt(1 + energy / KNEE**2) * np.sqrt(1 + energy / CEILING**2))
    return codes
