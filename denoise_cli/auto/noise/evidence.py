"""Whether a picture has noise at all. This keeps the promise that a clean one comes back unchanged."""

import numpy as np

from denoise_cli.auto.network.meter import Reading
from denoise_cli.transforms.sliding import box_sum

# A cell counts as noisy, from not at all to fully, as its level rises through `VISIBLE` on the networks' scale, and as
# the meter's expected error falls through `SHAKY`. A codec's error is always hard to read, so it is spared the second.
VISIBLE, SHAKY = (2.0, 3.2), (0.45, 0.65)
AREA = 7  # In cells. The picture is judged by its noisiest square of this side.
DOUBT = (0.82, 0.92)  # That square's mean: from removing no noise, to removing all of it.


def evidence(reading: Reading) -> float:
    """Return how surely there is noise, from 0 to 1, in the square where that is highest."""
    visible = np.interp(reading.levels[..., :3].mean(axis=3).max(axis=2), VISIBLE, (0, 1))
    noisy = (1 - reading.chance("clean")) * np.interp(reading.error, SHAKY, (1, 0))
    chances = visible * np.maximum(noisy, reading.chance("compression"))
    side = min(AREA, *chances.shape)
    return float(box_sum(chances, side).max()) / side**2


def confidence(reading: Reading) -> float:
    """Return how much of the noise to remove: from 0 for a clean picture to 1 for one that is surely noisy."""
    return float(np.interp(evidence(reading), DOUBT, (0, 1)))
