"""The optimiser: Muon (Jordan and others, 2024) for the hidden convolutions, and Adam for all else."""

from typing import Any

import torch
from torch import Tensor, nn

MOMENTUM = 0.92
# Muon's steps have a fixed size, so only decay bounds the weights. With 0.02 and a rate of 0.008, the filter's
# activations grew a hundredfold within 2,400 steps, and it diverged.
DECAY = 0.07
QUINTIC = (3.4445, -4.775, 2.0315)  # Jordan's coefficients: five steps bring all singular values near 1.
ADAM_SHARE = 0.15  # Of the learning rate.
METER_SHARE = 0.4  # Of the rate. It sees only some of the examples, and its verdicts waver at the full one.
WARM_UP = 60  # Steps, whenever the optimiser starts without its state.
LARGEST_GRADIENT = 10.0
NARROW = 12  # A layer with fewer outputs or inputs than this is left to Adam.


def mixed_precision(device: torch.device) -> torch.autocast:
    """Compute in bfloat16 where the hardware has it. That is quicker there, and slow elsewhere."""
    if device.type == "cuda":
        return torch.autocast("cuda", torch.bfloat16, torch.cuda.is_bf16_supported(including_emulation=False))
    return torch.autocast("cpu", enabled=bool(torch.cpu.get_capabilities().get("avx512_bf16")))


def _orthogonalised(matrix: Tensor) -> Tensor:
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonalised(matrix.T).T * (matrix.shape[0] / matrix.shape[1]) ** 0.5
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = torch.addmm(
            matrix, torch.addmm(gram, gram, gram, beta=QUINTIC[1], alpha=QUINTIC[2]), matrix, beta=QUINTIC[0]
        )
    return matrix


class Optimiser:
    """PyTorch's own Muon takes no convolutions, and always computes in bfloat16."""

    def __init__(self, model: nn.Module, state: dict[str, Any] | None = None) -> None:
        for weight in model.parameters():
            if weight.ndim == 4:
                weight.data = weight.data.contiguous(memory_format=torch.channels_last)
        named = {name: weight for name, weight in model.named_parameters() if weight.requires_grad}
        hidden = {n: w for n, w in named.items() if w.ndim == 4 and "last" not in n and min(w.shape[:2]) >= NARROW}
        self._model, self._hidden = model, list(hidden.values())
        self._shares = [METER_SHARE if name.startswith("meter.") else 1.0 for name in hidden]
        self._adam = torch.optim.Adam([w for n, w in named.items() if n not in hidden], betas=(0.9, 0.99), foreach=True)
        self._momenta, self._steps = [torch.zeros_like(weight) for weight in self._hidden], 0
        if state:
            self._adam.load_state_dict(state["adam"])
            self._momenta = [saved.to(weight) for saved, weight in zip(state["momenta"], self._hidden, strict=True)]
            self._steps = state["steps"]

    def state(self) -> dict[str, Any]:
        return {"adam": self._adam.state_dict(), "momenta": self._momenta, "steps": self._steps}

    def step(self, loss: Tensor, rate: float) -> None:
        """Move the weights against the loss's gradient, unless that is not finite."""
        self._model.zero_grad()
        torch.autograd.backward(loss)
        if not nn.utils.clip_grad_norm_(self._model.parameters(), LARGEST_GRADIENT, foreach=True).isfinite():
            return
        self._steps += 1
        rate *= min(1, self._steps / WARM_UP)
        self._adam.param_groups[0]["lr"] = rate * ADAM_SHARE
        self._adam.step()
        with torch.no_grad(), mixed_precision(loss.device):
            for weight, momentum, share in zip(self._hidden, self._momenta, self._shares, strict=True):
                if weight.grad is None:
                    continue
                momentum.lerp_(weight.grad, 1 - MOMENTUM)
                direction = _orthogonalised(weight.grad.lerp(momentum, MOMENTUM).flatten(1))
                weight.mul_(1 - share * rate * DECAY).sub_(direction.reshape(weight.shape), alpha=share * rate)
