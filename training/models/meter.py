"""The meter: a network that estimates the noise in every 8x8 cell of a picture."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn import functional

from denoise_cli.auto.network.meter import BEND_UNIT, FAINT, LEVEL_FLOOR, MOST_TRUST, VERDICTS, WINDOWS
from denoise_cli.auto.network.spectrum import SCALES
from denoise_cli.planes.cells import CELL
from training.models.layers import Analysis, Block, halved

CODES, POOLED, HEADS = 24, 128, 4


@dataclass(frozen=True)
class Reading:
    """Maps of cells. `log_levels` are log(level + LEVEL_FLOOR), and `error` is their expected absolute error.

    `verdicts` are the logits of `VERDICTS`. `features` are the hidden layer that all of these come from.
    """

    log_levels: Tensor
    error: Tensor
    verdicts: Tensor
    features: Tensor

    @property
    def levels(self) -> Tensor:
        return (self.log_levels.clamp(max=9).exp() - LEVEL_FLOOR).clamp(min=0.02)


def _box(cells: Tensor, side: int) -> Tensor:
    """Return sums over side x side cells, as two products with banded matrices."""
    down, across = (cells.new_ones(n, n).triu(-(side // 2)).tril(side // 2) for n in cells.shape[2:])
    return down @ cells.contiguous() @ across


class Meter(nn.Module):
    """Planes are on the networks' `Scale`. `bend` is that scale's curvature in each cell, for a step."""

    def __init__(self) -> None:
        super().__init__()
        self.analyses = nn.ModuleList(Analysis(CODES) for _ in range(3))
        self.downs = nn.ModuleList([nn.Conv2d(2 * CODES, 48, 2, 2), nn.Conv2d(48, 64, 2, 2)])
        self.joins = nn.ModuleList(nn.Conv2d(2 * CODES + 3, width, 1, bias=False) for width in (48, 64))
        self.blocks = nn.ModuleList(Block(width, hinted=False) for width in (48, 64))
        self.tones = nn.Conv2d(2, 64, 1, bias=False)
        self.tones.weight.data.zero_()
        self.values = nn.Conv2d(64, POOLED, 1)
        self.attention = nn.Conv2d(POOLED, HEADS, 1)
        self.mix = nn.Conv2d((2 + len(WINDOWS)) * POOLED, POOLED, 1)
        self.judge = nn.Conv2d(POOLED, POOLED, 1)
        self.last = nn.Conv2d(POOLED, 2 * SCALES + 1 + len(VERDICTS), 1)
        self.last.weight.data *= 0.1

    def forward(self, planes: Tensor, bend: Tensor) -> Reading:
        values = self._cell_features(planes, bend)
        trust = (MOST_TRUST * (self.attention(values).float() / MOST_TRUST).tanh()).exp()
        with torch.autocast(planes.device.type, enabled=False):
            weighted = (values.float().unflatten(1, (HEADS, -1)) * trust[:, :, None]).flatten(1, 2)
            totals = [(_box(weighted, side), _box(trust, side)) for side in WINDOWS]
            totals.append((weighted.sum((2, 3), keepdim=True), trust.sum((2, 3), keepdim=True)))
            pooled = [(sums.unflatten(1, (HEADS, -1)) / weights[:, :, None]).flatten(1, 2) for sums, weights in totals]
        evidence = torch.cat([values, *(each.to(values.dtype).expand_as(values) for each in pooled)], dim=1)
        features = self.mix(evidence).relu()
        features = features + self.judge(features).relu()
        with torch.autocast(planes.device.type, enabled=False):
            log_levels, error, verdicts = self.last(features.float()).split([2 * SCALES, 1, len(VERDICTS)], dim=1)
        return Reading(log_levels, error, verdicts, features)

    def _cell_features(self, planes: Tensor, bend: Tensor) -> Tensor:
        depth = (functional.avg_pool2d(planes[:, :1], CELL) / 255).asinh()
        tones = self.tones(torch.cat([depth, (BEND_UNIT * bend).tanh()], dim=1))
        features = self._codes(0, planes)
        for level, (down, join, block) in enumerate(zip(self.downs, self.joins, self.blocks, strict=True), 1):
            planes, features = halved(planes), down(features)
            tone = functional.hardtanh(functional.avg_pool2d(planes, 2) / (2**level * 255))
            tone = tone.contiguous(memory_format=torch.channels_last)
            features = features + join(torch.cat([self._codes(level, planes), tone], dim=1))
            features = block(features + tones if level == len(self.blocks) else features)
        values: Tensor = self.values(features).relu()
        return values

    def _codes(self, level: int, planes: Tensor) -> Tensor:
        """Return each code's logarithmic size, and its sign and share beside the others."""
        codes = self.analyses[level](planes)
        codes = codes.bfloat16() if torch.is_autocast_enabled(planes.device.type) else codes
        energy = codes * codes + FAINT**2
        return torch.cat([energy.log() / 4 - 0.5, codes * energy.mean(dim=1, keepdim=True).rsqrt()], dim=1)
