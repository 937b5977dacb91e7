"""NumPy arrays. A last axis of up to 4 holds channels; axes before the rows and columns count frames."""

import io
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from denoise_cli.imagefile.axes import UNKNOWN, Series
from denoise_cli.imagefile.formats.interface import ANY_TYPE, Format, Source, Target
from denoise_cli.imagefile.picture import Frame, ImageFileError, Native, Picture, damaged

FORMATS = [Format("NPY", (".npy",), rb"\x93NUMPY", ("alpha", "frames"), ANY_TYPE, ("grey", "rgb", "bands"))]


@dataclass(frozen=True)
class ArrayLayout(Native):
    shape: tuple[int, ...]
    dtype: np.dtype[Any]


def read(source: Source) -> Picture:
    file = source.file
    old = np.lib.format.read_magic(file) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(file)
    if dtype.kind not in "buif" or dtype.itemsize > 8 or len(shape) < 2:
        raise ImageFileError(f"an array of {dtype} with shape {shape} is no image; save real numbers in 2 or more axes")
    *counts, height, width, channels = shape if len(shape) > 2 and shape[-1] <= 4 else (*shape, 1)
    source.check_size(math.prod(counts) * height * width * bool(channels), math.prod(counts))
    if file.tell() + math.prod(shape) * dtype.itemsize > file.seek(0, io.SEEK_END):
        raise damaged("NPY", "truncated")
    file.seek(0)
    frames = map(Frame.of_array, np.load(file, allow_pickle=False).reshape(-1, height, width, channels))
    return Picture(
        tuple(frames), "NPY", native=ArrayLayout(shape, dtype), series=(Series.of(UNKNOWN * len(counts), counts),)
    )


def write(picture: Picture, target: Target) -> list[str]:
    first, layout = picture.frames[0].pixels(), picture.native
    if not isinstance(layout, ArrayLayout):
        (series, *others), count = picture.arranged(), len(picture.frames)
        layout = ArrayLayout((*((count,) if others else series.squeezed().shape), *first.shape), first.dtype)
    bilevel = first.dtype == np.uint8 and picture.frames[0].white == 1
    if layout.dtype.name != ("bool" if bilevel else first.dtype.name) and layout.dtype != first.dtype:
        layout = ArrayLayout(layout.shape, first.dtype)
    header = {"descr": np.lib.format.dtype_to_descr(layout.dtype), "fortran_order": False, "shape": layout.shape}
    np.lib.format.write_array_header_1_0(target.file, header)
    for frame in picture.frames:
        target.file.write(frame.pixels().astype(layout.dtype, copy=False).data)
    return []
