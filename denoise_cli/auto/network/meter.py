"""The meter: a network that estimates the noise in every 8x8 cell of a picture, and tells it from texture.

It works in two steps: features of each cell, and then a reading from those of the cell, of two neighbourhoods and of
the whole picture.
"""

from dataclasses import dataclass

import numpy as np

from denoise_cli.auto.network.layers import analyse, gated, halved, reduced
from denoise_cli.auto.network.spectrum import CHROMA_RANGE, SCALES
from denoise_cli.auto.network.weights import weights_of
from denoise_cli.auto.network.winograd import convolution
from denoise_cli.planes.arrays import Array, Floats

LEVEL_FLOOR = 0.9  # It reads log(level + this), so that levels far below one step of 8 bits are all alike.
FAINT = 0.4  # Likewise for its codes.
WINDOWS = (5, 13)  # In cells: the neighbourhoods that features are pooled over.
MOST_TRUST = 6.0  # A bound on the logarithm of a cell's weight in that pooling.
BEND_UNIT = 40.0  # A typical knee, in steps.
LEAST_LEVEL = 0.3  # Of luminance. The filter divides by the level.
VERDICTS = ("clean", "compression", "white")
CLEAN = (0.6, 0.9)  # A cell's chance of being clean: from removing all that the filter predicts, to changing nothing.


@dataclass(frozen=True)
class Reading:
    """The `outputs` for each cell, as (rows, columns, channels): levels, error, verdicts, the scale's bend, hints."""

    outputs: Floats

    @classmethod
    def told(cls, levels: Array, is_white: bool = True) -> "Reading":
        """Return one cell that stands for all, with noise of these (2, SCALES) levels."""
        verdicts = np.inf * np.array([-1, -1, 1 if is_white else -1])
        return cls(np.r_[np.log(levels + LEVEL_FLOOR).ravel(), 0, verdicts, 0, 0].astype(np.float32)[None, None])

    @property
    def is_told(self) -> bool:
        return self.outputs.shape[:2] == (1, 1)

    @property
    def is_white(self) -> bool:
        """Whether all of the picture has white noise of one level, with no long tails."""
        return bool(self.chance("white").mean() > 0.5)

    def __getitem__(self, cells: tuple[slice, slice]) -> "Reading":
        return Reading(self.outputs[cells])

    @property
    def levels(self) -> Floats:
        """The noise's level in each cell, as (rows, columns, 2, SCALES). The last axes are as in `Spectrum`."""
        logarithms = self.outputs[..., : 2 * SCALES].reshape(*self.outputs.shape[:2], 2, SCALES)
        return np.maximum(np.exp(np.minimum(logarithms, 9)) - LEVEL_FLOOR, 0.02)

    @property
    def units(self) -> Floats:
        """One level each for luminance and chroma: the root mean square of the three finest scales."""
        first, second = np.dsplit(np.sqrt(np.square(self.levels[..., :3]).mean(axis=3)), 2)
        first = np.hypot(first, np.float32(LEAST_LEVEL))
        return np.dstack([first, second.clip(*(bound * first for bound in CHROMA_RANGE))])

    @property
    def typical_units(self) -> Floats:
        units = np.sort(self.units.reshape(-1, 2), axis=0)
        return np.asarray(units[len(units) // 2])

    @property
    def error(self) -> Floats:
        """The expected relative error of the levels."""
        return self.outputs[..., 2 * SCALES]

    def chance(self, verdict: str) -> Floats:
        """Return the probability that a cell is "clean", has only a codec's error, or has white noise of one level."""
        logits = self.outputs[..., 2 * SCALES + 1 + VERDICTS.index(verdict)]
        return np.asarray(0.5 + np.tanh(logits / 2) / 2, np.float32)

    @property
    def shares(self) -> Floats:
        """How much of the filter's prediction is removed in each cell."""
        return np.interp(self.chance("clean"), CLEAN, (1, 0)).astype(np.float32)

    def as_noisy(self) -> "Reading":
        """Return the reading for a picture that is known to have no clean cell."""
        outputs = self.outputs.copy()
        outputs[..., 2 * SCALES + 1 + VERDICTS.index("clean")] = -np.inf
        return Reading(outputs)

    @property
    def bend(self) -> Floats:
        return self.outputs[..., 2 * SCALES + 1 + len(VERDICTS)]

    @property
    def hints(self) -> Floats:
        """Whatever else the meter has learned to tell the filter."""
        return self.outputs[..., 2 * SCALES + 2 + len(VERDICTS) :]


def cell_features(picture: Floats, bend: Floats) -> Floats:
    """Return (H / 8, W / 8, features) for (H, W, 1 or 3) opponent channels, and the scale's bend in each cell."""
    weights = weights_of("meter")

    def codes(level: int, picture: Floats) -> Floats:
        codes = analyse(picture, weights[f"analyses.{level}.weight"])
        energy = np.square(codes) + np.float32(FAINT**2)
        codes /= np.sqrt(energy @ np.full((codes.shape[2], 1), 1 / codes.shape[2], np.float32))
        return np.dstack([np.log(energy, out=energy) / 4 - 0.5, codes])

    features = codes(0, picture)
    for step in range(2):
        picture = halved(picture)
        tone = np.zeros((len(picture) // 2, picture.shape[1] // 2, 3), np.float32)
        tone[..., : picture.shape[2]] = halved(picture) / (2 ** (step + 2) * 255)
        features = reduced(features, weights[f"downs.{step}.weight"]) + weights[f"downs.{step}.bias"]
        features += weights.linear(f"joins.{step}", np.dstack([codes(step + 1, picture), tone.clip(-1, 1)]))
        if step:
            features += weights.linear("tones", np.dstack([np.arcsinh(tone[..., 0]), np.tanh(BEND_UNIT * bend)]))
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


def read(features: Floats, context: Floats, bend: Floats) -> Reading:
    """Return the reading of these cells. `context` is what `pooled` gives for the whole picture."""
    weights = weights_of("meter")
    evidence = [features, *(pooled(features, side) for side in WINDOWS), np.broadcast_to(context, features.shape)]
    hidden = np.maximum(weights.linear("mix", np.dstack(evidence)), 0)
    hidden += np.maximum(weights.linear("judge", hidden), 0)
    return Reading(np.dstack([weights.linear("last", hidden), bend, weights.linear("hints", hidden)]))


def _sums(cells: Floats, side: int | None) -> Floats:
    if side is None:
        return np.asarray(cells.sum(axis=(0, 1), keepdims=True, dtype=np.float64), np.float32)
    rows, columns = cells.shape[:2]
    down, across = (np.float32(abs(np.arange(n) - np.arange(n)[:, None]) <= side // 2) for n in (rows, columns))
    return np.reshape(across @ (down @ cells.reshape(rows, -1)).reshape(rows, columns, -1), cells.shape)
