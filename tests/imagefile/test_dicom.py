"""DICOM. pydicom's own samples are the inputs, and pydicom reads the results."""

import shutil
import tracemalloc
from pathlib import Path

import nibabel
import numpy as np
import pydicom
import pytest
from pydicom.pixels import apply_modality_lut

from denoise_cli import auto_stack, neighshrink
from denoise_cli.imagefile.files import read_picture
from tests.command import contents, in_process, refusal, rows
from tests.pictures import read, save, time_lapse

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore")]
SAMPLES = Path(pydicom.__file__).parent / "data" / "test_files"
DAMAGED = {"MR_truncated", "JPEG2000-embedded-sequence-delimiter", "badVR", "no_meta"}
PICTURES = [
    path
    for path in sorted(SAMPLES.glob("*.dcm"))
    if path.stem not in (*DAMAGED, "rtstruct")
    and any(rows in path.read_bytes() for rows in (b"\x28\0\x10\0", b"\0\x28\0\x10US"))
]
FAST = ("auto", "--effort", "fast", "-j", 1)
CLEAN, FRAMES = time_lapse(6, 48)


def values(path):
    dataset = pydicom.dcmread(path)
    return apply_modality_lut(dataset.pixel_array, dataset)


def slice_at(path, pixels, depth=0.0, **changes):
    dataset = pydicom.dcmread(SAMPLES / "CT_small.dcm")
    del dataset.PixelPaddingValue
    dataset.set_pixel_data(pixels, changes.pop("PhotometricInterpretation", "MONOCHROME2"), 12)
    dataset.update({"ImagePositionPatient": [1, 2, depth], "SliceThickness": 2, **changes})
    Path(path).parent.mkdir(exist_ok=True)
    dataset.save_as(path)
    return dataset


@pytest.mark.parametrize("path", PICTURES, ids=lambda path: path.stem)
def test_every_sample_keeps_its_samples_and_a_result_is_stored_without_loss(path):
    def samples(place):
        return np.stack([frame.samples for frame in read_picture(Path(place)).frames])

    in_process("neighshrink", path, "-s", 0, "-o", "a.dcm"), in_process("neighshrink", path, "-s", 3, "-o", "b.dcm")
    in_process("neighshrink", path, "-s", 3, "-o", "b.npy")
    np.testing.assert_array_equal(samples("a.dcm"), samples(path), strict=True)
    assert np.array_equal(samples("b.dcm").squeeze(), np.load("b.npy").squeeze())
    try:
        theirs = pydicom.dcmread(path).pixel_array
    except RuntimeError:  # It lacks the codec.
        return
    assert np.array_equal(pydicom.dcmread("a.dcm").pixel_array, theirs)
    if path.stem != "examples_palette":
        assert np.array_equal(samples(path).reshape(theirs.shape), values(path))


@pytest.mark.parametrize("name", ["bigendian", "RLE", "jpeg_ls_lossless", "jp2klossless", "implicit"])
def test_every_syntax_gives_the_same_result(name):
    in_process("neighshrink", SAMPLES / f"MR_small_{name}.dcm", "-s", 30, "-o", "a.dcm")
    assert np.abs(values("a.dcm") - neighshrink(values(SAMPLES / "MR_small.dcm"), 30)).max() < 1


@pytest.mark.parametrize(
    ("sound", "odd"),
    [
        (b"\x08\0\x05\0CS", b"\0\0\2\0\2\0\0\0001\0\x08\0\x05\0CS"),
        (b"\2\0\x16\0AE", b"\3\0\x16\0AE\0\0\2\0\x16\0AE"),
        (b"\x08\0\x18\0UI", b"\x08\0\x18\0UH"),
        (b"\x08\0\x50\0SH", b"\x08\0\x50\0SI"),
    ],
    ids=["a command of the transfer", "a stray element of the file", "an unknown type", "an empty one"],
)
def test_a_header_with_an_odd_element_is_written_again(sound, odd):
    data = (SAMPLES / "CT_small.dcm").read_bytes()
    assert sound in data
    Path("odd.dcm").write_bytes(data.replace(sound, odd, 1))
    for source, result in ((SAMPLES / "CT_small.dcm", "a.dcm"), ("odd.dcm", "b.dcm")):
        in_process("neighshrink", source, "-s", 30, "-o", result)
    assert np.array_equal(values("a.dcm"), values("b.dcm"))
    assert pydicom.dcmread("a.dcm").SOPInstanceUID == pydicom.dcmread("b.dcm").SOPInstanceUID


def test_a_result_is_a_derived_series_of_the_same_study():
    sources = [slice_at(f"in/IM{n}", FRAMES[n], 30 * n) for n in range(2)]
    in_process(*FAST, "in"), in_process(*FAST, "in", "-o", "again"), in_process("bpdn", "in", "-o", "other", "-j", 1)
    assert contents("in.denoised") == contents("again")
    first, second = (pydicom.dcmread(f"again/IM{n}.dcm") for n in range(2))
    series = [each.SeriesInstanceUID for each in (first, sources[0], pydicom.dcmread("other/IM0.dcm"))]
    assert (second.SeriesInstanceUID, len(set(series))) == (series[0], 3)
    assert len({each.SOPInstanceUID for each in (first, second, *sources)}) == 4
    assert first.file_meta.MediaStorageSOPInstanceUID == first.SOPInstanceUID
    assert first.SourceImageSequence[0].ReferencedSOPInstanceUID == sources[0].SOPInstanceUID
    assert (first.ImageType[0], "auto" in first.DerivationDescription) == ("DERIVED", True)
    changed = {each.keyword for each in sources[0] if each != first.get(each.tag)}
    assert changed <= {
        "ImageType",
        "SOPInstanceUID",
        "SeriesInstanceUID",
        "SeriesNumber",
        "PixelData",
        "DataSetTrailingPadding",
    }


@pytest.mark.parametrize(("slope", "intercept", "dtype"), [(1, -1024, "u2"), (2.5, -7, "i2"), (0.001, 0, "u2")])
def test_sigma_is_in_rescaled_units_and_padding_stays(slope, intercept, dtype):
    pixels = FRAMES[0].astype(dtype)
    pixels[:9], pixels[9] = 2000, 2003
    source = slice_at(
        "a", pixels, RescaleSlope=slope, RescaleIntercept=intercept, PhotometricInterpretation="MONOCHROME1"
    )
    for keyword, value in (("PixelPaddingValue", 2000), ("PixelPaddingRangeLimit", 2010)):
        source.add_new(keyword, "US" if dtype == "u2" else "SS", value)
    source.save_as("a")
    (row,) = rows(*FAST, "a")
    result = pydicom.dcmread("a.denoised.dcm")
    assert (row["sigma"], row["modality"]) == (pytest.approx(15 * slope, rel=0.2), "CT")
    assert np.array_equal(result.pixel_array[:10], pixels[:10])
    assert (result.pixel_array - CLEAN)[10:].std() < 10
    for keyword in (
        "RescaleSlope",
        "RescaleIntercept",
        "BitsStored",
        "PixelRepresentation",
        "PhotometricInterpretation",
    ):
        assert result[keyword] == source[keyword]
    for depth, step in (("16", 0.1), ("float", 0.1), ("8", 17)):
        in_process("neighshrink", "a", "-s", 0, "--depth", depth, "-o", "b.dcm")
        deep = pydicom.dcmread("b.dcm")
        assert np.abs(values("b.dcm") - values("a"))[10:].max() < max(step * slope, float(deep.RescaleSlope))
        assert (deep.pixel_array == deep.PixelPaddingValue).sum() == 10 * 48


def test_only_true_neighbours_help_each_other_in_the_order_of_position():
    for name, frame, depth in zip("cab", FRAMES, (0, 2, 4), strict=False):
        slice_at(f"in/{name}", frame, depth)
    slice_at("in/far", FRAMES[3], 30), slice_at("in/echo", FRAMES[4], 2, EchoTime=80)
    slice_at("in/other", FRAMES[5], 6, SeriesInstanceUID="1.2.3")
    for name in ("rtplan.dcm", "test-SR.dcm", "dicomdirtests/DICOMDIR"):
        shutil.copy(SAMPLES / name, "in")
    assert "passed over 3 DICOM objects with no picture" in in_process(*FAST, "in", "--dry-run").stderr
    found = {row["name"]: row["stack"] for row in rows(*FAST, "in", "--resume")}
    assert found == dict.fromkeys("abc", "together") | dict.fromkeys(["far", "echo", "other"])
    wanted = auto_stack(np.int16(FRAMES[:3]) - 1024, effort="fast")
    assert np.abs([values(f"in.denoised/{name}.dcm") for name in "cab"] - wanted).max() < 1
    assert {row["status"] for row in rows(*FAST, "in", "--resume")} == {"skipped"}
    assert {row["stack"] for row in rows(*FAST, "in", "--stack", "apart", "--no-output")} == {None}


def test_a_cut_slice_fails_alone():
    for number in range(4):
        slice_at(f"in/{number}.dcm", FRAMES[number], number)
    Path("in/1.dcm").write_bytes(Path("in/1.dcm").read_bytes()[:-999])
    assert [row["status"] for row in rows(*FAST, "in", code=3)] == ["ok", "failed", "ok", "ok"]


def test_a_long_series_takes_the_memory_of_a_short_one():
    peaks = []
    for count in (14, 70):
        for number, frame in enumerate(time_lapse(count, 96)[1]):
            slice_at(f"{count}/{number}", frame, number)
        tracemalloc.start()
        in_process(*FAST, count, "-s", 15)
        peaks.append(tracemalloc.get_traced_memory()[1]), tracemalloc.stop()
    assert peaks[1] < 1.6 * peaks[0]  # Its windows have twelve frames, and the short one's eight.


def test_strip_is_refused_and_labels_are_copied():
    assert "denoise is no anonymiser" in refusal(*FAST, SAMPLES / "CT_small.dcm", "--strip", "-o", "a.dcm", code=3)
    assert "holds labels" in in_process(*FAST, SAMPLES / "liver_1frame.dcm", "-s", 1, "-o", "a.dcm").stderr
    assert Path("a.dcm").read_bytes() == (SAMPLES / "liver_1frame.dcm").read_bytes()


def test_the_noise_floor_of_mri_is_named_and_never_removed_unasked():
    slice_at("a.dcm", FRAMES[0], Modality="MR", ImageType=["ORIGINAL", "PRIMARY", "M"])
    slice_at("b.dcm", FRAMES[0], Modality="MR", ImageType=["ORIGINAL", "PRIMARY", "P"])
    said = [in_process(*FAST, *more).stderr for more in (["a.dcm", "--kind", "rician"], ["b.dcm"], ["a.dcm"])]
    assert ["--kind rician removes it" in text for text in said] == [False, False, True]
    assert values("a.denoised.dcm").mean() == pytest.approx(values("a.dcm").mean(), abs=0.1)


def test_geometry_goes_to_nifti_and_back():
    slice_at("a.dcm", FRAMES[0, :40], 7, PixelSpacing=[0.5, 0.25], ImageOrientationPatient=[0, 1, 0, 0, 0, -1])
    in_process("neighshrink", "a.dcm", "-s", 0, "-o", "a.nii")
    image = nibabel.load("a.nii")
    assert np.array_equal(image.get_fdata()[..., 0].T, values("a.dcm"))
    assert image.affine @ [4, 2, 0, 1] == pytest.approx([-1, -3, 6, 1])
    nibabel.Nifti1Image(FRAMES.T - 1000.0, image.affine).to_filename("b.nii")
    (
        in_process("neighshrink", "b.nii", "-s", 0, "-o", "b.dcm"),
        in_process("neighshrink", "b.dcm", "-s", 0, "-o", "c.nii"),
    )
    assert nibabel.load("c.nii").affine == pytest.approx(image.affine)
    assert np.abs(nibabel.load("c.nii").get_fdata() - FRAMES.T + 1000).max() < 0.01


def test_another_format_becomes_a_secondary_capture():
    in_process("neighshrink", save("a.png"), "-s", 0, "-o", "a.dcm")
    assert np.array_equal(values("a.dcm"), read("a.png"))
    assert pydicom.dcmread("a.dcm").SOPClassUID.name == "Secondary Capture Image Storage"


def test_a_real_ct_series_keeps_its_mean(data):
    found = rows("auto", data / "instruments/ct", "-o", "out", "--effort", "fast", "-j", 1)
    assert [row["stack"] for row in found] == [None] * 4
    for row in found:
        assert (values(row["output"]) - values(row["input"])).std() > 0.5
        assert values(row["output"]).mean() == pytest.approx(values(row["input"]).mean(), abs=1)
