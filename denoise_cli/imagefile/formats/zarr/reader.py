"""From a Zarr store to a Picture whose frames are read area by area."""

import math
import re
from bisect import bisect
from dataclasses import dataclass, field, replace
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from denoise_cli.imagefile.axes import Series
from denoise_cli.imagefile.formats.interface import Source
from denoise_cli.imagefile.formats.zarr.chunks import check_chunks
from denoise_cli.imagefile.formats.zarr.hierarchy import Image, Store, contents_of
from denoise_cli.imagefile.formats.zarr.slab import Slab
from denoise_cli.imagefile.lazy import Area, LazyFrames, outline
from denoise_cli.imagefile.picture import (
    Frame,
    ImageFileError,
    Picture,
    TooManyPixelsError,
    damaged,
    no_picture,
    unsupported,
)
from denoise_cli.planes.arrays import Array
from denoise_cli.planes.blocks import SHORTEST, Division


def read(source: Source) -> Picture:
    assert isinstance(source.place, Path)
    root = source.place.absolute()
    if not (contents := contents_of(root)):
        raise damaged("Zarr", "it holds no array")
    layers = tuple(layer for layer, _ in contents)
    if not (images := [image for layer, image in contents if image and layer.is_chosen(source.layers)]):
        raise no_picture(layers)
    arrays = [_opened(image, root) for image in images]
    outlines = [_outline(image, array) for image, array in zip(images, arrays, strict=True)]
    starts = [0, *accumulate(image.frames for image in images)]
    held = max(map(_held_at_once, images, arrays, outlines))
    is_empty = not all(array.size for array in arrays)
    source.check_size(0 if is_empty else held, starts[-1], usual=held * min(SHORTEST, starts[-1]))
    frames = [frame for image, frame in zip(images, outlines, strict=True) for _ in range(image.frames)]
    series = (
        Series.of(
            "".join(image.axes[axis] for axis in image.leading), image.counts, start, image.calibration, image.name
        )
        for image, start in zip(images, starts, strict=False)
    )
    for level in (level for image in images for level in image.levels):
        check_chunks(root / level.path, level.document)
    return Picture(
        LazyFrames(frames, _Planes(images, arrays, starts, source.max_pixels), in_areas=True),
        "Zarr",
        native=Store(
            root,
            tuple(images),
            tuple(layer.names[0] for layer, image in contents if not (image and layer.is_chosen(source.layers))),
        ),
        series=tuple(series),
        layers=layers,
    )


def _opened(image: Image, root: Path) -> Any:
    for document in (level.document for level in image.levels):
        if (grid := document.get("chunk_grid", {}).get("name", "regular")) != "regular":
            raise unsupported(f"Zarr with {grid} chunks")
        if document.get("storage_transformers"):
            raise unsupported("Zarr with storage transformers")
    try:
        array, *_ = (level.opened(root) for level in image.levels)
    except (LookupError, ValueError) as error:
        if re.search("data type|chunk.key.encoding", str(error), re.IGNORECASE):
            raise unsupported(f"this kind of Zarr ({error})") from error
        if "codec" not in f"{type(error).__name__} {error}".lower():
            raise
        raise ImageFileError(
            f"it needs a codec that is not installed ({error}); save it with Blosc or Zstandard"
        ) from error
    if array.dtype.kind not in "buif":
        raise ImageFileError(f"an array of {array.dtype} is no image; save real numbers")
    return array


def _as_frame(pixels: Array, image: Image) -> Frame:
    frame = Frame.of_array(np.ascontiguousarray(pixels))
    dtype = frame.samples.dtype
    if dtype.kind == "f":
        missing = [float(dtype.type(value)) for value in image.missing if math.isfinite(value)]
    else:
        missing = [int(value) for value in image.missing if value.is_integer() and frame.black <= value <= frame.white]
    first, *others = dict.fromkeys(missing) or [None]
    return replace(frame, nodata=first, more_nodata=tuple((value, value) for value in others if value is not None))


def _outline(image: Image, array: Any) -> Frame:
    height, width, *channels = (array.shape[axis] for axis in image.order[len(image.leading) :])
    return outline(_as_frame(np.zeros((1, 1, *channels), array.dtype), image), (height, width))


def _held_at_once(image: Image, array: Any, frame: Frame) -> int:
    """Return the pixels in a block of a frame, or in a chunk or shard if that is more."""
    rows, columns, *_ = shape = frame.samples.shape
    if rows * columns > 1 << 44:
        raise damaged("Zarr", f"it declares planes of {columns}x{rows}")
    block = Division(1, shape, joined=False, in_areas=True).blocks[0].wider.shape if rows * columns else (0,)
    return max(math.prod(block), math.prod(array.shards or array.chunks) // math.prod(frame.pixels_shape[2:]))


@dataclass
class _Planes:
    """Reads areas of the frames. Each image's frames begin at its place in `starts`."""

    images: list[Image]
    arrays: list[Any]
    starts: list[int]
    max_pixels: int
    _slabs: dict[tuple[str, str], Slab] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.images, self.arrays, self.starts, self.max_pixels)

    def __call__(self, index: int, area: Area) -> Frame:
        number = bisect(self.starts, index) - 1
        image, array = self.images[number], self.arrays[number]
        lines = dict[int, Any](zip(map(image.axes.index, "YX"), area, strict=True))
        pixels = math.prod(np.arange(array.shape[axis])[own].size for axis, own in lines.items())
        if pixels > self.max_pixels:
            raise TooManyPixelsError(f"this needs a whole plane of {pixels:,} pixels at once; raise --max-pixels")
        place = np.unravel_index(index - self.starts[number], image.counts)
        spans, within = {}, []
        for axis, at in zip(image.leading, map(int, place), strict=True):
            length = array.chunks[axis] if isinstance(area[0], slice) else 1
            spans[axis] = slice(at - at % length, at - at % length + length)
            within.append(at % length)
        selection = tuple((spans | lines).get(axis, slice(None)) for axis in range(array.ndim))
        if all(span.stop - span.start == 1 for span in spans.values()):
            return _as_frame(array.oindex[selection].transpose(image.order)[tuple(within)], image)
        key = repr((number, spans)), repr(area)
        if not (slab := self._slabs.get(key)):
            # A large plane is read area by area, for one frame after another.
            self._slabs = {own: each for own, each in self._slabs.items() if own[0] == key[0] and each.is_on_disk}
            slab = self._slabs[key] = Slab(array, selection, image.order, len(image.leading))
        return _as_frame(slab.plane(tuple(within)), image)
