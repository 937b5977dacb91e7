"""Fitting a Picture to what a format can hold, with a warning for everything that is lost."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from denoise_cli.imagefile import samples
from denoise_cli.imagefile.axes import UNKNOWN, Series
from denoise_cli.imagefile.formats import format_named
from denoise_cli.imagefile.formats.interface import Format
from denoise_cli.imagefile.lazy import in_order, mapped
from denoise_cli.imagefile.picture import Frame, ImageFileError, Metadata, Picture
from denoise_cli.planes.color import is_grey_as_rgb

METADATA_NAMES = {
    "icc": "the colour profile",
    "exif": "EXIF",
    "xmp": "XMP",
    "iptc": "IPTC",
    "dpi": "the resolution",
    "text": "text",
    "cicp": "the colour space's codes (CICP), so viewers will take it for sRGB",
}
ICC_SPACES = {"grey": b"GRAY", "rgb": b"RGB "}


def fit_to_format(picture: Picture, format: Format) -> tuple[Picture, list[str]]:
    """A picture that the format's writer can take as it is, and the warnings."""
    lost: list[str] = []
    frames, metadata, native, series = picture.frames, picture.metadata, picture.native, picture.series
    if format_named(picture.format).signature != format.signature:  # PPM, PGM and PBM are one format at heart.
        lost += native.contents() if native else []
        frames, series = in_order(frames, picture.arranged())
        frames = mapped(samples.with_one_nodata, frames)
        lost += _lost_calibration(series, format)
        native = None
    shown = len(picture.shown)  # Auxiliary frames are left only in their own format, which has a place for them.
    if shown > 1 and "frames" not in format.holds:
        lost.append(f"{shown} frames (only the first is written)")
        frames, series = frames[:1], None
    first = picture.outlines[picture.lead if native is None else 0]
    if len(frames) > 1 and first.milliseconds is not None and "timing" not in format.holds and not native:
        lost.append("frame timing")
    if "orientation" not in format.holds:
        turned = metadata.orientation not in (None, 1)
        frames = [samples.upright(frame, metadata.orientation) for frame in frames] if turned else frames
    fitted = Picture(mapped(lambda frame: _fit_frame(frame, format, metadata.icc, lost), frames), format.name)
    if shown > 1 and "unlike frames" not in format.holds:
        _check_alike(fitted.outlines, format)
    color = fitted.outlines[0].color
    if color != first.color and metadata.icc and metadata.icc[16:20] != ICC_SPACES[color]:
        lost.append(METADATA_NAMES["icc"])
        metadata = replace(metadata, icc=None)
    dropped: dict[str, Any] = {key: getattr(Metadata(), key) for key in METADATA_NAMES if key not in format.holds}
    if metadata.icc and "icc" in format.holds:  # It describes the same colours.
        metadata = replace(metadata, cicp=metadata.cicp if "cicp" in format.holds else None)
    if native is None:
        lost += [METADATA_NAMES[key] for key in dropped if getattr(metadata, key)]
    warnings = [f"{format.name} cannot hold {what}" for what in dict.fromkeys(lost)]
    warnings += [f"the result leaves out {part}, which cannot be written back" for part in picture.left_out]
    warnings += [f"the result leaves out {part}, made from the old pixels" for part in picture.outdated]
    return replace(fitted, metadata=replace(metadata, **dropped), native=native, series=series), warnings


def _lost_calibration(every: Sequence[Series], format: Format) -> list[str]:
    lost = [name for series in every for key, name in series.calibration.contents().items() if key not in format.holds]
    has_axes = any(len(series.squeezed().letters.replace(UNKNOWN, "")) > 1 for series in every)
    return lost + ["the names of the axes"] * (has_axes and "frames" in format.holds and "axes" not in format.holds)


def _fit_frame(frame: Frame, format: Format, icc: bytes | None, lost: list[str]) -> Frame:
    if max(frame.samples.shape[:2]) > format.longest_side:
        raise ImageFileError(f"{format.name} holds at most {format.longest_side} pixels a side; write PNG or TIFF")
    if frame.nodata is not None and "nodata" not in format.holds:
        lost.append("the nodata value")
    if frame.bayer and "mosaic" not in format.holds:
        lost.append("the Bayer pattern")
    if "premultiplied" not in format.holds:
        frame = samples.unpremultiplied(frame)
    frame = _fit_color(frame, format, icc, lost)
    if frame.alpha is not None and "alpha" not in format.holds:
        lost.append("alpha (transparent areas become white)")
        cover = (frame.alpha / np.float32(samples.opaque(frame)))[..., None]
        paper = frame.black if frame.color == "cmyk" else frame.white
        frame = replace(samples.with_values(frame, frame.samples * cover + paper * (1 - cover)), alpha=None)
    frame = _fit_depth(frame, format, lost)
    return samples.premultiplied(frame) if "only premultiplied" in format.holds else frame


def _fit_color(frame: Frame, format: Format, icc: bytes | None, lost: list[str]) -> Frame:
    if frame.color not in format.colors:
        if frame.color == "bands":
            lost.append(f"{frame.samples.shape[2]} channels (only the first are written)")
        elif frame.color in ("cmyk", "lab", "ycbcr"):
            lost.append(f"{frame.color.upper()} (converted to 8-bit RGB)")
        frame = samples.as_grey_or_rgb(frame, icc)
    if frame.color in format.colors:
        return frame
    if frame.color == "grey":
        return samples.grey_as_rgb(frame)
    if not is_grey_as_rgb(frame.samples):
        lost.append("colour (converted to grey)")
    return samples.rgb_as_grey(frame)


def _fit_depth(frame: Frame, format: Format, lost: list[str]) -> Frame:
    held, dtype = (frame.color == "rgb" and format.rgb_samples) or format.samples, frame.samples.dtype
    bits = int(frame.white).bit_length() if dtype.kind == "u" else 8 * dtype.itemsize
    if (dtype.kind == "i" and held.signed) or (dtype.kind == "f" and bits in held.floats):
        return frame
    if held.floats and (dtype.kind == "f" or not held.unsigned):
        if bits > 32 or (dtype.kind != "f" and bits > 24):
            lost.append(f"{dtype.name} samples (rounded to float32)")
        return samples.as_floats(frame)
    deepest = max(held.unsigned)
    if dtype.kind == "u" and bits <= deepest:
        if held.any_white or (frame.white == 2**bits - 1 and bits in held.unsigned):
            return frame
        wider = (depth for depth in held.unsigned if depth >= bits)
        return samples.with_depth(frame, 2 ** (8 * dtype.itemsize if bits in held.unsigned else min(wider)) - 1)
    white = 2 ** min(deepest, 8 if dtype.itemsize == 1 else 16) - 1
    depth = f"{bits}-bit" if dtype.kind == "u" else dtype.name
    lost.append(f"{depth} samples ({frame.black:g}..{frame.white:g} is scaled to 0..{white})")
    return samples.with_depth(frame, white)


def _check_alike(frames: Sequence[Frame], format: Format) -> None:
    if len({(f.samples.shape, f.samples.dtype, f.alpha is None) for f in frames}) > 1:
        raise ImageFileError(f"{format.name} cannot hold frames of different sizes or kinds; write a TIFF")
