"""Camera raw, on DNG files made here."""

import numpy as np
import pytest
import tifffile

from denoise_cli.imagefile.files import read_picture
from denoise_cli.imagefile.picture import ImageFileError
from tests.command import refusal, rows
from tests.imagefile.files import exiftool, tiff_file

BAYER = [[0, 1], [1, 2]]
X_TRANS = [[int(color) for color in line] for line in ("110112", "112110", "201021", "112110", "110112", "021201")]
NEUTRAL = np.array([0.5, 1, 0.8])  # What the sensor reads of white.
XYZ_TO_SRGB = (32406, -15372, -4986, -9689, 18758, 415, 557, -2040, 10570)


def dng(pattern=BAYER, sigma=0, orientation=1):
    """A grey card of 18%, whose first rows are black. LibRaw develops no X-Trans picture below 512 pixels."""
    gains = np.tile(NEUTRAL[pattern], (516 // len(pattern), 528 // len(pattern)))
    gains[:24] = 0
    mosaic = 256 + 0.18 * 3839 * gains + np.random.default_rng(0).normal(0, sigma, gains.shape)
    tags = [
        (271, "s", 0, "Maker"),
        (274, "H", 1, orientation),
        (33421, "H", 2, np.shape(pattern)),
        (33422, "B", np.size(pattern), bytes(np.ravel(pattern).tolist())),
        (50706, "B", 4, b"\1\4\0\0"),
        (50714, "H", 1, 256),
        (50717, "H", 1, 4095),
        (50721, "2i", 9, [n for value in XYZ_TO_SRGB for n in (value, 10000)]),
        (50728, "2I", 3, [n for value in NEUTRAL for n in (int(10 * value), 10)]),
    ]
    return tiff_file(mosaic.round().astype("u2"), photometric="cfa", extratags=tags, metadata=None)


@pytest.mark.parametrize(("pattern", "bayer"), [(BAYER, "RGGB"), (X_TRANS, "")])
def test_a_grey_card_is_developed_grey_and_upright(pattern, bayer):
    picture = read_picture(dng(pattern, orientation=6))
    assert (picture.format, picture.frames[0].bayer, picture.metadata.orientation) == ("camera raw", bayer, None)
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
