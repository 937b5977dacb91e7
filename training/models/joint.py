"""The meter and a filter, joined: the filter is told what the meter reads in each cell."""

import torch
from torch import Tensor, nn

from denoise_cli.network.filter import LEAST_LEVEL
from denoise_cli.network.spectrum import CHROMA_RANGE, SCALES
from training.models.filter import Filter
from training.models.layers import HINTS
from training.models.meter import POOLED, Meter, Reading


class Joint(nn.Module):
    """Planes are on the 0..255 scale, less 128."""

    def __init__(self) -> None:
        super().__init__()
        self.meter, self.filter = Meter(), Filter(matching=False)
        self.hints = nn.Conv2d(POOLED, HINTS, 1, bias=False)
        self.hints.weight.data.zero_()

    def forward(self, planes: Tensor, colour: Tensor) -> tuple[Tensor, Reading]:
        """Return the noise, and the reading."""
        reading = self.meter(planes)
        colour = colour[:, None, None, None]
        luminance, chroma = reading.levels.split(SCALES, dim=1)
        luminance = (luminance.square() + LEAST_LEVEL**2).sqrt()
        first, second = (levels[:, :3].square().mean(dim=1, keepdim=True).sqrt() for levels in (luminance, chroma))
        second = second.clamp(*(bound * first for bound in CHROMA_RANGE))
        shapes = [(levels / unit).clamp(max=9).sqrt() - 1 for levels, unit in ((luminance, first), (chroma, second))]
        description = [colour.expand_as(first), shapes[0], colour * shapes[1], colour * (second / first).log() / 2]
        units = torch.cat([first, second], dim=1)
        noise = self.filter.noise(planes, torch.cat(description, dim=1), self.hints(reading.features), units)
        by_pixel = nn.functional.interpolate(units, planes.shape[2:], mode="bilinear")
        return noise * torch.cat([by_pixel[:, :1], (colour * by_pixel[:, 1:]).expand(-1, 2, -1, -1)], dim=1), reading
