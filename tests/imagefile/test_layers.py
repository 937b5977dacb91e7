"""Only pictures are denoised: OpenEXR's layers, views and parts, and FITS's extensions."""

import io
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

from denoise_cli.imagefile.files import read_picture
from tests.command import in_process, refusal, rows
from tests.imagefile.files import GREY, encoded, exr_file, exr_parts, fits_file

pytestmark = pytest.mark.usefixtures("here", "encoded_again")
PLANE = GREY[:16, :16].astype("f4") / 255
RUN = ("neighshrink", "--sigma", "5%")


def rgb(*layers, scale=1):
    return {f"{layer}.{name}".lstrip("."): PLANE * scale for layer in layers for name in "RGB"}


def changed_in_exr(parts, *options):
    """The layers whose bytes change, as "part:layer", and the warnings about layers."""
    Path("a.exr").write_bytes(exr_file(*parts))
    (row,) = rows(*RUN, "a.exr", "-o", "b.exr", *options)
    old, new = (exr_parts(Path(name).read_bytes()) for name in ("a.exr", "b.exr"))
    changed = {
        f"{a.name()}:" * (len(old) > 1) + (name.rpartition(".")[0] or name)
        for a, b in zip(old, new, strict=True)
        for name in a.channels
        if a.channels[name].pixels.tobytes() != b.channels[name].pixels.tobytes()
    }
    return changed, [warning for warning in row["warnings"] if "--layer" in warning]


def test_only_the_views_of_a_stereo_pair_change():
    channels = rgb("", "far", "normal.near", "depth.far", "far.unheard_of", "diffuse.far")
    changed, (line,) = changed_in_exr([({"multiView": ["near", "far"]}, channels)])
    assert changed == {*"RGB", "far", "diffuse.far"}
    assert line.startswith("denoised RGB, far, diffuse.far; copied ")
    assert all(name in line.partition("copied")[2] for name in ("normal.near", "depth.far", "far.unheard_of"))


def test_a_layer_of_any_unknown_name_is_copied():
    others = ("motionvector", "worldnormal", "objectid", "Pworld", "wetness", "diffuse_albedo", "DiffCol", "7", "法线")
    assert changed_in_exr([({}, rgb("", "specular_indirect", *others))])[0] == {*"RGB", "specular_indirect"}


@pytest.mark.parametrize("picture", ["beauty", "rgba_left", "shot12"])
def test_the_first_part_need_not_be_the_picture(picture):
    parts = [({}, rgb("", scale=0.5), "normal"), ({}, rgb(""), picture)]
    assert changed_in_exr(parts)[0] == {f"{picture}:{name}" for name in "RGB"}
    assert np.array_equal(read_picture(Path("a.exr")).shown[0].samples[..., 0], PLANE)


@pytest.mark.parametrize(("matte", "picture"), [("things", "shot"), ("diffuse", "beauty")])
def test_a_cryptomatte_is_known_by_its_attribute(matte, picture):
    header = {"cryptomatte/fbb35e3/name": matte}
    assert changed_in_exr([(header, rgb(picture, matte, f"{matte}00"))])[0] == {picture}


def test_scores_and_conversions_take_the_main_picture():
    others = rgb("View.AO", scale=0.5) | rgb("View.Background", scale=50)
    Path("a.exr").write_bytes(exr_file(({}, rgb("View.Combined") | others)))
    rows("neighshrink", "a.exr", "--sigma", 0, "--depth", 8, "-o", "a.png")
    assert np.array_equal(read_picture(Path("a.png")).frames[0].samples[..., 0], GREY[:16, :16])
    Path("b.exr").write_bytes(exr_file(({}, rgb("", scale=0.9))))
    psnr = -10 * np.log10(np.mean((0.1 * PLANE) ** 2))
    assert rows("compare", "a.exr", "b.exr")[0]["psnr"] == pytest.approx(psnr, abs=0.01)


def test_a_single_picture_is_denoised_whatever_its_name():
    assert changed_in_exr([({}, rgb("shot") | {"Z": PLANE})])[0] == {"shot"}
    assert changed_in_exr([({}, {"brightness": PLANE})]) == ({"brightness"}, [])


def test_the_option_names_further_layers():
    parts = [({}, rgb("", "View.AO", "key_1", "key_2", "rim") | {"Z": PLANE, "N.X": PLANE, "N.Y": PLANE})]
    changed, (line,) = changed_in_exr(parts, "--layer", "ao", "--layer", "key*", "--layer", "Z", "--layer", "N")
    assert changed == {*"RGB", "View.AO", "key_1", "key_2", "Z", "N"}
    assert "copied rim unchanged" in line
    assert changed_in_exr(parts, "--layer", "*")[1] == []
    line = refusal(*RUN, "a.exr", "--layer", "kye*", code=3)
    assert "--layer kye* matches no layer; the file has RGB, " in line
    Path("a.png").write_bytes(encoded(GREY, "PNG"))
    assert "no effect on PNG" in rows("neighshrink", "a.png", "--layer", "key")[0]["warnings"][0]


def test_among_unknown_layers_the_user_must_choose():
    parts = [({}, rgb("one", "other"))]
    Path("a.exr").write_bytes(exr_file(*parts))
    assert "only one, other; name it with --layer" in refusal(*RUN, "a.exr", code=3)
    assert changed_in_exr(parts, "--layer", "other")[0] == {"other"}


def changed_in_fits(primary, extensions, *options):
    """The numbers of the HDUs that change. All others must keep their very bytes."""
    hdus = [fits.ImageHDU(PLANE, fits.Header(cards), name) for name, cards in extensions]
    source = fits_file(fits.PrimaryHDU(PLANE if primary else None), *hdus)
    Path("a.fits").write_bytes(source)
    (row,) = rows(*RUN, "a.fits", "-o", "b.fits", *options)
    result = Path("b.fits").read_bytes()
    old, new = (fits.open(io.BytesIO(data)) for data in (source, result))
    changed = [n for n, hdu in enumerate(old) if hdu.size and not np.array_equal(hdu.data, new[n].data)]
    assert all(source[old.fileinfo(n)["hdrLoc"] :][:5760] in result for n in range(1, len(old)) if n not in changed)
    return changed, row


PLACED = {"DETSEC": "[1:16,1:16]"}


@pytest.mark.parametrize(
    ("primary", "names", "cards", "pictures"),
    [
        (True, ["BADPIX", "PIXMASK", "SEGMAP", "INVVAR", "ERRMAP", "WEIGHTMAP", "UNHEARD", None], {}, [0]),
        (False, ["UNHEARD", "SCI", "ERR", "SCI", "SCI_BKG"], PLACED, [2, 4]),
        (False, ["CCD1", "CCD1.MASK", "CHIP2.INT1", "DET3.SCI"], {}, [1, 3, 4]),
        (False, ["N1", "S7", "N1_WGT"], PLACED, [1, 2]),
        (False, ["XY01", "XY02", "UNHEARD"], {}, [1, 2]),
        (False, [None, None], {}, [1, 2]),
        (False, ["MASK", "NGC1234"], {}, [2]),
        (True, ["CCD1"], {"HDUCLAS2": "ERROR"}, [0]),
    ],
)
def test_only_the_pictures_in_a_fits_file_change(primary, names, cards, pictures):
    changed, row = changed_in_fits(primary, [(name, cards) for name in names])
    assert (changed, row["frames"]) == (pictures, len(pictures))
    assert sum("; copied " in warning for warning in row["warnings"]) == (len(names) + primary > len(pictures))


def test_the_option_names_further_extensions_which_are_not_scored():
    extensions = [("MODEL", {}), ("SCI", {}), ("ERR", {}), (None, {})]
    changed, row = changed_in_fits(False, extensions, "--layer", "model", "--layer", "4")
    assert (changed, row["frames"]) == ([1, 2, 4], 1)
    assert any(line.startswith("denoised MODEL, SCI, HDU4; copied ERR unchanged") for line in row["warnings"])
    assert "other extensions" in " ".join(rows(*RUN, "a.fits", "--layer", "*", "-o", "a.tif")[0]["warnings"])
    assert rows("add-noise", "a.fits", "--sigma", 1)[0]["warnings"][0].startswith("added noise to SCI; copied MODEL")


def test_a_lone_mask_is_no_picture():
    Path("a.fits").write_bytes(fits_file(fits.PrimaryHDU(), fits.ImageHDU(PLANE, name="DQ")))
    assert "only DQ; name it with --layer" in refusal(*RUN, "a.fits", code=3)


def test_pages_of_unlike_sizes_come_back_from_fits():
    Path("a.pgm").write_bytes(encoded(GREY, "PPM") + encoded(GREY[:9], "PPM"))
    rows("neighshrink", "a.pgm", "--sigma", 0, "-o", "a.fits")
    assert [frame.samples.shape[0] for frame in read_picture(Path("a.fits")).shown] == [48, 9]


def test_a_preview_takes_the_layer_and_repeats_it_in_its_command():
    Path("a.exr").write_bytes(exr_file(({}, rgb("one", "other"))))
    assert "name it with --layer" in refusal("preview", "a.exr", code=3)
    in_process("preview", "a.exr", "--layer", "other", "-o", "a.html")
    assert "--layer other" in Path("a.html").read_text()
