"""The filter: a small U-Net that predicts a picture's noise."""

from dataclasses import dataclass
from itertools import pairwise

from torch import Tensor, nn
from torch.nn import functional

from denoise_cli.auto.network.filter import CEILING, KNEE
from denoise_cli.auto.network.matching import WINDOW
from training.models.layers import HINTS, Analysis, Block, halved, spread
from training.models.matching import Matching

DESCRIPTION = 11  # The number of inputs that describe the noise.


@dataclass(frozen=True)
class Size:
    """Each level's width, and its blocks on the way down and again on the way up. `matching` adds attention."""

    widths: tuple[int, ...]
    depths: tuple[int, ...]
    matching: bool


FULL, NARROW = Size((48, 64, 96, 96), (2, 2, 1, 1), True), Size((32, 48, 64, 64), (1, 1, 1, 1), False)


def compressed(codes: Tensor) -> Tensor:
    """Let codes grow as their square root above `KNEE`, and not at all above `CEILING`."""
    energy = (codes * codes).sum(dim=1, keepdim=True).float() / codes.shape[1]
    return codes * ((1 + energy / KNEE**2) * (1 + energy / CEILING**2)).rsqrt().sqrt().to(codes.dtype)


class Blocks(nn.ModuleList):
    def __init__(self, width: int, depth: int) -> None:
        super().__init__(Block(width) for _ in range(depth))

    def forward(self, features: Tensor, hints: Tensor) -> Tensor:
        for block in self:
            features = block(features, hints)
        return features


class Filter(nn.Module):
    """With `matching`, the finest level also looks for repeats. Sides are then multiples of 48, and else of 16."""

    def __init__(self, size: Size) -> None:
        super().__init__()
        widths, matching = size.widths, size.matching
        steps = list(pairwise(widths))
        self.hints = nn.Linear(DESCRIPTION, HINTS)
        self.analyses = nn.ModuleList(Analysis(width) for width in widths)
        self.gains = nn.ModuleList(nn.Conv2d(HINTS, width, 1) for width in widths)
        self.encoders = nn.ModuleList(map(Blocks, widths, size.depths))
        self.decoders = nn.ModuleList(map(Blocks, widths, size.depths))
        self.downs = nn.ModuleList(nn.Conv2d(fine, coarse, 2, 2, bias=False) for fine, coarse in steps)
        self.ups = nn.ModuleList(nn.Conv2d(coarse, 4 * fine, 1, bias=False) for fine, coarse in steps)
        self.gate = nn.Conv2d(widths[0], widths[0], 1)
        self.last = nn.Conv2d(widths[0], 12, 3, padding=1, bias=False)
        self.matchings = nn.ModuleList(Matching(widths[0], WINDOW, shifted) for shifted in (True, False) if matching)
        for name, weight in self.named_parameters():
            if name.startswith(("last", "gains")):
                weight.data *= 0.1

    def forward(self, planes: Tensor, description: Tensor, extra: Tensor, units: Tensor) -> Tensor:
        """Return the noise, in `units`. These, the `description` and the `extra` hints are maps of cells."""
        hints = self.hints(description.movedim(1, 3)).movedim(3, 1).relu() + extra
        codes, skips = [], list[Tensor]()
        for level, (analysis, gain) in enumerate(zip(self.analyses, self.gains, strict=True)):
            found = analysis(planes, units)
            gains = spread(1 + gain(hints), found.shape)
            codes.append(compressed(found.to(gains.dtype) * gains))
            features = codes[-1] + self.downs[level - 1](skips[-1]) if level else codes[-1]
            features = self.encoders[level](features, hints)
            skips.append(self.matchings[0](features) if self.matchings and not level else features)
            planes = halved(planes)
        features = skips.pop()
        for level in reversed(range(1, len(self.encoders))):
            features = self.ups[level - 1](self.decoders[level](features, hints))
            features = skips.pop() + functional.pixel_shuffle(features, 2)
        for index, block in enumerate(self.decoders[0]):
            features = block(self.matchings[1](features) if self.matchings and index else features, hints)
        return functional.pixel_shuffle(self.last(features + codes[0] * self.gate(features)), 2).float()
