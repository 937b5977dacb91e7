"""From a Picture to a DICOM file: derived from its source, or a secondary capture of a picture from another format."""

import hashlib
import uuid
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
from pydicom import Dataset, FileMetaDataset, dcmwrite, uid
from pydicom.valuerep import format_number_as_ds

from denoise_cli.imagefile.axes import Series
from denoise_cli.imagefile.formats.dicom.header import FrameHeader
from denoise_cli.imagefile.formats.dicom.reader import TO_RIGHT_AND_FORWARD, DicomObject
from denoise_cli.imagefile.formats.interface import Target
from denoise_cli.imagefile.picture import Frame, Picture
from denoise_cli.imagefile.rescale import Rescale
from denoise_cli.imagefile.samples import with_one_nodata

OF_THE_OLD_FILE = ("IconImageSequence", "DigitalSignaturesSequence", "MACParametersSequence", "DataSetTrailingPadding")
OF_THE_OLD_PIXELS = (
    *("SmallestImagePixelValue", "LargestImagePixelValue", "SmallestPixelValueInSeries", "LargestPixelValueInSeries"),
    *("ExtendedOffsetTable", "ExtendedOffsetTableLengths", "EncapsulatedPixelDataValueTotalLength"),
    *("PlanarConfiguration", "FloatPixelData", "DoubleFloatPixelData", "PixelData"),
)
PALETTE = slice(0x00281101, 0x00281225)
LOSSY = (uid.JPEGBaseline8Bit, uid.JPEGExtended12Bit)  # Other syntaxes may or may not be, and their header says.
WORD_SIZES = {"OW": 2, "OF": 4, "OL": 4, "OD": 8, "OV": 8}
PHOTOMETRICS = {"grey": "MONOCHROME2", "inverse-grey": "MONOCHROME1", "rgb": "RGB"}
SERIES_OFFSET = 1000  # Viewers list series by their numbers.


def write(picture: Picture, target: Target) -> list[str]:
    frames, native = picture.frames, picture.native if isinstance(picture.native, DicomObject) else None
    dataset = deepcopy(native.dataset) if native else _capture(picture)
    syntax, warnings = dataset.file_meta.TransferSyntaxUID, list[str]()
    if not (target.is_unchanged and syntax.is_little_endian):
        dataset = dataset if syntax.is_little_endian else _little_endian(dataset)
        if syntax in LOSSY:
            dataset.LossyImageCompression = "01"
        syntax = syntax if syntax == uid.ImplicitVRLittleEndian else uid.ExplicitVRLittleEndian
        rescales = _rescales(frames, native, warnings)
        if not native or rescales != list(native.rescales):
            _set_units(dataset, frames := list(map(with_one_nodata, frames)), rescales)
        _set_pixels(dataset, frames, rescales)
    if not syntax.is_implicit_VR and any(element.VR is None for element in dataset.values()):
        list(dataset.iterall())  # This looks up the type of each element, which the file did not give.
    _derive(dataset, target.recipe)
    dataset.file_meta, dataset.preamble = FileMetaDataset(), bytes(128)  # An old preamble may point to old pixels.
    dataset.file_meta.TransferSyntaxUID = syntax
    dcmwrite(target.file, dataset, enforce_file_format=True)
    return warnings


def _rescales(frames: Sequence[Frame], native: DicomObject | None, warnings: list[str]) -> list[Rescale]:
    """Return how each frame is stored. What is no integer of 16 bits takes a slope, so that it keeps its units."""
    if native:
        rescales = [own.for_result(frame) for own, frame in zip(native.rescales, frames, strict=True)]
        if rescales == list(native.rescales) and rescales[0].dtype.kind != "f":
            return rescales
    else:
        rescales = [Rescale(frames[0].samples.dtype)] * len(frames)
    if rescales[0].dtype.name in ("uint8", "uint16"):
        return rescales if frames[0].color != "rgb" else [Rescale(rescales[0].dtype)] * len(frames)
    if frames[0].color == "rgb":
        raise ValueError("its colours have 8 or 16 bits")
    if (fitting := Rescale.in_16_bits(frames)).slope != 1:
        warnings.append(
            f"DICOM cannot hold {frames[0].samples.dtype.name} samples (stored in steps of {fitting.slope:.3g})"
        )
    return [fitting] * len(frames)


def _set_pixels(dataset: Any, frames: Sequence[Frame], rescales: list[Rescale]) -> None:
    first, dtype = frames[0], rescales[0].dtype
    for keyword in OF_THE_OLD_PIXELS:
        dataset.pop(keyword, None)
    if dataset.get("PhotometricInterpretation") == "PALETTE COLOR":
        del dataset[PALETTE]
    dataset.Rows, dataset.Columns, dataset.SamplesPerPixel = first.samples.shape
    dataset.PhotometricInterpretation, dataset.PixelRepresentation = PHOTOMETRICS[first.color], int(dtype.kind == "i")
    dataset.BitsAllocated = 8 * dtype.itemsize
    dataset.BitsStored = rescales[0].bits or dataset.BitsAllocated
    dataset.HighBit = dataset.BitsStored - 1
    if first.color == "rgb":
        dataset.PlanarConfiguration = 0
    planes = (own.stored(frame).astype(dtype.newbyteorder("<")) for own, frame in zip(rescales, frames, strict=True))
    data = b"".join(plane.tobytes() for plane in planes)
    dataset.add_new("PixelData", "OW" if dtype.itemsize > 1 else "OB", data + bytes(len(data) % 2))


def _set_units(dataset: Any, frames: Sequence[Frame], rescales: list[Rescale]) -> None:
    """Say what the stored numbers now stand for, in each place where the header said so before."""
    for keyword in ("PixelPaddingValue", "PixelPaddingRangeLimit"):
        dataset.pop(keyword, None)
    if (frame := frames[0]).color == "rgb":
        return
    if frame.nodata is not None or any(each.holes() is not None for each in frames):
        missing = np.full((1, 1, 1), np.nan if frame.nodata is None else frame.nodata, frame.samples.dtype)
        dataset.add_new("PixelPaddingValue", "US", rescales[0].stored(replace(frame, samples=missing)).item())
    for index, rescale in enumerate(rescales):
        places = [place for place in FrameHeader(dataset, index).places if "RescaleSlope" in place]
        for place in places or [dataset] * (not rescale.is_plain):
            place.RescaleSlope, place.RescaleIntercept = _decimals([rescale.slope, rescale.intercept])
            place.RescaleType = place.get("RescaleType", "HU" if dataset.get("Modality") == "CT" else "US")


def _derive(dataset: Any, recipe: str) -> None:
    """Make it a new series. The UIDs come from the source's and from what was done, so every run gives the same."""

    def new_uid(*parts: object) -> str:
        return f"2.25.{uuid.uuid5(uuid.NAMESPACE_OID, repr((recipe, *map(str, parts)))).int}"

    digest = hashlib.sha256(dataset.PixelData).hexdigest()
    dataset.SOPClassUID = dataset.get("SOPClassUID") or uid.SecondaryCaptureImageStorage
    if source := dataset.get("SOPInstanceUID"):
        reference = _item(ReferencedSOPClassUID=dataset.SOPClassUID, ReferencedSOPInstanceUID=source)
        reference.PurposeOfReferenceCodeSequence = [_code("121322", "Source image for image processing operation")]
        dataset.SourceImageSequence = [reference]
    dataset.StudyInstanceUID = dataset.get("StudyInstanceUID") or new_uid("study", digest)
    dataset.SeriesInstanceUID = new_uid("series", dataset.get("SeriesInstanceUID") or digest)
    dataset.SOPInstanceUID = new_uid("instance", source, digest)
    dataset.DerivationDescription = "; ".join(filter(None, [dataset.get("DerivationDescription"), recipe]))[-1024:]
    dataset.SeriesDescription = f"{dataset.get('SeriesDescription') or ''} [denoise]".strip()[-64:]
    dataset.SeriesNumber = (int(FrameHeader(dataset).number("SeriesNumber", 0)) + SERIES_OFFSET) % 2**31
    dataset.ImageType = ["DERIVED", *(np.ravel(dataset.get("ImageType") or []).tolist()[1:] or ["SECONDARY"])]
    for index in range(len(dataset.get("PerFrameFunctionalGroupsSequence") or [0])):
        for place in FrameHeader(dataset, index).places:
            if place.get("FrameType"):
                place.FrameType = ["DERIVED", *place.FrameType[1:]]
    for keyword in OF_THE_OLD_FILE:
        dataset.pop(keyword, None)


def _little_endian(dataset: Any) -> Any:
    """pydicom turns numbers round, but not the words in blocks of bytes."""
    turned = Dataset()
    for element in dataset:
        if element.VR == "SQ":
            element.value = list(map(_little_endian, element.value))
        elif element.VR in WORD_SIZES and element.value and element.keyword != "PixelData":
            element.value = np.frombuffer(element.value, f"u{WORD_SIZES[element.VR]}").byteswap().tobytes()
        turned.add(element)
    return turned


def _capture(picture: Picture) -> Any:
    """Return the header of a secondary capture, which knows nothing of a patient."""
    first, count, (series, *others) = picture.frames[0], len(picture.frames), picture.arranged()
    is_byte = first.samples.dtype == np.uint8
    several = (
        uid.MultiFrameGrayscaleByteSecondaryCaptureImageStorage
        if is_byte
        else uid.MultiFrameGrayscaleWordSecondaryCaptureImageStorage
    )
    several = uid.MultiFrameTrueColorSecondaryCaptureImageStorage if first.color == "rgb" else several
    dataset = _item(
        SOPClassUID=several if count > 1 else uid.SecondaryCaptureImageStorage, Modality="OT", ConversionType="WSD"
    )
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    for (
        keyword
    ) in "PatientName PatientID PatientBirthDate PatientSex StudyDate StudyTime StudyID AccessionNumber".split():  # noqa: SIM905
        setattr(dataset, keyword, "")
    dataset.ReferringPhysicianName, dataset.PatientOrientation, dataset.InstanceNumber = "", "", 1
    steps, letters = series.calibration.steps, "" if others else series.squeezed().letters
    if count > 1:
        dataset.NumberOfFrames = count
    if letters == "T" and (milliseconds := 1000 * steps.get("T", 0) or first.milliseconds):
        dataset.FrameTime, dataset.FrameIncrementPointer = *_decimals([milliseconds]), 0x00181063
    if {"Y", "X"} <= set(steps):
        dataset.PixelSpacing = _decimals([steps["Y"] / 1000, steps["X"] / 1000])
    if not others and (series.calibration.pose is not None or "Z" in steps):
        _set_positions(dataset, series)
    return dataset


def _set_positions(dataset: Any, series: Series) -> None:
    steps, pose = series.calibration.steps, series.calibration.pose
    pose = (
        np.diag([*(steps.get(axis, 1000) / 1000 for axis in "XYZ"), 1]) if pose is None else TO_RIGHT_AND_FORWARD @ pose
    )
    dataset.ImageOrientationPatient = _decimals((pose[:3, :2] / np.linalg.norm(pose[:3, :2], axis=0)).T.ravel())
    (dataset.SliceThickness,) = _decimals([np.linalg.norm(pose[:3, 2])])
    depths = (dict(zip(series.letters, place, strict=True)).get("Z", 0) for place in np.ndindex(series.shape))
    positions = [_item(ImagePositionPatient=_decimals((pose @ [0, 0, depth, 1])[:3])) for depth in depths]
    dataset.ImagePositionPatient = positions[0].ImagePositionPatient
    if len(positions) > 1:
        dataset.PerFrameFunctionalGroupsSequence = [_item(PlanePositionSequence=[each]) for each in positions]


def _decimals(numbers: Any) -> list[str]:
    return [format_number_as_ds(float(number)) for number in numbers]


def _item(**attributes: object) -> Any:
    (item := Dataset()).update(attributes)  # type: ignore[arg-type]
    return item


def _code(value: str, meaning: str) -> Any:
    return _item(CodeValue=value, CodingSchemeDesignator="DCM", CodeMeaning=meaning)
