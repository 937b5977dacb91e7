"""From a Picture to a NIfTI file."""

import gzip
import io
from contextlib import nullcontext
from typing import Any

import nibabel
import numpy as np

from denoise_cli.imagefile.formats.interface import Target
from denoise_cli.imagefile.formats.nifti import GZIPPED
from denoise_cli.imagefile.formats.nifti.reader import NiftiHeader
from denoise_cli.imagefile.picture import Picture
from denoise_cli.imagefile.rescale import Rescale

COLORS = {3: "RGB", 4: "RGBA"}
LONGEST_AXIS = 32767  # Of NIfTI-1.


def write(picture: Picture, target: Target) -> list[str]:
    first, native = picture.outlines[0], picture.native
    if (channels := (*first.pixels_shape, 1)[2]) == 2:
        raise ValueError("only its colour pictures have alpha")
    if isinstance(native, NiftiHeader):
        header, rescale, order = (
            native.header.copy(),
            native.rescale.for_result(first),
            list(range(len(picture.frames))),
        )
    else:
        (header, order), rescale = _new_header(picture), Rescale(first.samples.dtype)
    if not isinstance(native, NiftiHeader) or rescale != native.rescale:
        header.set_data_dtype(COLORS.get(channels, rescale.dtype))
        header.set_slope_inter(rescale.slope, rescale.intercept)
    header["vox_offset"] = 0  # nibabel then puts the samples right after the extensions.
    header.write_to(head := io.BytesIO())
    dtype = rescale.dtype.newbyteorder(header.endianness)
    is_gzipped = picture.format == GZIPPED.name
    with gzip.GzipFile("", "wb", 1, target.file, mtime=0) if is_gzipped else nullcontext(target.file) as file:
        file.write(head.getvalue().ljust(header.get_data_offset(), b"\0"))
        for index in order:
            file.write(rescale.stored(picture.frames[index]).astype(dtype).tobytes())
    return []


def _new_header(picture: Picture) -> tuple[Any, list[int]]:
    """Return the header, and the frames in its order. Channels and further series go on the axis after time."""
    parts = [part for series in picture.arranged() for part in series.along("TZ", unknown="ZT")]
    if len({part.shape for part in parts}) > 1:
        raise ValueError("its series have different lengths")
    (times, slices), calibration = parts[0].shape, parts[0].calibration
    shape = [*picture.outlines[0].samples.shape[1::-1], slices, *(count for count in (times, len(parts)) if count > 1)]
    kind: Any = nibabel.Nifti2Header if max(shape) > LONGEST_AXIS else nibabel.Nifti1Header
    header = kind()
    header.set_data_shape(shape)
    steps, pose = calibration.steps, calibration.pose
    unit = "mm" if pose is not None else "micron" if set(steps) - {"T"} else None
    if pose is None and unit:
        pose = np.diag([*(steps.get(letter, 1.0) for letter in "XYZ"), 1.0])
        pose[:3, 3] = [calibration.origin.get(letter, 0) for letter in "XYZ"]
    if pose is not None:
        header.set_qform(pose, "scanner")
        header.set_sform(pose, "scanner")
    header.set_xyzt_units(unit, "sec" if times > 1 else None)
    header["pixdim"][4] = steps.get("T", 0) if times > 1 else 1
    return header, [index for part in parts for index in part.frames]
