"""What a DICOM header says: whether it has a picture, where each frame lies, and which frames are neighbours."""

import logging
import math
import warnings
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pydicom
from pydicom.valuerep import VR

from denoise_cli.planes.arrays import Array

logging.getLogger("pydicom").setLevel(logging.CRITICAL + 1)

FIRST_TAG = 0x00030000  # Lower ones belong to the transfer or the file, and are no part of the object.
TYPES = {None, *(each.value for each in VR)}  # An element of any other is read as of unknown type.
NEIGHBOURING = 1.5  # The most that the middles of two neighbours lie apart, in thicknesses of a slice.
USUAL_THICKNESS = 2.0  # In millimetres, for slices that do not say.
# Frames that differ in any of these show different things, or are stored differently.
ALIKE = (
    *("SeriesInstanceUID", "Rows", "Columns", "BitsAllocated", "BitsStored", "PixelRepresentation", "PixelSpacing"),
    *("PhotometricInterpretation", "ImageType", "FrameType", "EchoTime", "EffectiveEchoTime", "DiffusionBValue"),
    *(
        "DiffusionGradientOrientation",
        "InversionTime",
        "TemporalPositionIdentifier",
        "TemporalPositionIndex",
        "StackID",
    ),
)


def parsed(file: BinaryIO | Path, **options: Any) -> Any:
    """Return the dataset. One without the file's own header gets the transfer syntax that it was read in."""
    dataset = pydicom.dcmread(file, force=True, **options)
    if not dataset.file_meta.get("TransferSyntaxUID"):
        is_implicit, is_little = dataset.original_encoding
        syntax = pydicom.uid.ExplicitVRLittleEndian if is_little else pydicom.uid.ExplicitVRBigEndian
        dataset.file_meta.TransferSyntaxUID = pydicom.uid.ImplicitVRLittleEndian if is_implicit else syntax
    del dataset[:FIRST_TAG]
    for element in [element for element in dataset.values() if element.VR not in TYPES]:
        dataset[element.tag] = element._replace(VR="UN")  # type: ignore[union-attr]
    return dataset


def class_of(dataset: Any) -> str:
    """Return the name of the object's class, such as "CT Image Storage"."""
    found = dataset.get("SOPClassUID") or dataset.file_meta.get("MediaStorageSOPClassUID")
    return str(getattr(found, "name", found or ""))


def has_no_picture(dataset: Any) -> bool:
    """Return whether it is a report, a plan, a directory or the like. A picture that was cut short is not."""
    name = class_of(dataset)
    return (
        bool(name)
        and "Image Storage" not in name
        and not any(key in dataset for key in ("PixelData", "FloatPixelData", "DoubleFloatPixelData"))
        and ("Rows" not in dataset or "Spectroscopy" in name)
    )


class FrameHeader:
    """One frame's attributes. A file of many frames keeps them in groups, which are shared or the frame's own."""

    def __init__(self, dataset: Any, index: int = 0) -> None:
        own = (dataset.get("PerFrameFunctionalGroupsSequence") or [])[index : index + 1]
        groups = [*own, *(dataset.get("SharedFunctionalGroupsSequence") or [])]
        items = [
            each.value[0]
            for group in groups
            for each in group
            if each.VR == "SQ" and each.value and not each.is_private
        ]
        self.places = [*items, dataset]

    def get(self, keyword: str) -> Any:
        return next((value for place in self.places if (value := place.get(keyword)) not in (None, "")), None)

    def numbers(self, keyword: str, count: int) -> Array | None:
        try:
            found = np.array(self.get(keyword), float).ravel()
        except (TypeError, ValueError):
            return None
        return found if len(found) == count and np.isfinite(found).all() else None

    def number(self, keyword: str, default: float) -> float:
        found = self.numbers(keyword, 1)
        return default if found is None else float(found[0])


@dataclass(frozen=True)
class Slice:
    """`position` is that of the first pixel, and `directions` those of a row, of a column and of the slice's normal.

    All are in the patient's millimetres: left, back and up. Slices of another `kind` are never neighbours.
    """

    kind: Hashable
    position: Array
    directions: Array
    thickness: float
    number: float

    @classmethod
    def of(cls, header: FrameHeader) -> "Slice | None":
        position, axes = header.numbers("ImagePositionPatient", 3), header.numbers("ImageOrientationPatient", 6)
        if position is None or axes is None:
            return None
        is_whole = header.number("RescaleSlope", 1) == 1 and header.number("RescaleIntercept", 0)
        kind = (*(str(header.get(keyword)) for keyword in ALIKE), tuple(axes.round(2).tolist()), str(is_whole))
        directions = np.array([axes[:3], axes[3:], np.cross(axes[:3], axes[3:])])
        thickness = header.number("SliceThickness", 0) or USUAL_THICKNESS
        return cls(kind, position, directions, thickness, header.number("InstanceNumber", 0))

    @property
    def depth(self) -> float:
        return round(float(self.position @ self.directions[2]), 4)


def runs_of_neighbours(slices: Sequence[Slice]) -> list[list[int]]:
    """Return the indices of the slices, in runs that go through the body in order of position.

    Where several lie in one place, as in a series over time, the n-th of each place belong together.
    """
    volumes, seen = defaultdict[Hashable, list[int]](list), Counter[Hashable]()
    for index in sorted(range(len(slices)), key=lambda index: slices[index].number):
        place = slices[index].kind, slices[index].depth
        volumes[slices[index].kind, seen[place]].append(index)
        seen[place] += 1
    runs = list[list[int]]()
    for volume in volumes.values():
        last = None
        for index in sorted(volume, key=lambda index: slices[index].depth):
            own = slices[index]
            if last is None or math.dist(own.position, last.position) > NEIGHBOURING * own.thickness:
                runs.append([])
            runs[-1].append(index)
            last = own
    return runs


def glance(path: Path) -> Slice | bool:
    """Return where a file of one whole frame lies. For any other, return whether it may hold a picture."""
    try:
        with warnings.catch_warnings(action="ignore"):
            dataset = parsed(path, defer_size=1024)
            if has_no_picture(dataset):
                return False
            pixels, header = dataset.get_item("PixelData", keep_deferred=True), FrameHeader(dataset)
            is_whole = pixels.length == 0xFFFFFFFF or pixels.value_tell + pixels.length <= path.stat().st_size
            is_single = header.number("NumberOfFrames", 1) <= 1 and "Image Storage" in class_of(dataset)
            return (is_whole and is_single and Slice.of(header)) or True
    except Exception:  # Reading it in earnest will say what is wrong.
        return True
