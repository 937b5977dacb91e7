"""`--effort fast`: thresholding and a Wiener pass in a sliding DCT, at several scales."""

import numpy as np

from denoise_cli.arrays import Floats
from denoise_cli.methods.sliding_dct import hard_pass, wiener_pass
from denoise_cli.parallel import stage
from denoise_cli.tiling import apply_in_place
from denoise_cli.transforms.pyramid import add_doubled, halve

# The passes differ in block size, so that the second does not repeat the first one's mistakes.
THRESHOLD, HARD_BLOCK, WIENER_BLOCK = 2.75, 8, 6
PILOT_GAIN = 1.2  # Thresholding leaves the pilot a little weak.
SMOOTHING = 0.25  # A coarser scale is trusted for the lower half of its band only: above, it rings.
SMALLEST_SIDE = 16


def multiscale_dct(plane: Floats, growth: tuple[float, ...]) -> Floats:
    """For noise of level 1, which grows by the factors in `growth` from each scale to the next coarser one."""
    coarser = bool(growth) and min(plane.shape) >= SMALLEST_SIDE
    with stage(0.375 if coarser else 0.5):
        pilot = apply_in_place(np.multiply, hard_pass(plane, THRESHOLD, HARD_BLOCK), PILOT_GAIN)
        result = wiener_pass(plane, pilot, WIENER_BLOCK)
    del pilot
    if coarser:
        with stage(0):
            coarse, low_pass = halve(plane) / growth[0], halve(result)
        with stage(0.25):
            coarse = multiscale_dct(coarse, growth[1:]) * growth[0]
        with stage(0):
            add_doubled(result, coarse - low_pass, SMOOTHING)
    return result
