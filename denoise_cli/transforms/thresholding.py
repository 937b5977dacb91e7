"""Hard thresholding of every patch's separable transform, in a quick form.

The floats of magnitude 2 and more are those with the top exponent bit set, and that bit alone is the float 2. So with
the transform scaled to put every threshold at 2, one pass finds the survivors in place of three (magnitude,
comparison, conversion). The two column products and these passes then take most of a method's time. Skipping
the zeros is no quicker: gathering the columns that keep a coefficient costs what skipping the others saves.
"""

import math

import numpy as np

from denoise_cli.planes.arrays import Array, Floats
from denoise_cli.transforms.sliding import Basis, sum_of_estimates

LEAST_THRESHOLD = 1e-6  # The transform is divided by it.
KEPT = 2
TOP_EXPONENT_BIT = np.uint32(1 << 30)


def sum_of_thresholded(basis: Basis, thresholds: Array, tile: Floats) -> Floats:
    """At each pixel, the sum of the estimates of the patches that cover it, as for `sum_of_estimates`.

    Coefficient (u, v) survives if it reaches `thresholds[u, v]`, an outer product. The mean, (0, 0), always does.
    """

    def shrink(scratch: Floats, codes: Floats) -> None:
        drop_small(scratch, codes)

    return sum_of_estimates(in_threshold_units(basis, thresholds.diagonal()), shrink, tile)[0]


def in_threshold_units(basis: Basis, diagonal: Array) -> Basis:
    """The basis for `drop_small`, from the thresholds of coefficients (u, u). Its synthesis undoes the mask's 2."""
    unit = np.sqrt(np.maximum(diagonal, LEAST_THRESHOLD) / KEPT)
    return Basis(basis.analysis / unit[:, None], basis.synthesis * unit / math.sqrt(KEPT))


def drop_small(mask: Floats, codes: Floats) -> None:
    """Fill `mask` with KEPT for the survivors and 0 for the rest, and multiply the codes by it."""
    np.bitwise_and(codes.view(np.uint32), TOP_EXPONENT_BIT, out=mask.view(np.uint32))
    mask[:, 0, 0] = KEPT
    codes *= mask
