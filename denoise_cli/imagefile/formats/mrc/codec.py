"""An MRC file to and from a Picture (Cheng and others, 2015)."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from mrcfile import dtypes, utils

from denoise_cli.imagefile.axes import OTHER, UNKNOWN, Calibration, Series, in_our_units
from denoise_cli.imagefile.formats.interface import Source, Target
from denoise_cli.imagefile.formats.planes import frames_of, raw_planes
from denoise_cli.imagefile.labels import are_labels
from denoise_cli.imagefile.lazy import outline
from denoise_cli.imagefile.picture import Frame, Native, Picture, damaged, unsupported
from denoise_cli.planes.arrays import Array

MODES = {0: "i1", 1: "i2", 2: "f4", 6: "u2", 12: "f2"}
LACKING = {3: "complex", 4: "complex", 16: "RGB", 101: "4-bit"}
IMOD_STAMP, SIGNED_BYTES = 1146047817, 1  # IMOD's bytes have no sign unless a flag says so.
IMAGE_STACK, VOLUME, VOLUME_STACK = 0, 1, 401  # Space groups.
ANGSTROMS = 1e4  # In a micrometre.


@dataclass(frozen=True)
class MrcHeader(Native):
    header: Array
    extended: bytes
    dtype: np.dtype[Any]

    def stripped(self) -> "MrcHeader":
        """Symmetry records stay. Other extended headers are a camera's notes on each plane."""
        header, extended = self.header.copy(), self.extended if self.header["exttyp"] in (b"CCP4", b"MRCO") else b""
        header["label"], header["nlabl"], header["nsymbt"] = b"", 0, len(extended)
        return replace(self, header=header, extended=extended)

    def contents(self) -> list[str]:
        is_turned = [int(self.header[field]) for field in ("mapc", "mapr", "maps")] != [1, 2, 3]
        return ["MRC's extended header"] * bool(self.extended) + ["MRC's order of the axes"] * is_turned


def read(source: Source) -> Picture:
    file = source.kept_open()
    if len(data := file.read(dtypes.HEADER_DTYPE.itemsize)) < dtypes.HEADER_DTYPE.itemsize:
        raise damaged("MRC", "truncated")
    # Old files lack the stamp that gives the byte order. The numbers of the axes show it in all.
    order = ">" if data[64:68] in (b"\0\0\0\1", b"\0\0\0\2", b"\0\0\0\3") else "<"
    header = np.frombuffer(data, dtypes.HEADER_DTYPE.newbyteorder(order)).reshape(())
    mode, extended, shape = int(header["mode"]), int(header["nsymbt"]), [int(header[f"n{axis}"]) for axis in "zyx"]
    if mode in LACKING:
        raise unsupported(f"MRC with {LACKING[mode]} samples")
    if mode not in MODES or min(shape) < 1 or extended < 0:
        raise damaged("MRC", "its header makes no sense")
    stamp, flags = np.frombuffer(data, f"{order}i4", 2, 152)
    dtype = np.dtype("u1" if (mode, stamp) == (0, IMOD_STAMP) and not flags & SIGNED_BYTES else order + MODES[mode])
    plane = raw_planes(file, len(data) + extended, dtype, shape, "MRC")
    runs = [(outline(Frame.of_array(np.zeros((1, 1), dtype)), tuple(shape[1:])), shape[0])]
    frames = frames_of(source, runs, lambda index: Frame.of_array(plane(index)))
    file.seek(len(data))
    native = MrcHeader(header, file.read(extended), dtype)
    picture = Picture(frames, "MRC", native=native, series=(_series(header, source.name),))
    return picture.as_data("labels", source.layers) if are_labels(frames, source.name) else picture


def _series(header: Array, name: str) -> Series:
    count, depth, group = int(header["nz"]), int(header["mz"]), int(header["ispg"])
    steps, origin = dict[str, float | None](), dict[str, float | None]()
    for letter, mapping in zip("XYZ", ("mapc", "mapr", "maps"), strict=True):
        axis = {1: "x", 2: "y", 3: "z"}.get(int(header[mapping]), letter.lower())
        size = float(header["cella"][axis]) / max(1, int(header[f"m{axis}"]))
        start = float(header["origin"][axis]) or size * int(header[f"n{letter.lower()}start"])
        steps[letter], origin[letter] = (in_our_units(letter, np.float32(each), "angstrom") for each in (size, start))
    if group == IMAGE_STACK:  # Tilts, a movie's frames, or by custom in .mrcs different particles.
        letters, shape = OTHER if name.lower().endswith(".mrcs") else UNKNOWN, [count]
        steps["Z"] = steps["Z"] if depth == count > 1 else None
    elif utils.spacegroup_is_volume_stack(group) and depth > 0 and not count % depth:
        letters, shape = OTHER + "Z", [count // depth, depth]
    else:
        letters, shape = "Z", [count]
    return Series.of(letters, shape, calibration=Calibration.of(steps, origin))


def write(picture: Picture, target: Target) -> list[str]:
    native, order = picture.native, list(range(len(picture.frames)))
    if not isinstance(native, MrcHeader):
        native, order = _new_header(picture)
    header, own, is_exact = native.header.copy(), picture.outlines[0].samples.dtype, True
    dtype = native.dtype
    if own.name != dtype.name:
        header["mode"] = mode = next((mode for mode in (2, 6, 1, 12, 0) if own == MODES[mode]), 6 if own == "u1" else 2)
        dtype = np.dtype(MODES[mode]).newbyteorder(header.dtype["mode"].byteorder)
    target.file.writelines([header.tobytes(), native.extended])
    moments = []
    for index in order:
        target.file.write((plane := (samples := picture.frames[index].samples).astype(dtype)).tobytes())
        is_exact &= np.array_equal(plane, samples, equal_nan=True)
        moments.append((plane.min(), plane.max(), plane.mean(dtype=np.float64), plane.var(dtype=np.float64)))
    least, most, means, variances = np.array(moments, np.float64).T
    header["dmin"], header["dmax"], header["dmean"] = least.min(), most.max(), means.mean()
    header["rms"] = math.sqrt(variances.mean() + means.var())
    target.file.seek(0)
    target.file.write(header.tobytes())
    return [f"MRC cannot hold {own.name} samples (rounded to float32)"] * (not is_exact)


def _new_header(picture: Picture) -> tuple[MrcHeader, list[int]]:
    """Return the header, and the frames in its order: volume by volume."""
    parts = [part for series in picture.arranged() for part in series.along("Z", unknown="")]
    depth = parts[0].shape[0] if len({part.shape for part in parts}) == 1 else 1
    steps, origin = parts[0].calibration.steps, parts[0].calibration.origin
    header = np.zeros((), dtypes.HEADER_DTYPE.newbyteorder("<"))
    height, width = picture.outlines[0].samples.shape[:2]
    for number, (axis, length) in enumerate(zip("xyz", (width, height, depth), strict=True), 1):
        header[f"n{axis}"] = header[f"m{axis}"] = length
        header["cella"][axis] = length * steps.get(axis.upper(), 0) * ANGSTROMS
        header["origin"][axis] = origin.get(axis.upper(), 0) * ANGSTROMS
        header[f"map{'crs'[number - 1]}"] = number
    header["nz"], header["mode"], header["cellb"], header["nversion"] = len(picture.frames), 2, (90, 90, 90), 20141
    header["ispg"] = IMAGE_STACK if depth == 1 else VOLUME if len(parts) == 1 else VOLUME_STACK
    header["map"], header["machst"] = b"MAP ", utils.machine_stamp_from_byte_order("<")
    return MrcHeader(header, b"", np.dtype("<f4")), [index for part in parts for index in part.frames]
