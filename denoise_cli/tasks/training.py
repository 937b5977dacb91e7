"""The task of `train-dictionary`: K-SVD on patches from a set of images."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from denoise_cli.imagefile.picture import Frame, ImageFileError, Picture
from denoise_cli.methods.dictionary import dct_dictionary, error_bound, improve, opponent_planes, random_patches
from denoise_cli.planes.arrays import Floats
from denoise_cli.planes.scale import LARGEST_SIGMA
from denoise_cli.runtime.errors import UsageError
from denoise_cli.runtime.parallel import computing
from denoise_cli.runtime.progress import equal_parts
from denoise_cli.sparse.codes import energy
from denoise_cli.tasks import frames
from denoise_cli.tasks.job import FileOptions, Job, Workspace, cause_of


@dataclass(frozen=True)
class Training:
    """`sigma` is on the 0..255 scale."""

    sigma: float
    patch_size: int
    atoms: int
    patches: int
    iterations: int
    seed: int

    def __post_init__(self) -> None:
        if math.isqrt(self.atoms) ** 2 != self.atoms:
            raise UsageError(f"--atoms must be a square number, not {self.atoms}")

    def gather(self, jobs: Sequence[Job], options: FileOptions, failed: Callable[[Job, str], None]) -> Floats:
        """Patches on the 0..255 scale, in equal shares from the images that can be read."""
        rng, gathered = np.random.default_rng(self.seed), [np.empty((0, self.patch_size**2), np.float32)]
        for job in jobs:
            try:
                picture = Workspace(job, options).read_input()
            except (ImageFileError, OSError, MemoryError) as error:
                failed(job, cause_of(error))
                continue
            layers = [layer for frame in picture.shown for layer in frames.layers(frame)]
            for layer in layers:
                with computing():
                    planes, _ = opponent_planes(layer.values, layer.data_range)
                    share = math.ceil(self.patches / len(jobs) / len(layers) / len(planes))
                    gathered.append(random_patches(planes, self.patch_size, share, rng))
        return np.concatenate(gathered)

    def learn(self, patches: Floats) -> Floats:
        sigma = min(self.sigma, LARGEST_SIGMA)
        if not (energy(patches) > error_bound(self.patch_size**2, sigma)).any():
            raise UsageError("the images have no detail above --sigma to learn from; lower it, or choose others")
        atoms = dct_dictionary(self.patch_size, self.atoms)
        for _ in equal_parts(range(self.iterations)):
            atoms = improve(atoms, patches, sigma)
        return atoms


def atoms_picture(dictionary: Floats, zoom: int = 4) -> Picture:
    """The atoms on a grid, each around mid-grey at full contrast."""
    size, count = math.isqrt(len(dictionary)), dictionary.shape[1]
    side = math.ceil(math.sqrt(count))
    atoms = np.zeros((side * side, size, size), np.uint8)
    atoms[:count] = np.rint(127.5 + 127.5 * dictionary / np.abs(dictionary).max(axis=0)).T.reshape(-1, size, size)
    cells = np.pad(atoms.repeat(zoom, axis=1).repeat(zoom, axis=2), [(0, 0), (1, 1), (1, 1)])
    grid = cells.reshape(side, side, *cells.shape[1:]).swapaxes(1, 2).reshape(side * cells.shape[1], -1)
    return Picture((Frame.of(grid),), "PNG")
