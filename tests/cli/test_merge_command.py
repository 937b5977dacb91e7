import json
import os
from pathlib import Path

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image

from denoise_cli import add_noise, merge
from tests.command import in_process, refusal
from tests.pictures import crop, read, save, stored

pytestmark = pytest.mark.usefixtures("here")
SCENE = crop(side=120) // 2 + 60
PLAIN = ("--strength", 0)
FRAMES = np.array([stored(add_noise(SCENE[2 * n : 2 * n + 96, n : n + 96], 8, seed=n)) for n in range(4)])


def burst(extension="png", **options):
    return [str(save(f"in/{number}.{extension}", frame, **options)) for number, frame in enumerate(FRAMES, 1)]


def test_a_folder_gives_one_deeper_picture_and_says_what_it_did():
    names = burst()
    report = json.loads(in_process("merge", "in", "--base", names[0], "--json").stdout)
    assert (report["base"], report["output"]) == (names[0], "in/1.merged.png")
    assert np.abs(np.array([frame["shift"] for frame in report["frames"]]) + np.outer(range(4), (1, 2))).max() < 0.15
    assert all(0.8 < frame["used"] <= 1 for frame in report["frames"])
    assert np.abs(read("in/1.merged.png") / 257 - merge(FRAMES, 0)).max() < 0.01
    first = Path("in/1.merged.png").read_bytes()
    for again in (["in"], sorted(Path("in").iterdir())):  # The result is no frame.
        assert "1.png" in in_process("merge", *again, "--base", 1, "-j", 1).stdout.splitlines()[1]
        assert Path("in/1.merged.png").read_bytes() == first


def test_a_jpeg_keeps_the_bases_metadata_and_says_what_it_cannot_hold():
    for number, name in enumerate(burst("jpg")):
        (exif := Image.Exif())[0x010E] = f"shot {number}"
        save(name, FRAMES[number], exif=exif, quality=95)
    assert "--format tif" in in_process("merge", "in", "--base", "3.jpg", *PLAIN).stderr
    with Image.open("in/3.merged.jpg") as result:
        assert result.getexif()[0x010E] == "shot 2"


def test_a_hyperstack_is_merged_along_time_and_keeps_its_channels_and_calibration():
    stack = np.stack([FRAMES, FRAMES + 1000.0], axis=1).astype("u2")
    tifffile.imwrite("a.tif", stack, imagej=True, resolution=(2, 2), metadata={"axes": "TCYX", "unit": "um"})
    in_process("merge", "a.tif", "--base", 1, *PLAIN)
    with tifffile.TiffFile("a.merged.tif") as result:
        assert (result.series[0].axes, result.series[0].dtype) == ("CYX", np.float32)
        assert 'PhysicalSizeX="0.5"' in result.ome_metadata
        assert np.std(result.asarray()[1] - SCENE[:96, :96]) < 5


@pytest.mark.parametrize("as_cube", [False, True])
def test_fits_keeps_its_header(as_cube):
    for number, data in enumerate([FRAMES] if as_cube else FRAMES):
        fits.writeto(f"{number}.fits", data.astype("i2"), fits.Header({"OBJECT": "M 31"}))
    in_process("merge", *sorted(os.listdir()), "--base", 1, "-o", "out.fits", *PLAIN)
    data, header = fits.getdata("out.fits", header=True)
    assert (header["OBJECT"], header["BITPIX"]) == ("M 31", -32)
    assert np.abs(data - merge(FRAMES, 0, strength=0)).max() < 0.01


def test_a_mosaic_keeps_its_colours_apart():
    gains = np.tile([[1, 0.6], [0.6, 0.2]], (48, 48))[:95, :95]
    for n in range(4):
        data = add_noise(SCENE[2 * n : 2 * n + 95, :95] * gains, 3, seed=n)
        fits.writeto(f"{n}.fits", data, fits.Header({"BAYERPAT": "RGGB"}))
    report = json.loads(in_process("merge", ".", "--base", 1, "--json", *PLAIN).stdout)
    assert report["frames"][2]["shift"] == pytest.approx([0, -4], abs=0.2)
    assert np.std(fits.getdata("0.merged.fits") - SCENE[:95, :95] * gains) < 2


def test_frames_that_do_not_belong_are_named():
    names = burst()
    save("other.png", crop("brick", 96))
    assert "other.png is left out" in in_process("merge", *names, "other.png", "-o", "a.png", *PLAIN).stderr
    (line,) = in_process("merge", names[0], "other.png", "-o", "b.png", code=3).stderr.splitlines()
    assert "no frame can be merged" in line
    assert "small.png is 64x64" in refusal("merge", *names, save("small.png", crop()), "-o", "b.png")
    Path("cut.png").write_bytes(Path(names[0]).read_bytes()[:200])
    assert "cut.png" in in_process("merge", *names, "cut.png", "-o", "b.png", code=3).stderr
    assert not Path("b.png").exists()


def test_no_frame_is_replaced_and_slips_are_refused():
    before = [Path(name).read_bytes() for name in burst()]
    for slip in (("-o", "in/1.png"), ("-o", "in/3.png"), ("--base", 9), ("-o", "-"), ("--strength", 1e9)):
        refusal("merge", "in", *slip)
    assert "one picture" in refusal("merge", "in/1.png")
    assert [path.read_bytes() for path in sorted(Path("in").iterdir())] == before
