"""Leica's LIF, through liffile. In a scan along X and Z, the rows of a plane are depths, and Y counts the planes."""

import io
from typing import Any

import liffile

from denoise_cli.imagefile.axes import Calibration, in_our_units
from denoise_cli.imagefile.formats.interface import Source
from denoise_cli.imagefile.formats.microscopes.acquisition import Acquisition, picture_of
from denoise_cli.imagefile.picture import Picture, damaged, unsupported
from denoise_cli.planes.arrays import Array


def read(source: Source) -> Picture:
    size = (file := source.kept_open()).seek(0, io.SEEK_END)
    file.seek(0)
    every, left_out = [], []
    for image in liffile.LifFile(file).images:
        if not isinstance(image, liffile.LifImage) or len(image.sizes) < 2:
            left_out.append(f"the series {image.path} (photon records or a line)")
        elif not image.memory_block.size:
            left_out.append(f"the empty series {image.path}")
        elif not 0 <= image.memory_block.offset <= size - image.memory_block.size:
            raise damaged("LIF", "truncated")
        else:
            every.append(_acquisition(image))
    if not every:
        raise unsupported("a LIF without pictures, such as one of photon records alone,")
    return picture_of(source, "LIF", every, left_out)


def _acquisition(image: Any) -> Acquisition:
    plane = dict(image.frames.frame_sizes)
    if list(image.sizes)[-len(plane) :] != list(plane) or "C" in plane:
        raise unsupported("a LIF whose channels alternate line by line")
    rows, columns = list(plane)[:2]
    letters = {"Y": "Z"} if rows == "Z" else {}
    letters |= {rows: "Y", columns: "X"}
    leading = {name: length for name, length in image.sizes.items() if name not in plane}
    steps, origin = {}, {}
    for name, places in image.coords.items():
        letter, unit = letters.get(name, name), "s" if name == "T" else "m"
        if name in ("T", "Z", "Y", "X") and len(places) > 1:
            steps[letter] = in_our_units(letter, (places[-1] - places[0]) / (len(places) - 1), unit)
            origin[letter] = in_our_units(letter, round(places[0], 12), unit)

    def read_plane(at: dict[str, int]) -> Array:
        pixels: Array = image.frame(**dict(zip(leading, at.values(), strict=True)))
        return pixels

    lengths = {letters.get(name, name): length for name, length in leading.items()}
    calibration = Calibration.of(steps, origin, _channel_names(image.xml_element, lengths.get("C", 1)))
    return Acquisition(image.path, lengths, tuple(plane.values()), image.dtype, read_plane, calibration)


def _channel_names(xml: Any, count: int) -> list[str]:
    """Return the dyes of the detectors that were on if they match the channels, and otherwise the channels' colours."""
    sequence = xml.findall(".//LDM_Block_Sequential_List/ATLConfocalSettingDefinition")
    dyes = []
    for scan in sequence or xml.findall(".//Attachment/ATLConfocalSettingDefinition")[:1]:
        bands = {band.get("Channel"): band.get("DyeName") for band in scan.iterfind("Spectro/MultiBand")}
        bands = {band.get("Channel"): band.get("DyeName") for band in xml.iter("MultiBand")} | bands
        dyes += [bands.get(each.get("Channel")) for each in scan.iterfind("DetectorList/Detector[@IsActive='1']")]
    colours = [each.get("LUTName") for each in xml.iterfind("Data/Image/ImageDescription/Channels/ChannelDescription")]
    if len(colours) != count:
        return []
    return [dye or colour for dye, colour in zip(dyes, colours, strict=True)] if len(dyes) == count else colours
