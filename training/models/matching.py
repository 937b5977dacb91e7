"""Attention that works as non-local means does, on features. It lets the filter use a picture's repeats."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from denoise_cli.auto.network.matching import SHARPNESS

KEYS, VALUES = 12, 16  # Channels at each of a patch's 2x2 features.
FORBIDDEN = -40.0


class Matching(nn.Module):
    """Each patch of 2x2 features is compared with those at every position of its window, and moved to their mean.

    Patches are looked up only at even positions, where they tile the picture. That costs a quarter of full attention,
    and still finds a repeat at any offset. With `shifted`, the windows' grid moves by half a window. The features'
    sides are multiples of `window`.
    """

    def __init__(self, width: int, window: int, shifted: bool) -> None:
        super().__init__()
        self.window, self.shift = window, window // 2 * shifted
        self.keys = nn.Conv2d(width, KEYS, 1)
        self.values = nn.Conv2d(width, VALUES, 1)
        self.gate = nn.Conv2d(width, VALUES, 1)
        self.back = nn.Conv2d(VALUES, width, 1, bias=False)
        self.back.weight.data *= 0.3
        self.sharpness = nn.Parameter(torch.zeros(()))
        self.trust = nn.Parameter(torch.zeros(VALUES))

    def forward(self, features: Tensor) -> Tensor:
        keys, values = (self._patches(layer(features).movedim(1, 3)) for layer in (self.keys, self.values))
        keys = keys * ((keys * keys).sum(dim=-1, keepdim=True).float() + 1e-3).rsqrt().to(keys.dtype)
        sharpness = SHARPNESS * (2 * self.sharpness).exp()
        similarity = (_even(keys) * sharpness) @ _every(keys).mT
        # The sharpness is subtracted only to keep the weights under 1, so it needs no gradient here.
        weights = similarity.add_((self._barrier(features) - sharpness.detach()).to(keys.dtype)).exp_()
        total = weights.sum(dim=-1, keepdim=True) + 1e-6
        change = self._picture(weights @ _every(values) / total - _even(values))
        # The gate is told how many patches matched, since the mean of a few is still noisy.
        support = self._picture((total.log() + (sharpness.detach() - sharpness)).repeat_interleave(4, dim=-1) / 3)
        gates = self.gate(features).movedim(1, 3) + 0.5 + support.to(keys.dtype) * self.trust.to(keys.dtype)
        result: Tensor = features + self.back((change * functional.hardtanh(gates)).movedim(3, 1))
        return result

    def _patches(self, described: Tensor) -> Tensor:
        """Turn (N, H, W, C) into the patch at each position of each window: (N, down, across, window, window, 4C)."""
        height, width = described.shape[1:3]
        padded = functional.pad(described, (0, 0, 0, 1, 0, 1))
        corners = [padded[:, row : row + height, column : column + width] for row in (0, 1) for column in (0, 1)]
        return self._windows(torch.cat(corners, dim=3))

    def _windows(self, picture: Tensor) -> Tensor:
        picture = picture.roll((self.shift, self.shift), (1, 2)) if self.shift else picture
        return picture.unflatten(2, (-1, self.window)).unflatten(1, (-1, self.window)).transpose(2, 3).contiguous()

    def _picture(self, patches: Tensor) -> Tensor:
        """Lay (N, down, across, even positions, 4C) patches side by side: (N, H, W, C)."""
        count, down, across = patches.shape[:3]
        cells = patches.reshape(count, down, across, self.window // 2, self.window // 2, 2, 2, -1)
        picture = cells.permute(0, 1, 3, 5, 2, 4, 6, 7).reshape(count, down * self.window, across * self.window, -1)
        return picture.roll((-self.shift, -self.shift), (1, 2)) if self.shift else picture

    def _barrier(self, features: Tensor) -> Tensor:
        """Return what keeps opposite borders of the picture apart, which the shift has rolled into one window."""
        if not self.shift:
            return features.new_zeros(())
        rows, columns = (torch.arange(n, device=features.device) >= n - self.shift for n in features.shape[2:])
        sides = self._windows((2 * rows[:, None] + columns)[None, ..., None])
        return FORBIDDEN * (_even(sides) != _every(sides).mT)


def _every(windows: Tensor) -> Tensor:
    return windows.flatten(3, 4)


def _even(windows: Tensor) -> Tensor:
    return windows[..., ::2, ::2, :].flatten(3, 4)
