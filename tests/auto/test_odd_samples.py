"""Samples at the ends of their types, and with holes, give finite results and no warnings."""

import numpy as np
import pytest

from denoise_cli import auto, auto_stack

RNG = np.random.default_rng(0)
NORMAL = RNG.normal(size=(48, 56))
ROWS, COLUMNS = np.indices(NORMAL.shape)
IMAGES = {
    "all of float32": (np.sign(NORMAL) * np.exp(RNG.uniform(-85, 85, NORMAL.shape))).astype(np.float32),
    "a ramp through float32": np.exp(ROWS * 3.4 - 80 + NORMAL / 5).astype(np.float32),
    "huge": NORMAL * 1e307,
    "denormal": NORMAL * 1e-320,
    "all of int64": RNG.integers(-(2**63), 2**63 - 1, NORMAL.shape),
    "only holes": NORMAL * np.nan,
    "every other a hole": np.where((ROWS + COLUMNS) % 2, NORMAL, np.nan),
    "infinities": np.where(NORMAL > 2, np.inf, NORMAL),
    "one outlier": np.where((ROWS == 3) & (COLUMNS == 3), 1e30, NORMAL).astype(np.float32),
    "three values": RNG.integers(0, 3, NORMAL.shape).astype(np.uint8),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", IMAGES)
def test_odd_samples(name):
    image = IMAGES[name]
    three = np.array([image, image[::-1], image[:, ::-1]])
    for given, result in (
        (image, auto(image)),
        (image, auto(image, kind="speckle", specks="remove", stripes="remove")),
        (np.dstack(three), auto(np.dstack(three), effort="fast")),
        (three, auto_stack(three, stack="together")),
    ):
        assert np.array_equal(np.isfinite(result), np.isfinite(given))
