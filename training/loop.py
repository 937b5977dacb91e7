"""The training loop: seeded, checked on the validation set, and resumable."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch

from training.optimiser import Optimiser, mixed_precision
from training.progress import Entry, Progress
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
    rng = np.random.default_rng(VALIDATION_SEED)
    validation_set = [objective.batch(unseen, rng) for _ in range(stage.validation_batches)]
    started = time.process_time() - (progress.log[-1].cpu_seconds if progress.log else 0)
    losses = []
    for step in range(progress.step + 1, stage.steps + 1):
        batch = objective.batch(pictures, np.random.default_rng([stage.seed, step]))
        with mixed_precision():
            loss = objective.loss(model, *batch)
        optimiser.step(loss, stage.rate(step - 1))
        losses.append(loss.item())
        if step % stage.checkpoint_steps == 0 or step == stage.steps:
            with torch.no_grad(), mixed_precision():
                checked = np.mean([objective.loss(model, *batch).item() for batch in validation_set])
            seconds = time.process_time() - started
            entry = Entry(step, round(seconds), round(float(np.mean(losses)), 4), round(float(checked), 4))
            progress.add(entry, model.state_dict(), optimiser.state())
            losses.clear()
            yield entry
