"""The originals of a stack's frames, from when `--in-place --resume` replaces the first until it has replaced the last.

Each result depends on the frames around it, so a run that is resumed needs those that are gone by then.
"""

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from denoise_cli.runtime.atomic import Source, replacing

FOLDER = ".denoise-originals"


def place_of(frame: Path) -> Path:
    return frame.parent / FOLDER / frame.name


def keep(frame: Path) -> None:
    with frame.open("rb") as original, replacing(place_of(frame), Source(frame)) as copy:
        shutil.copyfileobj(original, copy)
        copy.flush()
        os.fsync(copy.fileno())


def discard(frames: Iterable[Path]) -> None:
    for place in map(place_of, frames):
        with suppress(OSError):  # The folder goes with the last of them.
            place.unlink(missing_ok=True)
            place.parent.rmdir()
