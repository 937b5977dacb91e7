"""The rounds of each effort. The figures come from a search on Set12 and Kodak crops at sigma 10 to 75."""

from dataclasses import dataclass

import numpy as np

from denoise_cli.methods.auto.ridge import Round


@dataclass(frozen=True)
class _Effort:
    """Pairs are the values in the first and the last round. The noise kept falls from `keep` along `curve`."""

    sizes: tuple[int, ...]
    count: int
    step: int
    reach: int
    roughness: tuple[float, float]
    ridge: tuple[float, float]
    keep: float
    curve: float
    removed: float
    push: float


EFFORTS = {
    "high": _Effort((6, 7, 7, 8), 32, 7, 21, (0.9, 0.5), (0.5, 1.1), 0.85, 1.25, 0.85, 0.05),
    "max": _Effort((5, 7, 10, 6) * 2, 48, 5, 24, (1.0, 0.3), (0.5, 1.5), 1.05, 1.0, 0.95, 0.3),
}
FIRST_ROUGHNESS = 0.3  # The first z is the noisy image itself.
# Fainter pictures need larger patches: (the picture's deviation in units of the noise, factor on their side).
SIZE_BY_CONTRAST = ((0.7, 2.0, 5.0), (1.25, 1.0, 0.8))


def rounds_for(effort: str, contrast: float) -> list[Round]:
    settings, factor = EFFORTS[effort], float(np.interp(contrast, *SIZE_BY_CONTRAST))
    last, rounds = len(settings.sizes) - 1, []
    for index, size in enumerate(settings.sizes):
        roughness, ridge = (float(np.interp(index, (0, last), ends)) for ends in (settings.roughness, settings.ridge))
        rounds.append(
            Round(
                size=round(size * factor),
                count=settings.count,
                step=round(settings.step * factor),
                reach=settings.reach,
                roughness=roughness if index else FIRST_ROUGHNESS,
                ridge=ridge,
                keep=settings.keep * (1 - (index + 1) / (last + 1)) ** settings.curve,
                removed=settings.removed,
                push=settings.push if index else 0.0,
            )
        )
    return rounds
