"""The meter and a filter, joined. The filter gets the meter's reading of the noise, or one that it is told."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from denoise_cli.auto.network.meter import CLEAN, LEAST_LEVEL
from denoise_cli.auto.network.spectrum import CHROMA_RANGE, SCALES
from training.models.filter import Filter, Size
from training.models.layers import HINTS
from training.models.meter import POOLED, Meter, Reading


class Denoiser(nn.Module):
    """Planes are on the networks' `Scale`."""

    def __init__(self, size: Size) -> None:
        super().__init__()
        self.meter, self.filter = Meter(), Filter(size)
        self.hints = nn.Conv2d(POOLED, HINTS, 1, bias=False)
        self.hints.weight.data.zero_()

    def forward(self, planes: Tensor, colour: Tensor, bend: Tensor, told: Tensor) -> tuple[Tensor, Reading | None]:
        """Return the noise, and the meter's reading. `told` holds the levels of the last examples, which need none."""
        blind = len(planes) - len(told)
        levels, reading = told, None
        hints, shares = told.new_zeros(len(told), HINTS, *told.shape[2:]), torch.ones_like(told[:, :1])
        if blind:
            reading = self.meter(planes[:blind], bend[:blind])
            clean = reading.verdicts[:, :1].float().sigmoid()
            own = ((CLEAN[1] - clean) / (CLEAN[1] - CLEAN[0])).clamp(0, 1)
            # The ramp is flat where most mistakes lie, so the verdict learns from their cost as if it were not.
            own = (own + clean).detach() - clean
            levels, shares = torch.cat([reading.levels, levels]), torch.cat([own, shares])
            hints = torch.cat([self.hints(reading.features), hints])
        colour = colour[:, None, None, None]
        description, units = _described(levels, colour, bend)
        noise = self.filter(planes, description, hints, units)
        size = planes.shape[2:]
        factors = functional.interpolate(units, size, mode="bilinear") * functional.interpolate(shares, size)
        return noise * torch.cat([factors[:, :1], (colour * factors[:, 1:]).expand(-1, 2, -1, -1)], dim=1), reading


def _described(levels: Tensor, colour: Tensor, bend: Tensor) -> tuple[Tensor, Tensor]:
    """Split the levels into a description that has no unit, and one unit each for luminance and chroma."""
    luminance, chroma = levels.split(SCALES, dim=1)
    luminance, chroma = (luminance.square() + LEAST_LEVEL**2).sqrt(), chroma.clamp(min=0.02)
    first, second = (each[:, :3].square().mean(dim=1, keepdim=True).sqrt() for each in (luminance, chroma))
    second = second.clamp(*(bound * first for bound in CHROMA_RANGE))
    shapes = [(each / unit).clamp(max=9).sqrt() - 1 for each, unit in ((luminance, first), (chroma, second))]
    in_colour = [colour * shapes[1], colour * (second / first).log() / 2]
    description = [colour.expand_as(first), shapes[0], *in_colour, (bend * first).tanh()]
    return torch.cat(description, dim=1), torch.cat([first, second], dim=1)
