"""NumPy agrees with PyTorch, on the package's own weights. These tests need PyTorch."""

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from denoise_cli.network import meter  # noqa: E402
from denoise_cli.network.filter import predict_measured, predict_white  # noqa: E402
from denoise_cli.network.weights import weights_of  # noqa: E402
from denoise_cli.planes.color import OPPONENT  # noqa: E402
from tests.pictures import crop  # noqa: E402
from training.models.filter import WhiteFilter  # noqa: E402
from training.models.joint import Joint  # noqa: E402

pytestmark = pytest.mark.parametrize("channels", [1, 3])


def state(network, prefix=""):
    return {prefix + name: torch.from_numpy(values) for name, values in weights_of(network).items()}


def noisy(channels):
    """Opponent channels on the meter's scale, with noise that grows from left to right."""
    noise = np.random.default_rng(0).normal(0, np.linspace(3, 20, 144)[:, None], (96, 144, 3))
    return np.float32((crop("astronaut", 144)[:96] + noise - 128) @ OPPONENT.T)[..., :channels]


def run(model, picture):
    planes = np.pad(picture, [(0, 0), (0, 0), (0, 3 - picture.shape[2])]).transpose(2, 0, 1)
    with torch.no_grad():
        return model(torch.from_numpy(planes.copy())[None], torch.tensor([float(picture.shape[2] == 3)]))


def as_picture(planes):
    return planes[0].numpy().transpose(1, 2, 0)


def test_the_white_filter(channels):
    model, picture = WhiteFilter(), noisy(channels) / 10
    model.load_state_dict(state("white"))
    assert np.allclose(predict_white(picture), as_picture(run(model, picture))[..., :channels], atol=2e-3)


def test_the_meter_and_its_filter(channels):
    model, picture, weights = Joint(), noisy(channels), state("meter", "meter.") | state("filter", "filter.")
    weights["hints.weight"] = weights.pop("meter.hints.weight")
    model.load_state_dict(weights)
    noise, theirs = run(model, picture)
    features = meter.cell_features(picture)
    ours = meter.read(features, meter.pooled(features))
    assert np.allclose(ours.levels.reshape(12, 18, -1), as_picture(theirs.levels), rtol=2e-3, atol=1e-3)
    chances = np.dstack([ours.chance(verdict) for verdict in meter.VERDICTS])
    assert np.allclose(chances, as_picture(theirs.verdicts.sigmoid()), atol=1e-3)
    assert np.allclose(predict_measured(picture, ours), as_picture(noise)[..., :channels], atol=2e-2)
