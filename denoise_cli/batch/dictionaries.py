"""Dictionary files, and training a dictionary on a set of images."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from denoise_cli.batch import frames
from denoise_cli.batch.job import FileOptions, Job, Workspace, cause_of
from denoise_cli.batch.scoring import measurements
from denoise_cli.imagefile.atomic import replacing
from denoise_cli.imagefile.picture import Frame, ImageFileError, Picture
from denoise_cli.methods.dictionary import as_dictionary, opponent_planes, random_patches
from denoise_cli.planes.arrays import Floats
from denoise_cli.runtime.errors import UsageError


def load_dictionary(path: Path) -> Floats:
    try:
        # Mapped, so that a header cannot ask for more memory than the file has bytes.
        array = np.lib.format.open_memmap(path, mode="r")
    except OSError as error:
        raise UsageError(f"{path}: {cause_of(error)}; --dictionary takes learned, dct or a .npy file") from error
    except Exception as error:
        raise UsageError(f"{path}: not a whole .npy file of numbers; make one with denoise train-dictionary") from error
    try:
        dictionary = as_dictionary(array)
    except ValueError as error:
        raise UsageError(f"{path}: the {error}") from error
    assert dictionary is not None
    return dictionary


def save_dictionary(dictionary: Floats, path: Path) -> None:
    try:
        with replacing(path) as file:
            np.save(file, dictionary, allow_pickle=False)
    except OSError as error:
        raise ImageFileError(f"cannot write {path}: {cause_of(error)}") from error


def training_patches(
    jobs: Sequence[Job], options: FileOptions, size: int, count: int, seed: int, failed: Callable[[Job, str], None]
) -> Floats:
    """About `count` patches on the 0..255 scale, in equal shares from the images that can be read."""
    rng, gathered = np.random.default_rng(seed), [np.empty((0, size * size), np.float32)]
    for job in jobs:
        try:
            picture = Workspace(job, options).read_input()
        except (ImageFileError, OSError, MemoryError) as error:
            failed(job, cause_of(error))
            continue
        parts = [(frame, part) for frame in picture.shown for part in frames.parts(frame)]
        for frame, part in parts:
            planes, _ = opponent_planes(measurements(frame)[..., part], frames.data_range(frame, part))
            gathered.append(random_patches(planes, size, math.ceil(count / len(jobs) / len(parts) / len(planes)), rng))
    return np.concatenate(gathered)


def atoms_picture(dictionary: Floats, zoom: int = 4) -> Picture:
    """The atoms on a grid, each around mid-grey at full contrast."""
    size, count = math.isqrt(len(dictionary)), dictionary.shape[1]
    side = math.ceil(math.sqrt(count))
    atoms = np.zeros((side * side, size, size), np.uint8)
    atoms[:count] = np.rint(127.5 + 127.5 * dictionary / np.abs(dictionary).max(axis=0)).T.reshape(-1, size, size)
    cells = np.pad(atoms.repeat(zoom, axis=1).repeat(zoom, axis=2), [(0, 0), (1, 1), (1, 1)])
    grid = cells.reshape(side, side, *cells.shape[1:]).swapaxes(1, 2).reshape(side * cells.shape[1], -1)
    return Picture((Frame.of(grid),), "PNG")
