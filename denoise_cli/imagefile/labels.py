"""Telling a volume of labels, such as a mask or a segmentation, from a picture."""

from collections.abc import Sequence

import numpy as np

from denoise_cli.imagefile.layers import words
from denoise_cli.imagefile.picture import Frame

NAMES = {"label", "labels", "mask", "seg", "segmentation", "dseg", "aseg", "aparc", "atlas"}
MOST_NAMED = 64  # Distinct values, in a file that only its name shows to hold labels.
# Of the neighbours that are not both zero. Noise of one step leaves a third of them equal, and enlarging by two a half.
LEAST_EQUAL = 0.6
ENOUGH_PAIRS = 20_000


def are_labels(frames: Sequence[Frame], name: str) -> bool:
    """Return whether the frames hold whole numbers that are constant over regions."""
    equal = pairs = 0
    values = set[float]()
    for index in sorted(range(len(frames)), key=lambda index: abs(2 * index - len(frames))):
        plane = frames[index].samples
        if plane.shape[2] > 1 or not np.array_equal(plane, np.rint(plane)):
            return False
        values.update(np.unique(plane)[: MOST_NAMED + 1].tolist())
        is_inside = plane != plane.min()
        for first, second in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
            counted = is_inside[first] | is_inside[second]
            equal, pairs = equal + int((counted & (plane[first] == plane[second])).sum()), pairs + int(counted.sum())
        if pairs > ENOUGH_PAIRS:
            break
    return equal > LEAST_EQUAL * pairs or (len(values) <= MOST_NAMED and not NAMES.isdisjoint(words(name)))
