import base64
import io
import os
import re
import shutil
import subprocess
from html import unescape
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps

from denoise_cli import add_noise
from denoise_cli.cli.commands import METHODS
from denoise_cli.cli.method_command import parse_method
from denoise_cli.cli.preview import NOT_LOCAL
from denoise_cli.imagefile.files import read_picture
from denoise_cli.imagefile.picture import Frame
from denoise_cli.report.preview_page import shell_word
from denoise_cli.tasks import frames
from denoise_cli.tasks.preview import regions as regions_module
from denoise_cli.tasks.preview.display import DARK, Display
from denoise_cli.tasks.preview.regions import choose_regions
from denoise_cli.tasks.preview.strengths import denoised_areas, settings_for
from denoise_cli.tasks.storing import Storage
from tests.command import in_process, refusal
from tests.imagefile.dng import dng
from tests.pictures import SAMPLES, crop, read, save, stored
from tests.report.names import HOSTILE

pytestmark = pytest.mark.usefixtures("here")


def strip(name="camera", length=1024, rows=48):
    """A noisy picture that is long enough to have regions, and thin enough to be quick."""
    rows = read(SAMPLES / f"{name}.png")[150 : 150 + rows]
    return stored(add_noise(np.concatenate([rows, rows[::-1, ::-1]], axis=1)[:, :length], 12))


@pytest.fixture
def small_regions(monkeypatch):
    monkeypatch.setattr(regions_module, "SMALLEST", 48)


def parsed(page):
    """The commands, and for each region its title, its place, the picture before and those after."""
    text = Path(page).read_text()
    regions = []
    for left, top, body in re.findall(r'data-left="(\d+)" data-top="(\d+)">(.*?)</figure>', text, re.DOTALL):
        *after, before = (read(io.BytesIO(base64.b64decode(png))) for png in re.findall(r'png;base64,([^"]+)', body))
        area = np.s_[int(top) : int(top) + before.shape[0], int(left) : int(left) + before.shape[1]]
        regions.append((re.search("<h3>(.*?)</h3>", body)[1], area, before, after))
    return [unescape(command) for command in re.findall(r'data-command="([^"]*)"', text)], regions


def upright(path):
    with Image.open(path) as image:
        return np.asarray(ImageOps.exif_transpose(image)).astype(int)


def assert_matches_a_real_run(image, *arguments, steps=(0, 4)):
    in_process("preview", image, "-o", "p.html", *arguments)
    commands, regions = parsed("p.html")
    assert len(set(commands)) == 5
    for step in steps:
        in_process(*commands[step].split()[1:], "-o", "real.png")
        for _, area, before, after in regions:
            assert np.array_equal(before, upright(image)[area])
            assert np.abs(after[step] - upright("real.png")[area]).max() <= 1
            assert not np.array_equal(after[step], before)
    return regions


def test_the_regions_match_what_the_pasted_command_gives(small_regions):
    assert len(assert_matches_a_real_run(save("a.png", strip("astronaut")))) == 3


def test_they_match_under_shot_noise_stripes_and_specks(small_regions):
    rng, clean = np.random.default_rng(0), np.tile(read(SAMPLES / "camera.png")[60:132], 2)
    noisy = rng.poisson(clean * 0.8) + rng.normal(20, 8, clean.shape[1])
    noisy[rng.random(clean.shape) < 0.005] = 255
    assert_matches_a_real_run(save("a.png", stored(noisy)), steps=[2])


@pytest.mark.parametrize("orientation", [2, 5, 6, 8])
def test_places_are_those_of_the_upright_picture(small_regions, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    x, y = (700, 30) if orientation < 5 else (30, 700)
    image = save("a.png", strip(), exif=exif)
    title, area, *_ = assert_matches_a_real_run(image, "--at", f"{x},{y}", "--method", "overcomplete-avg", steps=[1])[0]
    assert (title, area[orientation < 5]) == (f"At {x}, {y}", slice(676, 724))


@pytest.mark.parametrize("orientation", [3, 6])
def test_camera_raw_is_denoised_as_a_mosaic_and_shown_developed(monkeypatch, orientation):
    monkeypatch.setattr(regions_module, "LARGEST", 48)
    monkeypatch.setattr("denoise_cli.tasks.preview.strengths.MARGIN", 32)  # Enough for this method, and for regions.
    Path("a.dng").write_bytes(dng(sigma=60, orientation=orientation))
    in_process("preview", "a.dng", "--method", "overcomplete-avg")
    commands, regions = parsed("a.preview.html")
    in_process(*commands[2].split()[1:], "-o", "real.tif")
    display = Display.of(read_picture(Path("a.dng")).developed().frames[0])
    real = display.show(Frame.of(tifffile.imread("real.tif"))).samples.astype(int)
    for _, area, before, after in regions:
        assert np.abs(after[2] - real[area]).max() <= 1 < np.abs(before - real[area]).max()


@pytest.mark.parametrize("name", METHODS[1:])
def test_every_published_method_gives_a_region_as_it_gives_the_whole(name):
    frame, area = Frame.of(strip(length=400, rows=16)), np.s_[0:16, 200:230]
    method = parse_method(name + " --dictionary dct" * (name in ("ksvd-omp", "sl0"))).method
    layers = frames.layers(frame)
    setting = settings_for(method, layers, [method.measure(layer) for layer in layers])[3]
    part, whole = (
        denoised_areas(frame, [area], setting, Storage(), local).samples for local in (name not in NOT_LOCAL, False)
    )
    assert np.abs(part[area].astype(int) - whole[area]).max() <= 1
    assert name in NOT_LOCAL or np.array_equal(part[:, :200], frame.samples[:, :200])


def test_it_finds_the_detailed_the_dark_and_the_flat_place_and_passes_over_borders_and_holes():
    rng = np.random.default_rng(0)

    def blocks(middle, contrast):
        return middle + np.kron(rng.uniform(-contrast, contrast, (16, 16)), np.ones((16, 16)))

    tiles = [blocks(128, 20), blocks(180, 0), blocks(128, 100), blocks(30, 15), blocks(20, 0), blocks(0, 0)]
    samples = stored(np.hstack(tiles) + rng.normal(0, 8, (256, 1536)) * (np.arange(1536) < 1280))
    frame = Frame.of(np.dstack([samples, np.broadcast_to(stored(255 * (np.arange(1536) // 256 != 4)), samples.shape)]))
    found = choose_regions(frame, Display.of(frame), [])
    assert {region.title: region.x // 256 for region in found} == {
        "Most detailed": 2,
        "Darkest": 3,
        "Flattest": 1,
    }


@pytest.mark.parametrize(
    "deep",
    [
        lambda grey: (grey * 3 + 100).astype(np.uint16),
        lambda grey: (grey * 1e-8).astype(np.float32),
        lambda grey: grey + 1e9,
        lambda grey: ((grey / 255) ** 4 * 65535).astype(np.uint16),
    ],
    ids=["dim", "tiny", "offset", "linear"],
)
def test_deep_and_linear_data_are_stretched_for_display(deep):
    tifffile.imwrite("a.tif", deep(stored(add_noise(crop("brick"), 10)).astype(float)))
    in_process("preview", "a.tif", "--method", "neighshrink")
    ((_, _, before, after),) = parsed("a.preview.html")[1]
    assert all(60 < np.median(shown) < 190 and np.ptp(shown) > 150 for shown in (before, after[2]))
    assert "stretched for display" in Path("a.preview.html").read_text()


@pytest.mark.parametrize(
    ("dark", "color"),
    [
        (lambda grey: grey // 12, "grey"),
        (lambda grey: grey // 8 + 45, "grey"),
        (lambda grey: stored((grey / 200) ** 6 * 255), "grey"),
        (lambda grey: np.dstack([0 * grey, grey // 12, 0 * grey]), "rgb"),
        (lambda grey: 255 - grey // 12, "inverse-grey"),
        (lambda grey: np.dstack([0 * grey] * 3 + [255 - grey // 12]), "cmyk"),
    ],
    ids=["dim", "offset", "sparse", "green", "inverse", "cmyk"],
)
def test_any_dark_8_bit_picture_is_stretched_and_keeps_its_order(dark, color):
    grey = crop("brick")
    frame = Frame(np.atleast_3d(dark(grey)), color, 0, 255)
    display = Display.of(frame)
    shown = display.show(frame).samples.max(axis=2)
    assert display.stretched
    assert 255 * DARK < np.median(shown) < 190 < shown.max()
    assert np.all(np.diff(shown.ravel()[np.argsort(grey, axis=None)].astype(int)) >= 0)


def test_a_picture_that_is_not_dark_is_shown_as_it_is():
    fog, grey = crop() // 8 + 150, crop("brick")
    for samples in (*map(read, SAMPLES.glob("*.png")), fog, np.dstack([grey, 0 * grey, 0 * grey])):
        display = Display.of(frame := Frame.of(samples))
        assert not display.stretched
        assert np.array_equal(display.show(frame).samples, frame.samples)


def test_the_report_says_which_crops_are_stretched():
    save("in/dark.png", crop() // 12)
    save("in/light.png", crop("brick"))
    in_process("neighshrink", "in", "--no-output", "--report", "r.html")
    captions = re.findall(r"<h3>(.*?)</h3>(.*?)</figcaption>", Path("r.html").read_text(), re.DOTALL)
    assert {name: "stretched" in text for name, text in captions} == {"dark.png": True, "light.png": False}


def test_effort_and_chroma_strength_reach_the_regions_and_the_command():
    image = save("a.png", strip("astronaut", 64))
    assert_matches_a_real_run(image, "--effort", "fast", "--chroma-strength", 0.25, steps=[2])
    assert parsed("p.html")[0][2] == "denoise auto a.png --effort fast --chroma-strength 0.25 --strength 1"
    assert "coloured blotches" not in Path("p.html").read_text()
    in_process("preview", image, "--effort", "fast")
    assert "coloured blotches" in Path("a.preview.html").read_text()


@pytest.mark.parametrize(
    ("samples", "settings", "words"),
    [
        (np.zeros((1, 1), np.uint8), {}, "No noise found"),
        (np.full((1, 900), 7, np.uint16), {}, "No noise found"),
        (np.full((300, 2), np.nan, np.float32), {}, "No noise found"),
        (np.where(np.eye(64), np.inf, add_noise(crop(), 9)), {}, "floating-point grey"),
        (np.stack([crop(side=16)] * 5), {"photometric": "minisblack"}, "first of 5 frames"),
        (np.dstack([crop(side=16)] * 4), {"photometric": "separated"}, "8-bit CMYK"),
    ],
    ids=["dot", "line", "nothing", "holes", "stack", "cmyk"],
)
def test_odd_pictures_get_a_page(samples, settings, words):
    tifffile.imwrite("a.tif", samples, **settings)
    assert in_process("preview", "a.tif").stdout == "a.preview.html\n"
    assert words in Path("a.preview.html").read_text()


@pytest.mark.parametrize("effort", ["normal", "high"])
def test_the_page_says_when_it_is_not_exact(effort):
    in_process("preview", save("a.png", crop(side=8)), "--method", f"auto --effort {effort}")
    assert ("may differ" in Path("a.preview.html").read_text()) == (effort == "high")


def test_the_regions_carry_the_colour_profile():
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    in_process("preview", save("a.png", crop("astronaut", 16), icc_profile=profile), "--method", "neighshrink")
    pictures = re.findall(r'png;base64,([^"]+)', Path("a.preview.html").read_text())
    assert [Image.open(io.BytesIO(base64.b64decode(png))).info["icc_profile"] for png in pictures] == [profile] * 6


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_a_name_reaches_the_command_as_it_is(shell):
    if not shutil.which(shell):
        pytest.skip(f"needs {shell}")
    names = ["a b", "it's", "$(echo x)`echo y`", "a\\", "\\'; echo x; '", "~", "*", "=ls", "%self", "{a,b}", "!!", "é"]
    names += [name for name in HOSTILE if shell != "fish" or name.isprintable()]
    done = subprocess.run([shell, "-c", f"printf '%s\\0' {' '.join(map(shell_word, names))}"], capture_output=True)
    assert done.stdout.split(b"\0")[:-1] == list(map(os.fsencode, names))


def test_a_name_that_starts_with_a_dash_is_no_option():
    in_process("preview", "--method", "neighshrink", "--", save("-a.png"))
    assert parsed("-a.preview.html")[0][2].startswith("denoise neighshrink ./-a.png --sigma ")


def test_the_page_is_no_more_open_than_its_picture():
    save("a.png").chmod(0o600)
    in_process("preview", "a.png", "--method", "neighshrink")
    assert Path("a.preview.html").stat().st_mode & 0o077 == 0


def test_open_hands_the_page_to_the_browser(monkeypatch, here):
    opened = []
    monkeypatch.setattr("webbrowser.open", opened.append)
    done = in_process("preview", save("a #1.png"), "--method", "neighshrink", "--open")
    assert opened == [(here / "a #1.preview.html").as_uri()]
    assert "found no browser" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["a.png", "--at", "64,0"], 2, "the last pixel is 63,63"),
        (["a.png", "--at", "-1,5"], 2, "is no point"),
        (["a.png", *["--at", "1,1"] * 13], 2, "12 points at most"),
        (["a.png", "-o", "a.png"], 2, "must end in .html"),
        (["a.png", "-o", "link.html"], 2, "the image itself"),
        (["a.png", "--method", "auto --strength 2"], 2, "leave --strength out"),
        (["a.png", "--method", "blur"], 2, "choose from"),
        (["a.png", "--method", "sl0", "--effort", "high"], 2, "an option of auto"),
        (["a.png", "--method", "auto --effort=max", "--effort", "high"], 2, "given twice"),
        (["a.png", "--chroma-strength", "1e9"], 2, "--chroma-strength must"),
        (["a.png", *(f"--chroma-strength={value}" for value in range(7))], 2, "6 at most"),
        (["."], 2, "one image file"),
        (["gone.png"], 2, "no such file"),
        (["junk.png"], 3, "junk.png: not a"),
        (["a.png", "--max-pixels", "9"], 3, "raise --max-pixels"),
        (["a.png", "--method", "neighshrink", "-o", "junk.png/p.html"], 3, "cannot write"),
    ],
)
def test_bad_input_gets_one_line(arguments, code, words):
    Path("link.html").symlink_to(save("a.png"))
    Path("junk.png").write_text("junk")
    assert words in refusal("preview", *arguments, code=code)
