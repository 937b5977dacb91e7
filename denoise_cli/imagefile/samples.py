"""Changing a frame's sample type, orientation or colour model."""

import io
from dataclasses import replace
from typing import Any

import numpy as np

from denoise_cli.imagefile.picture import Depth, Frame, ImageFileError
from denoise_cli.planes.arrays import Array, strips
from denoise_cli.planes.tiling import each_strip

LUMA = np.array([0.299, 0.587, 0.114])  # ITU-R BT.601


def quantize(values: Array, dtype: np.dtype[Any], low: float, high: float) -> Array:
    """Floats as `dtype`: rounded and clipped to low..high for integers, and kept finite for floats."""
    if dtype.kind == "f":
        high = float(np.finfo(dtype).max)
        low = -high
    elif float(high) > high:  # The largest 64-bit integers round up, and would wrap.
        high = float(np.nextafter(float(high), 0))
    result = np.empty(values.shape, dtype)

    def convert(rows: slice) -> None:
        strip = values[rows].astype(np.float64)
        if dtype.kind != "f":
            strip[np.isnan(strip)] = low
            np.rint(strip, out=strip)
        result[rows] = strip.clip(low, high, out=strip)

    each_strip(convert, values.shape)
    return result


def with_depth(frame: Frame, white: int, full_alpha: float | None = None) -> Frame:
    """The same look in unsigned samples from 0 to `white`. `full_alpha` is opaque, if the samples do not tell."""
    dtype = np.dtype(np.uint8 if white < 256 else np.uint16)
    if (frame.samples.dtype, frame.black, frame.white) == (dtype, 0, white):
        return frame

    def scaled(values: Array, black: float, span: float) -> Array:
        result = np.empty(values.shape, dtype)
        for rows in strips(values.shape):
            result[rows] = quantize((values[rows] - np.float64(black)) * (white / span), dtype, 0, white)
        return result

    alpha = None if frame.alpha is None else scaled(frame.alpha, 0, full_alpha or opaque(frame))
    samples = scaled(frame.samples, frame.black, frame.full_scale)
    frame = replace(frame, nodata=None, more_nodata=(), scaled=None, units=(frame.full_scale / white, frame.black))
    return replace(frame, samples=samples, alpha=alpha, black=0, white=white)


def as_floats(frame: Frame) -> Frame:
    """The same look in float32. Integers are scaled to 0..1."""
    floats = at_depth(frame, frame.samples, "float")
    if frame.samples.dtype.kind == "f":
        return floats
    scaled = (floats.samples - np.float32(frame.black)) / np.float32(frame.full_scale)
    return replace(floats, samples=scaled, black=0.0, white=1.0, nodata=None)


def at_depth(frame: Frame, values: Array, depth: Depth) -> Frame:
    """The frame with new values, given in its own units, in the sample type that `--depth` names.

    Integers scale full range to full range. Floats keep the units, and are neither rounded nor clipped. The frame's
    holes keep their samples, and no new one appears.
    """
    if (holes := frame.holes()) is not None:
        values = np.where(holes, frame.samples, values)
    if depth != "float":
        result = with_depth(replace(frame, samples=values), 2 ** int(depth) - 1, opaque(frame))
        return result if frame.nodata is None else _with_nodata(result, frame)
    with np.errstate(over="ignore"):
        floats = values.astype(np.float32)
        nodata = None if frame.nodata is None else float(np.float32(frame.nodata))
    alpha = None if frame.alpha is None else (frame.alpha / opaque(frame)).astype(np.float32)
    return replace(frame, samples=floats, alpha=alpha, nodata=nodata, scaled=None)


def _with_nodata(scaled: Frame, source: Frame) -> Frame:
    """The nodata value moves to the nearer end of the new scale, and measurements there step aside."""
    assert source.nodata is not None
    nodata, beside = (0, 1) if source.nodata < (source.black + source.white) / 2 else (scaled.white, scaled.white - 1)
    result = scaled.samples.copy()
    result[result == nodata] = beside
    result[source.is_nodata(source.samples)] = nodata
    return replace(scaled, samples=result, nodata=nodata)


def with_one_nodata(frame: Frame) -> Frame:
    if not frame.more_nodata or frame.nodata is None:
        return frame
    return replace(frame, samples=np.where(frame.is_nodata(frame.samples), frame.nodata, frame.samples), more_nodata=())


def opaque(frame: Frame) -> float:
    """The alpha of a pixel that hides what is behind it."""
    return 1.0 if frame.samples.dtype.kind == "f" else frame.white


def turned(pixels: Array, orientation: int | None) -> Array:
    """As an EXIF orientation tells a viewer to."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    return pixels[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]


def turned_filters(filters: Array, size: tuple[int, ...], orientation: int | None) -> Array:
    """The pattern of a mosaic of this size once it is turned. A side that is no whole number of periods shifts it."""
    down, across = filters.shape
    whole = turned(np.tile(filters, (2, 2))[: down + size[0] % down, : across + size[1] % across], orientation)
    down, across = turned(filters, orientation).shape
    return whole[:down, :across]


def upright(frame: Frame, orientation: int | None) -> Frame:
    if frame.bayer:
        frame = frame.with_filters(turned_filters(frame.filters, frame.samples.shape, orientation))
    alpha = None if frame.alpha is None else turned(frame.alpha, orientation)
    return replace(frame, samples=turned(frame.samples, orientation), alpha=alpha)


def premultiplied(frame: Frame) -> Frame:
    if frame.alpha is None or frame.premultiplied:
        return frame
    return replace(with_values(frame, frame.samples * (frame.alpha / opaque(frame))[..., None]), premultiplied=True)


def unpremultiplied(frame: Frame) -> Frame:
    if frame.alpha is None or not frame.premultiplied:
        return frame
    cover = np.where(frame.alpha > 0, frame.alpha / opaque(frame), 1)[..., None]
    return replace(with_values(frame, frame.samples / cover), premultiplied=False)


def with_values(frame: Frame, values: Array) -> Frame:
    return replace(frame, samples=quantize(values, frame.samples.dtype, frame.black, frame.white))


def as_grey_or_rgb(frame: Frame, icc: bytes | None = None) -> Frame:
    """What a viewer shows. CMYK goes through its profile, if it has one."""
    if frame.color in ("grey", "rgb"):
        return frame
    if frame.color == "inverse-grey":
        return replace(with_values(frame, frame.black + (frame.white - frame.samples)), color="grey")
    if frame.color == "bands":
        count = 3 if frame.samples.shape[2] >= 3 else 1
        return replace(frame, samples=frame.samples[..., :count], color="rgb" if count == 3 else "grey")
    from PIL import Image, ImageCms

    frame = with_depth(frame, 255)
    height, width, channels = frame.samples.shape
    mode = {"cmyk": "CMYK", "lab": "LAB", "ycbcr": "YCbCr"}[frame.color]
    if channels != Image.getmodebands(mode):
        raise ImageFileError(f"{channels} channels of {mode} cannot be shown as RGB; write a TIFF")
    image = Image.merge(mode, [Image.fromarray(frame.samples[..., c]) for c in range(channels)])
    if icc and mode == "CMYK":
        try:
            profiles = ImageCms.ImageCmsProfile(io.BytesIO(icc)), ImageCms.createProfile("sRGB")
            image = ImageCms.profileToProfile(image, *profiles, outputMode="RGB") or image
        except (OSError, ImageCms.PyCMSError):
            return as_grey_or_rgb(frame)
    return replace(frame, samples=np.asarray(image.convert("RGB")).reshape(height, width, 3), color="rgb")


def grey_as_rgb(frame: Frame) -> Frame:
    return replace(frame, samples=frame.samples.repeat(3, axis=2), color="rgb") if frame.color == "grey" else frame


def rgb_as_grey(frame: Frame) -> Frame:
    return replace(with_values(frame, (frame.samples @ LUMA)[..., None]), color="grey")
