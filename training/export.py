"""Between PyTorch's models and the package's weights, with a check that both compute the same."""

from pathlib import Path

import numpy as np
import torch
from torch import nn

from denoise_cli.network import meter
from denoise_cli.network.filter import find_noise
from denoise_cli.network.spectrum import Spectrum
from denoise_cli.network.weights import FOLDER, Weights

TOLERANCE = 2e-3  # Outputs are of the order of 1.


def load(model: nn.Module, path: Path) -> None:
    model.load_state_dict({name: torch.from_numpy(values) for name, values in Weights(path).items()})


def export(network: str, model: nn.Module) -> str:
    """Replace the package's weights by the model's, and say how far NumPy is from PyTorch on them."""
    path = FOLDER / f"{network}.npz"
    np.savez(path, **{name: values.contiguous().half().numpy() for name, values in model.state_dict().items()})
    load(model, path)
    difference = max(_difference(network, model, channels) for channels in (1, 3))
    if not difference < TOLERANCE:
        raise SystemExit(f"NumPy differs from PyTorch by {difference:.2g}: do not commit {path}")
    return f"wrote {path}; NumPy is within {difference:.1g} of PyTorch"


@torch.no_grad()
def _difference(network: str, model: nn.Module, channels: int) -> float:
    rng = np.random.default_rng(0)
    shape = (5, meter.SIDE, meter.SIDE, 3)
    pictures = (rng.normal(size=shape) + rng.normal(size=shape).cumsum(axis=1)).astype(np.float32)
    pictures[..., channels:] = 0
    planes = torch.from_numpy(pictures).permute(0, 3, 1, 2)
    if network == "meter":
        ours, theirs = meter.judge(meter.look_at(pictures[..., :channels])), model(planes[None])[0]
    else:
        description = Spectrum(rng.uniform(0.5, 2, (2, 4))).description(colour=channels == 3)
        ours = find_noise(pictures[0, ..., :channels], description)
        theirs = model(planes[:1], torch.from_numpy(description)[None])[0, :channels].permute(1, 2, 0)
    return float(np.abs(ours - theirs.numpy()).max())
