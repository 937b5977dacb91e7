"""The clean pictures and real pairs to train on, and random crops of them."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator
from PIL import Image

from denoise_cli.planes.arrays import Array, Floats
from training import drawings

HELD_OUT = 12  # Every twelfth photograph and pair is kept out of training, to log progress on.
DRAWINGS = 1000

Cutter = Callable[[int], Floats]  # From a side to a new random (side, side, channels) crop of one picture.


@dataclass(frozen=True)
class Pictures:
    """A pair is (H, W, 6): the clean picture's R, G and B, then the noisy one's."""

    photographs: list[Image.Image]
    pairs: list[Array]
    drawn: dict[str, list[Floats]]

    @classmethod
    def load(cls, folder: Path, rng: Generator, *, held_out: bool) -> "Pictures":
        def files(name: str) -> list[Path]:
            found = sorted((folder / name).glob("*.webp"))
            return [path for index, path in enumerate(found) if (index % HELD_OUT == 0) == held_out]

        def read(path: Path) -> Image.Image:
            return Image.open(path).convert("RGB")

        count = DRAWINGS // HELD_OUT if held_out else DRAWINGS
        return cls(
            [read(path) for path in files("photos")],
            [np.dstack([read(path), read(folder / "phones/noisy" / path.name)]) for path in files("phones/clean")],
            {
                draw.__name__: [draw(rng) for _ in range(round(share * count))]
                for draw, share in drawings.SHARES.items()
            },
        )

    def photograph(self, rng: Generator, zoom: float = 1.0) -> Cutter:
        """Enlarged by `zoom`, often with less contrast, and at times with its colours in another order."""
        photograph = self.photographs[rng.integers(len(self.photographs))]
        order = rng.permutation(3) if rng.random() < 0.25 else np.arange(3)
        gain = np.float32(min(1, rng.uniform(0.5, 1.8)))

        def cut(side: int) -> Floats:
            span = side / zoom
            left, top = (int(rng.integers(length - span)) for length in photograph.size)
            crop = photograph.resize((side, side), Image.Resampling.LANCZOS, (left, top, left + span, top + span))
            return _turned(np.asarray(crop)[..., order], rng) * gain

        return cut

    def drawing(self, rng: Generator, *kinds: str) -> Cutter:
        """Of one of these kinds, or of any."""
        pool = [picture for kind in kinds or self.drawn for picture in self.drawn[kind]]
        return _cutter(pool[rng.integers(len(pool))], rng)

    def pair(self, rng: Generator) -> Cutter:
        return _cutter(self.pairs[rng.integers(len(self.pairs))], rng)


def _cutter(picture: Array, rng: Generator) -> Cutter:
    def cut(side: int) -> Floats:
        top, left = (rng.integers(length - side + 1) for length in picture.shape[:2])
        return _turned(picture[top : top + side, left : left + side], rng)

    return cut


def _turned(crop: Array, rng: Generator) -> Floats:
    return np.rot90(crop[:: rng.choice([1, -1])], int(rng.integers(4))).astype(np.float32)
