"""The ImageDescription that gives a TIFF its axes: ImageJ's, OME's or tifffile's."""

import json
import re
import uuid
from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import tifffile

from denoise_cli.imagefile.axes import Series
from denoise_cli.imagefile.picture import Frame
from denoise_cli.imagefile.structures import ome
from denoise_cli.imagefile.structures.directories import ASCII, DESCRIPTION, Tag

IMAGEJ, SHAPED = b"ImageJ=", b'{"shape"'
IMAGEJ_AXES = re.compile(
    rb"(ImageJ|images|channels|slices|frames|hyperstack|mode|order|[xyztv]?unit|spacing|finterval|fps|loop|min|max"
    rb"|[xyz]origin|cf|c\d|zeroclip)=.*"
)


def describes_axes(tag: Tag) -> bool:
    return tag.code == DESCRIPTION and (tag.value.startswith((IMAGEJ, SHAPED)) or is_ome(tag))


def is_ome(tag: Tag) -> bool:
    return tag.code == DESCRIPTION and b"OME>" in tag.value[-16:]


def _tags(text: bytes | None) -> list[Tag]:
    return [Tag(DESCRIPTION, ASCII, 0, text)] if text else []


def with_color_axis(tag: Tag) -> Tag:
    """For a palette that becomes RGB: tifffile's description of the shape gets an axis of three samples."""
    if tag.code != DESCRIPTION or not tag.value.startswith(SHAPED):
        return tag
    return tag._replace(length=0, value=re.sub(rb'("axes": *"\w+)', rb"\1S", tag.value.replace(b"]", b", 3]", 1)))


def stripped(tag: Tag) -> list[Tag]:
    """Return it with the axes and the calibration alone, or nothing."""
    if is_ome(tag):
        return _tags(ome.stripped(tag.value))
    if tag.value.startswith(IMAGEJ):
        return _tags(b"".join(line + b"\n" for line in tag.value.splitlines() if IMAGEJ_AXES.fullmatch(line)))
    kept = re.findall(rb'^\{("shape": *\[[\d, ]*\])|("axes": *"[A-Z]*")', tag.value)[:2]
    return _tags((kept and b"{%s}" % b", ".join(map(b"".join, kept))) or None)


def retyped(tag: Tag, dtype: np.dtype[Any]) -> Tag:
    text = ome.retyped(tag.value, dtype)
    return _tags(text if dtype.kind == "f" else re.sub(rb"\n(min|max)=.*", b"", text))[0]


def in_result(tag: Tag, pages: int, *, is_renamed: bool) -> list[Tag]:
    """Return the tag as a result has it, in which every plane has a page.

    The files that OME names are found beside the result. Under another name, they would be the noisy ones.
    """
    if tag.code == DESCRIPTION and tag.value.startswith(SHAPED) and b', "truncated": true' in tag.value:
        return _tags(tag.value.replace(b', "truncated": true', b""))
    if not is_ome(tag) or not names_noisy_files(tag, is_renamed=is_renamed):
        return [tag]
    try:
        return _tags(ome.standing_alone(tag.value, pages))
    except (ParseError, ArithmeticError, LookupError, ValueError):
        return _tags(re.sub(rb"""\sFileName=("[^"]*"|'[^']*')""", b"", tag.value))


def names_noisy_files(tag: Tag, *, is_renamed: bool) -> bool:
    has_folders = re.search(rb"""\s(FileName|MetadataFile)=["'][^"']*[/\\]""", tag.value)
    return is_ome(tag) and ome.names_files(tag.value) and (is_renamed or bool(has_folders))


def shaped(series: Series, frame: Frame) -> list[Tag]:
    plane, series = frame.pixels_shape, series.squeezed()
    described = {"shape": [*series.shape, *plane], "axes": series.letters + "YXS"[: len(plane)]}
    return _tags(json.dumps(described).encode() if series.shape else None)


def new_ome(every: Sequence[Series], frames: Sequence[Frame]) -> list[Tag]:
    """Describe series that have the axes T, C and Z, and whose frames are written in order."""
    described = tifffile.OmeXml(UUID=str(uuid.UUID(int=0)), Creator="denoise")
    for series in every:
        frame, calibration = frames[series.frames[0]], series.calibration
        height, width, samples = (*frame.pixels_shape, 1)[:3]
        said: dict[str, Any] = {"Name": series.name} if series.name else {}
        for letter, step in calibration.steps.items():
            key, unit = ("TimeIncrement", "s") if letter == "T" else (f"PhysicalSize{letter}", "\u00b5m")
            said |= {key: step, f"{key}Unit": unit}
        if len(calibration.channels) == series.length("C") and samples == 1:
            said["Channel"] = {"Name": list(calibration.channels)}
        if set(calibration.origin) - {"T"}:
            said["Plane"] = [_position(series, depth) for *_, depth in np.ndindex(series.shape)]
        shape = (*series.shape, *frame.pixels_shape)
        stored = (len(series.frames), 1, 1, height, width, samples)
        described.addimage(frame.samples.dtype, shape, stored, axes=f"{series.letters}YXS"[: len(shape)], **said)
    # The same input gives the same bytes, so no UUID could be unique.
    return _tags(re.sub(r' UUID="[^"]*"', "", described.tostring(declaration=True), count=1).encode())


def _position(series: Series, depth: int) -> dict[str, Any]:
    origin, steps = series.calibration.origin, series.calibration.steps
    places = {letter: origin.get(letter, 0.0) for letter in "XYZ"}
    places["Z"] += depth * steps.get("Z", 0)
    return {
        f"Position{letter}{part}": at for letter in places for part, at in (("", places[letter]), ("Unit", "\u00b5m"))
    }
