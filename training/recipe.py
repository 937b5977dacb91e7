"""The stages that make the weights from nothing."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from training.objectives import Objective, blind, white


@dataclass(frozen=True)
class Stage:
    """One run of the optimiser. The learning rate goes in straight lines through `rates`, which maps steps to rates.

    `starts` maps a part of the model ("" for all of it) to the earlier stage whose weights it starts from.
    With `deciding_batches`, the best and the last weights are compared once more, on that many validation batches.
    """

    name: str
    seed: int
    objective: Objective
    steps: int
    rates: Mapping[int, float]
    starts: Mapping[str, str] = field(default_factory=dict)
    validation_batches: int = 20
    deciding_batches: int = 0
    checkpoint_steps: int = 400

    def rate(self, steps_taken: int) -> float:
        return float(np.interp(steps_taken, list(self.rates), list(self.rates.values())))


RECIPE = (
    Stage("white", 1120914852, white.OBJECTIVE, 4_000, {0: 0.004}),
    Stage("meter", 1577127086, blind.METER, 6_000, {0: 0.005, 6_000: 0.0005}),
    Stage("joint", 2650110983, blind.JOINT, 6_400, {0: 0.003}, {"filter": "white", "meter": "meter"}, 40),
    # These four share one fall of the learning rate. Each adds kinds that the weights before it failed on.
    Stage("joint-wider", 2842759588, blind.WIDER, 8_800, {2_400: 0.003, 46_000: 0}, {"": "joint"}, 60),
    Stage("joint-retouched", 1163128016, blind.RETOUCHED, 8_400, {0: 0.0026, 37_200: 0}, {"": "joint-wider"}, 80),
    Stage("joint-textured", 1892019276, blind.TEXTURED, 10_400, {0: 0.002, 28_800: 0}, {"": "joint-retouched"}, 80),
    Stage("joint-final", 3407251893, blind.FINAL, 18_400, {0: 0.00128, 18_400: 0}, {"": "joint-textured"}, 80, 280),
    Stage("white-annealed", 2172595538, white.AT_ANY_LEVEL, 40_000, {2_400: 0.003, 40_000: 0}, {"": "white"}),
)
