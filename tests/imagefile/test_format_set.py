"""Every file of the public test set, through the command, read back by other decoders than ours."""

import json

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageSequence

from denoise_cli.imagefile.files import read_picture
from tests.command import report, rows
from tests.pictures import read

FOLDERS = ["apng", "bmp", "gif", "jpeg", "orientation", "pngsuite", "pnm", "tiff", "webp"]
WARNINGS = {"predictor-3-gray-f32.tif": ["the result leaves out Photoshop's layers, which cannot be written back"]}


def frames_by_pillow(path, mode):
    with Image.open(path) as image:
        return [
            (np.asarray(frame.convert(mode)), frame.info.get("duration")) for frame in ImageSequence.Iterator(image)
        ]


def second_image(path):
    with Image.open(path) as image:
        image.seek(1)
        return np.asarray(image)


def same_pixels(before, after, expected):
    """Each pair is the same decoder's view of both files, and not that of the writer."""
    kind = before.parent.name
    if kind in ("jpeg", "orientation"):
        old, new = map(read, (before, after))
        return np.abs(old.astype(int) - new).mean() < 2
    if kind == "webp":
        return np.array_equal(
            *(imagecodecs.webp_decode(p.read_bytes(), index=None, hasalpha=True) for p in (before, after))
        )
    # Pillow misreads deep PNGs and shallow ones with tRNS, and composes some APNG frames wrongly.
    if kind == "apng" or (
        kind == "pngsuite" and (expected["bits"] == 16 or (expected["alpha"] and expected["bits"] < 8))
    ):
        return np.array_equal(*(imagecodecs.apng_decode(path.read_bytes()) for path in (before, after)))
    if kind == "tiff":
        return same_pages(before, after, expected["frames"])
    mode = "I" if kind == "pnm" and expected["channels"] == 1 else "RGBA"
    pairs = zip(frames_by_pillow(before, mode), frames_by_pillow(after, mode), strict=True)
    return all(np.array_equal(old[0], new[0]) and (old[1] or 0) == (new[1] or 0) for old, new in pairs)


def same_pages(before, after, count):
    with tifffile.TiffFile(before) as old, tifffile.TiffFile(after) as new:
        assert [series.axes for series in new.series] == [series.axes for series in old.series] or old.pages[
            0
        ].colormap is not None
        assert (new.ome_metadata, new.geotiff_metadata) == (old.ome_metadata, old.geotiff_metadata)
        assert repr(new.imagej_metadata) == repr(old.imagej_metadata)
        assert len(new.pages) == len(old.pages)
        for index in range(count):
            page, result = old.pages[index], new.pages[index].asarray()
            wanted = page.asarray() if page.keyframe.photometric != 3 else page.colormap.T[page.asarray()]
            assert np.array_equal(result, wanted, equal_nan=True)
            assert result.dtype == wanted.dtype
            # The libtiff binding leaves odd depths packed, and turns CMYK into RGB.
            if page.keyframe.bitspersample in (8, 16, 32, 64) and page.keyframe.photometric != 5:
                assert np.array_equal(imagecodecs.tiff_decode(after.read_bytes(), index), wanted, equal_nan=True), (
                    before
                )
    return True


@pytest.mark.parametrize("folder", FOLDERS)
def test_sigma_zero_changes_nothing(data, here, folder, encoded_again):
    source = data / "formats" / folder
    expected = {
        name.split("/")[1]: v
        for name, v in json.loads((source.parent / "expected.json").read_text()).items()
        if name.startswith(f"{folder}/")
    }
    found = rows("auto", source, "--sigma", 0, "--jobs", 1, "-o", "out")
    assert [(row["name"], row["warnings"]) for row in found] == [(n, WARNINGS.get(n, [])) for n in sorted(expected)]
    for name, wanted in expected.items():
        assert same_pixels(source / name, here / "out" / name, wanted), name
        picture = read_picture(here / "out" / name)
        frame = picture.shown[0]
        if name.endswith(".mpo"):  # One photograph to us, with the second image still attached.
            assert np.array_equal(second_image(source / name), second_image(here / "out" / name))
            wanted["frames"] = 1
        bits = int(frame.white).bit_length() if frame.samples.dtype.kind == "u" else 8 * frame.samples.itemsize
        found = dict(zip(("height", "width", "channels"), frame.samples.shape, strict=True))
        found |= {"frames": len(picture.shown), "alpha": frame.alpha is not None, "icc": bool(picture.metadata.icc)}
        found |= {"orientation": picture.metadata.orientation, "kind": frame.samples.dtype.name.rstrip("0123456789")}
        assert found | {"bits": wanted["bits"] if wanted["bits"] < 8 or "palette" in name else bits} == wanted, name
        assert picture.metadata == read_picture(source / name).metadata, name


@pytest.mark.parametrize("folder", FOLDERS)
def test_every_file_is_denoised_and_keeps_its_alpha(data, here, folder):
    for row in rows("overcomplete-avg", data / "formats" / folder, "--sigma", "5%", "--jobs", 1, "-o", "out"):
        before, after = (read_picture(here / row[key]).frames for key in ("input", "output"))
        for old, new in zip(before, after, strict=True):
            assert np.array_equal(old.alpha, new.alpha) if old.alpha is not None else new.alpha is None
            assert np.array_equal(np.isfinite(old.samples), np.isfinite(new.samples))


def test_corrupt_files_fail_and_leave_nothing(data, here):
    summary = report("auto", data / "formats" / "pngsuite-corrupt", "-o", "out", code=3)["summary"]
    assert (summary["ok"], summary["failed"]) == (0, 14)
    assert not list(here.iterdir())
