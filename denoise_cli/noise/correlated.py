"""Noise that a camera has smeared over neighbouring pixels, and telling it from texture.

Such noise is removed best as if it were white, at about the level of its low frequencies. Texture lies in the same
band, but differs in one way: noise sets a sharp floor under the blocks' energies, and texture tails off.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from denoise_cli.noise.blocks import quantile
from denoise_cli.planes.arrays import Array, Floats

BLOCK = 16
BANDS = {"coarse": (1, 3.5), "middle": (3.5, 8), "fine": (12, 24)}  # Radii in a block's DCT.
FLOOR, BODY = 0.02, 0.3  # Quantiles of the blocks' energies.
BRIGHTNESS_BINS = 4
# In squares of a typical block's contrast. Less energy is float32's rounding, which differs from one CPU to another.
NOTHING = 1e-8

WHITE_SLOPE = 1.7  # Middle over fine band. Texture lifts white noise of sigma 10 to about 1.4.
# Fitted on real pairs from five cameras, with clean photographs as the counter-examples.
TEXTURED_SLOPE = 2.8  # Cameras give 3 to 7.
TRUST_BY_SLOPE = ((WHITE_SLOPE, 3.5), (0.36, 1.0))
DOUBT = 4.5  # The power of floor / body that discounts a floor which is not sharp.
GREY_BOOST, COLOR_BOOST = 1.2, 1.65  # Of the luminance floor. In grey there is no second witness.
# Where the camera has erased the colour noise, it has flattened that of the luminance too, and left blotches.
ERASED_BY_SLOPE, ERASED_BOOST = ((WHITE_SLOPE, 3.0), (1.0, 0.0)), 2.9
ERASED_LEVEL = 0.15  # The most that such colour has in its fine band, over the luminance floor.
LUMINANCE_PER_CHROMA = 0.92  # Colour holds little texture, so its coarse band vouches for that much noise.
CHROMA_PER_LUMINANCE = 0.77  # JPEG erases small colour noise, and leaves blotches about this strong.


@dataclass(frozen=True)
class Spectrum:
    """One channel's blocks, from the darkest to the brightest: their mean energy in each band."""

    energy: dict[str, Array]

    @classmethod
    def of(cls, spectra: Floats) -> "Spectrum":
        squares = np.square(spectra)
        return cls({band: squares @ (_mask(band) / np.float32(_mask(band).sum())) for band in BANDS})

    def level(self, band: str, share: float) -> float:
        return _level(self.energy[band], band, share)

    @cached_property
    def slope(self) -> float:
        """How much stronger the flattest blocks are in the middle band than in the fine one. White noise gives 1.

        So do constant blocks, which are common in a JPEG's colour channels.
        """
        middle, fine = (np.maximum(self.energy[band], NOTHING) for band in ("middle", "fine"))
        flattest = np.argsort(self.energy["coarse"])[: len(fine) // 10 + 1]
        return math.sqrt(quantile(middle[flattest] / fine[flattest], 0.5))

    @cached_property
    def floors(self) -> tuple[float, float]:
        """The middle band's level at the brightnesses where its floor is sharp, and its lowest floor at any."""
        floors, bodies = np.array(
            [
                [_level(energy, "middle", share) for energy in np.array_split(self.energy["middle"], BRIGHTNESS_BINS)]
                for share in (FLOOR, BODY)
            ]
        )
        trusted = floors * np.minimum(1, floors / (bodies + 1e-30)) ** DOUBT
        return float(np.mean(trusted**3) ** (1 / 3)), float(floors.min())


def _erased(luminance: Spectrum, chromas: list[Spectrum]) -> float:
    """From 0 to 1: whether the colour channels hold nothing but the rounding of their samples."""
    lowest = luminance.floors[1]
    if not chromas or max(chroma.level("fine", BODY) for chroma in chromas) > ERASED_LEVEL * lowest:
        return 0.0
    return float(np.interp(np.mean([chroma.slope for chroma in chromas]), *ERASED_BY_SLOPE))


def _smeared_level(luminance: Spectrum, chromas: list[Spectrum]) -> float:
    sharp, lowest = luminance.floors
    trust = float(np.interp(luminance.slope, *TRUST_BY_SLOPE))
    if not chromas:
        return trust * max(GREY_BOOST * sharp, lowest)
    erased = _erased(luminance, chromas)
    vouched = LUMINANCE_PER_CHROMA * math.hypot(*(chroma.level("coarse", BODY) for chroma in chromas)) / math.sqrt(2)
    return max(
        trust * (COLOR_BOOST + erased * (ERASED_BOOST - COLOR_BOOST)) * sharp,
        trust * erased * ERASED_BOOST * lowest,
        min(vouched, 2 * luminance.level("middle", BODY)),
    )


def white_equivalents(channels: list[Spectrum], white: list[float]) -> list[float]:
    """For each opponent channel, the level of white noise to remove. `white` is what its finest detail shows."""
    luminance, *chromas = channels
    white_chroma = [chroma.slope <= WHITE_SLOPE for chroma in chromas]
    # Texture lies mostly in luminance, so with white noise in both colours, its slope is texture.
    textured = bool(chromas) and all(white_chroma)
    textured = textured and (luminance.slope < TEXTURED_SLOPE or not _erased(luminance, chromas))
    smeared = luminance.slope > WHITE_SLOPE and not textured
    level = max(white[0], _smeared_level(luminance, chromas)) if smeared else white[0]
    levels = [level]
    for chroma, is_white, own in zip(chromas, white_chroma, white[1:], strict=True):
        blotches = chroma.level("coarse", BODY)
        levels.append(
            own if is_white and not smeared else max(own, CHROMA_PER_LUMINANCE * level, min(blotches / 2, 2 * level))
        )
    return levels


def _mask(band: str) -> Array:
    radius = np.hypot(*np.indices((BLOCK, BLOCK))).ravel()
    inside: Array = (radius >= BANDS[band][0]) & (radius < BANDS[band][1])
    return inside


def _level(energy: Floats, band: str, share: float) -> float:
    """The level of the noise whose energies would have this quantile (chi-square, by Wilson and Hilferty)."""
    spread = 2 / (9 * int(_mask(band).sum()))
    return math.sqrt(quantile(energy, share) / (1 - spread + NormalDist().inv_cdf(share) * math.sqrt(spread)) ** 3)
