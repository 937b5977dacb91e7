"""The trained weights: one archive of float16 arrays for each network, under PyTorch's names."""

import zipfile
import zlib
from functools import cache
from pathlib import Path

import numpy as np

from denoise_cli.planes.arrays import Floats

FOLDER = Path(__file__).parent


class WeightsError(OSError):
    """The installation lacks a network's weights, or they are damaged."""


class Weights(dict[str, Floats]):
    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            with path.open("rb") as file, np.lib.npyio.NpzFile(file) as archive:
                super().__init__({name: archive[name].astype(np.float32) for name in archive})
        except FileNotFoundError:
            raise self._error("missing") from None
        except (OSError, ValueError, EOFError, NotImplementedError, zipfile.BadZipFile, zlib.error):
            raise self._error("damaged") from None

    def __missing__(self, name: str) -> Floats:
        raise self._error("damaged")

    def _error(self, state: str) -> WeightsError:
        return WeightsError(f"the trained weights in {self._path} are {state}; install denoise again")

    def linear(self, layer: str, inputs: Floats) -> Floats:
        """Apply a layer that mixes the last axis, with its bias if it has one."""
        matrix = self[f"{layer}.weight"]
        result: Floats = inputs.reshape(-1, inputs.shape[-1]) @ matrix.reshape(len(matrix), -1).T
        if f"{layer}.bias" in self:
            result += self[f"{layer}.bias"]
        return result.reshape(*inputs.shape[:-1], -1)


@cache
def weights_of(network: str) -> Weights:
    return Weights(FOLDER / f"{network}.npz")
