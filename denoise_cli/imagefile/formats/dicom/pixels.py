"""A DICOM file's stored numbers, frame by frame. The JPEG family goes through imagecodecs, which pydicom cannot use."""

from collections.abc import Callable, Iterator
from typing import Any

import imagecodecs
import numpy as np
from pydicom import encaps, uid
from pydicom.pixels.processing import apply_color_lut, convert_color_space
from pydicom.pixels.utils import iter_pixels

from denoise_cli.imagefile.picture import damaged, unsupported
from denoise_cli.planes.arrays import Array

YCBCR = ("YBR_FULL", "YBR_FULL_422")


def stored_frames(dataset: Any, count: int) -> Iterator[Array]:
    """Yield (H, W) numbers, or (H, W, 3) in R, G and B."""
    syntax = dataset.file_meta.TransferSyntaxUID
    if not syntax.is_transfer_syntax:
        raise unsupported(f"DICOM in the transfer syntax {syntax}")
    if syntax.is_encapsulated and syntax != uid.RLELossless:
        frames = _decoded(dataset, syntax, count)
    else:
        frames = iter_pixels(dataset)
    for _ in range(count):
        if (frame := next(frames, None)) is None:
            raise damaged("DICOM", "it has fewer frames than it declares")
        yield apply_color_lut(frame, dataset) if dataset.PhotometricInterpretation == "PALETTE COLOR" else frame


def _decoded(dataset: Any, syntax: uid.UID, count: int) -> Iterator[Array]:
    decode: Callable[[bytes, Any], tuple[Array, bool]]
    if syntax in uid.JPEGTransferSyntaxes:
        decode = _jpeg
    elif syntax in uid.JPEGLSTransferSyntaxes:
        decode = lambda data, said: (imagecodecs.jpegls_decode(data), said in YCBCR)  # noqa: E731
    elif syntax in uid.JPEG2000TransferSyntaxes:
        decode = lambda data, said: (imagecodecs.jpeg2k_decode(data), said in YCBCR)  # noqa: E731
    else:
        raise unsupported(f"DICOM compressed as {syntax.name}")
    dtype = np.dtype(f"{'ui'[dataset.PixelRepresentation]}{-(-dataset.BitsAllocated // 8)}")
    shape, spare = (
        (dataset.Rows, dataset.Columns, *[3] * (dataset.SamplesPerPixel == 3)),
        8 * dtype.itemsize - dataset.BitsStored,
    )
    for data in encaps.generate_frames(dataset.PixelData, number_of_frames=count):
        frame, is_ycbcr = decode(data, dataset.PhotometricInterpretation)
        frame = np.moveaxis(frame, 0, -1) if frame.shape != shape and frame.shape == (3, *shape[:2]) else frame
        # JPEG knows no signs, so the highest stored bit is carried upwards.
        frame = frame.reshape(shape).astype(dtype) << spare >> spare
        yield convert_color_space(frame, "YBR_FULL", "RGB") if is_ycbcr else frame


def _jpeg(data: bytes, said: str) -> tuple[Array, bool]:
    """Return the components as they are coded, and whether they are YCbCr. Its markers overrule the header."""
    if not said.startswith(("RGB", "YBR")):
        return imagecodecs.jpeg_decode(data), False
    head = data[: data.find(b"\xff\xda")]
    adobe, is_named_rgb = head.find(b"Adobe"), b"R\x11\0G\x11\0B" in head
    is_ycbcr = head[adobe + 11] == 1 if adobe > 0 else (said in YCBCR or b"JFIF" in head) and not is_named_rgb
    return imagecodecs.jpeg_decode(data, colorspace="RGB", outcolorspace="RGB"), is_ycbcr
