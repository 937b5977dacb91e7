"""Writing trained weights into the package."""

from pathlib import Path

from denoise_cli.runtime.atomic import write_file
from training.progress import State, archived


def export(white: State, joint: State, folder: Path) -> None:
    """Write the three networks in half precision. The layer that joins meter and filter goes with the meter."""

    def part(prefix: str) -> State:
        return {name.removeprefix(prefix): values for name, values in joint.items() if name.startswith(prefix)}

    meter = part("meter.") | {"hints.weight": joint["hints.weight"]}
    for network, state in {"white": white, "meter": meter, "filter": part("filter.")}.items():
        write_file(folder / f"{network}.npz", archived(state))
