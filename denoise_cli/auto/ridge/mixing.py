"""Mixing the network's estimate with the ridge regression's, place by place."""

from dataclasses import dataclass

import numpy as np

from denoise_cli.planes.arrays import Floats
from denoise_cli.transforms.sliding import box_sum


@dataclass(frozen=True)
class Ramp:
    """Weights that rise from 0 to 1 as the mean square within `radius` pixels passes `middle`."""

    middle: float
    radius: int = 8
    steepness: int = 2

    def weights(self, values: Floats) -> Floats:
        """Return a weight for each of (C, frames, H, W) values, which are in units of the noise."""
        side, padding = 2 * self.radius + 1, [(0, 0)] * 2 + [(self.radius, self.radius)] * 2
        squares = np.pad(np.square(values.clip(-10, 10)), padding, "reflect")
        ratios = box_sum(squares, side) / (side**2 * self.middle)
        return np.asarray(1 - 1 / (1 + ratios**self.steepness), np.float32)


def mixed(pilot: Floats, regressed: Floats, much: Ramp, least: float) -> Floats:
    """Return a mix of the pilot and the regression. Where they are close their errors differ, and a mix is best.

    Where the change is well above `much`, the regression has found a pattern that the pilot missed.
    """
    change = regressed - pilot
    mix: Floats = pilot + (least + (1 - least) * much.weights(change)) * change
    return mix
