"""The training loop: seeded, logged on held-out pictures, and resumable."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from training.muon import Muon
from training.pictures import Pictures

WARM_UP = 50
ADAM_SHARE = 0.15  # Of the rate, for what Muon does not suit: vectors, hints and the last layer.
CHECKPOINT_STEPS = 250
HELD_OUT_BATCHES = 12
HAS_BFLOAT16 = torch.cpu._is_avx512_bf16_supported()  # A third quicker where the CPU has it, and slow elsewhere.


@dataclass(frozen=True)
class Course:
    """A network, and what it learns from."""

    model: nn.Module
    batch: Callable[[Pictures, Generator], list[Tensor]]
    loss: Callable[..., Tensor]


def train(course: Course, data: Path, checkpoint: Path, steps: int, rate: float, seed: int) -> None:
    """The rate falls linearly to zero. Each step has its own seed, so a resumed run sees the same examples."""
    model = course.model.to(memory_format=torch.channels_last)
    named = dict(model.named_parameters())
    hidden = {name: weight for name, weight in named.items() if weight.ndim == 4 and not name.startswith("last")}
    muon = Muon(hidden.values())
    adam = torch.optim.Adam(
        [weight for name, weight in named.items() if name not in hidden], betas=(0.9, 0.99), fused=False, foreach=True
    )
    done = 0
    if checkpoint.exists():
        state = torch.load(checkpoint)
        model.load_state_dict(state["model"])
        adam.load_state_dict(state["adam"])
        muon.momenta, done = state["momenta"], state["step"]

    pictures = Pictures.load(data, np.random.default_rng(seed), held_out=False)
    rng = np.random.default_rng(2**32)
    unseen = Pictures.load(data, rng, held_out=True)
    exam = [course.batch(unseen, rng) for _ in range(HELD_OUT_BATCHES)]

    losses = []
    for step in range(done + 1, steps + 1):
        model.zero_grad()
        with torch.autocast("cpu", enabled=HAS_BFLOAT16):
            loss = course.loss(model, *course.batch(pictures, np.random.default_rng([seed, step])))
        loss.backward()
        if nn.utils.clip_grad_norm_(model.parameters(), 10.0, foreach=True).isfinite():
            now = rate * min(1, step / WARM_UP) * (1 - (step - 1) / steps)
            adam.param_groups[0]["lr"] = now * ADAM_SHARE
            adam.step()
            with torch.autocast("cpu", enabled=HAS_BFLOAT16):
                muon.step(now)
        losses.append(loss.item())
        if step % CHECKPOINT_STEPS == 0 or step == steps:
            with torch.no_grad():
                held_out = np.mean([course.loss(model, *batch).item() for batch in exam])
            print(
                f"step {step}: loss {np.mean(losses):.3f}, held out {held_out:.3f}, {time.process_time():.0f} CPU s",
                flush=True,
            )
            losses.clear()
            state = {"model": model.state_dict(), "adam": adam.state_dict(), "momenta": muon.momenta, "step": step}
            torch.save(state, partial := checkpoint.with_suffix(".partial"))
            partial.replace(checkpoint)
