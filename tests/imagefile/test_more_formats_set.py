"""Every file of the second public test set, through the command, read back by other programs where there are any."""

import io
from pathlib import Path

import imagecodecs
import numpy as np
import OpenEXR
import pytest
import rawpy
import tifffile
from astropy.io import fits
from PIL import Image, ImageCms

from denoise_cli.imagefile.files import read_picture
from tests.command import rows
from tests.imagefile.files import cards, close, exiftool, tool

pytestmark = pytest.mark.usefixtures("here", "encoded_again")
LOST = {
    "seine_sdr_gainmap_srgb.avif": ["the HDR gain map"],
    "color_grid_alpha_grid_gainmap_nogrid.avif": ["the HDR gain map"],
    "ColorCodedLevels.exr": ["mipmap"],
    "singlepart.0006.exr": ["denoised RGB, left; copied Z, "],
    "sunset_logo.jxl": ["layers"],
    **dict.fromkeys(["1x1_exif_xmp.jxl", "bench_oriented_brg.jxl", "grayscale_jpeg.jxl"], ("original JPEG",)),
}
# Writing these and decoding them twice takes a minute. The phones' photographs are only read here.
SLOW = ("arrow.heic", "pug.heic", "xiaomi.heic", "animation_spline.jxl")


def results(data, folder):
    """Each source with its result at `--sigma 0`. The only warnings are for parts known to be lost or copied."""
    sources = [path for path in (data / "more-formats" / folder).iterdir() if path.name not in (*SLOW, "SOURCES.md")]
    found = rows("auto", *sources, "--sigma", 0, "--jobs", 1, "-o", "out/")
    assert len(found) == len(sources)
    for row in found:
        lost = LOST.get(row["name"], [])
        assert len(row["warnings"]) == len(lost), row
        assert all(words in " ".join(row["warnings"]) for words in lost), row
    return [(Path(row["input"]), Path(row["output"])) for row in found]


def decoded(program, path, here):
    """All the pictures that the program writes for a file, but for depth and gain maps."""
    (folder := here / f"{path.parent.name}-{path.name}").mkdir()
    if program == "djxl" and path.name != "grayscale.jxl":  # Its PNG writer has only 8 and 16 bits.
        tool(program, path, folder / "a.npy")
        return [np.load(folder / "a.npy").clip(0, 1) * np.float32(65535)]
    tool(program, path, folder / "a.png", *["--png-compress", 0] * (program == "avifdec"))
    if path.name == "grayscale.jxl":  # djxl gives a lossy file in linear light, whatever its profile.
        image = Image.open(folder / "a.png")
        profiles = io.BytesIO(image.info["icc_profile"]), ImageCms.createProfile("sRGB")
        return [np.asarray(ImageCms.profileToProfile(image, *profiles, outputMode="RGB"))]
    files = [file for file in sorted(folder.iterdir()) if file.stem.removeprefix("a").lstrip("-0123456789") == ""]
    return [imagecodecs.apng_decode(file.read_bytes()) for file in files]


def same_tags(pairs):
    tags = exiftool(*(path for pair in pairs for path in pair))
    for old, new in zip(tags[::2], tags[1::2], strict=True):
        kept = [key for key in old if key.startswith(("EXIF", "MakerNotes", "XMP", "ICC")) and "Offset" not in key]
        assert {key: new.get(key) for key in kept} == {key: old[key] for key in kept}, old["SourceFile"]


@pytest.mark.parametrize(("folder", "program"), [("heic", "heif-convert"), ("avif", "avifdec"), ("jxl", "djxl")])
def test_phone_formats_look_the_same(data, here, folder, program):
    same_tags(found := results(data, folder))
    for before, after in found:
        old, new = (decoded(program, path, here) for path in (before, after))
        assert old
        for a, b in zip(old, new, strict=True):
            assert a.dtype == b.dtype, before.name
            assert close(a, b, 255 if a.dtype == np.uint8 else 65535), before.name


def test_fits_keeps_every_card_and_sample(data):
    for before, after in results(data, "fits"):
        with fits.open(before) as old, fits.open(after, checksum=True) as new:
            for a, b in zip(old, new, strict=True):
                assert sorted(cards(a)) == sorted(cards(b)), before.name
                assert a.data is b.data is None or a.data.tobytes() == b.data.tobytes(), before.name


def test_an_iphones_photograph_is_turned_once_and_its_other_parts_are_known(data):
    arrow, pug = (read_picture(data / "more-formats" / "heic" / name) for name in ("arrow.heic", "pug.heic"))
    assert (arrow.frames[0].samples.shape, arrow.metadata.orientation, arrow.left_out) == ((3024, 4032, 3), 6, ())
    assert sorted(pug.left_out) == ["the HDR gain map", "the depth picture"]


def test_openexr_keeps_every_attribute_and_sample(data):
    for before, after in results(data, "exr"):
        old, new = (set(tool("exrheader", path).splitlines()[2:]) for path in (before, after))
        assert all(any(word in line for word in ("compression", "map", "level")) for line in old ^ new), old ^ new
        old, new = (OpenEXR.File(str(path), separate_channels=True).channels() for path in (before, after))
        assert {k: c.pixels.tobytes() for k, c in old.items()} == {k: c.pixels.tobytes() for k, c in new.items()}


def test_pfm_and_radiance_keep_every_sample(data):
    for before, after in results(data, "pfm-hdr"):
        old, new = before.read_bytes(), after.read_bytes()
        assert old == new if before.suffix == ".pfm" else np.array_equal(*map(imagecodecs.rgbe_decode, (old, new)))


def test_raw_is_developed_with_the_cameras_white_balance(data):
    ((before, after),) = results(data, "raw")
    with rawpy.imread(str(before)) as raw:
        wanted = raw.postprocess(
            use_camera_wb=True, no_auto_bright=True, adjust_maximum_thr=0, gamma=(2.4, 12.92), output_bps=16
        )
    assert np.array_equal(tifffile.imread(after), wanted)
    assert exiftool(after)[0]["EXIF:Model"] == "Canon EOS Kiss X4"
