"""How a result's metadata differs from its source's: another sample type, lossless codecs, or --strip."""

import base64
import math
import struct
from contextlib import suppress
from typing import Any

import numpy as np

from denoise_cli.imagefile.formats.zarr.axes import Document
from denoise_cli.imagefile.picture import Frame, type_range

LOSSLESS_CODECS: list[Document] = [
    {"name": "bytes", "configuration": {"endian": "little"}},
    {"name": "zstd", "configuration": {"level": 3, "checksum": True}},
]
# Codecs that give back any samples of any type. Others round them, or were made for the old type.
EXACT = {"bytes", "transpose", "sharding_indexed", "blosc", "zstd", "gzip", "zlib", "lz4", "bz2", "lzma"}
EXACT |= {"crc32c", "crc32", "adler32", "fletcher32", "jenkins_lookup3"}
MISSING = ("_FillValue", "missing_value")
# The attributes that --strip keeps, and the keys that it takes from within them.
STRUCTURE = {"ome", "version", "multiscales", "omero", "plate", "well", "labels", "image-label", "series"}
STRUCTURE |= {"bioformats2raw.layout", "_ARRAY_DIMENSIONS", "scale_factor", "add_offset", "units", *MISSING}
FREE_TEXT = {"name", "label", "description", "metadata", "starttime", "endtime"}
NAMED_PARTS = {"axes", "coordinateSystems", "datasets", "coordinateTransformations", "rows", "columns"}


def missing_values(attributes: Document) -> list[float]:
    """Return those that the CF conventions declare. xarray writes a float in Zarr 3 as the Base64 of its bytes."""
    found = []
    for value in (each for key in MISSING for each in np.ravel(attributes.get(key, [])).tolist()):
        with suppress(ValueError, TypeError, struct.error):
            is_packed = isinstance(value, str) and value.endswith("=")
            found.append(struct.unpack("<d", base64.b64decode(value))[0] if is_packed else float(value))
    return found


def recode(array: Document, old: np.dtype[Any], new: np.dtype[Any]) -> None:
    """Make an array's header hold samples of the `new` type exactly."""

    def is_exact(name: str, settings: Document) -> bool:
        name = name.removeprefix("numcodecs.")
        is_whole = (
            name == "delta"
            and new.kind in "ui"
            and {settings["dtype"], settings.get("astype") or settings["dtype"]} <= {new.str, new.name}
        )
        return name in EXACT or (old == new and (name in ("shuffle", "packbits") or is_whole))

    def exact(codecs: list[Document]) -> list[Document]:
        kept = [codec for codec in codecs if is_exact(codec["name"], codec.get("configuration", {}))]
        for codec in kept:
            if "codecs" in (settings := codec.get("configuration", {})):
                settings["codecs"] = exact(settings["codecs"])
            elif old != new and codec["name"] == "bytes":
                codec["configuration"] = {"endian": "little"}
            elif old != new and "typesize" in settings:
                settings["typesize"] = new.itemsize
        return kept if any(codec["name"] in ("bytes", "sharding_indexed") for codec in kept) else LOSSLESS_CODECS

    if array["zarr_format"] == 3:
        array |= {"codecs": exact(array["codecs"])} | ({"data_type": new.name, "fill_value": 0} if old != new else {})
        return
    if filters := array.get("filters"):
        array["filters"] = [each for each in filters if is_exact(each["id"], each)] or None
    if (compressor := array.get("compressor")) and not is_exact(compressor["id"], compressor):
        array["compressor"] = {"id": "zstd", "level": 3}
    array |= {"dtype": new.str, "fill_value": 0 if array.get("fill_value") is not None else None} if old != new else {}


def follow_samples(array: Document, attributes: Document, old: np.dtype[Any], frame: Frame) -> None:
    """Let what an array says of its values follow them to the frame's type."""
    is_float = frame.samples.dtype.kind == "f"
    if frame.nodata is not None:
        nodata = array["fill_value"] = frame.nodata if is_float else int(frame.nodata)
        if not is_float:
            attributes |= {key: nodata for key in MISSING if key in attributes}
        elif "_FillValue" in attributes and array["zarr_format"] == 3:
            attributes["_FillValue"] = base64.b64encode(struct.pack("<d", nodata)).decode()
    if not is_float and old.kind in "ui" and {"scale_factor", "add_offset"} & set(attributes):
        (low, high), factor = type_range(old), attributes.get("scale_factor", 1)
        attributes["add_offset"] = attributes.get("add_offset", 0) + low * factor
        attributes["scale_factor"] = factor * (high - low) / frame.white


def rescale_windows(attributes: Document, old: np.dtype[Any], white: float) -> None:
    """Let the channels' display ranges follow the samples. Those of floats become the full range."""
    low, high = (0, 1) if old.kind == "b" else type_range(old)
    for channel in attributes.get("ome", attributes).get("omero", {}).get("channels", ()):
        for key, value in channel.get("window", {}).items():
            full = white * (key in ("end", "max"))
            channel["window"][key] = full if old.kind == "f" else math.floor((value - low) * white / (high - low))


def stripped(attributes: Document) -> Document:
    def bare(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(bare, value))
        if not isinstance(value, dict):
            return value
        return {key: own if key in NAMED_PARTS else bare(own) for key, own in value.items() if key not in FREE_TEXT}

    return {key: stripped(own) if key == "ome" else bare(own) for key, own in attributes.items() if key in STRUCTURE}
