"""Every format on files made here: what it declares that it holds, it gives back."""

import gzip
import io
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, PngImagePlugin

from denoise_cli.imagefile.files import read_picture, write_picture
from denoise_cli.imagefile.formats import EXTENSIONS, FORMATS, MODULE_OF, format_of, interface, named_like_image
from denoise_cli.imagefile.formats.foreign import foreign_format
from denoise_cli.imagefile.picture import Frame, ImageFileError, Metadata, Picture
from denoise_cli.imagefile.samples import at_depth
from tests.imagefile.files import CLEAN, GREY, PROFILE, XMP, close, encoded, tiff_file, with_depth, written

LOSSY = ("JPEG", "AVIF", "HEIC")
# These take other types too, and store them with a slope or in a wider one. Their own tests cover that.
STORED_AS_THEY_ARE = {
    **{("DICOM", color): ["u1", "u2"] for color in ("grey", "rgb")},
    **{(name, "rgb"): ["u1"] for name in ("NIfTI", "gzipped NIfTI")},
    ("MRC", "grey"): ["u2", "i1", "i2", "f2", "f4"],
}
SMOOTH = CLEAN[:9, :13] // 4 + 100  # Few enough colours for a GIF.
each_format = pytest.mark.parametrize("format", FORMATS, ids=lambda format: format.name)
pytestmark = pytest.mark.usefixtures("here")


def saved(picture, format):
    """A file's bytes or a folder's path, and the warnings."""
    if not format.is_folder:
        return written(picture, format.extensions[0])
    return (path := Path("a.zarr")), write_picture(picture, path, format)


def through(format, *frames, metadata=None):
    data, warnings = saved(Picture(frames, "NPY", metadata or Metadata()), format)
    picture = read_picture(data)
    if format.name == "NPY" and picture.frames[0].color == "bands":  # An array has alpha as one more channel.
        picture = replace(picture, frames=[Frame.of(frame.samples, frame.white) for frame in picture.frames])
    if format.is_folder and (count := picture.series[0].length("C")) > 1:  # So has OME-Zarr, and colours too.
        planes = [frame.samples for frame in picture.frames]
        joined = (np.dstack(planes[first : first + count]) for first in range(0, len(planes), count))
        picture = replace(picture, frames=[Frame.of(pixels, picture.frames[0].white) for pixels in joined])
    return picture, [warning for warning in warnings if "8 significant bits" not in warning]


@each_format
@pytest.mark.parametrize("size", [(1, 1), (9, 13)])
def test_each_declared_sample_type_and_colour_comes_back(format, size):
    held = format.samples
    types = [("u1" if n <= 8 else "u2", 2**n - 1) for n in (1, 8, 10, 12, 16) if n in held.unsigned]
    types += [(f"f{bits // 8}", 1) for bits in held.floats] + [("i1", 127), ("i2", 32767)] * held.signed
    for dtype, white in types:
        for pixels in (SMOOTH[..., 0], SMOOTH):
            frame = Frame.of((pixels[: size[0], : size[1]] / 256 * white).astype(dtype), white)
            if frame.color in format.colors and dtype in STORED_AS_THEY_ARE.get((format.name, frame.color), [dtype]):
                picture, warnings = through(format, frame)
                (back,) = picture.frames
                assert (back.samples.dtype, back.color, warnings) == (frame.samples.dtype, frame.color, [])
                assert close(back.samples, frame.samples, white if format.name in LOSSY else 1e-9), (dtype, white)


@each_format
def test_alpha_is_exact_or_there_is_a_warning(format):
    frame = Frame.of(np.dstack([SMOOTH, np.where(GREY[:9, :13] % 2, 255, 0).astype("u1")]))
    picture, warnings = through(format, frame)
    if "alpha" in format.holds:
        assert np.array_equal(picture.frames[0].alpha / picture.frames[0].white, frame.alpha / 255)
    assert any("alpha" in warning for warning in warnings) != ("alpha" in format.holds)


@each_format
def test_frames_and_timing_are_kept_or_there_is_a_warning(format):
    frames = [Frame.of(SMOOTH + n, milliseconds=delay) for n, delay in enumerate((40, 250))]
    picture, warnings = through(format, *frames, metadata=Metadata(plays=3))
    assert len(picture.frames) == (2 if "frames" in format.holds else 1)
    if "timing" in format.holds:
        assert ([frame.milliseconds for frame in picture.frames], picture.metadata.plays) == ([40, 250], 3)
    assert any("frame" in warning for warning in warnings) != ("timing" in format.holds)


@each_format
def test_metadata_is_kept_or_there_is_a_warning(format):
    for key, value in {"icc": PROFILE, "xmp": XMP, "dpi": (254, 254), "cicp": (9, 16)}.items():
        picture, warnings = through(format, Frame.of(SMOOTH), metadata=Metadata(**{key: value}))
        plain = through(format, Frame.of(SMOOTH))[1]
        assert (getattr(picture.metadata, key) == value, warnings == plain) == (key in format.holds,) * 2, key


@each_format
def test_the_same_picture_gives_the_same_bytes_later(format, monkeypatch):
    picture = Picture((Frame.of(SMOOTH.astype("f4") / 255, milliseconds=40),) * 2, "NPY")

    def contents():
        place, _ = saved(picture, format)
        return {file: file.read_bytes() for file in place.rglob("*") if file.is_file()} if format.is_folder else place

    first = contents()
    monkeypatch.setattr("time.time", lambda: 1e9)
    assert contents() == first


@pytest.mark.parametrize("extension", [".png", ".tif", ".npy", ".pgm", ".jxl", ".fits", ".fz"])
@pytest.mark.parametrize(
    ("depth", "expected"), [("16", GREY * np.uint16(257)), ("float", GREY.astype("f4"))], ids=["16", "float"]
)
def test_a_file_takes_another_depth(extension, depth, expected):
    source = written(Picture((Frame.of(GREY),), "NPY"), extension)[0]
    result, warnings = written(with_depth(source, depth), extension)
    assert bool(warnings) != EXTENSIONS[extension].holds_depth(depth)
    if not warnings:
        back = read_picture(result).frames[0].pixels()
        assert back.dtype == expected.dtype
        assert np.array_equal(back, expected)


def test_what_speaks_of_the_old_depth_follows_it():
    def tiff(source, depth):
        return tifffile.TiffFile(io.BytesIO(written(with_depth(source, depth), ".tif")[0]))

    assert 'Type="float"' in tiff(tiff_file(GREY, ome=True), "float").ome_metadata
    assert "max" not in tiff(tiff_file(GREY, imagej=True, metadata={"max": 200}), "16").imagej_metadata
    raster = tiff(tiff_file(np.array([[-9999, -32768, 32767]], "i2"), extratags=[(42113, "s", 0, "-9999")]), "8")
    assert (raster.pages[0].nodata, raster.asarray().tolist()) == (0, [[0, 1, 255]])
    (info := PngImagePlugin.PngInfo()).add(b"bKGD", b"\0\x80")
    assert b"bKGD\x80\x80" in written(with_depth(encoded(GREY, "PNG", pnginfo=info), "16"), ".png")[0]


def test_floats_keep_their_units_their_holes_and_their_alpha():
    frame = Frame.of(np.array([[[10, 255], [20, 0]]], "u1"))
    result = at_depth(frame, np.array([[[300.25], [7.0]]]), "float")
    assert (result.samples.ravel().tolist(), result.alpha.tolist()) == ([300.25, 20], [[1, 0]])


def test_a_mosaic_stays_one_from_tiff_to_fits_and_back():
    source = tiff_file(GREY, photometric="cfa", extratags=[(33421, "H", 2, (2, 2)), (33422, "B", 4, b"\1\0\2\1")])
    picture = read_picture(source)
    assert [picture.frames[0].samples[part].shape for part in picture.frames[0].parts()] == [(24, 32)] * 4
    for extension in (".tif", ".fits", ".tif"):
        picture = read_picture(written(picture, extension)[0])
        assert picture.frames[0].bayer == "GRBG"
    assert "PNG cannot hold the Bayer pattern" in written(replace(picture, native=None), ".png")[1]


@pytest.mark.parametrize("format", [f for f in MODULE_OF if f.extra], ids=lambda format: format.name)
def test_a_missing_extra_is_named(format, monkeypatch):
    monkeypatch.setattr(interface, "find_spec", lambda name: None)
    nifti = b"\x5c\x01\0\0" + bytes(340) + b"n+1\0"
    head = {
        "HEIC": b"\0\0\0\x18ftypheic",
        "FITS": b"SIMPLE  = ",
        "compressed FITS": b"SIMPLE  = ",
        "OpenEXR": b"v/1\1",
        "camera raw": b"FUJIFILMCCD-RAW",
        "DICOM": bytes(128) + b"DICM",
        "NIfTI": nifti,
        "gzipped NIfTI": gzip.compress(nifti),
        "MRC": bytes(208) + b"MAP ",
        "CZI": b"ZISRAWFILE",
        "ND2": b"\xda\xce\xbe\x0a",
        "LIF": b"p\0\0\0....*....<\0L\0M\0S\0",
    }
    Path("zarr.json").touch()
    with pytest.raises(ImageFileError, match=rf"pip install '\.\[{format.extra[0]}\]'"):
        read_picture(Path() if format.is_folder else head[format.name])


def test_no_extra_is_imported_for_another_format(here):
    Image.fromarray(GREY).save("a.tif")
    script = """import sys, pathlib
from denoise_cli.imagefile.files import read_picture
read_picture(pathlib.Path("a.tif"))
extras = "astropy OpenEXR pillow_heif rawpy zarr pydicom nibabel mrcfile czifile nd2 liffile"
print(*set(extras.split()) & set(sys.modules))"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "\n"


def test_pictures_that_we_cannot_read_are_known_by_name_or_content():
    assert foreign_format(b"NRRD0004", "volume") == "NRRD"
    assert foreign_format(b"", "a.IMS") == "Imaris"
    assert foreign_format(b"hello", "notes.txt") is None
    with pytest.raises(ImageFileError, match="PSD is not supported"):
        format_of(b"8BPS\0\1")
    assert [named_like_image(name) for name in ("a.FIT", "a.cr3", "envi.hdr")] == [True, True, False]
