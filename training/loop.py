"""The training loop: seeded, judged on the validation set, and resumable."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import torch
from torch.utils.data import DataLoader, Dataset

from training.batches import Batch, training_batch, validation_batches
from training.loss import decibels, loss, removed_noise
from training.models.denoiser import Denoiser
from training.models.filter import FULL, Size
from training.optimiser import Optimiser, mixed_precision
from training.progress import Entry, Progress, State
from training.recipe import Stage
from training.simulation.pictures import Pictures

AVERAGED_STEPS = 300  # Weights waver at a high learning rate, so their running average is judged and kept.
WORST_KINDS = 5


@dataclass
class Steps(Dataset):
    """Each step's batch has its own seed, so a run sees the same examples whatever its breaks and its workers."""

    stage: Stage
    data: Path

    @cached_property
    def pictures(self) -> Pictures:
        return Pictures(self.data, validation=False)

    def __getitem__(self, step: int) -> Batch:
        return training_batch(self.pictures, np.random.default_rng([self.stage.seed, step]), self.stage.told)


def train(
    stage: Stage, progress: Progress, taught: State | None, data: Path, device: torch.device, workers: int
) -> Iterator[Entry]:
    """Take the stage's remaining steps, and yield whenever `progress` has a new checkpoint."""
    model, average = (_loaded(stage.size, weights, device) for weights in (progress.weights, progress.average))
    teacher = _loaded(FULL, taught, device) if taught else None
    for part in (model.meter, model.hints):
        part.requires_grad_(not teacher)
    optimiser, losses = Optimiser(model, progress.optimiser), []
    unseen = validation_batches(Pictures(data, validation=True), stage.validation_examples, stage.told)
    started = time.process_time() - (progress.log[-1].cpu_seconds if progress.log else 0)
    steps = range(progress.step + 1, stage.steps + 1)
    for step, batch in zip(
        steps, DataLoader(Steps(stage, data), None, sampler=steps, num_workers=workers), strict=True
    ):
        with mixed_precision(device):
            found = loss(model, _moved(batch, device), teacher)
        optimiser.step(found, stage.rate(step - 1))
        losses.append(found.item())
        for mean, weight in zip(average.parameters(), model.parameters(), strict=True):
            mean.data.lerp_(weight.data, 1 / min(step, AVERAGED_STEPS))
        is_judged = step % stage.validation_steps == 0 or step == stage.steps
        if is_judged or step % stage.checkpoint_steps == 0:
            by_kind = errors_by_kind(average, unseen, device) if is_judged else {}
            entry = Entry(
                step, round(time.process_time() - started), round(float(np.nanmean(losses)), 4), score(by_kind)
            )
            progress.add(entry, model.state_dict(), average.state_dict(), optimiser.state(), by_kind)
            losses.clear()
            yield entry


def errors_by_kind(model: Denoiser, batches: dict[str, Batch], device: torch.device) -> dict[str, float]:
    """Return each kind's mean error after filtering over that before, in decibels."""

    def error(batch: Batch) -> float:
        return round(decibels(removed_noise(model, batch)[0] - batch.noise, batch).mean().item(), 3)

    with torch.no_grad(), mixed_precision(device):
        return {kind: error(_moved(batch, device)) for kind, batch in batches.items()}


def score(by_kind: dict[str, float]) -> float | None:
    """Return what checkpoints are chosen by: the mean of all kinds plus that of the worst ones. Lower is better."""
    errors = sorted(by_kind.values())
    return round(float(np.mean(errors) + np.mean(errors[-WORST_KINDS:])), 4) if errors else None


def _loaded(size: Size, weights: State, device: torch.device) -> Denoiser:
    (model := Denoiser(size)).load_state_dict(weights)
    return model.to(device)


def _moved(batch: Batch, device: torch.device) -> Batch:
    return Batch(*(part.to(device) for part in batch))
