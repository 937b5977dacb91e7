"""The training loop: seeded, checked on the validation set, and resumable."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from training.objectives import Objective
from training.optimiser import Optimiser, mixed_precision
from training.progress import Entry, Progress, State
from training.recipe import Stage
from training.simulation.pictures import Pictures

VALIDATION_SEED = 0


def train(stage: Stage, progress: Progress, data: Path) -> Iterator[Entry]:
    """Take the stage's remaining steps, and yield whenever `progress` has a new checkpoint.

    Each step has its own seed, so a resumed run sees the same examples as an unbroken one.
    """
    objective = stage.objective
    model = objective.model()
    model.load_state_dict(progress.weights)
    optimiser = Optimiser(model, progress.optimiser)
    pictures, unseen = (Pictures(data, validation=validation) for validation in (False, True))
    validation_set = _batches(objective, unseen, stage.validation_batches)
    started = time.process_time() - (progress.log[-1].cpu_seconds if progress.log else 0)
    losses = []
    for step in range(progress.step + 1, stage.steps + 1):
        batch = objective.batch(pictures, np.random.default_rng([stage.seed, step]))
        with mixed_precision():
            loss = objective.loss(model, *batch)
        optimiser.step(loss, stage.rate(step - 1))
        losses.append(loss.item())
        if step % stage.checkpoint_steps == 0 or step == stage.steps:
            checked = _mean_loss(objective, model, validation_set)
            seconds = time.process_time() - started
            entry = Entry(step, round(seconds), round(float(np.mean(losses)), 4), round(checked, 4))
            progress.add(entry, model.state_dict(), optimiser.state())
            losses.clear()
            if step == stage.steps and stage.deciding_batches:
                prefer_last_if_better(objective, progress, _batches(objective, unseen, stage.deciding_batches))
            yield entry


def prefer_last_if_better(objective: Objective, progress: Progress, batches: list[list[Tensor]]) -> None:
    """Make the last weights the best, if they have the lower loss on these batches.

    A few examples that look both clean and noisy sway the loss on a small set more than the last checkpoints differ.
    """

    def loss_of(weights: State) -> float:
        (model := objective.model()).load_state_dict(weights)
        return _mean_loss(objective, model, batches)

    if loss_of(progress.weights) < loss_of(progress.best):
        progress.best, progress.best_loss = progress.weights, progress.log[-1].validation_loss


def _batches(objective: Objective, pictures: Pictures, count: int) -> list[list[Tensor]]:
    rng = np.random.default_rng(VALIDATION_SEED)
    return [objective.batch(pictures, rng) for _ in range(count)]


def _mean_loss(objective: Objective, model: nn.Module, batches: list[list[Tensor]]) -> float:
    with torch.no_grad(), mixed_precision():
        return float(np.mean([objective.loss(model, *batch).item() for batch in batches]))
