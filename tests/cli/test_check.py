import csv
import json
import os
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from PIL import Image

from denoise_cli import add_noise, check, neighshrink
from tests.command import in_process, refusal, rows
from tests.imagefile.test_dicom import slice_at
from tests.pictures import crop, save, stored

pytestmark = pytest.mark.usefixtures("here")
QUICK = ("--method", "neighshrink")
CLEAN = crop(side=128) // 2 + 60


def exposure(name, seed):
    return save(name, stored(add_noise(CLEAN, 10, seed=seed)))


def test_every_format_has_the_figures_and_no_image_is_written():
    reports = [word for end in ("json", "csv", "md", "xml", "tex") for word in ("--report", f"r.{end}")]
    printed = in_process("check", exposure("a.png", 1), "--repeat", exposure("b.png", 2), *QUICK, *reports).stdout
    assert sorted(Path().glob("*.png")) == [Path("a.png"), Path("b.png")]
    (row,) = json.loads(Path("r.json").read_text())["images"]
    same = check(stored(add_noise(CLEAN, 10, seed=1)), lambda image: neighshrink(image, data_range=255))
    assert [each["kept"] for each in row["spots"]] == pytest.approx([each.kept for each in same.spots], abs=1e-3)
    assert (row["method"], row["sample"], row["repeat_gain"] > 3) == ("neighshrink", "the whole picture", True)
    lines = list(csv.DictReader(Path("r.csv").read_text().splitlines()))
    for name, field in (("light", "change"), ("spots", "kept")):
        assert [float(line[f"{name}_{field}"]) for line in lines if line[f"{name}_{field}"]] == [
            e[field] for e in row[name]
        ]
    markdown = Path("r.md").read_text()
    for text in (printed, markdown, "".join(ElementTree.parse("r.xml").getroot().itertext())):
        assert all(sentence in text for sentence in row["findings"])
    assert all(
        f"| {each['width']} | {each['contrast']:g} | {round(100 * each['kept'])}% |" in markdown
        for each in row["spots"]
    )
    assert f"The true gain is {row['repeat_gain']:.1f} dB" in Path("r.tex").read_text()


def test_folders_of_repeats_are_matched_by_name_and_a_wrong_one_gives_no_figure():
    for name in "ab":
        exposure(f"in/{name}.png", 1)
    exposure("again/a.tif", 2)
    save("again/b.png", crop(side=64))
    first, second = rows("check", "in", "--repeat", "again", *QUICK)
    assert (first["repeat_gain"] > 3, second["repeat_gain"]) == (True, None)
    assert "another size" in second["repeat_note"]


def test_each_channel_of_a_stack_can_be_checked():
    stack = np.stack(
        [np.stack([add_noise(CLEAN[:64, :64] * gain, 5, seed=t) for gain in (1.0, 100.0)]) for t in range(3)]
    )
    tifffile.imwrite("a.tif", stack.astype("u2"), imagej=True, metadata={"axes": "TCYX"})
    dim, bright = (rows("check", "a.tif", *QUICK, "--plane", plane)[0] for plane in (1, 2))
    assert dim["sample"].startswith("all 3 frames, in plane 1 of 2")
    assert dim["light"][-1]["brightness"] < 255 < bright["light"][0]["brightness"]
    assert dim["brief_spots"]
    assert "only 2" in in_process("check", "a.tif", *QUICK, "--plane", 3, code=3).stderr


def test_places_are_those_of_the_upright_picture():
    scene = np.full((96, 192), 100.0)
    scene[10:22, 170:184:4] = 200
    (exif := Image.Exif())[0x0112] = 6
    Image.fromarray(stored(add_noise(scene, 3))).save("a.png", exif=exif)
    (row,) = rows("check", "a.png", "--method", "overcomplete-avg --threshold 100")
    assert (row["structure"][0]["left"], row["structure"][0]["top"]) == (64, 160)


@pytest.mark.parametrize(
    "picture",
    [np.zeros((1, 1), "u1"), np.full((70, 70), 9, "u2"), stored(add_noise(crop("astronaut", 70), 8)), CLEAN > 99],
)
def test_odd_pictures_are_checked(picture):
    Image.fromarray(picture).save("a.png")
    assert in_process("check", "a.png", "--report", "r.html").stderr == ""


def test_bad_input_gets_one_line():
    np.save("holes.npy", np.full((40, 40), np.nan))
    (line,) = in_process("check", "holes.npy", code=3).stderr.splitlines()
    assert line.endswith("all pixels are missing")
    assert "none.png" in refusal("check", exposure("a.png", 1), "--repeat", "none.png")
    assert "--report" in refusal("check", "a.png", "-o", "b.png")
    assert '--method "auto --strength' in refusal("check", "a.png", "--strength", 2)
    assert sorted(os.listdir()) == ["a.png", "holes.npy"]


def test_a_dicom_series_is_checked_once_as_the_stack_that_it_is():
    for number in range(3):
        slice_at(f"ct/{number}", add_noise(CLEAN + 900.0, 10, seed=number).astype("i2"), 2.0 * number)
    (row,) = rows("check", "ct", *QUICK)
    assert (row["sample"], row["frames"], bool(row["brief_spots"])) == ("all 3 frames", 3, True)
    assert row["light"][0]["brightness"] < 0  # In HU.
