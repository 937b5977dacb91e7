"""Describing a picture from another format as OME-Zarr 0.5. Several series lie as bioformats2raw lays them out."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from denoise_cli.imagefile.axes import Series
from denoise_cli.imagefile.formats.zarr.axes import Document
from denoise_cli.imagefile.formats.zarr.hierarchy import Image, Level, PlaneReader
from denoise_cli.imagefile.formats.zarr.recoding import LOSSLESS_CODECS
from denoise_cli.imagefile.lazy import Area, area_of, is_read_in_areas, sampled
from denoise_cli.imagefile.picture import Frame, Picture
from denoise_cli.planes.arrays import Array, finite_range
from denoise_cli.planes.lazy import Lazy

CHUNK = 512  # Also the longest side of the pyramid's smallest level.
TYPES = {"T": "time", "C": "channel", "Z": "space", "Y": "space", "X": "space"}


def _series_of(picture: Picture) -> dict[str, Series]:
    every = [part for series in picture.arranged() for part in series.along("TCZ")]
    return {"": every[0]} if len(every) == 1 else {str(number): series for number, series in enumerate(every)}


def images_of(picture: Picture) -> Iterator[Image]:
    """Yield the pyramids. No sample is read for this."""
    for path, series in _series_of(picture).items():
        frame = picture.outlines[series.frames[0]]
        height, width, samples = (*frame.pixels_shape, 1)[:3]
        lengths = {letter: series.length(letter) * (samples if letter == "C" else 1) for letter in "TCZ"}
        lengths = {letter: length for letter, length in lengths.items() if length > 1}
        axes, levels = "".join(lengths) + "YX", []
        for number in range(1 + max(0, math.ceil(math.log2(max(height, width) / CHUNK)))):
            shape = [*lengths.values(), *(-(-side // 2**number) for side in (height, width))]
            scale = (*[1.0] * len(lengths), 2.0**number, 2.0**number)
            levels.append(Level(f"{path}/{number}".lstrip("/"), _array(shape, axes, frame), scale))
        yield Image(
            path, tuple(levels), axes, series.calibration, series.name, () if frame.nodata is None else (frame.nodata,)
        )


def described(picture: Picture) -> tuple[list[tuple[Image, PlaneReader]], dict[str, Document]]:
    """Return each image with what reads its planes, and the store's metadata by file name."""
    frames = (
        picture.frames if is_read_in_areas(picture.frames) else Lazy(len(picture.frames), picture.frames.__getitem__, 1)
    )

    def plane(image: Image, series: Series, place: tuple[int, ...], area: Area) -> Array:
        at = dict(zip(image.axes, place, strict=False))
        at["C"], sample = divmod(at.get("C", 0), (*picture.outlines[series.frames[0]].pixels_shape, 1)[2])
        index = series.frames[int(np.ravel_multi_index([at.get(own, 0) for own in series.letters], series.shape))]
        return np.atleast_3d(area_of(frames, index, area).pixels())[..., sample]

    images, documents = list[tuple[Image, PlaneReader]](), {"zarr.json": _group({"bioformats2raw.layout": 3})}
    for image, series in zip(images_of(picture), _series_of(picture).values(), strict=True):
        images.append((image, partial(plane, image, series)))
        documents |= {f"{level.path}/zarr.json": level.document for level in image.levels}
        attributes = {"multiscales": [_multiscale(image)], **_channels(picture, series)}
        documents[f"{image.path}/zarr.json".lstrip("/")] = _group(attributes)
    if len(images) > 1:
        documents["OME/zarr.json"] = _group({"series": [image.path for image, _ in images]})
    return images, documents


def _array(shape: list[int], axes: str, frame: Frame) -> Document:
    chunks = [1] * (len(shape) - 2) + [min(CHUNK, side) for side in shape[-2:]]
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": shape,
        "data_type": frame.samples.dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunks}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": 0,
        "codecs": LOSSLESS_CODECS,
        "dimension_names": list(axes.lower()),
        **({} if frame.nodata is None else {"attributes": {"missing_value": frame.nodata}}),
    }


def _group(attributes: Document) -> Document:
    return {"zarr_format": 3, "node_type": "group", "attributes": {"ome": {"version": "0.5", **attributes}}}


def _multiscale(image: Image) -> Document:
    steps, origin = image.calibration.steps, image.calibration.origin

    def dataset(number: int, level: Level) -> Document:
        scale = [steps.get(letter, 1.0) * factor for letter, factor in zip(image.axes, level.scale, strict=True)]
        shift = [origin.get(a, 0.0) + (own - steps.get(a, 1.0)) / 2 for a, own in zip(image.axes, scale, strict=True)]
        moves = [{"type": "scale", "scale": scale}, {"type": "translation", "translation": shift}]
        return {"path": str(number), "coordinateTransformations": moves}

    def axis(letter: str) -> Document:
        unit = {"unit": "second" if letter == "T" else "micrometer"} if letter in steps else {}
        return {"name": letter.lower(), "type": TYPES[letter], **unit}

    datasets = [dataset(number, level) for number, level in enumerate(image.levels)]
    return {"name": image.name or "image", "axes": list(map(axis, image.axes)), "datasets": datasets, "type": "mean"}


def _channels(picture: Picture, series: Series) -> Document:
    """Return the channels' names. The format asks for a colour and a display range beside each."""
    names, middles = series.calibration.channels, np.reshape(series.frames, series.shape)[0, :, series.shape[2] // 2]
    if len(names) != len(middles) or len(picture.outlines[middles[0]].pixels_shape) > 2:
        return {}

    def window(frame: Frame) -> Document:
        start, end = finite_range(frame.samples)
        return {"min": frame.black, "max": frame.white, "start": start, "end": end}

    windows = (window(sampled(picture.frames, index)) for index in middles.tolist())
    channels = [{"label": name, "color": "FFFFFF", "window": own} for name, own in zip(names, windows, strict=True)]
    return {"omero": {"channels": channels}}
