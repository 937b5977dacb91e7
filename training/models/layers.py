"""The layers that the filters and the noise estimator are made of."""

import torch
from torch import Tensor, nn
from torch.nn import functional

HIDDEN = {32: 16, 48: 32, 64: 48, 96: 64}  # A block's hidden width, by its own.
HINTS = 32


def spread(cells: Tensor, size: torch.Size, mode: str = "nearest") -> Tensor:
    """Resize a map of cells to the last two lengths of `size`. A single cell is left to broadcast."""
    if cells.shape[2:] in ((1, 1), size[2:]):
        return cells
    if cells.shape[2] > size[2]:
        return functional.avg_pool2d(cells, cells.shape[2] // size[2])
    resized: Tensor = functional.interpolate(cells, size[2:], mode=mode)
    return resized


def halved(planes: Tensor) -> Tensor:
    """Apply Haar's low-pass, which keeps the level of white noise."""
    return 2 * functional.avg_pool2d(planes, 2)


class Analysis(nn.Module):
    """Filters of zero mean on 2x2 cells of the three planes, so that an offset changes nothing."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.randn(width, 12, 3, 3) / 10)

    def forward(self, planes: Tensor, units: Tensor | None = None) -> Tensor:
        """Return the codes, divided by any map of `units` for luminance and chroma.

        Dividing the picture itself would turn a step in the noise level into an edge.
        """
        # Faint noise on a strong edge needs more digits than bfloat16 has.
        with torch.autocast(planes.device.type, enabled=False):
            by_plane = self.weight.reshape(len(self.weight), 3, -1)
            kernel = (by_plane - by_plane.mean(dim=2, keepdim=True)).reshape(self.weight.shape)
            cells = functional.pad(functional.pixel_unshuffle(planes, 2), (1, 1, 1, 1), mode="replicate")

            def codes(channels: slice) -> Tensor:
                return functional.conv2d(
                    cells[:, channels].contiguous(memory_format=torch.channels_last), kernel[:, channels]
                )

            if units is None:
                return codes(slice(None))
            luminance, chroma = codes(slice(4)), codes(slice(4, None))
            factors = 1 / spread(units, luminance.shape, "bilinear")
            return torch.addcmul(luminance * factors[:, :1], chroma, factors[:, 1:])


class Block(nn.Module):
    """A residual block in which half of the hidden layer gates the other half. Hints about the noise shift both."""

    def __init__(self, width: int, hinted: bool = True) -> None:
        super().__init__()
        self.first = nn.Conv2d(width, 2 * HIDDEN[width], 3, padding=1, bias=not hinted)
        self.second = nn.Conv2d(HIDDEN[width], width, 3, padding=1, bias=False)
        self.second.weight.data *= 0.3
        if hinted:
            self.shift = nn.Conv2d(HINTS, 2 * HIDDEN[width], 1)
            self.shift.weight.data *= 0.3

    def forward(self, features: Tensor, hints: Tensor | None = None) -> Tensor:
        hidden = self.first(features)
        if hints is not None:
            hidden = hidden.add_(spread(self.shift(hints), hidden.shape))
        values, gates = hidden.chunk(2, dim=1)
        result: Tensor = features + self.second(values * functional.hardtanh(gates))
        return result
