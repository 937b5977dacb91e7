"""The clean pictures and real pairs to train on, and random crops of them."""

import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from numpy.random import Generator
from PIL import Image

from denoise_cli.planes.arrays import Array, Floats
from training.simulation.sampling import pick

FOLDERS = {"photos": 0.64, "interiors": 0.14, "textures": 0.13, "comics": 0.09}  # With their shares of the crops.
PAIRS = ("phones/clean", "phones/noisy")
VALIDATION = 12  # Every twelfth file of each folder is kept out of training.
DRAWINGS = 250  # Of each kind. Drawing one takes longer than learning from it, so they are kept.

Cutter = Callable[[int], Floats]  # From a side to a new random (side, side, channels) crop of one picture.
Drawing = Callable[[Generator], Floats]


def files_in(data: Path, folder: str) -> list[Path]:
    return sorted((data / folder).glob("*.webp"))


class Pictures:
    """The training set in the folder `data`, or its validation set. Files are read when they are first needed."""

    def __init__(self, data: Path, *, validation: bool) -> None:
        self._validation = validation
        self._files = {
            folder: [
                path for index, path in enumerate(files_in(data, folder)) if (index % VALIDATION == 0) == validation
            ]
            for folder in (*FOLDERS, *PAIRS)
        }

    def photograph(self, rng: Generator, zoom: float = 1.0) -> Cutter:
        """Choose a picture. It is enlarged by `zoom`, often loses contrast, and at times has its channels swapped."""
        files = self._files[pick(rng, {folder: share for folder, share in FOLDERS.items() if self._files[folder]})]
        photograph = _read(files[rng.integers(len(files))])
        order = rng.permutation(3) if rng.random() < 0.25 else np.arange(3)
        gain = np.float32(min(1, rng.uniform(0.5, 1.8)))

        def cut(side: int) -> Floats:
            span = min(side / zoom, min(photograph.size) - 1)
            left, top = (int(rng.integers(int(length - span))) for length in photograph.size)
            crop = photograph.resize((side, side), Image.Resampling.LANCZOS, (left, top, left + span, top + span))
            return _turned(np.asarray(crop)[..., order], rng) * gain

        return cut

    def drawing(self, rng: Generator, kind: Drawing) -> Cutter:
        return _cutter(_drawn(kind, int(rng.integers(DRAWINGS)) + DRAWINGS * self._validation), rng)

    def pair(self, rng: Generator) -> Cutter:
        """Choose a real pair. Its crops have six channels: the clean picture's R, G and B, then the noisy one's."""
        index = rng.integers(len(self._files[PAIRS[0]]))
        return _cutter(np.dstack([np.asarray(_read(self._files[folder][index])) for folder in PAIRS]), rng)


@cache
def _read(path: Path) -> Image.Image:
    with Image.open(path) as image:
        return image.convert("RGB")


@cache
def _drawn(kind: Drawing, number: int) -> Floats:
    return kind(np.random.default_rng([zlib.crc32(kind.__name__.encode()), number]))


def _cutter(picture: Array, rng: Generator) -> Cutter:
    def cut(side: int) -> Floats:
        top, left = (rng.integers(length - side + 1) for length in picture.shape[:2])
        return _turned(picture[top : top + side, left : left + side], rng)

    return cut


def _turned(crop: Array, rng: Generator) -> Floats:
    return np.rot90(crop[:: rng.choice([1, -1])], int(rng.integers(4))).astype(np.float32)
