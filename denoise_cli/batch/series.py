"""DICOM files, whose headers say whether they hold a picture, and which of them are neighbouring slices."""

import os
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from denoise_cli.batch.discovery import sniff
from denoise_cli.imagefile.formats import format_for
from denoise_cli.imagefile.formats.dicom import DICOM


@dataclass(frozen=True)
class Slices:
    """`others` are the objects with no picture. `places` have each slice's run of neighbours, from 1, and its rank."""

    others: frozenset[str] = frozenset()
    places: dict[str, tuple[int, int]] = field(default_factory=dict)

    @classmethod
    def among(cls, paths: Iterable[str]) -> "Slices":
        files = sorted(path for path in paths if format_for(path) in (DICOM, None) and sniff(Path(path)) == DICOM)
        if not files or not find_spec("pydicom"):
            return cls()
        from denoise_cli.imagefile.formats.dicom.header import glance, runs_of_neighbours

        found, folders = {path: glance(Path(path)) for path in files}, defaultdict[str, dict[str, Any]](dict)
        for path, own in found.items():
            if not isinstance(own, bool):
                folders[os.path.dirname(os.path.abspath(path))][path] = own
        named = [(list(own), runs_of_neighbours(list(own.values()))) for own in folders.values()]
        runs = [[names[index] for index in run] for names, own in named for run in own]
        places = {path: (number, rank) for number, run in enumerate(runs, 1) for rank, path in enumerate(run)}
        return cls(frozenset(path for path, own in found.items() if own is False), places)
