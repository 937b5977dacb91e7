"""`--effort fast`: thresholding and a Wiener pass in a sliding DCT, at several scales."""

import numpy as np

from denoise_cli.auto.points import with_points_kept
from denoise_cli.methods.sliding_dct import hard_pass, wiener_pass
from denoise_cli.planes.arrays import Floats
from denoise_cli.planes.cells import CELL, interpolated
from denoise_cli.planes.tiling import apply_in_place
from denoise_cli.transforms.pyramid import add_doubled, halve

# The passes differ in block size, so that the second does not repeat the first one's mistakes.
THRESHOLD, HARD_BLOCK, WIENER_BLOCK = 2.75, 8, 6
PILOT_GAIN = 1.2  # Thresholding leaves the pilot a little weak.
SMOOTHING = 0.25  # A coarser scale is trusted for the lower half of its band only: above, it rings.
SMALLEST_SIDE = 16


def threshold(plane: Floats, growth: tuple[float, ...] = (1.0, 1.0), cells: Floats | None = None) -> Floats:
    """Return the denoised plane. The noise has a level of 1, or that in a map of `cells`.

    It grows by the factors in `growth` from each scale to the next coarser one.
    """
    scales = [plane]
    for factor in growth:
        if min(scales[-1].shape) >= SMALLEST_SIDE:
            scales.append(apply_in_place(np.divide, halve(scales[-1]), factor))
    levels = [] if cells is None else [interpolated(cells, each.shape, CELL >> i) for i, each in enumerate(scales)]
    results = _denoised(scales, levels)
    while len(results) > 1:
        coarse = results.pop()
        coarse *= growth[len(results) - 1]
        coarse -= halve(results[-1])
        add_doubled(results[-1], coarse, SMOOTHING)
    return with_points_kept(results[0], plane, levels[0] if levels else np.ones((1, 1), np.float32))


def _denoised(scales: list[Floats], levels: list[Floats]) -> list[Floats]:
    pilots = hard_pass(THRESHOLD, HARD_BLOCK).apply_to_each([(scale,) for scale in scales], levels)
    for pilot in pilots:
        apply_in_place(np.multiply, pilot, PILOT_GAIN)
    return wiener_pass(WIENER_BLOCK).apply_to_each(list(zip(scales, pilots, strict=True)), levels)
