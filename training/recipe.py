"""The three stages that make the weights."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from training.models.filter import FULL, NARROW, Size

RELEASED = "0.2.0"  # Its filter for white noise and its meter are in the record, as the start of everything.


@dataclass(frozen=True)
class Stage:
    """One run of the optimiser. The learning rate goes in straight lines through `rates`, which maps steps to rates.

    `starts` maps a part of the model to the stage whose weights it starts from. `told` has the shares of the
    examples whose noise is given: plain "white" noise with its sigma, any kind with one "sigma", and any kind with a
    full "map". The meter reads the rest. With a `teacher`, the meter stays as it is, and the filter also learns from
    that stage's results.
    """

    name: str
    seed: int
    size: Size
    rates: Mapping[int, float]
    told: Mapping[str, float]
    starts: Mapping[str, str] = field(default_factory=dict)
    teacher: str | None = None
    checkpoint_steps: int = 200
    validation_steps: int = 1000
    validation_examples: int = 24  # Of each kind.

    @property
    def steps(self) -> int:
        return max(self.rates)

    def rate(self, steps_taken: int) -> float:
        return float(np.interp(steps_taken, list(self.rates), list(self.rates.values())))


RECIPE = (
    Stage(
        "full",
        3140871213,
        FULL,
        {0: 0.0018, 33_000: 0.0007, 57_000: 0, 57_100: 0.0002, 59_600: 0},
        {"white": 0.15, "sigma": 0.03},
        {"filter": RELEASED, "meter": RELEASED},
    ),
    # It needs no meter, so it can run beside the first.
    Stage("narrow", 2207419386, NARROW, {0: 0.006, 50_000: 0.0015}, {"white": 0.72, "sigma": 0.06, "map": 0.22}),
    Stage(
        "distilled",
        918273554,
        NARROW,
        {0: 0.0015, 16_000: 0},
        {"white": 0.3, "sigma": 0.03},
        {"filter": "narrow", "meter": "full", "hints": "full"},
        "full",
    ),
)
