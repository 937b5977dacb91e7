"""OpenEXR, PFM and Radiance, on files made here."""

from dataclasses import replace

import imagecodecs
import numpy as np
import OpenEXR
import pytest

from denoise_cli.imagefile.files import read_picture
from denoise_cli.imagefile.picture import Frame, ImageFileError, Picture
from denoise_cli.imagefile.samples import upright
from tests.imagefile.files import (
    GREY,
    NOISY,
    changed,
    encoded,
    exr_file,
    exr_parts,
    rewritten,
    tool,
    with_depth,
    written,
)

PLANE = GREY.astype("f2") / 64


def doubled(source):
    return changed(source, lambda frame: replace(frame, samples=2 * frame.samples))


def test_colour_layers_change_and_data_passes_are_copied(here):
    light = ["R", "G", "B", "diffuse.R", "diffuse.G", "diffuse.B"]
    data = ["A", "Z", "N.X", "N.Y", "N.Z", "CryptoObject00.R", "CryptoObject00.G", "CryptoObject00.B"]
    data += [f"{layer}.{name}" for layer in ("worldNormal", "motion_vector", "View.Depth") for name in "RGB"]
    channels = {name: PLANE.astype("f4" if "." in name else "f2") for name in light + data} | {"id": GREY.astype("u4")}
    window = (np.array([5, -7], "i4"), np.array([68, 40], "i4"))
    header = {"dataWindow": window, "owner": "Somebody", "lineOrder": OpenEXR.DECREASING_Y}
    (here / "a.exr").write_bytes(exr_file((header, dict(channels))))
    (here / "b.exr").write_bytes(written(doubled(here / "a.exr"), ".exr")[0])
    for name, channel in exr_parts((here / "b.exr").read_bytes())[0].channels.items():
        assert channel.pixels.dtype == channels[name].dtype
        assert np.array_equal(channel.pixels, channels[name] * (2 if name in light else 1)), name
    assert b"Somebody" not in rewritten(here / "a.exr", ".exr", strip=True)[0]
    assert tool("exrheader", "b.exr").replace("b.exr", "a.exr") == tool("exrheader", "a.exr")


def test_each_part_is_judged_by_its_name_and_lossy_compression_is_replaced():
    source = exr_file(
        *(
            ({"compression": OpenEXR.DWAA_COMPRESSION}, dict.fromkeys("RGB", PLANE), name)
            for name in ("beauty", "normal")
        )
    )
    old, new = exr_parts(source), exr_parts(written(doubled(source), ".exr")[0])
    for before, after, factor in zip(old, new, (2, 1), strict=True):
        assert (after.name(), after.compression()) == (before.name(), OpenEXR.ZIP_COMPRESSION)
        assert np.array_equal(after.channels["G"].pixels, factor * before.channels["G"].pixels)


def test_subsampled_chroma_is_written_back(here):
    chroma = {name: OpenEXR.Channel(name, PLANE - 1, 2, 2) for name in ("RY", "BY")}
    source = exr_file(({}, {"Y": OpenEXR.Channel("Y", PLANE), **chroma}))
    old, new = exr_parts(source)[0].channels, exr_parts(written(doubled(source), ".exr")[0])[0].channels
    assert old["RY"].pixels.shape == (24, 32)
    assert all(np.array_equal(new[name].pixels, 2 * old[name].pixels) for name in old)


def test_half_becomes_float_only_when_asked():
    result = written(with_depth(exr_file(({}, {"Y": PLANE, "Z": PLANE})), "float"), ".exr")[0]
    assert {name: c.pixels.dtype for name, c in exr_parts(result)[0].channels.items()} == {"Y": "f4", "Z": "f2"}


def test_exr_is_premultiplied_and_a_glow_without_alpha_is_no_hole():
    result = rewritten(encoded(np.full((2, 2, 4), 51, "u1"), "PNG"), ".exr")[0]
    assert exr_parts(result)[0].channels["R"].pixels == pytest.approx(0.04)
    glow = exr_file(({}, {"Y": np.array([[0, 1]], "f2"), "A": np.zeros((1, 2), "f2")}))
    assert read_picture(glow).frames[0].holes().ravel().tolist() == [True, False]


def test_a_broken_exr_is_refused_without_the_librarys_words(capfd):
    with pytest.raises(ImageFileError, match="truncated"):
        read_picture(exr_file(({}, {"Y": PLANE}))[:-100])
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("scale", "dtype"), [(b"-1.0", "<f4"), (b"2.5", ">f4")])
@pytest.mark.parametrize(("magic", "pixels"), [(b"PF", NOISY), (b"Pf", GREY)], ids=["rgb", "grey"])
def test_pfm_keeps_its_byte_order_and_has_its_rows_from_the_bottom(scale, dtype, magic, pixels):
    source = b"%s\n64 48\n%s\n" % (magic, scale) + pixels[::-1].astype(dtype).tobytes()
    assert np.array_equal(read_picture(source).frames[0].pixels(), pixels)
    assert rewritten(source, ".pfm") == (source, [])


@pytest.mark.parametrize(
    ("size", "shown"),
    [
        (b"-Y 48 +X 64", NOISY),
        (b"+Y 48 +X 64", NOISY[::-1]),
        (b"-Y 48 -X 64", NOISY[:, ::-1]),
        (b"+X 48 +Y 64", np.rot90(NOISY)),
    ],
    ids=lambda value: value if isinstance(value, bytes) else "",
)
def test_radiance_keeps_its_header_and_order_of_rows(size, shown):
    header = b"#?RADIANCE\nEXPOSURE=2\nFORMAT=32-bit_rle_rgbe\n\n%s\n" % size
    picture = read_picture(header + imagecodecs.rgbe_encode(NOISY.astype("f4"), header=False, rle=True))
    assert np.array_equal(upright(picture.frames[0], picture.metadata.orientation).samples, shown)
    result, warnings = written(picture, ".hdr")
    assert (result[: len(header)], warnings) == (header, [])
    assert np.array_equal(read_picture(result).frames[0].samples, NOISY)


def test_radiance_rounds_at_every_magnitude():
    values = np.random.default_rng(0).uniform(1, 2, (75, 40, 3)) * np.logspace(-37, 37, 75)[:, None, None]
    error = imagecodecs.rgbe_decode(written(Picture((Frame.of(values.astype("f4")),), "NPY"), ".hdr")[0]) / values - 1
    assert np.abs(error).max() < 1 / 120
    assert abs(error.mean()) < 2e-4


def test_radiance_in_the_first_run_length_coding_is_read():
    first, second = bytes([200, 100, 50, 128]), bytes([128, 64, 32, 129])
    row = first + b"\1\1\1\x2b\1\1\1\1" + second + b"\1\1\1\x13"  # 1 + 43 + 256 pixels, and 1 + 19.
    source = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 2 +X 320\n" + 2 * row
    wanted = np.repeat([[200 / 256, 100 / 256, 50 / 256], [1, 0.5, 0.25]], [300, 20], axis=0)
    assert np.array_equal(read_picture(source).frames[0].samples, [wanted] * 2)
    with pytest.raises(ImageFileError, match="damaged"):
        read_picture(source[:-4])


@pytest.mark.parametrize("attribute", [b"state\0deepImageState\0\1\0\0\0\0", b"comments\0string\0\4\0\0\0caf\xe9"])
def test_a_valid_openexr_that_we_cannot_read_is_unsupported_and_not_damaged(attribute):
    data = written(Picture((Frame.of(np.ones((4, 4), "f4")),), "NPY"), ".exr")[0]
    with pytest.raises(ImageFileError, match="is not supported"):
        read_picture(data[:8] + attribute + data[8:])
