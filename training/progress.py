"""How far a stage has come: its checkpoint, and the smaller form of that which is kept in git."""

import csv
import io
from dataclasses import astuple, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from denoise_cli.runtime.atomic import write_file

State = dict[str, Tensor]


def archived(weights: State) -> bytes:
    """Return the weights in half precision, as an .npz file."""
    arrays: dict[str, Any] = {name: values.contiguous().half().numpy() for name, values in weights.items()}
    np.savez(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


@dataclass(frozen=True)
class Entry:
    """One line of the log. `cpu_seconds` is the stage's total so far, and `loss` the mean since the last line."""

    step: int
    cpu_seconds: float
    loss: float
    validation_loss: float


@dataclass
class Progress:
    """`weights` are the last ones, and `best` those with the lowest validation loss, which is `best_loss`."""

    weights: State
    best: State
    best_loss: float = float("inf")
    log: list[Entry] = field(default_factory=list)
    optimiser: dict[str, Any] | None = None

    @property
    def step(self) -> int:
        return self.log[-1].step if self.log else 0

    def add(self, entry: Entry, weights: State, optimiser: dict[str, Any]) -> None:
        self.log.append(entry)
        self.weights, self.optimiser = {name: values.clone() for name, values in weights.items()}, optimiser
        if entry.validation_loss < self.best_loss:
            self.best, self.best_loss = self.weights, entry.validation_loss

    def save(self, folder: Path, stage: str) -> None:
        torch.save(vars(self) | {"log": list(map(astuple, self.log))}, buffer := io.BytesIO())
        write_file(folder / f"{stage}.pt", buffer.getvalue())

    def record(self, folder: Path, stage: str, *, finished: bool) -> None:
        """Write the log, and in half precision the best weights of a finished stage, or the last of any other."""
        lines = [[column.name for column in fields(Entry)], *map(astuple, self.log)]
        write_file(folder / f"{stage}.csv", "".join(",".join(map(str, line)) + "\n" for line in lines).encode())
        write_file(folder / f"{stage}.npz", archived(self.best if finished else self.weights))

    @classmethod
    def find(cls, folder: Path, stage: str) -> "Progress | None":
        """Load what `save` or `record` wrote in this folder, if there is any."""
        if (checkpoint := folder / f"{stage}.pt").exists():
            saved = torch.load(checkpoint)
            return cls(**saved | {"log": [Entry(*line) for line in saved["log"]]})
        if not (recorded := folder / f"{stage}.npz").exists():
            return None
        with np.load(recorded) as archive:
            weights = {name: torch.from_numpy(archive[name]).float() for name in archive}
        _, *lines = csv.reader(recorded.with_suffix(".csv").read_text().splitlines())
        log = [Entry(int(step), *map(float, rest)) for step, *rest in lines]
        return cls(weights, weights, log[-1].validation_loss, log)
