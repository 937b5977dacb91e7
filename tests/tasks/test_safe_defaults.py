"""With no options, nothing is degraded, leaked or passed in silence."""

import re
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from astropy.io import fits
from PIL import Image
from scipy import ndimage

from denoise_cli import add_noise, auto
from denoise_cli.imagefile.files import read_picture
from tests.command import denoise, in_process, refusal, rows
from tests.pictures import SAMPLES, crop, read, save, stored, time_lapse

pytestmark = pytest.mark.usefixtures("here")
SAME = ("neighshrink", "-s", 0)
FRAMES = time_lapse(2, 24)[1]


@pytest.mark.parametrize("extension", ["jpg", "webp", "avif", "heic", "jxl", "gif"])
def test_an_unchanged_picture_is_not_encoded_again(extension):
    in_process(*SAME, save("a.png", crop("astronaut")), "-o", name := f"a.{extension}", "--quality", 70)
    before, time = Path(name).read_bytes(), Path(name).stat().st_mtime_ns
    in_process(*SAME, name, "-o", f"b.{extension}"), in_process(*SAME, name, "--in-place", "--resume")
    assert Path(f"b.{extension}").read_bytes() == Path(name).read_bytes() == before
    assert Path(name).stat().st_mtime_ns == time
    assert rows(*SAME, name, "--in-place", "--resume")[0]["status"] == "skipped"
    in_process(*SAME, name, "--strip", "-o", f"c.{extension}")
    old, new = (np.int16(read_picture(Path(each)).frames[0].samples) for each in (name, f"c.{extension}"))
    assert np.abs(old - new).max() <= (extension == "heic")  # Its lossless coding still goes through YCbCr.


@pytest.mark.parametrize("options", [{}, {"keep_rgb": True}, {"progressive": True}])
def test_strip_keeps_a_clean_jpegs_coded_picture(options):
    save("a.jpg", crop("astronaut"), comment="private", **options), in_process(*SAME, "a.jpg", "--strip")
    assert b"private" not in Path("a.denoised.jpg").read_bytes()
    assert np.array_equal(read("a.denoised.jpg"), read("a.jpg"))


def test_a_jpeg_in_which_auto_finds_no_noise_keeps_its_bytes_through_a_pipe():
    original = save("a.jpg", np.full((64, 64, 3), 90, np.uint8), quality=80).read_bytes()
    assert denoise("auto", "-", input=original, text=False).stdout == original


def ome_tiff(name, planes, channels, own="urn:uuid:1", files=None):
    files = files or [(name, own)] * len(planes)
    data = "".join(
        f'<TiffData IFD="{number % len(planes)}" FirstC="{number}"><UUID FileName="{file}">{uuid}</UUID></TiffData>'
        for number, (file, uuid) in enumerate(files)
    )
    xml = (
        f'<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="{own}" Creator="private">'
        '<Experimenter ID="Experimenter:0" Email="private"/><Image ID="Image:0" Name="private">'
        '<ExperimenterRef ID="Experimenter:0"/><Description>private</Description>'
        f'<Pixels ID="Pixels:0" DimensionOrder="XYCZT" Type="uint16" SizeX="24" SizeY="24" SizeC="{len(channels)}" '
        'SizeZ="1" SizeT="1" PhysicalSizeX="0.25">'
        + "".join(f'<Channel ID="Channel:0:{n}" Name="{each}"/>' for n, each in enumerate(channels))
        + f"{data}</Pixels></Image><!-- private --></OME>"
    )
    tifffile.imwrite(name, planes, description=xml, metadata=None, photometric="minisblack")


@pytest.mark.parametrize("sigma", [0, 15])
def test_an_ome_tiff_under_a_new_name_names_no_file(sigma):
    ome_tiff("a.ome.tif", FRAMES, "AB"), in_process("neighshrink", "-s", sigma, "a.ome.tif", "-o", "b.ome.tif")
    assert not re.search("FileName|urn:uuid", tifffile.tiffcomment("b.ome.tif"))
    assert np.array_equal(tifffile.imread("b.ome.tif"), FRAMES) == (not sigma)


def test_a_file_of_a_set_stands_alone_unless_it_keeps_its_name():
    files = [("a.ome.tif", "urn:uuid:1"), ("b.ome.tif", "urn:uuid:2")]
    for (name, uuid), plane in zip(files, FRAMES, strict=True):
        ome_tiff(name, plane[None], "AB", uuid, files)
    in_process("neighshrink", "-s", 15, "a.ome.tif", "b.ome.tif", "-o", "out/", "-j", 1)
    in_process("neighshrink", "-s", 15, "b.ome.tif", "-o", "c.ome.tif")
    assert re.findall(r' Name="(\w)"', tifffile.tiffcomment("c.ome.tif")) == ["B"]
    assert np.array_equal(tifffile.imread("c.ome.tif"), tifffile.imread("out/a.ome.tif")[1])


@pytest.mark.parametrize("kind", ["ome", "imagej", "shaped"])
def test_strip_keeps_a_tiffs_axes_and_calibration_and_no_names(kind):
    said = {"axes": "CYX", "patient": "private", "spacing": 0.25}
    if kind == "ome":
        ome_tiff("a.tif", FRAMES, ["private"] * 2)
    else:
        tifffile.imwrite("a.tif", FRAMES, imagej=kind == "imagej", metadata=said, photometric="minisblack")
    in_process(*SAME, "a.tif", "--strip", "--depth", "float")
    assert b"private" not in Path("a.denoised.tif").read_bytes()
    with tifffile.TiffFile("a.denoised.tif") as tiff:
        assert (tiff.series[0].axes, tiff.asarray().tolist()) == ("CYX", FRAMES.tolist())
        assert ("0.25" in tiff.pages[0].description) == (kind != "shaped")


def test_strip_reaches_the_headers_of_what_is_copied_and_a_slides_label():
    table = fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1, 2])])
    hdus = fits.HDUList([fits.PrimaryHDU(FRAMES[0]), fits.CompImageHDU(FRAMES[1], name="DQ"), table])
    for hdu in hdus:
        hdu.header["OBSERVER"] = "private"
    hdus.writeto("a.fits"), in_process(*SAME, "a.fits", "--strip")
    assert b"private" not in Path("a.denoised.fits").read_bytes()
    with fits.open("a.denoised.fits") as result:
        assert (result["DQ"].data.tolist(), result[2].data["flux"].tolist()) == (FRAMES[1].tolist(), [1, 2])
    with tifffile.TiffWriter("slide.tif") as tiff:
        tiff.write(FRAMES[0], metadata=None)
        tiff.write(FRAMES[1, :9], description="label 24x9", subfiletype=1, metadata=None)
    in_process(*SAME, "slide.tif", "--strip")
    with tifffile.TiffFile("slide.denoised.tif") as tiff:
        assert len(tiff.pages) == 1


@pytest.mark.parametrize(("dtype", "offset"), [("u1", 0), ("u2", 0), ("u2", 100), ("i2", -1000)])
def test_rounding_keeps_the_light_of_each_part(dtype, offset):
    light = np.repeat([0.02, 0.2, 1.7, 2.3], 96)[:, None] * np.ones(128)
    tifffile.imwrite("a.tif", (offset + np.random.default_rng(0).poisson(light)).astype(dtype))
    for name, depth in (("b", []), ("again", ["-j", 1]), ("exact", ["--depth", "float"])):
        in_process("overcomplete-avg", "a.tif", "-s", 2, "-o", f"{name}.tif", *depth)
    whole, exact = (tifffile.imread(f"{name}.tif") for name in ("b", "exact"))
    assert (whole.dtype, Path("b.tif").read_bytes()) == (dtype, Path("again.tif").read_bytes())
    assert np.abs(whole - exact).max() < 1.01
    means = [(each - float(offset)).reshape(4, -1).mean(axis=1) for each in (whole, exact)]
    assert means[0] == pytest.approx(means[1], rel=0.02, abs=0.002)


def test_rounding_keeps_the_light_of_stripes_on_both_sides_of_half_a_photon():
    light = np.tile(np.repeat([0.3, 0.7], 16), (256, 8))
    tifffile.imwrite("a.tif", np.random.default_rng(0).poisson(light).astype("u2"))
    for name, depth in (("b", []), ("exact", ["--depth", "float"])):
        in_process("overcomplete-avg", "a.tif", "-s", 0.7, "-o", f"{name}.tif", *depth)
    whole, exact = (tifffile.imread(f"{name}.tif")[light < 0.5].mean() for name in ("b", "exact"))
    assert whole == pytest.approx(exact, rel=0.02)


def test_rounding_keeps_the_light_beside_bright_cells_and_in_scaled_fits():
    cells = ndimage.binary_dilation(np.random.default_rng(0).random((128, 128)) < 0.002, iterations=5)
    hdu = fits.PrimaryHDU(2.5 * np.random.default_rng(1).poisson(0.3 + 40 * cells))
    hdu.scale("int16", bscale=2.5), hdu.writeto("a.fits")
    for name, depth in (("b", []), ("exact", ["--depth", "float"])):
        in_process("overcomplete-avg", "a.fits", "-s", 3, "-o", f"{name}.fits", *depth)
    assert fits.getdata("b.fits")[~cells].mean() == pytest.approx(fits.getdata("exact.fits")[~cells].mean(), rel=0.03)


@pytest.mark.parametrize("name", ["camera", "coffee"])
def test_an_ordinary_picture_is_rounded_to_the_nearest(name):
    clean = read(SAMPLES / f"{name}.png")[:256, 100:356]
    in_process("auto", save("a.png", noisy := stored(add_noise(clean, 10))), "-s", 10)
    assert np.mean(read("a.denoised.png") != stored(auto(noisy, 10))) < 0.005


def test_an_experiment_never_replaces_an_original():
    assert "leave out --in-place" in refusal("auto", save("a.png"), "--add-noise", "gaussian", "-s", 9, "--in-place")


def test_a_journal_asks_for_resume_before_anything_is_replaced_again():
    in_process("neighshrink", save("in/a.png"), "--in-place", "--resume")
    assert "is a journal, so files here may have been replaced already; add --resume" in refusal(
        "bpdn", "in", "--in-place"
    )
    in_process("neighshrink", "in")


def test_the_fourth_channel_of_an_array_is_data():
    clean, frames = time_lapse(4, 48)
    np.save("a.npy", samples := frames.transpose(1, 2, 0)), zarr.create_array("a.zarr", data=samples)
    in_process("neighshrink", "a.npy", "a.zarr", "-j", 1)
    for result in (np.load("a.denoised.npy"), zarr.open("a.denoised.zarr")[:]):
        assert (result - clean[..., None]).std(axis=(0, 1)).max() < 11
    Image.fromarray(np.uint8(samples // 2)).save("a.png"), in_process(*SAME, "a.png", "-o", "b.npy")
    assert rows("compare", "a.png", "b.npy")[0]["psnr"] == "inf"
