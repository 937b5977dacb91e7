"""What noise a picture has: all that was measured, and how to say it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from denoise_cli.auto.defects import Defects
from denoise_cli.auto.network.meter import Reading
from denoise_cli.auto.network.spectrum import Spectrum
from denoise_cli.auto.reading import Calibration
from denoise_cli.auto.scale import Scale
from denoise_cli.auto.scaling import TOLD_LEVEL, told_scale
from denoise_cli.planes.arrays import Array, Floats

Kind = Literal["none", "white", "shot", "speckle", "correlated", "compression"]
KindOption = Literal["auto", "white", "shot", "correlated", "speckle", "rician"]

CHANNELS = ("luminance", "red-blue", "green-magenta")
BANDS = {"coarse": 2, "middle": 1, "fine": 0}
CLEARLY = 2.0


@dataclass(frozen=True)
class NoiseModel:
    """A summary of a picture's noise. With it, any tile can be denoised from its own samples.

    `spectrum` is the typical noise once the `defects` are mended, in the samples' units. With a `calibration`, the
    noise is read cell by cell; without one, the filter is told the spectrum, and whether the noise `is_gaussian`.
    `share` is how much to remove, and is below 1 only in doubt. Unrelated `channels` each have a model of their own. A
    picture that was measured whole keeps the meter's `reading`, which saves reading it again. The `kind` and the last
    three fields only describe the noise.
    """

    kind: Kind
    spectrum: Spectrum
    colour: bool = False
    calibration: Calibration | None = None
    reading: Reading | None = None
    is_gaussian: bool = True
    share: float = 1.0
    defects: Defects = field(default_factory=Defects)
    channels: tuple["NoiseModel", ...] = ()
    by_brightness: tuple[tuple[float, float], ...] = ()
    shot: dict[str, float] | None = None
    varies: bool = False

    @classmethod
    def white(cls, sigma: float, colour: bool = False) -> "NoiseModel":
        return cls("white" if sigma else "none", Spectrum.white(sigma), colour)

    @classmethod
    def of_channels(cls, channels: list["NoiseModel"]) -> "NoiseModel":
        noisiest = max(channels, key=lambda model: model.sigma)
        spectrum = Spectrum.white(rms([model.sigma for model in channels]))
        return cls(noisiest.kind, spectrum, True, channels=tuple(channels))

    def scale_for(self, channels: Array) -> Scale:
        """Return the scale for the (C, H, W) channels of the picture, or of a region of it."""
        if self.calibration:
            return self.calibration.scale
        return told_scale(channels.transpose(1, 2, 0), self.spectrum.units[0])

    def read(self, planes: Floats) -> Reading:
        """Return the noise in the planes that this scale makes."""
        if self.calibration:
            return self.reading or self.calibration.read(planes)
        return Reading.told(self.spectrum.levels / self.spectrum.units[0] * TOLD_LEVEL, self.is_gaussian)

    def without_reading(self) -> "NoiseModel":
        """Return the model for a region of the picture, which the meter must read itself."""
        return replace(self, reading=None, channels=tuple(model.without_reading() for model in self.channels))

    def without_maps(self) -> "NoiseModel":
        """Return the summary alone. It is small, and holds for other pictures with the same noise."""
        channels = tuple(model.without_maps() for model in self.channels)
        return replace(self, reading=None, defects=Defects(), channels=channels)

    @property
    def levels(self) -> tuple[float, ...]:
        """The level of white noise that thresholding should assume, for each opponent channel."""
        levels = self.spectrum.white_equivalents[:, 0]
        return (float(levels[0]), *[float(levels[1])] * (2 * self.colour))

    @property
    def sigma(self) -> float:
        """The root mean square of the levels, in the samples' units."""
        return rms(self.levels)

    @property
    def unsure(self) -> bool:
        return any(model.share < 1 for model in (self, *self.channels))

    @property
    def removed(self) -> tuple[str, ...]:
        """The defects that were found, by name."""
        return tuple(sorted({name for model in (self, *self.channels) for name in model.defects.names}))

    @property
    def clearly_not_white(self) -> bool:
        smeared = self.kind == "correlated" and self.levels[0] > CLEARLY * self.spectrum.levels[0, 0]
        return self.kind in ("shot", "speckle") or bool(smeared)

    def describe(self) -> str:
        if self.channels:
            parts = zip(("red", "green", "blue"), self.channels, strict=True)
            return "unrelated channels; " + "; ".join(f"{name}: {model.describe()}" for name, model in parts)
        text = self._describe_kind()
        if self.removed:
            rest = f"; the rest {text}" if text.startswith("grows") else f"; the rest is {text}"
            text = " and ".join(self.removed) + rest * (self.kind != "none")
        return text + "; unsure" * self.unsure

    def _describe_kind(self) -> str:
        if self.kind == "speckle" and self.by_brightness:
            brightness, sigma = self.by_brightness[len(self.by_brightness) // 2]
            brightness = brightness or math.inf
            return f"in proportion to brightness, {100 * sigma / brightness:.2g}% of it"
        if self.kind == "shot" and self.by_brightness:
            (dark, low), (bright, high) = self.by_brightness[0], self.by_brightness[-1]
            return f"grows with brightness, from {low:.3g} at {dark:.4g} to {high:.3g} at {bright:.4g}"
        names = {
            "none": "none found",
            "white": "white" + ", at a level that varies" * self.varies,
            "correlated": "correlated, as from a camera",
            "compression": "JPEG blocks and ringing",
        }
        text = names.get(self.kind, self.kind)
        if max(self.levels) > min(self.levels):
            text += f"; {self.levels[0]:.3g} in luminance, {self.levels[1]:.3g} in colour"
        return text + f"; {self.spectrum.levels[0, 0]:.2g} in the finest detail" * (self.kind == "correlated")

    def fields(self) -> dict[str, Any]:
        """Return the `noise_model` of the JSON report."""
        by_plane = zip(CHANNELS[: len(self.levels)], self.spectrum.levels[[0, 1, 1]].tolist(), strict=False)
        fields = {
            "kind": self.kind,
            "description": self.describe(),
            "sigma": self.sigma,
            "by_channel": dict(zip(CHANNELS, self.levels, strict=False)),
            "by_scale": {name: {band: levels[scale] for band, scale in BANDS.items()} for name, levels in by_plane},
            "by_brightness": [{"brightness": value, "sigma": sigma} for value, sigma in self.by_brightness],
            "shot": self.shot,
            "defects": list(self.removed),
            "unsure": self.unsure,
        }
        return fields | ({"channels": [model.fields() for model in self.channels]} if self.channels else {})


def rms(values: Any) -> float:
    return math.hypot(*values) / math.sqrt(len(values))
