"""The meter: a network that reads blocks from all over a picture, and tells its noise from its texture."""

from dataclasses import dataclass

import numpy as np

from denoise_cli.network.layers import analyse, convolve, gated, halved, padded
from denoise_cli.network.spectrum import SCALES
from denoise_cli.network.weights import weights_of
from denoise_cli.planes.arrays import Array, Floats

SIDE = 48  # Of a block.
LEVEL_FLOOR = 0.9  # It reads log(level + this), so that levels far below one step of 8 bits are all alike.
FAINT = 0.4  # Likewise for its codes.
READING_LENGTH = 2 * SCALES + 5


@dataclass(frozen=True)
class Reading:
    """`levels` are as in `Spectrum`, on the 0..255 scale, and `error` is their expected relative error.

    The rest are chances: that there is no noise; that it is a JPEG's alone; that there are specks; that it is white.
    """

    levels: Array
    error: float
    clean: float
    compression: float
    specks: float
    white: float

    @classmethod
    def of(cls, outputs: Floats) -> "Reading":
        levels, error, logits = np.split(outputs.astype(np.float64), [2 * SCALES, 2 * SCALES + 1])
        levels = (np.exp(levels.clip(max=10)) - LEVEL_FLOOR).clip(0).reshape(2, SCALES)
        return cls(levels, float(error[0]), *(0.5 + np.tanh(logits / 2) / 2).tolist())


def look_at(blocks: Floats) -> Floats:
    """What the meter sees at each place of (count, SIDE, SIDE, 1 or 3) opponent blocks: (count, places, features).

    Samples are on the 0..255 scale, less 128.
    """
    weights = weights_of("meter")

    def codes(level: int, blocks: Floats) -> Floats:
        codes = analyse(blocks, weights[f"analyses.{level}.weight"])
        energy = np.square(codes) + np.float32(FAINT**2)
        return np.concatenate([np.log(energy) / 4 - 0.5, codes / np.sqrt(energy.mean(axis=-1, keepdims=True))], axis=-1)

    features = codes(0, blocks)
    for step in range(2):
        blocks = halved(blocks)
        tone = np.zeros((*halved(blocks).shape[:-1], 3), np.float32)
        tone[..., : blocks.shape[-1]] = (halved(blocks) / (2 ** (step + 2) * 255)).clip(-1, 1)
        features = convolve(features, weights[f"downs.{step}.weight"], stride=2) + weights[f"downs.{step}.bias"]
        features += weights.linear(f"joins.{step}", np.concatenate([codes(step + 1, blocks), tone], axis=-1))
        hidden = convolve(padded(features), weights[f"blocks.{step}.first.weight"])
        hidden += weights[f"blocks.{step}.first.bias"]
        features += convolve(padded(gated(hidden)), weights[f"blocks.{step}.second.weight"])
    seen: Floats = np.maximum(weights.linear("values", features), 0)
    return seen.reshape(len(blocks), -1, seen.shape[-1])


def judge(seen: Floats) -> Floats:
    """The outputs for `Reading.of`. Each head of attention averages its share of the features where it trusts them."""
    weights = weights_of("meter")
    values = seen.reshape(-1, seen.shape[-1])
    trust = weights.linear("attention", values)
    trust = np.exp(trust - trust.max(axis=0))
    pooled = np.einsum("ph,phf->hf", trust / trust.sum(axis=0), values.reshape(*trust.shape, -1)).ravel()
    return weights.linear("last", np.concatenate([pooled, np.maximum(weights.linear("judge", pooled), 0)]))
