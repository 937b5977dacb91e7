"""From a DICOM file to a Picture, in rescaled units such as Hounsfield's."""

import io
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from denoise_cli.imagefile.axes import OTHER, UNKNOWN, Calibration, Series
from denoise_cli.imagefile.formats.dicom.header import (
    FrameHeader,
    Slice,
    class_of,
    has_no_picture,
    parsed,
    runs_of_neighbours,
)
from denoise_cli.imagefile.formats.dicom.pixels import stored_frames
from denoise_cli.imagefile.formats.interface import Source
from denoise_cli.imagefile.picture import (
    Frame,
    ImageFileError,
    Metadata,
    Native,
    Picture,
    check_frames,
    damaged,
    unsupported,
)
from denoise_cli.imagefile.rescale import Rescale
from denoise_cli.planes.arrays import Array

NO_PICTURES = {"Segmentation": "labels", "RT Dose": "doses", "Parametric Map": "computed values"}
NO_MAGNITUDES = {"P", "PHASE", "R", "REAL", "I", "IMAGINARY", "VELOCITY", "ADC", "FA"}
COLORS = ("MONOCHROME1", "MONOCHROME2", "PALETTE COLOR", "RGB", "YBR_FULL", "YBR_FULL_422", "YBR_ICT", "YBR_RCT")
TO_RIGHT_AND_FORWARD = np.diag([-1.0, -1, 1, 1])


@dataclass(frozen=True)
class DicomObject(Native):
    """`rescales` are the frames' own. One that `is_picture` gives a derived object, even if no sample changes."""

    dataset: Any
    rescales: tuple[Rescale, ...]
    is_picture: bool

    def stripped(self) -> Native:
        raise ImageFileError("--strip is refused for DICOM: denoise is no anonymiser; use one, and leave out --strip")

    def may_be_copied(self, name: str) -> bool:
        return not self.is_picture

    def contents(self) -> list[str]:
        return ["the DICOM header"]


def read(source: Source) -> Picture:
    dataset = parsed(io.BytesIO(source.whole()))
    if has_no_picture(dataset):
        raise ImageFileError(f"it is a DICOM object with no picture ({class_of(dataset)})")
    if not all(
        dataset.get(key) for key in ("Rows", "Columns", "BitsAllocated", "PhotometricInterpretation")
    ) or not any(key in dataset for key in ("PixelData", "FloatPixelData", "DoubleFloatPixelData")):
        raise damaged("DICOM", "truncated, or it lacks its pixels")
    if dataset.PhotometricInterpretation not in COLORS:
        raise unsupported(f"DICOM in the colour model {dataset.PhotometricInterpretation!s:.20}")
    check_frames(count := int(dataset.get("NumberOfFrames") or 1))
    source.check_size(dataset.Rows * dataset.Columns * count)
    frames, rescales, headers = [], [], []
    for index, stored in enumerate(stored_frames(dataset, count)):
        headers.append(header := FrameHeader(dataset, index))
        rescales.append(_rescale(header, stored))
        frames.append(_frame(header, stored, rescales[-1]))
    holds = next((what for name, what in NO_PICTURES.items() if name in class_of(dataset)), None)
    picture = Picture(
        tuple(frames),
        "DICOM",
        Metadata(),
        DicomObject(dataset, tuple(rescales), not holds or bool(source.layers)),
        outdated=("the digital signature",) * ("DigitalSignaturesSequence" in dataset)
        + ("the icon",) * ("IconImageSequence" in dataset),
        series=_series(headers),
        modality=_modality(headers[0]),
    )
    return picture.as_data(holds, source.layers) if holds else picture


def _rescale(header: FrameHeader, stored: Array) -> Rescale:
    dtype = np.dtype(stored.dtype.name)
    if dtype.kind == "f" or header.get("PhotometricInterpretation") == "PALETTE COLOR":
        return Rescale(dtype)
    bits = min(int(header.number("BitsStored", 0)) or 64, 8 * dtype.itemsize)
    if stored.ndim == 3:
        return Rescale(dtype, bits=bits)
    return Rescale(dtype, header.number("RescaleSlope", 1) or 1, header.number("RescaleIntercept", 0), bits)


def _frame(header: FrameHeader, stored: Array, rescale: Rescale) -> Frame:
    frame = rescale.frame(stored)
    if header.get("PhotometricInterpretation") == "MONOCHROME1":
        frame = replace(frame, color="inverse-grey")
    if milliseconds := header.number("FrameTime", 0):
        frame = replace(frame, milliseconds=milliseconds)
    padding = [header.numbers(keyword, 1) for keyword in ("PixelPaddingValue", "PixelPaddingRangeLimit")]
    if padding[0] is None or stored.ndim == 3:
        return frame
    # Writers often give a negative value as the unsigned number with the same bits.
    numbers = np.concatenate([each for each in padding if each is not None]).astype(np.int64).astype(rescale.dtype)
    value, *limit = rescale.values(numbers).tolist()
    return replace(frame, nodata=value, more_nodata=tuple((min(value, end), max(value, end)) for end in limit))


def _series(headers: list[FrameHeader]) -> tuple[Series, ...]:
    first, count = headers[0], len(headers)
    spacing = first.numbers("PixelSpacing", 2)
    spacing = first.numbers("ImagerPixelSpacing", 2) if spacing is None else spacing
    steps = {} if spacing is None else dict(zip("YX", (1000 * spacing).round(9).tolist(), strict=True))
    slices = [own for header in headers if (own := Slice.of(header))]
    if len(slices) == count and (count == 1 or len({own.depth for own in slices}) > 1):
        runs = runs_of_neighbours(slices)
        order = [index for run in runs for index in run]
        if (
            len({(own.kind, own.depth) for own in slices}) == count
            and len({own.kind for own in slices}) == 1
            and len(runs) == count
        ):
            return (Series(OTHER, (count,), order, _placed([slices[i] for i in order], steps)),)
        return tuple(Series("Z", (len(run),), run, _placed([slices[i] for i in run], steps)) for run in runs)
    between = (
        first.number("SpacingBetweenSlices", 0)
        if "TOMO" in str(first.get("ImageType")) or first.get("SliceVector")
        else 0
    )
    letter = "T" if first.get("FrameTime") or first.get("FrameTimeVector") else "Z" if between else UNKNOWN
    calibration = Calibration.of(steps | {"T": first.number("FrameTime", 0) / 1000, "Z": 1000 * between})
    return (Series.of(letter, [count], calibration=calibration),)


def _placed(run: list[Slice], steps: dict[str, float]) -> Calibration:
    first = run[0]
    along = (
        (run[-1].position - first.position) / (len(run) - 1) if len(run) > 1 else first.directions[2] * first.thickness
    )
    pose = np.eye(4)
    pose[:3] = np.c_[
        *(first.directions[i] * steps.get(axis, 1000) / 1000 for i, axis in enumerate("XY")), along, first.position
    ]
    calibration = Calibration.of(steps | {"Z": round(1000 * float(np.linalg.norm(along)), 6)})
    return replace(calibration, pose=TO_RIGHT_AND_FORWARD @ pose)


def _modality(header: FrameHeader) -> str:
    said = {*np.ravel(header.get("ImageType") or []).tolist()[2:], header.get("ComplexImageComponent")}
    modality = str(header.get("Modality") or "OT")
    return "MR magnitude" if modality == "MR" and NO_MAGNITUDES.isdisjoint(said) else modality
