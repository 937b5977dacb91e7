"""The meter: a network that estimates the noise in every 8x8 cell of a picture, and tells it from texture.

Its scale is that of 8-bit samples, minus 128. It works in two steps: features of each cell, and then a reading from
those of the cell, of two neighbourhoods and of the whole picture.
"""

from dataclasses import dataclass

import numpy as np

from denoise_cli.auto.network.layers import analyse, convolve, gated, halved
from denoise_cli.auto.network.spectrum import SCALES
from denoise_cli.auto.network.weights import weights_of
from denoise_cli.auto.network.winograd import convolution
from denoise_cli.planes.arrays import Floats

LEVEL_FLOOR = 0.9  # It reads log(level + this), so that levels far below one step of 8 bits are all alike.
FAINT = 0.4  # Likewise for its codes.
WINDOWS = (5, 13)  # In cells: the neighbourhoods that features are pooled over.
MOST_TRUST = 6.0  # A bound on the logarithm of a cell's weight in that pooling.
VERDICTS = ("clean", "compression", "white")


@dataclass(frozen=True)
class Reading:
    """The network's `outputs` for each cell, as (rows, columns, channels)."""

    outputs: Floats

    def __getitem__(self, cells: tuple[slice, slice]) -> "Reading":
        return Reading(self.outputs[cells])

    @property
    def levels(self) -> Floats:
        """The noise's level in each cell, as (rows, columns, 2, SCALES). The last axes are as in `Spectrum`."""
        logarithms = self.outputs[..., : 2 * SCALES].reshape(*self.outputs.shape[:2], 2, SCALES)
        return np.maximum(np.exp(np.minimum(logarithms, 9)) - LEVEL_FLOOR, 0.02)

    @property
    def error(self) -> Floats:
        """The expected relative error of the levels."""
        return self.outputs[..., 2 * SCALES]

    def chance(self, verdict: str) -> Floats:
        """Return the probability that a cell is "clean", has only a codec's error, or has white noise of one level."""
        logits = self.outputs[..., 2 * SCALES + 1 + VERDICTS.index(verdict)]
        return np.asarray(0.5 + np.tanh(logits / 2) / 2, np.float32)

    def as_noisy(self) -> "Reading":
        """Return the reading for a picture that is known to have no clean cell."""
        outputs = self.outputs.copy()
        outputs[..., 2 * SCALES + 1 + VERDICTS.index("clean")] = -np.inf
        return Reading(outputs)

    @property
    def hints(self) -> Floats:
        """Whatever else the meter has learned to tell the filter."""
        return self.outputs[..., 2 * SCALES + 1 + len(VERDICTS) :]


def cell_features(picture: Floats) -> Floats:
    """Return (H / 8, W / 8, features) for (H, W, 1 or 3) opponent channels."""
    weights = weights_of("meter")

    def codes(level: int, picture: Floats) -> Floats:
        codes = analyse(picture, weights[f"analyses.{level}.weight"])
        energy = np.square(codes) + np.float32(FAINT**2)
        mean = energy @ np.full((codes.shape[2], 1), 1 / codes.shape[2], np.float32)
        return np.dstack([np.log(energy) / 4 - 0.5, codes / np.sqrt(mean)])

    features = codes(0, picture)
    for step in range(2):
        picture = halved(picture)
        tone = np.zeros((len(picture) // 2, picture.shape[1] // 2, 3), np.float32)
        tone[..., : picture.shape[2]] = (halved(picture) / (2 ** (step + 2) * 255)).clip(-1, 1)
        features = convolve(features, weights[f"downs.{step}.weight"], stride=2) + weights[f"downs.{step}.bias"]
        features += weights.linear(f"joins.{step}", np.dstack([codes(step + 1, picture), tone]))
        hidden = convolution("meter", f"blocks.{step}.first")(features)
        hidden += weights[f"blocks.{step}.first.bias"]
        features += convolution("meter", f"blocks.{step}.second")(gated(hidden))
    return np.maximum(weights.linear("values", features), 0)


def pooled(features: Floats, side: int | None = None) -> Floats:
    """Return the features' means over `side` x `side` cells around each cell, or over all the cells.

    Each head of attention weighs the cells for its own share of the features.
    """
    trust = np.exp(MOST_TRUST * np.tanh(weights_of("meter").linear("attention", features) / MOST_TRUST))[..., None]
    weighted = features.reshape(*trust.shape[:3], -1) * trust
    means = _sums(weighted, side) / _sums(trust, side)
    return means.reshape(*means.shape[:2], -1)


def read(features: Floats, context: Floats) -> Reading:
    """Return the reading of these cells. `context` is what `pooled` gives for the whole picture."""
    weights = weights_of("meter")
    evidence = [features, *(pooled(features, side) for side in WINDOWS), np.broadcast_to(context, features.shape)]
    hidden = np.maximum(weights.linear("mix", np.dstack(evidence)), 0)
    hidden += np.maximum(weights.linear("judge", hidden), 0)
    return Reading(np.dstack([weights.linear("last", hidden), weights.linear("hints", hidden)]))


def _sums(cells: Floats, side: int | None) -> Floats:
    if side is None:
        return np.asarray(cells.sum(axis=(0, 1), keepdims=True, dtype=np.float64), np.float32)
    rows, columns = cells.shape[:2]
    down, across = (np.float32(abs(np.arange(n) - np.arange(n)[:, None]) <= side // 2) for n in (rows, columns))
    return np.reshape(across @ (down @ cells.reshape(rows, -1)).reshape(rows, columns, -1), cells.shape)
