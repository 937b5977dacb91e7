"""From any folder of photographs to training data."""

import hashlib
import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from denoise_cli.imagefile import samples
from denoise_cli.imagefile.files import read_picture
from denoise_cli.imagefile.picture import ImageFileError
from denoise_cli.planes.arrays import Array
from denoise_cli.runtime.atomic import write_file
from training.simulation import cameras, files
from training.simulation.pictures import PAIRS, files_in

SHORTEST_SIDE, LONGEST_SIDE = 256, 1024  # The first is the most that an example is cut from.


def prepare(photographs: Path, data: Path, reduction: int) -> Iterator[str]:
    """Write each photograph to `data`, reduced so that its own grain and its JPEG blocks vanish. Yield a line on each.

    If `data` has no real pairs of noisy and clean pictures, each photograph also gives a simulated one.
    """
    has_pairs = any(not path.name.startswith("simulated-") for path in files_in(data, PAIRS[0]))
    for path in sorted(path for path in photographs.rglob("*") if path.is_file()):
        try:
            pixels = _reduced(path, reduction)
        except (ImageFileError, OSError) as error:
            yield f"{path}: left out: {error}"
            continue
        digest = hashlib.sha256(pixels.tobytes()).hexdigest()[:16]  # So a copy cannot land in both of the sets.
        _save(pixels, data / "photos" / f"{digest}.webp")
        if not has_pairs:
            clean = pixels[:SHORTEST_SIDE, :SHORTEST_SIDE]
            noisy = files.rounded(cameras.sensor(clean.astype(float), np.random.default_rng(int(digest, 16))))
            for folder, picture in zip(PAIRS, (clean, noisy), strict=True):
                _save(picture, data / folder / f"simulated-{digest}.webp")
        yield f"{path}: {digest}.webp"


def _reduced(path: Path, reduction: int) -> Array:
    frame = read_picture(path).developed().shown[0]
    image = Image.fromarray(samples.with_depth(samples.grey_as_rgb(samples.as_grey_or_rgb(frame)), 255).samples)
    factor = max(reduction, max(image.size) / LONGEST_SIDE)
    width, height = (round(length / factor) for length in image.size)
    if min(width, height) < SHORTEST_SIDE:
        raise ImageFileError(f"once reduced it is under {SHORTEST_SIDE} pixels a side; lower --reduce")
    return np.asarray(image.resize((width, height), Image.Resampling.LANCZOS))


def _save(pixels: Array, path: Path) -> None:
    Image.fromarray(pixels.astype(np.uint8)).save(file := io.BytesIO(), "WEBP", lossless=True, method=0)
    write_file(path, file.getvalue())
