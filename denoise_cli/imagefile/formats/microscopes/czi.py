"""Zeiss's CZI, through czifile. Each scene is a series, and a mosaic's tiles are put together."""

from collections import defaultdict
from functools import partial
from typing import Any
from xml.etree import ElementTree

import czifile
import imagecodecs
import numpy as np

from denoise_cli.imagefile.axes import Calibration, in_our_units
from denoise_cli.imagefile.formats.interface import Source
from denoise_cli.imagefile.formats.microscopes.acquisition import Acquisition, picture_of
from denoise_cli.imagefile.picture import Picture, damaged, unsupported
from denoise_cli.planes.arrays import Array

UNCOMPRESSED, JPEG, JPEG_XR, ZSTD, ZSTD_WITH_HEADER = 0, 1, 4, 5, 6
Tiles = dict[tuple[int, ...], list[Any]]  # The file's directory entries, by the place of their plane.


def read(source: Source) -> Picture:
    czi = czifile.CziFile(source.kept_open(), multifile=False)
    if not czi.header.directory_position:
        raise damaged("CZI", "its recording was not finished")
    scenes = defaultdict[tuple[int, str], list[Any]](list)
    for entry in sorted(czi.subblock_directory, key=lambda entry: entry.mosaic_index or 0):
        if entry.file_part:
            raise unsupported("a CZI that is split into several files")
        if entry.compression not in (UNCOMPRESSED, JPEG, JPEG_XR, ZSTD, ZSTD_WITH_HEADER):
            raise unsupported(f"CZI with compression {entry.compression}")
        if not entry.pyramid_type and all(own.stored_size >= own.size for own in entry.dimension_entries):
            scenes[_spans(entry).get("S", range(1)).start, entry.dtype].append(entry)
    xml = ElementTree.fromstring(czi.metadata() or "<none/>")
    every = [_acquisition(czi, entries, xml, scene) for (scene, _), entries in sorted(scenes.items())]
    return picture_of(source, "CZI", every)


def _spans(entry: Any) -> dict[str, range]:
    return {own.dimension: range(own.start, own.start + own.size) for own in entry.dimension_entries}


def _acquisition(czi: Any, entries: list[Any], xml: ElementTree.Element, scene: int) -> Acquisition:
    if any(own.stored_size != own.size for entry in entries for own in entry.dimension_entries):
        raise unsupported("a CZI with more samples than pixels, as from PALM,")
    spans, tiles = list(map(_spans, entries)), defaultdict(list)
    names = sorted({name for own in spans for name in own} - set("SMYX"), key=lambda name: ("TCZ".find(name), name))
    if any(len(own.get(name, "1")) != 1 for own in spans for name in names):
        raise unsupported("a CZI whose blocks hold several planes, as of a line scan,")
    places = {name: sorted({own[name].start for own in spans if name in own}) for name in names}
    for entry, own in zip(entries, spans, strict=True):
        tiles[tuple(places[name].index(own[name].start) if name in own else 0 for name in names)].append(entry)
    lengths = {name: len(own) for name, own in places.items()}
    if len(tiles) != np.prod(list(lengths.values())):
        raise unsupported("a CZI that lacks some of its planes")
    (top, bottom), (left, right) = ((min(s[a].start for s in spans), max(s[a].stop for s in spans)) for a in "YX")
    dtype = np.dtype(entries[0].dtype)
    size = (bottom - top, right - left, *dtype.shape)
    said = next(
        (each for each in xml.iterfind(".//Dimensions/S/Scenes/Scene") if each.get("Index") == str(scene)), None
    )
    plane = partial(_plane, czi, tiles, (top, left), size, dtype.base)
    name = "" if said is None else said.get("Name", "")
    return Acquisition(name, lengths, size, dtype.base, plane, _calibration(xml, places.get("C", [0])))


def _plane(
    czi: Any, tiles: Tiles, corner: tuple[int, int], size: tuple[int, ...], dtype: Any, at: dict[str, int]
) -> Array:
    """`czi` must stay alive, since its entries read from it."""
    plane = np.zeros(size, dtype)
    for entry in tiles[tuple(at.values())]:
        rows, columns = (_spans(entry)[axis] for axis in "YX")
        area = (
            slice(span.start - start, span.stop - start) for span, start in zip((rows, columns), corner, strict=True)
        )
        plane[*area] = _pixels(entry, (len(rows), len(columns), *size[2:]), dtype)
    return plane


def _pixels(entry: Any, shape: tuple[int, ...], dtype: Any) -> Array:
    """czifile does not know Zstandard, which is what ZEN compresses with today."""
    if entry.compression not in (ZSTD, ZSTD_WITH_HEADER):
        return np.reshape(entry.data_segment().data(), shape)
    data = entry.data_segment().data(raw=True)
    header = data[: data[0]] if entry.compression == ZSTD_WITH_HEADER else b""
    size = int(np.prod(shape)) * dtype.itemsize
    samples = np.frombuffer(imagecodecs.zstd_decode(data[len(header) :], out=size), np.uint8)
    if len(header) > 2 and header[2] & 1 and dtype.itemsize == 2:  # All the low bytes come first.
        samples = samples.reshape(2, -1).T.ravel()
    pixels: Array = samples.view(dtype).reshape(shape)
    return pixels[..., [2, 1, 0, 3][: shape[2]]] if len(shape) > 2 else pixels


def _calibration(xml: ElementTree.Element, channels: list[int]) -> Calibration:
    steps = {a: in_our_units(a, xml.findtext(f".//Scaling/Items/Distance[@Id='{a}']/Value"), "m") for a in "ZYX"}
    steps["T"] = in_our_units("T", xml.findtext(".//Dimensions/T/Positions/Interval/Increment"), "s")
    names = [each.get("Name") for each in xml.iterfind(".//Information/Image/Dimensions/Channels/Channel")]
    return Calibration.of(steps, channels=[names[index] for index in channels if 0 <= index < len(names)])
