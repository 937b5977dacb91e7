"""The filter: a small U-Net that predicts a picture's noise."""

from itertools import pairwise

from torch import Tensor, nn
from torch.nn import functional

from denoise_cli.network.filter import CEILING, DEPTHS, DESCRIPTION, KNEE
from denoise_cli.network.matching import WINDOW
from training.models.layers import HINTS, Analysis, Block, halved, spread
from training.models.matching import Matching

WIDTHS = (48, 64, 96, 96)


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

    def __init__(self, matching: bool) -> None:
        super().__init__()
        steps = list(pairwise(WIDTHS))
        self.hints = nn.Linear(DESCRIPTION, HINTS)
        self.analyses = nn.ModuleList(Analysis(width) for width in WIDTHS)
        self.gains = nn.ModuleList(nn.Conv2d(HINTS, width, 1) for width in WIDTHS)
        self.encoders = nn.ModuleList(map(Blocks, WIDTHS, DEPTHS))
        self.decoders = nn.ModuleList(map(Blocks, WIDTHS, DEPTHS))
        self.downs = nn.ModuleList(nn.Conv2d(fine, coarse, 2, 2, bias=False) for fine, coarse in steps)
        self.ups = nn.ModuleList(nn.Conv2d(coarse, 4 * fine, 1, bias=False) for fine, coarse in steps)
        self.gate = nn.Conv2d(WIDTHS[0], WIDTHS[0], 1)
        self.last = nn.Conv2d(WIDTHS[0], 12, 3, padding=1, bias=False)
        self.matchings = nn.ModuleList(Matching(WIDTHS[0], WINDOW, shifted) for shifted in (True, False) if matching)
        for name, weight in self.named_parameters():
            if name.startswith(("last", "gains")):
                weight.data *= 0.1

    def noise(
        self, planes: Tensor, description: Tensor, extra: Tensor | float = 0, units: Tensor | None = None
    ) -> Tensor:
        """Return the noise, in `units`. Without them, the planes must be in units of the noise.

        `description`, `extra` hints and `units` are maps of cells, or hold one cell for the whole picture.
        """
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
        for level in reversed(range(1, len(WIDTHS))):
            features = self.ups[level - 1](self.decoders[level](features, hints))
            features = skips.pop() + functional.pixel_shuffle(features, 2)
        before, after = self.decoders[0]
        features = before(features, hints)
        features = after(self.matchings[1](features) if self.matchings else features, hints)
        return functional.pixel_shuffle(self.last(features + codes[0] * self.gate(features)), 2).float()


class WhiteFilter(Filter):
    """The filter for white noise of level 1."""

    def __init__(self) -> None:
        super().__init__(matching=True)

    def forward(self, planes: Tensor, colour: Tensor) -> Tensor:
        return self.noise(planes, functional.pad(colour[:, None], (0, DESCRIPTION - 1))[..., None, None])
