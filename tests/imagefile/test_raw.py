"""Camera raw, on DNG files made here."""

import numpy as np
import pytest
import tifffile

from denoise_cli.imagefile.files import read_picture
from denoise_cli.imagefile.picture import ImageFileError
from tests.command import refusal, rows
from tests.imagefile.dng import BAYER, X_TRANS, dng
from tests.imagefile.files import exiftool


@pytest.mark.parametrize(("pattern", "bayer"), [(BAYER, "RGGB"), (X_TRANS, "")])
def test_a_grey_card_is_developed_grey_and_upright(pattern, bayer):
    picture = read_picture(dng(pattern, orientation=6))
    assert (picture.format, picture.frames[0].bayer, picture.metadata.orientation) == ("camera raw", bayer, None)
    assert picture.develop_orientation == (6 if bayer else None)
    samples = picture.developed().frames[0].samples
    assert (samples.shape, samples.dtype) == ((528, 516, 3), np.uint16)
    assert samples[20:-20, 20:80] / 65535 == pytest.approx(0.461, abs=0.01)  # 18% on sRGB's curve.
    assert samples[20:-20, -12:].max() == 0


def test_raw_is_denoised_into_a_tiff_with_its_exif_and_never_in_place(here):
    (here / "a.dng").write_bytes(dng(sigma=30))
    assert rows("neighshrink", "a.dng")[0]["output"] == "a.denoised.tif"
    result, noisy = tifffile.imread("a.denoised.tif"), read_picture(here / "a.dng").developed().frames[0].samples
    assert result.dtype == np.uint16
    assert result[60:].std() < noisy[60:].std() / 3
    (here / "b.tif").write_bytes(dng())
    assert "raw data" in refusal("neighshrink", "b.tif", "--in-place", code=3)
    assert exiftool("a.denoised.tif")[0]["EXIF:Make"] == "Maker"


def test_damaged_and_oversized_raw_is_refused_quietly(here, capfd):
    (here / "a.nef").write_bytes(b"no camera wrote this" * 100)
    for source, limit, words in (
        (dng()[:-5000], 10**9, "truncated"),
        (dng(), 1000, "--max-pixels"),
        (here / "a.nef", 10**9, "damaged"),
    ):
        with pytest.raises(ImageFileError, match=words):
            read_picture(source, limit)
    assert capfd.readouterr() == ("", "")


def test_auto_develops_first(here):
    (here / "a.dng").write_bytes(dng(sigma=30))
    tifffile.imwrite("b.tif", read_picture(here / "a.dng").developed().frames[0].samples)
    rows("auto", "a.dng", "b.tif", "--effort", "fast", "--jobs", 1)
    assert np.array_equal(tifffile.imread("a.denoised.tif"), tifffile.imread("b.denoised.tif"))
    assert not np.array_equal(tifffile.imread("a.denoised.tif"), tifffile.imread("b.tif"))
