"""NumPy agrees with PyTorch on the package's weights. `pytorch.npz` holds a picture, and PyTorch's outputs for it."""

from pathlib import Path

import numpy as np
import pytest

from denoise_cli.auto.network import meter
from denoise_cli.auto.network.filter import predict_measured, predict_white

pytestmark = pytest.mark.parametrize("channels", [1, 3])
with np.load(Path(__file__).with_name("pytorch.npz")) as archive:
    STORED = dict(archive)


def test_the_white_filter(channels):
    picture = np.float32(STORED["picture"][..., :channels])
    assert np.allclose(predict_white(picture / 10), STORED[f"white{channels}"], atol=2e-3)


def test_the_meter_and_its_filter(channels):
    picture = np.float32(STORED["picture"][..., :channels])
    features = meter.cell_features(picture)
    ours = meter.read(features, meter.pooled(features))
    assert np.allclose(ours.levels.reshape(6, 12, -1), STORED[f"levels{channels}"], rtol=2e-3, atol=1e-3)
    chances = np.dstack([ours.chance(verdict) for verdict in meter.VERDICTS])
    assert np.allclose(chances, STORED[f"chances{channels}"], atol=1e-3)
    assert np.allclose(predict_measured(picture, ours), STORED[f"noise{channels}"], atol=2e-2)
