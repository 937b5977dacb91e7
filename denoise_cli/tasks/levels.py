"""Noise levels as the user gives them, and synthetic noise on frames."""

from dataclasses import dataclass

import numpy as np

from denoise_cli.imagefile.picture import Frame
from denoise_cli.noise.synthetic import NoiseKind, add_noise
from denoise_cli.planes.arrays import Array, check_amount
from denoise_cli.runtime.limits import Between, limits_of
from denoise_cli.tasks.scoring import measurements

PERCENT = Between(0, 1e6)


@dataclass(frozen=True)
class NoiseLevel:
    """A sigma in the file's own units, or in per cent of its full scale."""

    amount: float
    percent: bool = False

    @classmethod
    def parse(cls, text: str | float) -> "NoiseLevel":
        text = str(text).strip()
        level = cls(check_amount("sigma", float(text.removesuffix("%"))), text.endswith("%"))
        if level.percent:
            PERCENT.check("sigma", level.amount)
        return level

    def of(self, frame: Frame) -> float:
        return frame.full_scale * self.amount / 100 if self.percent else self.amount

    @property
    def reported(self) -> float | str:
        return f"{self.amount:.12g}%" if self.percent else self.amount


@dataclass(frozen=True)
class Synthetic:
    kind: NoiseKind
    level: NoiseLevel
    seed: int = 0
    trials: int = 1
    center: bool = False

    def __post_init__(self) -> None:
        limits_of(add_noise).check(sigma=self.level.amount)

    def generator(self, trial: int) -> np.random.Generator:
        """One trial's stream, which the frames draw from in turn."""
        return np.random.default_rng(self.seed + trial)

    def added_to(self, frame: Frame, rng: np.random.Generator) -> Array:
        return add_noise(measurements(frame), self.level.of(frame), self.kind, seed=rng, center_noise=self.center)
