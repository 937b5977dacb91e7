"""What noise a picture has: all that was measured, and how to say it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

from denoise_cli.auto.defects import Defects
from denoise_cli.auto.network.meter import Reading
from denoise_cli.auto.network.spectrum import Spectrum
from denoise_cli.auto.noise.reading import Calibration
from denoise_cli.auto.noise.shot import ShotNoise
from denoise_cli.auto.noise.speckle import Speckle
from denoise_cli.planes.scale import Scale

Kind = Literal["none", "white", "shot", "speckle", "correlated", "compression"]
KindOption = Literal["auto", "white", "shot", "correlated", "speckle", "rician"]
Growth: TypeAlias = ShotNoise | Speckle

CHANNELS = ("luminance", "red-blue", "green-magenta")
CLEARLY = 2.0


@dataclass(frozen=True)
class NoiseModel:
    """A summary of a picture's noise. With it, any tile can be denoised from its own samples.

    `spectrum` is the typical noise once the `defects` are mended and any `growth` with brightness is stabilised. A
    level of 1 there is typically `unit` in the samples' own units. With a `calibration`, the noise is read cell by
    cell; without one, it is white and the same everywhere. `share` is how much of it to remove, and is below 1 only
    in doubt. Unrelated `channels` each have a model of their own. A picture that was measured whole keeps the meter's
    `reading`, which saves reading it again.
    """

    kind: Kind
    spectrum: Spectrum
    colour: bool = False
    growth: Growth | None = None
    calibration: Calibration | None = None
    reading: Reading | None = None
    unit: float = 1.0
    share: float = 1.0
    defects: Defects = field(default_factory=Defects)
    channels: tuple["NoiseModel", ...] = ()
    by_scale: dict[str, dict[str, float]] = field(default_factory=dict)
    by_brightness: tuple[tuple[float, float], ...] = ()

    @classmethod
    def white(cls, sigma: float, colour: bool = False) -> "NoiseModel":
        return cls("white" if sigma else "none", Spectrum.white(sigma), colour)

    @classmethod
    def of_channels(cls, channels: list["NoiseModel"]) -> "NoiseModel":
        noisiest = max(channels, key=lambda model: model.sigma)
        spectrum = Spectrum.white(rms([model.sigma for model in channels]))
        return cls(noisiest.kind, spectrum, True, channels=tuple(channels))

    def in_units(self, offset: float, step: float) -> "NoiseModel":
        """Return the model for samples that are `offset + step * sample`. Stabilised values have no units."""
        if self.growth:
            return replace(self, growth=self.growth.in_units(offset, step), unit=self.unit * step)
        spectrum = replace(self.spectrum, levels=self.spectrum.levels * step)
        calibration = self.calibration and self.calibration.in_units(offset, step)
        return replace(self, spectrum=spectrum, calibration=calibration)

    def on_scale(self, scale: Scale) -> "NoiseModel":
        """Return the model for the planes that `to_planes` makes with this scale."""
        return self.in_units(-scale.offset / scale.step, 1 / scale.step)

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
        return self.unit * rms(self.levels)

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
        if self.kind == "speckle":
            return f"in proportion to brightness, {100 * rms(self.levels):.2g}% of it"
        if self.kind == "shot":
            if not self.by_brightness:
                return "that of counting a few photons"
            (dark, low), (bright, high) = self.by_brightness[0], self.by_brightness[-1]
            return f"grows with brightness, from {low:.3g} at {dark:.4g} to {high:.3g} at {bright:.4g}"
        names = {
            "none": "none found",
            "white": "white" + ", at a level that varies" * bool(self.calibration),
            "correlated": "correlated, as from a camera",
            "compression": "JPEG blocks and ringing",
        }
        text = names.get(self.kind, self.kind)
        if max(self.levels) > min(self.levels):
            text += f"; {self.levels[0]:.3g} in luminance, {self.levels[1]:.3g} in colour"
        return text + f"; {self.spectrum.levels[0, 0]:.2g} in the finest detail" * (self.kind == "correlated")

    def fields(self) -> dict[str, Any]:
        """Return the `noise_model` of the JSON report."""
        shot = self.growth if isinstance(self.growth, ShotNoise) else None
        fields = {
            "kind": self.kind,
            "description": self.describe(),
            "sigma": self.sigma,
            "by_channel": {name: level * self.unit for name, level in zip(CHANNELS, self.levels, strict=False)},
            "by_scale": self.by_scale,
            "by_brightness": [{"brightness": value, "sigma": sigma} for value, sigma in self.by_brightness],
            "shot": shot and {"gain": shot.gain, "zero": shot.zero},
            "defects": list(self.removed),
            "unsure": self.unsure,
        }
        return fields | ({"channels": [model.fields() for model in self.channels]} if self.channels else {})


def rms(values: Any) -> float:
    return math.hypot(*values) / math.sqrt(len(values))
