"""How far a stage has come: its checkpoint, and the smaller form of that which is kept in git."""

import io
import json
from dataclasses import astuple, dataclass, field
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


def read_archive(path: Path) -> State:
    with np.load(path) as archive:
        return {name: torch.from_numpy(archive[name]).float() for name in archive}


@dataclass(frozen=True)
class Entry:
    """One line of the log. `cpu_seconds` is the stage's total so far, and `loss` the mean since the last line."""

    step: int
    cpu_seconds: float
    loss: float
    score: float | None


@dataclass
class Progress:
    """`weights` are the last ones, `average` their running average, and `best` the average that scored lowest.

    `by_kind` holds the errors on the validation set when it was last judged.
    """

    weights: State
    average: State
    best: State
    best_score: float = float("inf")
    log: list[Entry] = field(default_factory=list)
    by_kind: dict[str, float] = field(default_factory=dict)
    optimiser: dict[str, Any] | None = None

    @property
    def step(self) -> int:
        return self.log[-1].step if self.log else 0

    def add(
        self, entry: Entry, weights: State, average: State, optimiser: dict[str, Any], by_kind: dict[str, float]
    ) -> None:
        self.log.append(entry)
        self.weights, self.average = (
            {name: values.to("cpu", copy=True) for name, values in state.items()} for state in (weights, average)
        )
        self.optimiser, self.by_kind = optimiser, by_kind or self.by_kind
        if entry.score is not None and entry.score < self.best_score:
            self.best, self.best_score = self.average, entry.score

    def save(self, folder: Path, stage: str) -> None:
        torch.save(vars(self) | {"log": [json.dumps(astuple(entry)) for entry in self.log]}, buffer := io.BytesIO())
        write_file(folder / f"{stage}.pt", buffer.getvalue())

    def record(self, folder: Path, stage: str, *, finished: bool) -> None:
        """Write the log, and in half precision the best weights of a finished stage, or the average of any other."""
        log = [json.dumps(astuple(entry)) for entry in self.log if entry.score is not None or entry is self.log[-1]]
        write_file(folder / f"{stage}.json", json.dumps({"log": log, "by_kind": self.by_kind}, indent=1).encode())
        write_file(folder / f"{stage}.npz", archived(self.best if finished else self.average))

    @classmethod
    def find(cls, folder: Path, stage: str) -> "Progress | None":
        """Load what `save` or `record` wrote in this folder, if there is any."""
        if (checkpoint := folder / f"{stage}.pt").exists():
            saved = torch.load(checkpoint, map_location="cpu")
        elif (recorded := folder / f"{stage}.npz").exists():
            saved = json.loads(recorded.with_suffix(".json").read_text())
            saved |= dict.fromkeys(("weights", "average", "best"), read_archive(recorded))
        else:
            return None
        return cls(**saved | {"log": [Entry(*json.loads(line)) for line in saved["log"]]})
