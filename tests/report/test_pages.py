"""The HTML report and the preview, in a real browser."""

import io
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.wait import WebDriverWait

from denoise_cli import add_noise
from denoise_cli.report import html_format
from denoise_cli.report.records import Report, Row
from denoise_cli.report.selection import MOST_PREVIEWS
from tests.browser import DESKTOP, PHONE, assert_nothing_is_cut_off, each, find, pixels, press, visible, visit
from tests.command import in_process, rows
from tests.pictures import crop, read, save, stored
from tests.report.benches import bench_report
from tests.report.names import HOSTILE, SPELLED

pytestmark = pytest.mark.usefixtures("here")
NOISE = ("--add-noise", "gaussian", "-s", 25, "--no-output")
both_screens = pytest.mark.parametrize("screen", [DESKTOP, PHONE], ids=["desktop", "phone"])


def column(browser, title):
    return each(browser, f"#images tbody td[data-title='{title}']", "e.textContent")


@both_screens
def test_the_report_shows_names_as_text_and_a_long_one_hides_no_score(browser, screen):
    long = "z" * 200 + ".png"
    for name in (*HOSTILE, long):
        save(Path("in") / name, crop())
    in_process("neighshrink", "in", *NOISE[:-1], "-o", "out", "--min-psnr", 99, "--report", "r.html", code=1)
    visit(browser, "r.html", screen)
    assert column(browser, "image") == [*SPELLED, long]
    assert each(browser, "img", "e.src.slice(0, 5) + e.naturalWidth + ' ' + e.width") == ["data:64 64"] * 18
    assert_nothing_is_cut_off(browser)
    find(browser, "input").send_keys(Keys.HOME, *[Keys.RIGHT] * 20)
    assert "80%" in find(browser, ".before").value_of_css_property("clip-path")
    press(browser, "zzr")
    assert find(browser, ".removed img").is_displayed()
    assert find(browser, ".removed img").size["width"] == 4 * 64


def test_a_thousand_rows_fold_and_sort(browser):
    row = Row("", "", bytes_in=1)
    many = [replace(row, name=f"{n}.png", psnr=n * 7 % 1000 / 10, bytes_out=n**3) for n in range(1000)]
    Path("r.html").write_text(html_format.render(Report("auto", {}, many, 1.0)))
    for screen in (PHONE, DESKTOP):
        visit(browser, "r.html", screen)
        assert sum(each(browser, "tbody tr", "e.checkVisibility()")) == html_format.FOLD
    header = browser.find_element(By.XPATH, "//th[button='PSNR dB']")
    for order in (1, -1):
        header.click()
        assert list(map(float, column(browser, "PSNR dB"))) == [n / 10 for n in range(1000)][::order]
    browser.find_element(By.XPATH, "//th[button='bytes out']").click()
    assert column(browser, "image")[:20] == [f"{n}.png" for n in range(20)]  # From 0 B to 6.9 kB.
    find(browser, ".unfold").click()
    assert sum(each(browser, "tbody tr", "e.checkVisibility()")) == 1000


def test_only_the_worst_images_are_shown_close_up(browser):
    for number in range(MOST_PREVIEWS + 12):
        save(f"in/{number}.png", crop(side=300)[4 * number :, number:][:12, :12])
    in_process("neighshrink", "in", *NOISE, "--report", "r.html")
    visit(browser, "r.html")
    assert f"{MOST_PREVIEWS} of {MOST_PREVIEWS + 12}" in find(browser, "#cap").text
    scores = dict(zip(column(browser, "image"), map(float, column(browser, "PSNR dB")), strict=True))
    assert [scores[name] for name in each(browser, "h3", "e.textContent")] == sorted(scores.values())[:MOST_PREVIEWS]


def test_benchs_page_has_all_of_a_wide_table_on_any_screen_and_no_mean_of_unlike_things(browser):
    levels = list(range(5, 30))
    Path("r.html").write_text(html_format.render(bench_report(["a", "b " + "x" * 90], ["gaussian"], levels)))
    for screen in (DESKTOP, (700, 800), PHONE):
        visit(browser, "r.html", screen)
        titles = visible(browser, "#methods thead th")
        assert [title for title in titles if title not in ("sigma", "seconds")] == list(map(str, levels))
        assert "mean" not in find(browser, ".figures").text
        for measure in (1, 0):
            find(browser, f"button[data-measure='{measure}']").click()
            assert len(visible(browser, f"#methods b.measure-{measure}")) == len(levels)
            assert_nothing_is_cut_off(browser)


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    """The page, its rows, and the clean picture. Its detail lies at one end, which noise or a method could hide."""
    folder = tmp_path_factory.mktemp("bench")
    clean = np.hstack([np.full((40, 400), 128, np.uint8), crop("brick", 288)[:40]])
    methods = "neighshrink --threshold-scale 0.05,overcomplete-avg"
    arguments = ("--method", methods, "--noise", "uniform,exponential", "--report", folder / "r.html")
    return folder / "r.html", rows("bench", save(folder / "a.png", clean), *arguments), clean


@both_screens
def test_benchs_page_opens_with_its_tables_and_its_plot(browser, bench, screen):
    page, found, _ = bench
    visit(browser, page, screen)
    assert visible(browser, "caption") == ["uniform noise", "exponential noise, not centred"]
    assert "--center-noise" in find(browser, ".note").text
    noisy, weak, best = (line.split() for line in visible(browser, "#methods tbody tr")[:3])
    assert noisy == ["noisy", "input", f"{found[0]['psnr_noisy']:.2f}"]
    assert weak[-2:] == [f"{found[0]['psnr']:.2f}", f"{found[0]['seconds']:.3f}"]
    assert visible(browser, "#methods b.measure-0")[0] == best[1] == f"{found[1]['psnr']:.2f}"
    tops = [find(browser, selector).location["y"] for selector in ("#methods", ".plot", ".lineup", "#images")]
    assert tops == sorted(tops)
    assert tops[0] < screen[1] / 2
    assert each(browser, ".plot", "e.naturalWidth > e.naturalHeight") == [screen == DESKTOP]
    assert_nothing_is_cut_off(browser)


@both_screens
def test_benchs_page_shows_the_same_crop_from_every_method(browser, bench, screen):
    page, found, clean = bench
    visit(browser, page, screen)
    first = ".toolbar + .lineup"
    assert each(browser, f"{first} .own h4", "e.textContent") == [
        "noisy input",
        *(r["method"] for r in found[2:]),
        "clean",
    ]
    noisy, weak, good, shown = map(pixels, each(browser, f"{first} .after img", "e.src"))
    left = next(left for left in range(401) if np.array_equal(shown, clean[:, left : left + 288]))
    assert np.array_equal(noisy, stored(add_noise(clean, 25, "exponential"))[:, left : left + 288])
    assert left >= 300
    assert len(set(each(browser, f"{first} .before img", "e.src"))) == 1
    assert np.std(good - shown.astype(int)) < np.std(weak - shown.astype(int)) / 2
    assert visible(browser, ".before") == []
    assert len(set(each(browser, f"{first} figure", "e.offsetTop")[:2])) == 1
    press(browser, "z")
    viewer = find(browser, ".viewer")
    browser.execute_script("arguments[0].scrollIntoView({ block: 'center' })", viewer)
    ActionChains(browser, 0).drag_and_drop_by_offset(viewer, 40, 0).perform()
    assert each(browser, ".viewer", "+e.style.getPropertyValue('--x')") == [124] * 4 + [144] * 4


def test_a_bench_with_too_many_crops_shows_whole_lineups_of_all_pictures_and_levels(browser, monkeypatch):
    monkeypatch.setattr("denoise_cli.report.selection.MOST_PREVIEWS", 5)
    monkeypatch.setattr("denoise_cli.report.selection.FEWEST_LINEUPS", 1)
    monkeypatch.setattr("denoise_cli.report.plots.can_plot", lambda: False)
    methods = ("--method", "neighshrink,overcomplete-avg")
    pictures = [save(name, crop("brick", 16)) for name in ("a.png", "b.png")]
    in_process("bench", *pictures, *methods, "-s", "10,30,20", "--report", "r.html")
    visit(browser, "r.html")
    names, levels = zip(*(title.split(": gaussian noise, sigma ") for title in visible(browser, ".case")), strict=True)
    assert (set(names), sorted(levels)) == ({"a.png", "b.png"}, ["10", "20", "30"])
    assert each(browser, ".lineup .previews", "e.children.length") == [4, 4, 4]
    assert "3 of 6" in find(browser, "#cap").text
    assert "pip install '.[plot]'" in find(browser, "body").text


@pytest.fixture(scope="module")
def preview(tmp_path_factory):
    """The page, and the picture that it is of."""
    folder = tmp_path_factory.mktemp("preview")
    image = save(folder / ("<i>it's " + "z" * 80 + ".png"), stored(add_noise(crop(side=300), 15)))
    in_process("preview", image, "--method", "auto --effort fast", "--at", "9,9", "-o", folder / "p.html")
    return folder / "p.html", image


def on_screen(browser):
    """What the first viewer shows, without the strips that hold its labels and its handle."""
    viewer = find(browser, ".viewer")
    browser.execute_script("scrollTo(0, arguments[0].getBoundingClientRect().top + scrollY - 50)", viewer)
    return read(io.BytesIO(viewer.screenshot_as_png))[40:200, :, 0]


def holds(shown, picture):
    """Whether a part of the screen is a part of the picture, pixel for pixel."""
    tall, wide = shown.shape
    first_rows = np.lib.stride_tricks.sliding_window_view(picture, wide, axis=1)
    places = np.argwhere((first_rows == shown[0]).all(axis=2))
    return any(np.array_equal(picture[top : top + tall, left : left + wide], shown) for top, left in places)


def layer(browser, name, step):
    return pixels(each(browser, f"#region-0 .{name} img", "e.src")[step])


@both_screens
def test_the_preview_fits_and_shows_its_regions_pixel_for_pixel(browser, preview, screen):
    page, image = preview
    visit(browser, page, screen)
    assert find(browser, "h1").text == image.name
    assert find(browser, "#noise h2").text == "Strong white noise"
    assert each(browser, "h3", "e.textContent")[:2] == ["At 9, 9", "Most detailed"]
    assert_nothing_is_cut_off(browser)
    assert all(each(browser, "footer button", "e.getBoundingClientRect().bottom <= innerHeight"))
    find(browser, "[data-step='4']").click()
    shown = on_screen(browser)
    middle = shown.shape[1] // 2
    assert holds(shown[:, middle - 100 : middle - 8], read(image))
    assert holds(shown[:, middle + 8 : middle + 100], layer(browser, "after", 4))
    find(browser, "button[data-view=before]").click()
    find(browser, "button[data-zoom='4']").click()
    assert holds(on_screen(browser), read(image)[:100, :100].repeat(4, axis=0).repeat(4, axis=1))  # Near 9, 9.


def test_the_previews_keys_and_pointer(browser, preview):
    visit(browser, preview[0])
    command = find(browser, "#command")
    for keys, strength, step in [("", "1", 2), ("1", "0.6", 0), (Keys.LEFT, "0.6", 0), (Keys.RIGHT * 3, "1.25", 3)]:
        press(browser, keys)
        assert command.get_property("textContent").endswith(f".png' --effort fast --strength {strength}")
        visible = each(browser, "#region-1 .after img", "e.checkVisibility({ visibilityProperty: true })")
        assert visible == [number == step for number in range(5)]
    press(browser, "r")
    assert abs(on_screen(browser)[:, 20:-20].mean() - 128) < 3
    press(browser, "r")
    viewer = find(browser, ".viewer")
    ActionChains(browser, 0).drag_and_drop_by_offset(viewer, -viewer.size["width"] // 4, 0).perform()
    assert abs(int(find(browser, "input").get_property("value")) - 25) <= 1
    ActionChains(browser, 0).double_click(viewer).perform()
    before = find(browser, ".before img").location
    ActionChains(browser, 0).move_to_element_with_offset(viewer, 60, 0).click_and_hold().move_by_offset(
        -40, 24
    ).release().perform()
    assert find(browser, ".before img").location == {"x": before["x"] - 40, "y": before["y"] + 24}
    press(browser, "c")
    WebDriverWait(browser, 20, 0.05).until(lambda _: find(browser, "#copy").text == "Copied")
    browser.execute_script("document.body.append(document.createElement('textarea'))")
    browser.execute_script("document.querySelector('textarea').focus()")
    ActionChains(browser).key_down(Keys.CONTROL).send_keys("v").key_up(Keys.CONTROL).perform()
    assert find(browser, "textarea").get_property("value") == command.get_property("textContent")


def test_a_dark_micrograph_can_be_seen_and_the_page_says_why(browser, preview):
    dark = np.random.default_rng(0).poisson(crop(side=256) / 16).astype(np.uint8)
    in_process("preview", save("a.png", dark), "--method", "neighshrink")
    visit(browser, "a.preview.html")
    assert dark.mean() < 10 < 70 < on_screen(browser).mean()
    assert "stretched for display" in find(browser, "#stretched").text
    assert "--depth 16" in find(browser, "#noise").text
    visit(browser, preview[0])
    assert "stretched" not in find(browser, "body").text


def test_colour_noise_and_effort_are_chosen_on_the_page(browser):
    image = save("a.png", stored(add_noise(crop("astronaut", 48), 20)))
    in_process("preview", image, "--effort=fast", "--effort=normal", "--chroma-strength=0", "--chroma-strength=1.5")
    visit(browser, "a.preview.html", PHONE)
    assert_nothing_is_cut_off(browser)
    assert all(each(browser, "footer button", "e.getBoundingClientRect().bottom <= innerHeight"))
    press(browser, "2")
    for click, effort, chroma in [("1.5", "fast", "1.5"), ("normal", "normal", "1.5"), ("0", "normal", "0")]:
        browser.find_element(By.XPATH, f"//*[@class='further']//button[.='{click}']").click()
        command = find(browser, "#command").get_property("textContent")
        assert command == f"denoise auto a.png --effort {effort} --chroma-strength {chroma} --strength 0.8"
        in_process(*shlex.split(command)[1:])
        (shown,) = each(browser, ".after .shown", "e.src")
        assert np.abs(pixels(shown).astype(int) - read("a.denoised.png")).max() <= 1
