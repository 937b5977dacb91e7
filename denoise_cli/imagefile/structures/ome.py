"""OME-XML, in an OME-TIFF or an OME-Zarr: what it says of the planes, and how a result edits it."""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from denoise_cli.imagefile.axes import Calibration, Series, in_our_units

# What --strip keeps: the axes, the calibration, and where each image lies on a plate.
STRUCTURE = {"Image", "Pixels", "Channel", "TiffData", "UUID", "Plane", "MetadataOnly", "BinData", "BinaryOnly"}
STRUCTURE |= {"Plate", "Well", "WellSample", "ImageRef", "StructuredAnnotations"}
FREE_TEXT = ("Name", "Description", "Creator", "Fluor", "Status", "Timepoint", "Annotator")
MODULO = "openmicroscopy.org/omero/dimension/modulo"  # The annotations that hold further axes.


def parsed(xml: bytes | str) -> Element:
    """Return the root, with OME's own namespace taken out of the tags."""
    root = ElementTree.fromstring(xml.rstrip(b"\0") if isinstance(xml, bytes) else xml)
    if namespace := root.tag[1:].rpartition("}")[0]:
        for element in root.iter():
            element.tag = element.tag.removeprefix(f"{{{namespace}}}")
        root.set("xmlns", namespace)
    return root


def _written(root: Element) -> bytes:
    root.text = root.text or "\n"  # tifffile knows the description by its closing tag.
    return bytes(ElementTree.tostring(root, "UTF-8", xml_declaration=True))


def series_in(root: Element, frames: dict[int, range]) -> Iterator[Series]:
    """Yield what the file itself holds of each image. `frames` are those of each page, by its number."""
    taken, others = set[int](), other_files(root)
    for image in root.iterfind("Image"):
        for pixels in image.iterfind("Pixels"):
            pages = _places(pixels, others, len(frames))
            places = {frame: at for page, at in pages.items() for frame in frames.get(page, ()) if frame not in taken}
            taken |= set(places)
            if places:
                letters, held = _letters(pixels), sorted({at[_letters(pixels).index("C")] for at in places.values()})
                yield from Series.among(places, letters, _calibration(pixels, held), image.get("Name", ""))


def _letters(pixels: Element) -> str:
    return pixels.attrib["DimensionOrder"][:1:-1]


def _samples(pixels: Element) -> int:
    channel = pixels.find("Channel")
    return 1 if channel is None else int(channel.get("SamplesPerPixel", 1))


def _places(pixels: Element, others: set[str], pages: int) -> dict[int, list[int]]:
    """Return the place along the image's axes of each of its planes in this file, by the number of its page."""
    letters, places = _letters(pixels), dict[int, list[int]]()
    shape = [int(pixels.attrib[f"Size{letter}"]) // (_samples(pixels) if letter == "C" else 1) for letter in letters]
    for data in pixels.iterfind("TiffData"):
        if (data.findtext("UUID") or "").strip() not in others:
            start = int(np.ravel_multi_index([int(data.get(f"First{letter}", 0)) for letter in letters], shape))
            planes = int(data.get("PlaneCount", 1 if "IFD" in data.attrib else pages))
            for step in range(min(planes, pages, math.prod(shape) - start)):
                places[int(data.get("IFD", 0)) + step] = list(map(int, np.unravel_index(start + step, shape)))
    return places


def _calibration(pixels: Element, channels: list[int]) -> Calibration:
    def amount(element: Element | None, letter: str, name: str) -> float | None:
        found = {} if element is None else element.attrib
        return in_our_units(letter, found.get(name), found.get(f"{name}Unit", "s" if letter == "T" else "um"))

    steps = {letter: amount(pixels, letter, f"PhysicalSize{letter}") for letter in "ZYX"}
    first, second = (pixels.find(f"Plane[@TheT='{time}'][@TheZ='0'][@TheC='0']") for time in (0, 1))
    start, following = (amount(plane, "T", "DeltaT") for plane in (first, second))
    between = None if start is None or following is None else following - start
    origin = {letter: amount(first, letter, f"Position{letter}") for letter in "ZYX"}
    names = [channel.get("Name") for index, channel in enumerate(pixels.iterfind("Channel")) if index in channels]
    return Calibration.of(steps | {"T": amount(pixels, "T", "TimeIncrement") or between}, origin, names)


def other_files(root: Element) -> set[str]:
    """Return the UUIDs of the other files that hold planes. If all planes are in one file, that is this one."""
    named = {(uuid.text or "").strip() for uuid in root.iter("UUID")}
    return set() if len(named) == 1 and not root.get("UUID") else named - {root.get("UUID"), ""}


def names_files(xml: bytes) -> bool:
    return bool(re.search(rb"\s(FileName|MetadataFile)\s*=", xml))


def standing_alone(xml: bytes, pages: int) -> bytes | None:
    """Return the description of this file's planes alone, which names no file. None if it is in another file."""
    root = parsed(xml)
    others = other_files(root)
    for image in root.findall("Image"):
        for pixels in image.findall("Pixels"):
            if any((uuid.text or "").strip() in others for uuid in pixels.iter("UUID")):
                _keep_only(pixels, places := _places(pixels, others, pages))
                if not places:
                    _remove(root, lambda e, own=image: e is own or (e.tag, e.get("ID")) == ("ImageRef", own.get("ID")))
    _remove(root, lambda element: element.tag == "UUID")
    root.attrib.pop("UUID", None)
    return None if root.find("Image") is None else _written(root)


def _keep_only(pixels: Element, places: dict[int, list[int]]) -> None:
    """Shrink the image's axes to the places that these pages have."""
    letters, samples = _letters(pixels), _samples(pixels)
    kept = {letter: sorted({at[axis] for at in places.values()}) for axis, letter in enumerate(letters)}
    channels = [channel for index, channel in enumerate(pixels.findall("Channel")) if index in kept["C"]]
    planes = [
        p for p in pixels.findall("Plane") if [int(p.attrib[f"The{each}"]) for each in letters] in places.values()
    ]
    for letter, own in kept.items():
        pixels.set(f"Size{letter}", str(len(own) * (samples if letter == "C" else 1)))
        for plane in planes:
            plane.set(f"The{letter}", str(own.index(int(plane.attrib[f"The{letter}"]))))
    data = [Element("TiffData", IFD=str(page), PlaneCount="1") for page in places]
    for element, place in zip(data, places.values(), strict=True):
        element.attrib |= {f"First{each}": str(kept[each].index(at)) for each, at in zip(letters, place, strict=True)}
    pixels[:] = [*channels, *data, *planes]


def stripped(xml: bytes) -> bytes | None:
    """Return it without names, descriptions, people, dates and instruments. None if it is too damaged to tell them."""
    try:
        root = parsed(xml)
    except ElementTree.ParseError:
        return None
    axes = [each for each in root.iterfind("StructuredAnnotations/*") if each.get("Namespace") == MODULO]
    kept = {inner for each in axes for inner in each.iter() if inner.tag != "Description"}
    kept |= {each for each in root.iter("AnnotationRef") if any(each.get("ID") == own.get("ID") for own in axes)}
    _remove(root, lambda element: element.tag not in STRUCTURE and element not in kept)
    for element in root.iter():
        element.attrib = {
            key: value for key, value in element.attrib.items() if not key.endswith(FREE_TEXT) or key == "FileName"
        }
        element.attrib.pop("ExternalIdentifier", None)
    return _written(root)


def retyped(xml: bytes, dtype: np.dtype[Any]) -> bytes:
    name = {"float32": "float", "float64": "double"}.get(dtype.name, dtype.name).encode()
    xml = re.sub(rb"""(<(?:\w+:)?Pixels\b[^>]*?\s(?:Pixel)?Type=["'])\w+""", rb"\g<1>" + name, xml)
    return re.sub(rb"""\sSignificantBits=["']\d+["']""", b"", xml)


def _remove(root: Element, is_unwanted: Callable[..., bool]) -> None:
    for parent in list(root.iter()):
        parent[:] = [child for child in parent if not is_unwanted(child)]
