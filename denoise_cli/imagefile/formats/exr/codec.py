"""An OpenEXR file to and from a Picture."""

from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import numpy as np
import OpenEXR

from denoise_cli.imagefile.chatter import caught_output
from denoise_cli.imagefile.formats.exr.layers import CHROMA, layers_of
from denoise_cli.imagefile.formats.interface import Source, Target
from denoise_cli.imagefile.picture import (
    Frame,
    ImageFileError,
    Native,
    Picture,
    Remake,
    damaged,
    no_picture,
    unsupported,
)
from denoise_cli.planes.arrays import Array

COVERED = {"R", "G", "B", "Y", "r", "red"}  # The channels that a layer's alpha applies to.
LOSSY = {"B44", "B44A", "DWAA", "DWAB", "LJ2K"}
LOOK_ATTRIBUTES = {
    *("compression", "dataWindow", "displayWindow", "lineOrder", "pixelAspectRatio", "screenWindowCenter"),
    *("screenWindowWidth", "tiles", "type", "name", "view", "multiView", "envmap", "chromaticities"),
    *("whiteLuminance", "adoptedNeutral", "colorInteropID"),
}


@dataclass(frozen=True)
class Channel:
    """Its `pixels` are kept unless it is denoised, as the channel `place[1]` of the frame `place[0]`."""

    dtype: np.dtype[Any]
    pixels: Array | None = None
    place: tuple[int, int] = (0, 0)
    sampling: tuple[int, int] = (1, 1)
    linear: bool = False


@dataclass(frozen=True)
class ExrParts(Native):
    """Each part's attributes and channels, and the type of each frame as it was read."""

    parts: tuple[tuple[dict[str, Any], dict[str, Channel]], ...]
    dtypes: tuple[np.dtype[Any], ...]
    old_preview: bool = False

    def stripped(self) -> "ExrParts":
        parts = [({k: v for k, v in header.items() if k in LOOK_ATTRIBUTES}, own) for header, own in self.parts]
        return replace(self, parts=tuple(parts))

    def contents(self) -> list[str]:
        header, channels = self.parts[0]
        names = [name for _, own in self.parts for name in own if name not in ("R", "G", "B", "A", "Y", *CHROMA)]
        found = {
            "OpenEXR's further layers and channels": names or len(self.parts) > 1,
            "OpenEXR's chroma channels (only luminance is written)": set(CHROMA) & set(channels),
            "OpenEXR's windows": not np.array_equal(header["dataWindow"], header["displayWindow"]),
            "OpenEXR's attributes": "chromaticities" in header or set(header) - LOOK_ATTRIBUTES,
        }
        return [name for name, present in found.items() if present]

    def remade(self, remake: Remake) -> "ExrParts":
        return replace(self, old_preview=any("preview" in header for header, _ in self.parts))


def read(source: Source) -> Picture:
    headers = [part.header for part in _parts(source.file, header_only=True)]
    if any("deep" in str(header.get("type")) for header in headers):
        raise ImageFileError("deep OpenEXR is not supported; flatten it first")
    # More channels than RGBA count as further frames, or a header could hide any size in them.
    source.check_size(sum(_area(header) * -(-len(header["channels"]) // 4) for header in headers))
    if len(stored := _parts(source.file, header_only=False)) != len(headers):
        raise damaged("OpenEXR", "truncated, or its data is corrupt")
    parts, left_out = [], []
    for part in stored:
        header = {key: value for key, value in part.header.items() if key not in ("channels", "chunkCount")}
        if "tiles" in header and header["tiles"].mode != OpenEXR.ONE_LEVEL:
            header["tiles"].mode, left_out = OpenEXR.ONE_LEVEL, ["the smaller levels of the mipmap"]
        channels = {
            name: Channel(c.pixels.dtype, c.pixels, sampling=(c.xSampling, c.ySampling), linear=c.pLinear)
            for name, c in part.channels.items()
        }
        parts.append((header, channels))
    layers, frames = layers_of(stored), list[Frame]()
    for layer in layers:
        for names in layer.groups if layer.is_chosen(source.layers) else ():
            frames.append(_taken_as_frame(parts[layer.part][1], names, len(frames)))
    if not frames:
        raise no_picture(layers) if layers else ImageFileError("has no channel but alpha")
    native = ExrParts(tuple(parts), tuple(frame.samples.dtype for frame in frames))
    return Picture(tuple(frames), "OpenEXR", native=native, left_out=tuple(left_out), series=(), layers=tuple(layers))


def _parts(file: BinaryIO, header_only: bool) -> list[Any]:
    """The library leaves out a part that it cannot read, and prints why."""
    file.seek(0)
    try:
        with caught_output():
            return list(OpenEXR.File(file, separate_channels=True, header_only=header_only).parts)
    except UnicodeDecodeError as error:
        raise unsupported("OpenEXR with text that is not UTF-8") from error
    except RuntimeError as error:
        if str(error).startswith("unsupported attribute type"):
            raise unsupported(f"OpenEXR with an attribute of the type {str(error).split()[-1]}") from error
        raise damaged("OpenEXR", "its header is incomplete or corrupt") from error


def _area(header: dict[str, Any]) -> int:
    (left, top), (right, bottom) = (map(int, corner) for corner in header["dataWindow"])
    return (right - left + 1) * (bottom - top + 1)


def _taken_as_frame(channels: dict[str, Channel], names: tuple[str, ...], number: int) -> Frame:
    """Moves the named channels' pixels into the frame with this number. All but the first are auxiliary."""
    frame = replace(Frame.of(np.dstack([np.asarray(channels[name].pixels) for name in names])), auxiliary=number > 0)
    layer, dot, first = names[0].rpartition(".")
    alpha = channels[f"{layer}{dot}A"].pixels if f"{layer}{dot}A" in channels and first in COVERED else None
    if alpha is not None and alpha.dtype.kind == "f" and alpha.shape == frame.samples.shape[:2]:
        frame = replace(frame, alpha=alpha.astype(frame.samples.dtype), premultiplied=True)
    channels.update({name: replace(channels[name], pixels=None, place=(number, i)) for i, name in enumerate(names)})
    return frame


def write(picture: Picture, target: Target) -> list[str]:
    native = picture.native if isinstance(picture.native, ExrParts) else _new_parts(picture.frames[0])
    parts = []
    for header, channels in native.parts:
        planes = {name: _plane(channel, picture, native) for name, channel in channels.items()}
        header = {key: value for key, value in header.items() if not (key == "preview" and native.old_preview)}
        method = header["compression"].name.removesuffix("_COMPRESSION")
        if method in LOSSY or (method == "PXR24" and any(plane.dtype == np.float32 for plane in planes.values())):
            header["compression"] = OpenEXR.ZIP_COMPRESSION
        made = {name: OpenEXR.Channel(name, planes[name], *c.sampling, c.linear) for name, c in channels.items()}
        parts.append(OpenEXR.Part(header, made, header.get("name", "")))
    write_parts(parts, target.file)
    return ["the result leaves out the preview, made from the old pixels"] * native.old_preview


def write_parts(parts: list[Any], file: BinaryIO) -> None:
    """Write parts whose subsampled channels are at the full size, with their samples at the beginning.

    The library makes a part only from such channels. From version 3.5.5 it then wants them at their own size.
    """
    made = OpenEXR.File(parts)
    try:
        made.write(file)
    except ValueError:
        subsampled = [c for part in made.parts for c in part.channels.values() if c.xSampling * c.ySampling > 1]
        if not subsampled:
            raise
        for each in subsampled:
            each.pixels = np.resize(each.pixels, np.floor_divide(each.pixels.shape, (each.ySampling, each.xSampling)))
        made.write(file)


def _plane(channel: Channel, picture: Picture, native: ExrParts) -> Array:
    if (pixels := channel.pixels) is None:
        frame, index = channel.place
        pixels = picture.frames[frame].samples[..., index]
        pixels = pixels.astype(channel.dtype) if pixels.dtype == native.dtypes[frame] else pixels
    if channel.sampling == (1, 1):
        return np.ascontiguousarray(pixels)
    return np.resize(pixels, np.multiply(pixels.shape, channel.sampling[::-1]))


def _new_parts(frame: Frame) -> ExrParts:
    """For a picture that comes from another format."""
    dtype = frame.samples.dtype
    channels = {name: Channel(dtype, place=(0, i)) for i, name in enumerate("RGB" if frame.color == "rgb" else "Y")}
    if frame.alpha is not None:
        channels["A"] = Channel(dtype, frame.alpha)
    header = {"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage}
    return ExrParts(((header, channels),), (dtype,))
