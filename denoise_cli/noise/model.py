"""What kind of noise an image has: its level by brightness, by channel and by scale."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from denoise_cli.noise import correlated
from denoise_cli.noise.blocks import block_spectra, quantile, sample_blocks, unclipped, varied
from denoise_cli.noise.correlated import Spectrum
from denoise_cli.noise.shot import ShotNoise, fit_shot_noise, variance_by_brightness
from denoise_cli.noise.white import estimate_sigma, flat_variance
from denoise_cli.planes.arrays import Array, Floats, finite_range
from denoise_cli.planes.color import channels_of, to_opponent
from denoise_cli.runtime.blas import one_blas_thread

MOST_BLOCKS, FEWEST_BLOCKS = 6000, 200
FEWEST_PIXELS = 48 * 48  # Fewer do not show more than one level.
CHANNELS = ("luminance", "red-blue", "green-magenta")
SAME = 1.25  # Levels within this factor count as one.
CLEARLY = 2.0
MOST_EXCESS = 10.0  # No camera smears its noise this far above the finest detail: that is ink.
SMEAR = (1.1, 1.2)  # The best level under shot noise, which the fit on the flattest blocks reads a little low.


@dataclass(frozen=True)
class NoiseModel:
    """`levels` is the white noise to remove from each opponent channel, after stabilising any `shot` noise.

    `sigma` sums it up in the samples' units. `excess` is how far the levels exceed what the finest detail shows.
    """

    sigma: float
    levels: tuple[float, ...]
    shot: ShotNoise | None = None
    excess: float = 1.0
    by_scale: dict[str, dict[str, float]] = field(default_factory=dict)
    by_brightness: tuple[tuple[float, float], ...] = ()

    @classmethod
    def white(cls, sigma: float) -> "NoiseModel":
        return cls(sigma, (sigma,) * 3)

    @property
    def kind(self) -> str:
        if self.shot:
            return "shot"
        return "none" if not self.sigma else "correlated" if self.excess > SAME else "white"

    @property
    def clearly_not_white(self) -> bool:
        return self.shot is not None or self.excess > CLEARLY

    def describe(self) -> str:
        if self.shot:
            (dark, low), (bright, high) = self.by_brightness[0], self.by_brightness[-1]
            return f"grows with brightness, from {low:.3g} at {dark:.4g} to {high:.3g} at {bright:.4g}"
        text = {"none": "none found", "white": "white", "correlated": "correlated, as from a camera"}[self.kind]
        if max(self.levels) > min(self.levels):
            text += f"; {self.levels[0]:.3g} in luminance, {_rms(self.levels[1:]):.3g} in colour"
        return text + f"; {self.sigma / self.excess:.2g} in the finest detail" * (self.kind == "correlated")

    def fields(self) -> dict[str, Any]:
        """For the JSON report."""
        unit = self.sigma / _rms(self.levels) if self.sigma else 0.0
        return {
            "kind": self.kind,
            "description": self.describe(),
            "sigma": self.sigma,
            "by_channel": {name: level * unit for name, level in zip(CHANNELS, self.levels, strict=False)},
            "by_scale": self.by_scale,
            "by_brightness": [{"brightness": value, "sigma": sigma} for value, sigma in self.by_brightness],
            "shot": self.shot and {"gain": self.shot.gain, "zero": self.shot.zero},
        }


def measure_noise(image: Array) -> NoiseModel:
    """The noise of an (H, W) or (H, W, 3) image. Missing, clipped and drawn areas are passed over."""
    channels = channels_of(image)
    low, high = finite_range(image)
    blocks = np.empty((0, 0, 0))
    if min(image.shape[:2]) >= correlated.BLOCK and channels[0].size >= FEWEST_PIXELS:
        blocks = sample_blocks(channels, correlated.BLOCK, MOST_BLOCKS)
        blocks = blocks[:, varied(blocks)]
        blocks = blocks[:, unclipped(blocks, low, high)]
    if blocks.shape[1] < FEWEST_BLOCKS:
        sigma = estimate_sigma(image)
        return NoiseModel(sigma, (sigma,) * len(channels))
    # In units of a typical block's contrast, around a typical sample, so that float32 suffices.
    sample = blocks[0, :: 1 + blocks.shape[1] // 256].astype(np.float64)
    offset, step = quantile(sample[:, 0], 0.5), quantile(np.ptp(sample, axis=1), 0.5) or high - low
    values = np.subtract(blocks, offset, dtype=np.result_type(blocks, np.float32))
    values = np.divide(values, step, out=values).clip(-1e9, 1e9, out=values).astype(np.float32, order="C", copy=False)
    with one_blas_thread:
        model = _measure(values, offset, step)
    finest = estimate_sigma(image)
    is_ink = model.sigma > max(MOST_EXCESS * finest, (high - low) / 8 * (finest > 0))
    return NoiseModel(finest, (finest,) * len(channels)) if is_ink else model


def _measure(blocks: Floats, offset: float, step: float) -> NoiseModel:
    brightness, variance = variance_by_brightness(block_spectra(_quarters(blocks)).reshape(-1, 64))
    by_brightness = tuple(zip((offset + step * brightness).tolist(), (step * np.sqrt(variance)).tolist(), strict=True))
    spectra, white = _channels(blocks.copy())
    by_scale = {
        name: {band: step * spectrum.level(band, 0.1) for band in correlated.BANDS}
        for name, spectrum in zip(CHANNELS, spectra, strict=False)
    }
    # A camera's tone curve and JPEG bend the line, and there one level does as well.
    shot = fit_shot_noise(brightness, variance) if spectra[0].slope <= correlated.WHITE_SLOPE else None
    unit = step
    if shot:
        unit *= math.sqrt(shot.gain * max(float(blocks.mean()) - shot.zero, 0))
        shot.stabilise(blocks)
        spectra, white = _channels(blocks)
    levels = correlated.white_equivalents(spectra, white)
    excess = _rms(levels) / _rms(white) if any(white) else 1.0
    if shot:  # The level is now 1 by design, but a detector also smears a little.
        levels = [
            max(level, float(np.clip(spectrum.slope, *SMEAR))) for level, spectrum in zip(levels, spectra, strict=True)
        ]
    if max(levels) <= SAME * min(levels):
        levels = [_rms(levels)] * len(levels)
    scaled = tuple(level * (1 if shot else step) for level in levels)
    return NoiseModel(
        unit * _rms(levels), scaled, shot and shot.in_units(offset, step), excess, by_scale, by_brightness
    )


def _quarters(blocks: Floats) -> Floats:
    """Two 8x8 corners of each 16x16 block."""
    grid = blocks.reshape(len(blocks), -1, 16, 16)
    return np.concatenate([grid[..., :8, :8], grid[..., 8:, 8:]], axis=1).reshape(len(blocks), -1, 64)


def _channels(blocks: Floats) -> tuple[list[Spectrum], list[float]]:
    """Each opponent channel's spectrum, and its level as white noise. The blocks are overwritten."""
    to_opponent(blocks)
    spectra = block_spectra(blocks)
    order = np.argsort(spectra[0, :, 0])
    white = [math.sqrt(flat_variance(np.square(channel))) for channel in block_spectra(_quarters(blocks))]
    return [Spectrum.of(channel[order]) for channel in spectra], white


def _rms(values: Any) -> float:
    return math.hypot(*values) / math.sqrt(len(values))
