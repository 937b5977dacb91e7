"""The two filters: U-Nets that predict a picture's noise. One is for white noise, and one for what the meter reads.

Pictures are (H, W, 1 or 3) opponent channels, and H and W are multiples of `MULTIPLE`.
"""

import numpy as np

from denoise_cli.auto.network.layers import analyse, convolve, from_cells, gated, halved, in_cells
from denoise_cli.auto.network.matching import WINDOW, match
from denoise_cli.auto.network.meter import Reading
from denoise_cli.auto.network.spectrum import CHROMA_RANGE
from denoise_cli.auto.network.weights import weights_of
from denoise_cli.auto.network.winograd import convolution
from denoise_cli.planes.arrays import Floats
from denoise_cli.planes.cells import interpolated

DEPTHS = (2, 2, 1, 1)  # Blocks on the way down, and as many on the way up, at each level.
MULTIPLE = 2 ** len(DEPTHS)
DESCRIPTION = 10  # The number of inputs that describe the noise. The first says whether the picture is in colour.
LEAST_LEVEL = 0.3  # Of luminance, on the meter's scale. The filter divides by the level.
# In units of the noise. Codes grow as their square root above the knee, and stop growing above the ceiling, so
# that a star of a million sigmas looks to the network like one of a few hundred.
KNEE, CEILING = 2.0, 50.0
MOST_MEASURED = 12.0  # Times the local level. This bound on a prediction keeps the light of a star, however bright.
LARGEST_SAMPLE = 1e8  # Its fourth power still fits in float32.


def predict_white(picture: Floats, origin: tuple[int, int] = (0, 0)) -> Floats:
    """Return the white noise of level 1 in a picture, or in a part of one that starts at `origin`."""
    description = np.eye(1, DESCRIPTION, dtype=np.float32)[None] * (picture.shape[2] == 3)
    return _unet("white", picture, np.maximum(weights_of("white").linear("hints", description), 0), None, origin)


def predict_measured(picture: Floats, reading: Reading) -> Floats:
    """Return the noise that the meter has read in a picture. Both are on the meter's scale."""
    colour = np.float32(picture.shape[2] == 3)
    levels = reading.levels
    levels[..., 0, :] = np.hypot(levels[..., 0, :], LEAST_LEVEL)
    first, second = np.dsplit(np.sqrt(np.square(levels[..., :3]).mean(axis=3)), 2)
    units = np.dstack([first, second.clip(*(bound * first for bound in CHROMA_RANGE))])
    shapes = np.sqrt(np.minimum(levels / units[..., None], 9)) - 1
    chroma = np.dstack([shapes[..., 1, :], np.log(units[..., 1] / units[..., 0]) / 2])
    description = np.dstack([np.full_like(first, colour), shapes[..., 0, :], colour * chroma])
    hints = np.maximum(weights_of("filter").linear("hints", description), 0) + reading.hints
    noise = _unet("filter", picture, hints, units, None).clip(-MOST_MEASURED, MOST_MEASURED)
    noise *= interpolated(units, picture.shape)[..., [0, 1, 1][: picture.shape[2]]]
    return noise


def _unet(network: str, picture: Floats, hints: Floats, units: Floats | None, origin: tuple[int, int] | None) -> Floats:
    """Return the noise, in `units`. These and the `hints` are maps of cells, or one cell for the whole picture.

    With an `origin`, the finest level also looks for repeats.
    """
    weights, picture = weights_of(network), picture.clip(-LARGEST_SAMPLE, LARGEST_SAMPLE)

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
        for index in range(DEPTHS[level]):
            features = block(f"{side}.{level}.{index}", features)
        return features

    def matched(index: int, shift: int, features: Floats) -> Floats:
        if origin is None:
            return features
        return match(weights, f"matchings.{index}", features, (origin[0] // 2 + shift, origin[1] // 2 + shift))

    finest = codes(0, picture)
    skips = [matched(0, WINDOW // 2, stage("encoders", 0, finest))]
    for level in range(1, len(DEPTHS)):
        picture = halved(picture)
        from_above = convolve(skips[-1], weights[f"downs.{level - 1}.weight"], stride=2)
        skips.append(stage("encoders", level, codes(level, picture) + from_above))
    features = skips.pop()
    for level in reversed(range(1, len(DEPTHS))):
        features = from_cells(weights.linear(f"ups.{level - 1}", stage("decoders", level, features)))
        features += skips.pop()
    features = block("decoders.0.0", features)
    features = block("decoders.0.1", matched(1, 0, features))
    finest *= weights.linear("gate", features)
    finest += features
    return from_cells(convolution(network, "last")(finest)[..., : 4 * picture.shape[2]])


def _analysed(picture: Floats, kernel: Floats, units: Floats | None) -> Floats:
    """Return the first layer's codes over the local level. Dividing the picture would turn its steps into edges."""
    if units is None:
        return analyse(picture, kernel)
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
