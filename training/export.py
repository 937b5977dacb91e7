"""From trained weights to the package's archives, and to the outputs that its tests compare NumPy with."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import torch

from denoise_cli.auto.network.spectrum import SCALES
from denoise_cli.auto.network.weights import FOLDER
from denoise_cli.auto.scaling import TOLD_LEVEL
from denoise_cli.runtime.atomic import write_file
from training.models.denoiser import Denoiser
from training.models.filter import FULL, NARROW
from training.progress import State, archived
from training.recipe import RELEASED

FILTERS = {"filter": "full", "white": RELEASED, "narrow": "distilled"}  # Where each of the package's comes from.
STORED = Path(__file__).parents[1] / "tests" / "auto" / "network" / "pytorch.npz"


def write_networks(stages: dict[str, State]) -> None:
    meter = _part(stages["full"], "meter") | {"hints.weight": stages["full"]["hints.weight"]}
    write_file(FOLDER / "meter.npz", archived(meter))
    for network, stage in FILTERS.items():
        write_file(FOLDER / f"{network}.npz", archived(_part(stages[stage], "filter")))
    np.savez_compressed(buffer := io.BytesIO(), **_outputs(stages))
    write_file(STORED, buffer.getvalue())


def _part(weights: State, part: str) -> State:
    return {name.removeprefix(f"{part}."): values for name, values in weights.items() if name.startswith(f"{part}.")}


def _outputs(stages: dict[str, State]) -> dict[str, Any]:
    """Return a picture and a bend, and what the networks make of them in grey and in colour, in half precision."""
    rng = np.random.default_rng(0)
    picture = np.float16(10 * rng.normal(size=(48, 96, 3)) + 4 * rng.normal(size=(1, 96, 3)).cumsum(axis=1))
    stored: dict[str, Any] = {"picture": picture, "bend": np.float16(rng.uniform(0, 0.01, (6, 12)))}
    told = torch.full((1, 2 * SCALES, 6, 12), TOLD_LEVEL)
    for network, name in FILTERS.items():
        model = Denoiser(NARROW if network == "narrow" else FULL).requires_grad_(False)
        model.load_state_dict({key: values.half().float() for key, values in stages[name].items()})
        for count in (1, 3):
            planes = torch.tensor(picture * (np.arange(3) < count)).float().permute(2, 0, 1)[None]
            colour, bend = torch.tensor([float(count == 3)]), torch.tensor(stored["bend"]).float()[None, None]
            found = {f"{network} told": model(planes, colour, 0 * bend, told)[0][:, :count]}
            if network != "white":
                noise, reading = model(planes, colour, bend, told[:0])
                found |= {f"{network} read": noise[:, :count], "levels": reading.levels}
                found |= {"chances": reading.verdicts.sigmoid()}
            stored |= {f"{key} {count}": values[0].permute(1, 2, 0).half().numpy() for key, values in found.items()}
    return stored
