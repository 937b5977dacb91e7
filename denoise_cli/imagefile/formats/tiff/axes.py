"""The axes and calibration that ImageJ, OME and tifffile give to a TIFF's pages."""

import json
import math
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import tifffile

from denoise_cli.imagefile.axes import OTHER, UNKNOWN, Calibration, Series, in_our_units
from denoise_cli.imagefile.structures import ome

LETTERS = {"T": "T", "Z": "Z", "C": "C", "S": "C", "Q": UNKNOWN, "I": UNKNOWN}  # From tifffile's.
UNITS = {3: "cm", 4: "mm", 5: "um"}  # Of ResolutionUnit. Dots per inch are for print, and measure nothing.


def series_of(tiff: tifffile.TiffFile, frames: dict[int, range]) -> tuple[Series, ...] | None:
    """`frames` are those of each page, by its number. None if the file names no axes, or names them wrongly."""
    first, count = tiff.pages.first, sum(map(len, frames.values()))
    try:
        if first.is_ome:
            return tuple(ome.series_in(ome.parsed(first.description), frames))
        if first.is_imagej:
            return _imagej(first, tiff.imagej_metadata or {}, count)
        calibration = Calibration.of(_pixel_size(first, UNITS.get(first.resolutionunit)))
        if first.is_shaped and (len(found := tuple(_shaped(tiff, frames, calibration))) < count or count == 1):
            return found
    except (ElementTree.ParseError, ArithmeticError, LookupError, TypeError, ValueError):
        return None
    if 1 < first.imagedepth == count:
        return (Series.of("Z", [count], calibration=calibration),)
    return (Series.of(UNKNOWN, [count], calibration=calibration),) if calibration.steps else None


def _pixel_size(page: tifffile.TiffPage, unit: object, row_unit: object = None) -> dict[str, float | None]:
    (across, width), (down, height) = (page.tags.valueof(code, (0, 1)) for code in (282, 283))
    return {
        "Y": in_our_units("Y", down and height / down, row_unit or unit),
        "X": in_our_units("X", across and width / across, unit),
    }


def _imagej(page: tifffile.TiffPage, said: dict[str, Any], count: int) -> tuple[Series, ...] | None:
    shape = [int(said.get(key, 1)) for key in ("frames", "slices", "channels")]
    shape[2] = 1 if page.samplesperpixel > 1 and math.prod(shape) != count else shape[2]
    steps = _pixel_size(page, unit := said.get("unit"), said.get("yunit")) | {
        "Z": in_our_units("Z", said.get("spacing", shape[1] > 1 and 1), said.get("zunit", unit)),
        "T": in_our_units("T", said.get("finterval"), said.get("tunit", "s")),
    }
    origin = {letter: -float(said.get(f"{letter.lower()}origin", 0)) * (steps[letter] or 0) for letter in "ZYX"}
    labels = said.get("Labels", ())
    names = (
        labels[: shape[2]] if isinstance(labels, list) and labels == labels[: shape[2]] * math.prod(shape[:2]) else ()
    )
    calibration = Calibration.of(steps, origin, names)
    if math.prod(shape) != count:
        return (Series.of(UNKNOWN, [count], calibration=calibration),)
    return (Series.of("TZC", shape, calibration=calibration),)


def _shaped(tiff: tifffile.TiffFile, frames: dict[int, range], calibration: Calibration) -> Iterator[Series]:
    """The first page of each series has the series' shape. In a file written page by page, each is a series."""
    end, count = 0, sum(map(len, frames.values()))
    for number, own in frames.items():
        if own.start < end:
            continue
        page = tiff.pages[number].aspage()
        described = json.loads(page.shaped_description or "")
        shape, plane = described["shape"], page.size // page.imagedepth
        leading = next((n for n in range(len(shape)) if math.prod(shape[n:]) == plane), 0)
        if (end := own.start + math.prod(shape[:leading])) > count:
            raise ValueError("more planes are described than stored")
        letters = described.get("axes", "")[:leading].ljust(leading, UNKNOWN)
        yield Series.of("".join(LETTERS.get(each, OTHER) for each in letters), shape[:leading], own.start, calibration)
