"""The stages that make the weights from nothing."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from training.objectives import Objective, blind, white


@dataclass(frozen=True)
class Stage:
    """One run of the optimiser. The learning rate goes in straight lines through `rates`, which maps steps to rates.

    `starts` maps a part of the model ("" for all of it) to the earlier stage whose weights it starts from.
    """

    name: str
    objective: Objective
    steps: int
    rates: Mapping[int, float]
    starts: Mapping[str, str] = field(default_factory=dict)
    checkpoint_steps: int = 400
    validation_batches: int = 20

    def rate(self, steps_taken: int) -> float:
        return float(np.interp(steps_taken, list(self.rates), list(self.rates.values())))


RECIPE = (
    Stage("white", white.OBJECTIVE, 4_000, {0: 0.004}),
    Stage("meter", blind.METER, 6_000, {0: 0.005, 6_000: 0.0005}),
    Stage("joint", blind.JOINT, 6_400, {0: 0.003}, {"filter": "white", "meter": "meter"}, validation_batches=40),
    Stage("joint-annealed", blind.JOINT_WIDER, 8_800, {2_400: 0.003, 46_000: 0}, {"": "joint"}, validation_batches=60),
    Stage(
        "joint-final", blind.JOINT_WIDEST, 37_200, {0: 0.0026, 37_200: 0}, {"": "joint-annealed"}, validation_batches=80
    ),
    Stage("white-annealed", white.AT_ANY_LEVEL, 40_000, {2_400: 0.003, 40_000: 0}, {"": "white"}),
)
