"""NIfTI and MRC. nibabel and mrcfile write the inputs and read the results."""

import io
from pathlib import Path

import mrcfile
import nibabel
import numpy as np
import pytest
import tifffile
import zarr
from astropy.io import fits

from denoise_cli import auto_array
from denoise_cli.imagefile.files import read_picture
from tests.command import contents, in_process, refusal, rows
from tests.pictures import time_lapse

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore")]
SAMPLES = Path(nibabel.__file__).parent / "tests" / "data"
SAME, FAST = ("neighshrink", "-s", 0), ("auto", "--effort", "fast")
VOLUMES = time_lapse(12, 40)[1][:, :32].reshape(4, 3, 32, 40)
AFFINE = np.array([[0, -2, 0, 9], [1.5, 0, 0, -4], [0, 0, 3, 1], [0, 0, 0, 1]])


def nifti(name, data=VOLUMES, time="sec", intent="none"):
    image = nibabel.Nifti1Image(data.T, AFFINE)
    image.header.set_xyzt_units("mm", time), image.header.set_intent(intent)
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"private"))
    image.header["descrip"] = b"private"
    image.to_filename(name)
    return name


@pytest.mark.parametrize(
    "path", [p for p in sorted(SAMPLES.glob("*.nii*")) if "dconn" not in p.name], ids=lambda p: p.name
)
def test_nibabels_samples_keep_their_samples_and_their_header(path):
    in_process(*SAME, path, "-o", other := "a.nii" if path.suffix == ".gz" else "a.nii.gz")
    old, new = nibabel.load(path), nibabel.load(other)
    np.testing.assert_array_equal(new.dataobj.get_unscaled(), old.dataobj.get_unscaled(), strict=True)
    assert (new.header, new.header.extensions) == (old.header, old.header.extensions)
    assert (new.dataobj.slope, new.dataobj.inter) == (old.dataobj.slope, old.dataobj.inter)


def test_the_first_two_axes_are_the_plane_and_the_suffix_is_one():
    Path("in").mkdir(), nifti("in/a.nii.gz")
    assert rows(*FAST, "in/a.nii.gz")[0]["output"] == "in/a.denoised.nii.gz"
    result = nibabel.load("in/a.denoised.nii.gz")
    assert np.abs(result.get_fdata().T - auto_array(VOLUMES, "TZYX", effort="fast")).max() < 1
    assert (result.affine.tolist(), result.header.extensions[0].content) == (AFFINE.tolist(), b"private")
    assert [row["output"] for row in rows(*FAST, "in", "--max-pixels", 32 * 40)] == ["in.denoised/a.nii.gz"]
    assert contents("in.denoised")["a.nii.gz"] == contents("in")["a.denoised.nii.gz"]
    in_process(*SAME, "in/a.nii.gz", "--strip", "-o", "b.nii")
    assert b"private" not in Path("b.nii").read_bytes()
    assert np.array_equal(nibabel.load("b.nii").get_fdata().T, VOLUMES)


@pytest.mark.parametrize(
    ("name", "table", "length"), [("a.nii", None, 4), ("a.nii", "a.bval", 3), ("x_dwi.nii", None, 3)]
)
def test_diffusion_directions_are_no_repeats(name, table, length):
    Path(table or "other").touch()
    assert {len(stack.frames) for stack in read_picture(Path(nifti(name))).stacks()} == {length}


@pytest.mark.parametrize("depth", [[], ["--depth", "float"], ["--depth", "16"]])
def test_a_slope_stays_or_follows_the_depth(depth):
    image = nibabel.Nifti1Image(VOLUMES[0].T.astype("i2"), AFFINE)
    image.header.set_slope_inter(0.25, -3), image.to_filename("a.nii")
    assert rows(*FAST, "a.nii", *depth)[0]["sigma"] == pytest.approx(15 / 4, rel=0.25)
    result = nibabel.load("a.denoised.nii")
    assert result.get_fdata().mean() == pytest.approx(VOLUMES[0].mean() / 4 - 3, abs=0.02)
    assert depth or (result.dataobj.slope, result.dataobj.inter, result.get_data_dtype()) == (0.25, -3, "i2")


@pytest.mark.parametrize(
    ("name", "data", "intent"),
    [
        ("a.nii", VOLUMES, "label"),
        ("a.nii", np.float32(VOLUMES), "t test"),
        ("a.nii.gz", np.kron(VOLUMES[0, :, :8, :10] % 9, np.ones((4, 4), "f4")), "none"),
        ("x_dseg.nii", VOLUMES % 5, "none"),
    ],
)
def test_labels_and_statistics_are_copied(name, data, intent):
    (row,) = rows("neighshrink", nifti(name, data, intent=intent), "-s", 9, "--depth", 8)
    assert "copied unchanged" in row["warnings"][0]
    assert Path(row["output"]).read_bytes() == Path(name).read_bytes()
    in_process("neighshrink", name, "-s", 9, "--layer", "image")
    assert not np.array_equal(nibabel.load(row["output"]).get_fdata().T, data)


@pytest.mark.parametrize("dtype", ["i1", "i2", "u2", "f2", ">f4"])
def test_an_mrc_keeps_its_header_and_gets_true_statistics(dtype):
    with mrcfile.new("a.mrc", (VOLUMES[0] // 4).astype(dtype)) as file:
        file.voxel_size, file.header.origin = (1.5, 2, 3), (4, 5, 6)
        file.header.mapc, file.header.mapr, file.header.exttyp = 2, 1, b"SERI"
        file.set_extended_header(np.frombuffer(b"private!", "V1"))
    in_process("neighshrink", "a.mrc", "-s", 4), in_process(*SAME, "a.mrc", "--strip", "-o", "b.mrc")
    assert b"private" not in Path("b.mrc").read_bytes()
    with mrcfile.open("a.mrc") as old, mrcfile.open("a.denoised.mrc") as new:
        changed = {name for name in old.header.dtype.names if not np.array_equal(old.header[name], new.header[name])}
        assert {"rms"} <= changed <= {"dmin", "dmax", "dmean", "rms"}
        assert (new.data.dtype, new.extended_header.tobytes()) == (old.data.dtype, b"private!")
        assert float(new.header.rms) == pytest.approx(new.data.std(dtype=float), rel=1e-4)


def test_absurd_headers_are_refused():
    mrcfile.new("a.mrc", VOLUMES[0]).close(), nifti("a.nii")
    for name, place, number in (("a.mrc", 0, (2**31 - 1).to_bytes(4, "little") * 3), ("a.nii", 42, b"\xff\x7f" * 4)):
        data = Path(name).read_bytes()
        Path(name).write_bytes(data[:place] + number + data[place + len(number) :])
        assert "truncated" in refusal(*FAST, name, code=3)


@pytest.mark.parametrize("between", ["b.nii.gz", "b.mrc", "b.zarr", "b.fits", "b.dcm"])
def test_voxel_sizes_survive_any_format_that_holds_them(between):
    tifffile.imwrite(
        "a.tif", VOLUMES[0], imagej=True, resolution=(4, 2), metadata={"axes": "ZYX", "unit": "nm", "spacing": 700}
    )
    in_process(*SAME, "a.tif", "-o", between), in_process(*SAME, between, "-o", "c.tif")
    with tifffile.TiffFile("c.tif") as tiff:
        pixels = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"]["Pixels"]
        assert (tiff.series[0].axes, tiff.asarray().tolist()) == ("ZYX", VOLUMES[0].tolist())
    assert [pixels[f"PhysicalSize{axis}"] for axis in "XYZ"] == pytest.approx([0.00025, 0.0005, 0.7])
    assert between != "b.mrc" or mrcfile.validate(between, io.StringIO())


def test_series_names_times_and_origins_go_to_zarr_and_back():
    said = {"axes": "TCYX", "TimeIncrement": 250, "TimeIncrementUnit": "ms", "PhysicalSizeX": 2, "PhysicalSizeY": 2}
    with tifffile.TiffWriter("a.ome.tif") as tiff:
        for number in range(2):
            own = {
                "Name": f"well <{number}>",
                "Channel": {"Name": list("abc")},
                "Plane": {"PositionX": [5 + number] * 12},
            }
            tiff.write(VOLUMES + number, photometric="minisblack", metadata=said | own)
    in_process(*SAME, "a.ome.tif", "-o", "a.zarr"), in_process(*SAME, "a.zarr", "-o", "b.tif")
    moves = zarr.open("a.zarr/1").attrs["ome"]["multiscales"][0]["datasets"][0]["coordinateTransformations"]
    assert (moves[0]["scale"], moves[1]["translation"]) == ([0.25, 1, 2, 2], [0, 0, 0, 6])
    old, new = (read_picture(Path(name)).series[1] for name in ("a.ome.tif", "b.tif"))
    assert (new.name, new.calibration) == ("well <1>", old.calibration)
    assert np.array_equal(tifffile.imread("b.tif", series=1), VOLUMES + 1)
    assert "PNG cannot hold the pixel size" in in_process(*SAME, "a.zarr", "-o", "a.png").stderr


def test_planes_follow_tiffdata_and_frequencies_are_no_time():
    places = "".join(f'<TiffData IFD="{3 * c + z}" FirstC="{c}" FirstZ="{z}"/>' for c in range(4) for z in range(3))
    sizes = 'SizeX="40" SizeY="32" SizeC="4" SizeZ="3" SizeT="1"'
    xml = f'<OME><Image><Pixels DimensionOrder="XYCZT" Type="uint16" {sizes}>{places}</Pixels></Image></OME>'
    tifffile.imwrite("a.tif", VOLUMES.reshape(12, 32, 40), description=xml, metadata=None)
    fits.PrimaryHDU(VOLUMES[0], fits.Header({"CTYPE3": "FREQ"})).writeto("b.fits")
    in_process(*SAME, "a.tif", "b.fits", "--format", "zarr", "-j", 1)
    assert np.array_equal(zarr.open("a.denoised.zarr/0")[:], VOLUMES)
    assert zarr.open("b.denoised.zarr/0").metadata.dimension_names == ("c", "y", "x")


def test_named_axes_in_any_order_and_a_truncated_tiff():
    for name, names in (("a", ["lat", "lon", "time"]), ("b", ["time", "north", "east"])):
        zarr.create_array(f"{name}.zarr", data=np.zeros((9, 9, 9), "u1"), dimension_names=names)
        assert read_picture(Path(f"{name}.zarr")).series[0].letters == "T"
    (
        tifffile.imwrite("a.tif", VOLUMES[:, :2], truncate=True, metadata={"axes": "TCYX"}),
        in_process("neighshrink", "a.tif"),
    )
    with tifffile.TiffFile("a.denoised.tif") as tiff:
        assert tiff.series[0].axes == "TCYX"
