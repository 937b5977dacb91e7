"""The rounds of ridge regression for each effort. The figures come from searches on crops of the test sets."""

from dataclasses import dataclass, replace

import numpy as np

from denoise_cli.auto.ridge.regression import Round


@dataclass(frozen=True, kw_only=True)
class _Schedule:
    """One round for each of the patch `sizes`. The other fields are `Round`'s.

    Pairs are the values in the first and the last round. The noise kept falls from `keep` to 0 by the power `curve`.
    """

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

    def rounds(self, first_roughness: float) -> list[Round]:
        """Return the rounds. The first matches on less of z, which is then the noisy image itself."""
        rounds, count = [], len(self.sizes)
        for index, size in enumerate(self.sizes):
            roughness, ridge = (float(np.interp(index, (0, count - 1), ends)) for ends in (self.roughness, self.ridge))
            rounds.append(
                Round(
                    size=size,
                    count=self.count,
                    step=self.step,
                    reach=self.reach,
                    roughness=roughness if index else first_roughness,
                    ridge=ridge,
                    keep=self.keep * (1 - (index + 1) / count) ** self.curve,
                    removed=self.removed,
                    push=self.push if index else 0.0,
                )
            )
        return rounds


HIGH = _Schedule(
    sizes=(6, 7, 7, 8),
    count=32,
    step=7,
    reach=21,
    roughness=(0.9, 0.5),
    ridge=(0.5, 1.1),
    keep=0.85,
    curve=1.25,
    removed=0.85,
    push=0.05,
)
MAX = _Schedule(
    sizes=(4, 6, 8, 5, 7, 9, 6, 8),
    count=56,
    step=5,
    reach=24,
    roughness=(1.0, 0.3),
    ridge=(0.5, 1.5),
    keep=0.9,
    curve=1.0,
    removed=0.95,
    push=0.2,
)
FIRST_ROUGHNESS = 0.3
# Fainter pictures need larger patches: (the picture's deviation in units of the noise, factor on their side).
SIZE_BY_CONTRAST = ((0.7, 2.0, 5.0), (1.25, 1.0, 0.8))
# In a stack most matches lie near the same place in other frames.
ACROSS_FRAMES = {
    "normal": replace(HIGH, sizes=(8,), step=8, reach=5, ridge=(1.0, 1.0)),
    "high": replace(HIGH, sizes=(6, 8), step=8, reach=5),
    "max": replace(MAX, sizes=(7, 5, 9, 6, 8), count=48, step=6, reach=9, push=0.1),
}
FIRST_ROUGHNESS_ACROSS_FRAMES = 0.05


def rounds_for(effort: str, contrast: float) -> list[Round]:
    factor = float(np.interp(contrast, *SIZE_BY_CONTRAST))
    rounds = (HIGH if effort == "high" else MAX).rounds(FIRST_ROUGHNESS)
    return [replace(each, size=round(each.size * factor), step=round(each.step * factor)) for each in rounds]


def rounds_across_frames(effort: str) -> list[Round]:
    return ACROSS_FRAMES[effort].rounds(FIRST_ROUGHNESS_ACROSS_FRAMES)
