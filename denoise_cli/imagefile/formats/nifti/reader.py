"""From a NIfTI file to a Picture. Its first axis gives the columns and its second the rows."""

import gzip
import io
import logging
import math
import re
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import nibabel
import numpy as np

from denoise_cli.imagefile.axes import OTHER, UNKNOWN, Calibration, Series, in_our_units
from denoise_cli.imagefile.formats.interface import GZIP, Source
from denoise_cli.imagefile.formats.nifti import GZIPPED, NIFTI
from denoise_cli.imagefile.formats.planes import READ_AT_ONCE, check_planes, frames_of, raw_planes
from denoise_cli.imagefile.labels import are_labels
from denoise_cli.imagefile.layers import words
from denoise_cli.imagefile.lazy import outline
from denoise_cli.imagefile.picture import Frame, Native, Picture, damaged, unsupported
from denoise_cli.imagefile.rescale import Rescale
from denoise_cli.planes.arrays import Array

logging.getLogger("nibabel.global").setLevel(logging.CRITICAL + 1)

# By intent code: no intent, an estimate, a time series and colours. Others are statistics, labels or vectors.
PICTURES, LABELS, CIFTI = {0, 1001, 1011, 2001, 2003, 2004}, {1002, 1003}, range(3000, 3100)
DIFFUSION = {"dwi", "dti", "dmri", "diff", "diffusion", "hardi", "dsi", "dki"}
SPACE_UNITS, TIME_UNITS = {1: "m", 2: "mm", 3: "um"}, {8: "s", 16: "ms", 24: "us"}
FREE_TEXT = ("descrip", "aux_file", "db_name", "data_type", "intent_name")
MOST_INFLATED = 1032  # Deflate's limit, in bytes for each byte.


@dataclass(frozen=True)
class NiftiHeader(Native):
    header: Any
    rescale: Rescale

    def stripped(self) -> "NiftiHeader":
        header = self.header.copy()
        header.extensions.clear()
        for field in set(FREE_TEXT).intersection(header.keys()):
            header[field] = b""
        return replace(self, header=header)

    def contents(self) -> list[str]:
        return ["NIfTI's extensions"] * bool(self.header.extensions)


def read(source: Source) -> Picture:
    is_gzipped = source.head.startswith(GZIP)
    file: Any = source.kept_open()
    stored_size = file.seek(0, io.SEEK_END)
    file.seek(0)
    file = gzip.GzipFile(fileobj=file) if is_gzipped else file
    kind: Any = nibabel.Nifti2Header if file.read(8).endswith(b"n+2\0") else nibabel.Nifti1Header
    file.seek(0)
    header = kind.from_fileobj(file)
    dtype, intent, start = (
        header.get_data_dtype(),
        int(header["intent_code"]),
        max(header.get_data_offset(), kind.single_vox_offset),
    )
    if intent in CIFTI or not (dtype.kind in "uif" or dtype.names) or dtype.itemsize > 8:
        raise unsupported("CIFTI" if intent in CIFTI else f"NIfTI with samples of {dtype.name}")
    shape = (*header.get_data_shape(), 1)[: max(2, int(header["dim"][0]))][::-1]
    if min(shape) < 1:
        raise damaged("NIfTI", f"it declares a size of {'x'.join(map(str, shape[::-1]))}")
    slope, intercept = header.get_slope_inter()
    rescale = Rescale(np.dtype("u1")) if dtype.names else Rescale(np.dtype(dtype.name), slope or 1, intercept or 0)

    def frame(stored: Array) -> Frame:
        return rescale.frame(stored.view("u1").reshape(*stored.shape, -1) if dtype.names else stored)

    end = start + math.prod(shape) * dtype.itemsize
    if end > stored_size * (MOST_INFLATED if is_gzipped else 1):
        raise damaged("NIfTI", "truncated")
    runs = [(outline(frame(np.zeros((1, 1), dtype)), shape[-2:]), math.prod(shape[:-2]))]
    check_planes(source, runs)
    plane = raw_planes(_inflated(file, end) if is_gzipped else file, start, dtype, shape, "NIfTI")
    frames = frames_of(source, runs, lambda index: frame(plane(index)))
    letters = (OTHER * 3 + _fourth_axis(header, source) + "Z")[7 - len(shape) :]
    picture = Picture(
        frames,
        (GZIPPED if is_gzipped else NIFTI).name,
        native=NiftiHeader(header, rescale),
        series=(Series.of(letters, shape[:-2], calibration=_calibration(header, letters)),),
    )
    if intent in LABELS or (intent in PICTURES and are_labels(frames, source.name)):
        return picture.as_data("labels", source.layers)
    return picture if intent in PICTURES else picture.as_data(f"values of a {header.get_intent()[0]}", source.layers)


def _inflated(file: gzip.GzipFile, size: int) -> IO[bytes]:
    """Return its first bytes in a scratch file, since gzip can only be read forwards."""
    scratch = tempfile.SpooledTemporaryFile(READ_AT_ONCE)  # noqa: SIM115
    file.seek(0)
    while piece := file.read(min(1 << 20, size - scratch.tell())):
        scratch.write(piece)
    file.read(1)  # At the end of the stream, this tests its checksum.
    return scratch


def _fourth_axis(header: Any, source: Source) -> str:
    """Converters give diffusion directions a time step too. They show in the name, or in a file of b-values."""
    stem = re.sub(r"\.nii(\.gz)?$", "", source.name, flags=re.IGNORECASE)
    has_table = isinstance(source.place, Path) and any(
        source.place.with_name(name).exists()
        for end in ("bval", "bvals", "bvec", "bvecs")
        for name in (f"{stem}.{end}", end)
    )
    said = words(f"{stem} {header['descrip'].item().decode('latin-1')}")
    if has_table or DIFFUSION.intersection(said) or int(header["xyzt_units"]) & 0x38 > max(TIME_UNITS):
        return OTHER
    return "T" if int(header["xyzt_units"]) & 0x38 else UNKNOWN


def _calibration(header: Any, letters: str) -> Calibration:
    """Programs take lengths without a unit for millimetres, and so do we if the file has a place in the scanner."""
    units, sizes = int(header["xyzt_units"]), header["pixdim"][1:5]
    is_placed = bool(header["sform_code"] or header["qform_code"])
    unit = SPACE_UNITS.get(units & 7, "mm" if is_placed else None)
    steps = {letter: in_our_units(letter, size, unit) for letter, size in zip("XYZ", sizes, strict=False)}
    steps["T"] = in_our_units("T", sizes[3], TIME_UNITS.get(units & 0x38)) if "T" in letters else None
    if not is_placed:
        return Calibration.of(steps)
    pose = header.get_best_affine() * np.array([*[(in_our_units("X", 1, unit) or 0) / 1000] * 3, 1])[:, None]
    if unit == "um" and np.array_equal(pose[:3, :3], np.diag(abs(np.diag(pose)[:3]))):  # No patient is that small.
        return Calibration.of(
            steps, {letter: in_our_units(letter, at, "mm") for letter, at in zip("XYZ", pose[:, 3], strict=False)}
        )
    return replace(Calibration.of(steps), pose=pose)
