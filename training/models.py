"""The networks in PyTorch. `denoise_cli/network/` has their twins in NumPy, and the docs say how they work."""

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from denoise_cli.network.filter import CEILING, DEPTHS, KNEE
from denoise_cli.network.meter import FAINT, READING_LENGTH
from denoise_cli.network.spectrum import DESCRIPTION_LENGTH

WIDTHS = (48, 64, 96)
HIDDEN = {48: 32, 64: 48, 96: 64}  # By a block's width.
HINTS = 32
CODES, POOLED, HEADS = 24, 128, 4  # The meter's.


class Analysis(nn.Module):
    """Filters of zero mean on 2x2 cells of the three planes, so that an offset changes nothing."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.randn(width, 12, 3, 3) / 10)

    def kernel(self) -> Tensor:
        by_plane = self.weight.reshape(len(self.weight), 3, -1)
        return (by_plane - by_plane.mean(dim=2, keepdim=True)).reshape(self.weight.shape)

    @torch.autocast("cpu", enabled=False)  # Faint noise on a strong edge needs more digits than bfloat16 has.
    def forward(self, planes: Tensor) -> Tensor:
        cells = functional.pad(functional.pixel_unshuffle(planes, 2), (1, 1, 1, 1), mode="replicate")
        return functional.conv2d(cells.contiguous(memory_format=torch.channels_last), self.kernel())


def compressed(codes: Tensor) -> Tensor:
    energy = codes.square().mean(dim=1, keepdim=True)
    return codes * ((1 + energy / KNEE**2) * (1 + energy / CEILING**2)).rsqrt().sqrt()


class Block(nn.Module):
    """A residual block in which half of the hidden layer gates the other half. Hints about the noise shift both."""

    def __init__(self, width: int, hinted: bool = True) -> None:
        super().__init__()
        self.first = nn.Conv2d(width, 2 * HIDDEN[width], 3, padding=1, bias=not hinted)
        self.second = nn.Conv2d(HIDDEN[width], width, 3, padding=1, bias=False)
        self.second.weight.data *= 0.3
        if hinted:
            self.shift = nn.Linear(HINTS, 2 * HIDDEN[width])
            self.shift.weight.data *= 0.3

    def forward(self, features: Tensor, hints: Tensor | None = None) -> Tensor:
        hidden = self.first(features)
        if hints is not None:
            hidden = hidden.add_(self.shift(hints)[..., None, None])
        values, gates = hidden.chunk(2, dim=1)
        return features + self.second(values * functional.hardtanh(gates))


class Stage(nn.ModuleList):
    """Blocks of one width, one after another."""

    def __init__(self, width: int, depth: int) -> None:
        super().__init__(Block(width) for _ in range(depth))

    def forward(self, features: Tensor, hints: Tensor) -> Tensor:
        for block in self:
            features = block(features, hints)
        return features


class Filter(nn.Module):
    """From (N, 3, H, W) opponent planes in units of the noise, and its description, to the noise itself."""

    def __init__(self) -> None:
        super().__init__()
        steps = list(pairwise(WIDTHS))
        self.hints = nn.Linear(DESCRIPTION_LENGTH, HINTS)
        self.analyses = nn.ModuleList(Analysis(width) for width in WIDTHS)
        self.gains = nn.ModuleList(nn.Linear(HINTS, width) for width in WIDTHS)
        self.encoders = nn.ModuleList(map(Stage, WIDTHS, DEPTHS))
        self.decoders = nn.ModuleList(map(Stage, WIDTHS, DEPTHS))
        self.downs = nn.ModuleList(nn.Conv2d(fine, coarse, 2, 2, bias=False) for fine, coarse in steps)
        self.ups = nn.ModuleList(nn.Conv2d(coarse, 4 * fine, 1, bias=False) for fine, coarse in steps)
        self.gate = nn.Conv2d(WIDTHS[0], WIDTHS[0], 1)
        self.last = nn.Conv2d(WIDTHS[0], 12, 3, padding=1, bias=False)
        self.last.weight.data *= 0.1
        for gain in self.gains:
            gain.weight.data *= 0.1

    def forward(self, planes: Tensor, description: Tensor) -> Tensor:
        hints = self.hints(description).relu()
        codes, skips = [], list[Tensor]()
        for level, (analysis, gain) in enumerate(zip(self.analyses, self.gains, strict=True)):
            codes.append(compressed(analysis(planes) * (1 + gain(hints))[..., None, None]).to(hints.dtype))
            features = codes[-1] + self.downs[level - 1](skips[-1]) if level else codes[-1]
            skips.append(self.encoders[level](features, hints))
            planes = 2 * functional.avg_pool2d(planes, 2)
        features = self.decoders[-1](skips[-1], hints)
        for level in reversed(range(len(self.ups))):
            features = self.decoders[level](
                skips[level] + functional.pixel_shuffle(self.ups[level](features), 2), hints
            )
        return functional.pixel_shuffle(self.last(features + codes[0] * self.gate(features)), 2)


class Meter(nn.Module):
    """From (N, blocks, 3, side, side) opponent planes on the 0..255 scale to one `Reading` for each of N pictures."""

    def __init__(self) -> None:
        super().__init__()
        self.analyses = nn.ModuleList(Analysis(CODES) for _ in range(3))
        self.downs = nn.ModuleList([nn.Conv2d(2 * CODES, 48, 2, 2), nn.Conv2d(48, 64, 2, 2)])
        self.joins = nn.ModuleList(nn.Conv2d(2 * CODES + 3, width, 1, bias=False) for width in (48, 64))
        self.blocks = nn.ModuleList(Block(width, hinted=False) for width in (48, 64))
        self.values = nn.Conv2d(64, POOLED, 1)
        self.attention = nn.Conv2d(POOLED, HEADS, 1)
        self.judge = nn.Conv2d(POOLED, POOLED, 1)
        self.last = nn.Conv2d(2 * POOLED, READING_LENGTH, 1)
        self.last.weight.data *= 0.1

    def _codes(self, level: int, planes: Tensor) -> Tensor:
        """Each code's logarithmic size, and its sign and share beside the others."""
        codes = self.analyses[level](planes)
        energy = codes.square() + FAINT**2
        return torch.cat([energy.log() / 4 - 0.5, codes * energy.mean(dim=1, keepdim=True).rsqrt()], dim=1)

    def forward(self, blocks: Tensor) -> Tensor:
        planes = blocks.flatten(0, 1)
        features = self._codes(0, planes)
        for level, (down, join, block) in enumerate(zip(self.downs, self.joins, self.blocks, strict=True), 1):
            planes = 2 * functional.avg_pool2d(planes, 2)
            tone = functional.hardtanh(functional.avg_pool2d(planes, 2) / (2**level * 255))
            features = block(down(features) + join(torch.cat([self._codes(level, planes), tone], dim=1)))
        values = self.values(features).relu()

        def by_head(layer: Tensor) -> Tensor:
            return layer.permute(0, 2, 3, 1).reshape(len(blocks), -1, HEADS, layer.shape[1] // HEADS)

        pooled = (by_head(self.attention(values)).softmax(dim=1) * by_head(values)).sum(dim=1).reshape(-1, POOLED, 1, 1)
        return self.last(torch.cat([pooled, self.judge(pooled).relu()], dim=1)).flatten(1)
