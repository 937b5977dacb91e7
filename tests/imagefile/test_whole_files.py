"""Only the noise changes: files made here, through the command."""

import io
import os
import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps, ImageSequence, IptcImagePlugin, PngImagePlugin

from denoise_cli import add_noise, overcomplete_avg, psnr
from denoise_cli.imagefile.files import read_picture
from denoise_cli.imagefile.formats.png import chunks as png_chunks
from denoise_cli.imagefile.structures.photoshop import iptc_resource
from tests.command import in_process, refusal, rows
from tests.imagefile.files import CLEAN, GREY, NOISY, PROFILE, XMP
from tests.pictures import crop, read, save

pytestmark = pytest.mark.usefixtures("here", "encoded_again")


def run(*arguments):
    (only,) = rows("overcomplete-avg", *arguments)
    return only


def camera_jpeg(path):
    exif = Image.Exif()
    exif.update({274: 6, 271: "Maker", 34665: {33434: 0.25}, 34853: {1: "N"}})
    encoded = io.BytesIO()
    Image.fromarray(NOISY).save(encoded, "JPEG", exif=exif, icc_profile=PROFILE, xmp=XMP, dpi=(300, 300))
    iptc = b"Photoshop 3.0\0" + iptc_resource(b"\x1c\x02\x05\x00\x05Title")
    path.write_bytes(b"\xff\xd8\xff\xed" + struct.pack(">H", len(iptc) + 2) + iptc + encoded.getvalue()[2:])


@pytest.mark.parametrize("between", ["jpg", "png", "tif", "webp"])
def test_metadata_survives_another_format(here, between):
    camera_jpeg(here / "a.jpg")
    warnings = run("a.jpg", "-s", 0, "-o", f"b.{between}")["warnings"]
    assert warnings == ["WebP cannot hold IPTC"] * (between == "webp")
    run(f"b.{between}", "-s", 0, "-o", "c.jpg")
    for name in (f"b.{between}", "c.jpg"):
        with Image.open(name) as image:
            exif = image.getexif()
            assert (exif[274], exif[271], exif.get_ifd(34665)[33434], exif.get_ifd(34853)[1]) == (6, "Maker", 0.25, "N")
            assert (image.info["icc_profile"], image.info["xmp"]) == (PROFILE, XMP)
            if between != "webp":
                assert image.info["dpi"] == pytest.approx((300, 300), abs=0.01)
                assert name != "c.jpg" or IptcImagePlugin.getiptcinfo(image) == {(2, 5): b"Title"}


@pytest.mark.parametrize("extension", ["jpg", "png", "tif", "webp"])
def test_strip_keeps_only_the_look(here, extension):
    camera_jpeg(here / "a.jpg")
    run("a.jpg", "-s", 0, "-o", f"b.{extension}")
    run(f"b.{extension}", "--strip", "-o", f"c.{extension}")
    assert not any(word in (here / f"c.{extension}").read_bytes() for word in (b"Maker", b"xmpmeta", b"Title", b"iptc"))
    with Image.open(f"c.{extension}") as image:
        assert (image.getexif()[274], image.info["icc_profile"], 34853 in image.getexif()) == (6, PROFILE, False)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_is_applied_where_it_cannot_be_kept_and_in_scores(orientation):
    exif = Image.Exif()
    exif[274] = orientation
    save("a.png", NOISY, exif=exif)
    run("a.png", "-s", 0, "-o", "a.bmp")
    with Image.open("a.png") as image:
        assert np.array_equal(read("a.bmp"), ImageOps.exif_transpose(image))
    assert rows("compare", "a.bmp", "a.png")[0]["psnr"] == "inf"


def test_png_chunks_are_kept(here):
    info = PngImagePlugin.PngInfo()
    info.add(b"gAMA", (70000).to_bytes(4))
    info.add_text("Author", "Zoë", zip=True)
    save("a.png", NOISY, pnginfo=info)
    run("a.png")
    with Image.open("a.denoised.png") as image:
        assert (image.info["gamma"], image.text) == (0.7, {"Author": "Zoë"})
    assert "JPEG cannot hold PNG's gAMA chunk" in run("a.png", "-o", "a.jpg")["warnings"]


def test_sixteen_bit_colour_is_kept_or_scaled_with_a_warning(here):
    deep = NOISY * np.uint16(257)
    (here / "a.png").write_bytes(imagecodecs.png_encode(deep))
    assert run("a.png", "-o", "b.TIF")["sigma"] == pytest.approx(15 * 257, rel=0.2)
    assert tifffile.imread("b.TIF").dtype == np.uint16
    assert psnr(CLEAN * np.uint16(257), tifffile.imread("b.TIF")) > psnr(CLEAN, NOISY) + 4
    assert "16-bit samples" in run("a.png", "-s", 0, "-o", "b.bmp")["warnings"][0]
    assert np.array_equal(read("b.bmp"), NOISY)
    assert rows("compare", "a.png", "b.bmp")[0]["psnr"] == "inf"


@pytest.mark.parametrize("factor", [1 / 255, 1])
def test_floats_are_compared_with_integers_on_their_own_scale(factor):
    np.save("a.npy", NOISY * factor)
    save("clean.png", CLEAN)
    assert rows("compare", "clean.png", "a.npy")[0]["psnr"] == pytest.approx(psnr(CLEAN, NOISY))


@pytest.mark.parametrize("dtype", ["i1", "u2", "i2", "u4", "i4", "i8", "u8", ">u2", "f2", "f8"])
def test_extremes_are_clipped_not_wrapped(dtype):
    limits = np.finfo(dtype) if dtype[0] == "f" else np.iinfo(dtype)
    low, high = (-1e4, 1e4) if dtype[0] == "f" else (limits.min, limits.max)
    image = np.full((24, 24), low, dtype)
    image[:, 12:] = high
    np.save("a.npy", image)
    run("a.npy", "-s", "5%")
    result = np.load("a.denoised.npy")
    assert result.dtype == image.dtype
    assert np.abs(result.astype(float) - image.astype(float)).max() < 0.1 * (float(high) - float(low))
    run("a.npy", "-s", 0)
    assert np.array_equal(np.load("a.denoised.npy"), image)


def test_a_pnm_keeps_its_maxval_which_is_its_peak(here):
    (here / "a.pgm").write_bytes(b"P5 # note\n64 48\n1000\n" + (GREY * 3).astype(">u2").tobytes())
    assert run("a.pgm", "--add-noise", "gaussian", "-s", "10%")["psnr_noisy"] == pytest.approx(20, abs=0.2)
    assert (here / "a.denoised.pgm").read_bytes().startswith(b"P5\n# note\n64 48\n1000\n")


@pytest.mark.parametrize("extension", ["png", "tif", "webp", "bmp"])
def test_alpha_is_exact_and_hidden_colour_does_not_bleed(extension):
    alpha, results = np.tile(np.r_[np.zeros(20), np.arange(1, 45)], (48, 1)).astype(np.uint8), []
    for hidden in (0, 255):
        rgba = np.dstack([np.where(alpha[..., None], NOISY, hidden).astype(np.uint8), alpha])
        run(save("a.png", rgba), "-o", f"b.{extension}")
        results.append(read(f"b.{extension}"))
        assert np.array_equal(results[-1][..., 3], alpha)
        assert np.array_equal(results[-1][:, :20], rgba[:, :20])
    assert np.array_equal(results[0][:, 20:], results[1][:, 20:])
    assert any("alpha" in warning for warning in run("a.png", "-o", "b.jpg")["warnings"])


@pytest.mark.parametrize(("dtype", "nodata"), [("f4", -3.4028234663852886e38), ("i2", -9999)])
def test_nodata_stays_and_is_left_out(dtype, nodata):
    raster = add_noise(crop(side=96), 10).astype(dtype)
    raster[:30] = nodata
    tifffile.imwrite("a.tif", raster, extratags=[(42113, "s", 0, f"{nodata:g}"), (33550, "d", 3, (1, 2, 0))])
    assert run("a.tif")["sigma"] == pytest.approx(10, rel=0.15)
    with tifffile.TiffFile("a.denoised.tif") as tiff:
        result = tiff.asarray()
        assert tiff.pages[0].tags[33550].value == (1, 2, 0)
    assert np.array_equal(result == nodata, raster == nodata)
    assert psnr(crop(side=96)[30:34], result[30:34]) > 30


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True},
        {"imagej": True, "truncate": True},
        {"ome": True},
        {"compression": "zlib"},
        {"bigtiff": True, "byteorder": ">"},
    ],
)
def test_a_stacks_channels_each_get_their_own_level(here, options):
    clean = np.stack([crop() * 4.0 + 500] * 3)[None].repeat(2, axis=0)
    noisy = (clean + add_noise(0 * clean, 1) * np.array([8, 40, 100])[:, None, None]).astype(np.uint16)
    tifffile.imwrite("a.tif", noisy, photometric="minisblack", metadata={"axes": "ZCYX"}, **options)
    assert run("a.tif")["frames"] == 6
    first = (here / "a.denoised.tif").read_bytes()
    with tifffile.TiffFile("a.denoised.tif") as tiff:
        assert tiff.series[0].axes == "ZCYX"
        result = tiff.asarray()
    for plane, expected in zip(result.reshape(6, 64, 64), noisy.reshape(6, 64, 64), strict=True):
        assert np.array_equal(plane, np.rint(overcomplete_avg(expected)))
    run("a.tif")
    assert (here / "a.denoised.tif").read_bytes() == first


def test_a_pyramid_is_rebuilt_from_the_result():
    with tifffile.TiffWriter("a.tif", ome=True) as tiff:
        tiff.write(GREY, subifds=1, tile=(16, 16))
        tiff.write(GREY[::2, ::2], subfiletype=1, tile=(16, 16))
    run("a.tif")
    assert np.array_equal(tifffile.imread("a.denoised.tif", level=1), tifffile.imread("a.denoised.tif")[1::2, 1::2])


def test_min_is_white_keeps_its_look_and_cmyk_stays_cmyk():
    tifffile.imwrite("a.tif", GREY, photometric="miniswhite")
    run("a.tif", "-s", 0, "-o", "a.png")
    assert np.array_equal(read("a.png"), 255 - GREY)
    Image.fromarray(NOISY).convert("CMYK").save("b.jpg", quality=100)
    run("b.jpg", "-s", 0, "-o", "b.tif")
    with Image.open("b.tif") as image:
        assert image.mode == "CMYK"
        assert np.array_equal(image, read("b.jpg"))
    assert "CMYK" in run("b.tif", "-s", 0, "-o", "b.png")["warnings"][0]
    assert psnr(NOISY, read("b.png")) > 40


@pytest.mark.parametrize("extension", ["gif", "png", "webp"])
def test_animations_keep_every_frame_and_its_time(extension):
    frames = [Image.fromarray(np.roll(GREY, shift, 1)) for shift in (0, 5, 9)]
    frames[0].save("a.png", save_all=True, append_images=frames[1:], duration=[40, 250, 70], loop=3)
    run("a.png", "-s", "90%", "-o", f"b.{extension}")
    with Image.open(f"b.{extension}") as image:
        assert [(frame.load(), frame.info["duration"])[1] for frame in ImageSequence.Iterator(image)] == [40, 250, 70]
        assert image.info["loop"] == (2 if extension == "gif" else 3)  # GIF counts repeats, not plays.
    assert "3 frames" in run("a.png", "-s", 0, "-o", "b.jpg")["warnings"][0]


def test_lossy_formats_default_to_high_quality():
    save("a.png", NOISY)
    save("wanted.jpg", NOISY, quality=95, subsampling=0)
    for name in ("b.jpg", "b.webp"):
        run("a.png", "-s", 0, "-o", name)
    assert np.array_equal(read("b.jpg"), read("wanted.jpg"))
    assert np.array_equal(read("b.webp"), NOISY)
    run("a.png", "-s", 0, "-o", "c.webp", "--quality", 50)
    assert 20 < psnr(NOISY, read("c.webp")) < 40


@pytest.mark.parametrize("name", ["a b/é #1?.PNG", "x.zip/a.png", "http:/a.png", "imageio:camera.png", "<screen>.png"])
def test_names_are_only_paths_and_content_decides_the_format(name):
    output = run(save(name, NOISY, format="BMP"), "-s", 0)["output"]
    with Image.open(output) as image:
        assert image.format == "PNG"


def png_of_size(width, height):
    header = struct.pack(">IIBBBBB", width, height, 1, 0, 0, 0, 0)
    rows = zlib.compress(bytes((width // 8 + 1) * min(height, 20_000)), 1)
    return png_chunks.join([(b"IHDR", header), (b"IDAT", rows), (b"IEND", b"")])


def test_the_pixel_limit_is_ours_alone(here):
    (here / "a.png").write_bytes(png_of_size(100_000, 100_000)[:33] + png_of_size(8, 8)[33:])
    assert "--max-pixels" in refusal("auto", "a.png", code=3)
    Image.new("L", (15_000, 14_000)).save("scan.jpg")
    assert read_picture(here / "scan.jpg").frames[0].samples.shape == (14_000, 15_000, 1)


def test_replacing_keeps_the_mode_and_the_link(here):
    save("real.png").chmod(0o640)
    os.symlink("real.png", "link.png")
    before = read("real.png")
    in_process("neighshrink", "link.png", "--in-place")
    assert (here / "link.png").is_symlink()
    assert (here / "real.png").stat().st_mode & 0o777 == 0o640
    assert not np.array_equal(read("real.png"), before)
