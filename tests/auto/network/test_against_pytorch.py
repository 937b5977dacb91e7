"""NumPy agrees with PyTorch on the package's weights. `python -m training export` stores PyTorch's outputs."""

from pathlib import Path

import numpy as np
import pytest

from denoise_cli.auto.network import meter
from denoise_cli.auto.network.filter import predict
from denoise_cli.auto.network.spectrum import Spectrum
from denoise_cli.auto.scaling import TOLD_LEVEL

pytestmark = pytest.mark.parametrize("channels", [1, 3])
with np.load(Path(__file__).with_name("pytorch.npz")) as archive:
    STORED = {name: np.float32(values) for name, values in archive.items()}


def read(picture):
    features = meter.cell_features(picture, STORED["bend"])
    return meter.read(features, meter.pooled(features), STORED["bend"])


def test_the_meter(channels):
    ours = read(STORED["picture"][..., :channels])
    assert np.allclose(ours.levels.reshape(6, 12, -1), STORED[f"levels {channels}"], rtol=2e-3, atol=1e-3)
    chances = np.dstack([ours.chance(verdict) for verdict in meter.VERDICTS])
    assert np.allclose(chances, STORED[f"chances {channels}"], atol=1e-3)


@pytest.mark.parametrize("network", ["filter", "narrow"])
def test_noise_that_is_read(channels, network):
    picture = STORED["picture"][..., :channels]
    assert np.allclose(predict(network, picture, read(picture)), STORED[f"{network} read {channels}"], atol=2e-2)


@pytest.mark.parametrize("network", ["filter", "white", "narrow"])
def test_noise_that_is_told(channels, network):
    noise = predict(network, STORED["picture"][..., :channels], meter.Reading.told(Spectrum.white(TOLD_LEVEL).levels))
    assert np.allclose(noise, STORED[f"{network} told {channels}"], atol=2e-2)
