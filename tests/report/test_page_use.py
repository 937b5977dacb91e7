"""The pages as a newcomer uses them: by keyboard, on a small screen, and when things have gone wrong."""

import os
import shlex
import shutil
import subprocess
import sys
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

from denoise_cli import add_noise
from denoise_cli.report import html_format
from denoise_cli.report.records import Report, Row
from denoise_cli.report.selection import MOST_PREVIEWS
from tests.browser import DESKTOP, PHONE, assert_nothing_is_cut_off, each, find, pixels, press, visible, visit
from tests.command import in_process
from tests.pictures import crop, read, save, stored

pytestmark = pytest.mark.usefixtures("here")
NOISE = ("--add-noise", "gaussian", "-s", 25, "--no-output")
QUICK = ("--method", "neighshrink")
TWO = ("--method", "neighshrink,overcomplete-avg")


def noisy(name="a.png", side=300):
    return save(name, stored(add_noise(crop(side=side), 15)))


def focused(browser, expression):
    return browser.execute_script(f"const e = document.activeElement; return {expression}")


def tab_to(browser, selector):
    for _ in range(60):
        press(browser, Keys.TAB)
        if focused(browser, f"e.matches('{selector}')"):
            return
    pytest.fail(f"Tab never reaches {selector}")


@pytest.mark.parametrize(
    "command",
    [
        ("preview", *QUICK, "-o"),
        ("neighshrink", *NOISE, "--report"),
        ("bench", *TWO, "--report"),
        ("check", *QUICK, "--report"),
    ],
    ids=lambda command: command[0],
)
def test_the_arrows_move_a_zoomed_picture_in_every_view(browser, command):
    in_process(command[0], noisy(), *command[1:], "p.html")
    for view in ("split", "before", "after", "removed"):
        visit(browser, "p.html")
        find(browser, f"button[data-view={view}]").click()
        tab_to(browser, ".viewer input")
        press(browser, "zz")
        where = "['--x', '--y'].map(name => +e.parentNode.style.getPropertyValue(name))"
        x, y = focused(browser, where)
        press(browser, Keys.RIGHT, Keys.UP)
        assert focused(browser, where) == [x + 10, y - 10]
        assert focused(browser, "e.value") == "50"


@pytest.mark.parametrize("screen", [(320, 640), PHONE])
def test_the_previews_bar_fits_a_phone_and_tabbing_through_it_leaves_the_page_where_it_is(browser, screen):
    in_process("preview", noisy(side=400), "--effort", "fast", "--chroma-strength=1", "--chroma-strength=2")
    visit(browser, "a.preview.html", screen)
    assert_nothing_is_cut_off(browser)
    browser.execute_script("scrollTo(0, 200); document.querySelector('footer button').focus({preventScroll: true})")
    tab_to(browser, "#copy")
    assert browser.execute_script("return scrollY") == 200


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
@pytest.mark.parametrize(
    "start", [[str(Path(sys.executable).with_name("denoise"))], [sys.executable, "-m", "denoise_cli"]]
)
def test_the_copied_command_runs_where_denoise_is_not_on_the_path(browser, shell, start):
    if not (program := shutil.which(shell)):
        pytest.skip(f"needs {shell}")
    environment = os.environ | {"PATH": "/usr/bin:/bin"}
    subprocess.run([*start, "preview", noisy("it's $a.png", 32), *QUICK, "-o", "p.html"], env=environment, check=True)
    visit(browser, "p.html")
    subprocess.run([program, "-c", find(browser, "#command").get_property("textContent")], env=environment, check=True)
    assert Path("it's $a.denoised.png").exists()


def test_firefox_copies_the_command_from_a_file():
    firefox, driver = shutil.which("firefox-esr") or shutil.which("firefox"), shutil.which("geckodriver")
    if not (firefox and driver):
        pytest.skip("needs Firefox and geckodriver on PATH")
    in_process("preview", noisy(side=32), *QUICK)
    (options := webdriver.FirefoxOptions()).add_argument("-headless")
    options.binary_location = firefox
    with webdriver.Firefox(options, webdriver.FirefoxService(driver)) as browser:
        browser.get(Path("a.preview.html").absolute().as_uri())
        find(browser, "#copy").click()
        WebDriverWait(browser, 20, 0.05).until(lambda _: find(browser, "#copy").text == "Copied")
        browser.execute_script("document.body.appendChild(document.createElement('textarea')).focus()")
        ActionChains(browser).key_down(Keys.CONTROL).send_keys("v").key_up(Keys.CONTROL).perform()
        assert find(browser, "textarea").get_property("value").startswith("denoise neighshrink a.png --sigma")


def test_every_picture_that_fails_has_a_crop_however_many(browser):
    for number in range(MOST_PREVIEWS + 12):
        save(f"in/{number}.png", crop(side=300)[4 * number :, number:][:12, :12])
    in_process("neighshrink", "in", *NOISE, "--min-psnr", 99, "--report", "r.html", code=1)
    visit(browser, "r.html")
    targets = each(browser, "#failures a", "[e.textContent, document.querySelector(e.hash + ' h3').textContent]")
    assert targets == [[f"{number}.png"] * 2 for number in range(MOST_PREVIEWS + 12)]


def test_a_picture_that_a_note_names_has_a_crop_though_it_is_not_among_the_worst(browser, monkeypatch):
    monkeypatch.setattr("denoise_cli.report.selection.MOST_PREVIEWS", 1)
    for name, sigma in (("a", 30), ("b", 20), ("hot", 4)):
        picture = stored(add_noise(np.full((64, 64), 60), sigma))
        picture[5::13, 7::11] = 255 if name == "hot" else picture[5::13, 7::11]
        save(f"in/{name}.png", picture)
    in_process("auto", "in", "--effort", "fast", "--no-output", "--report", "r.html")
    visit(browser, "r.html")
    assert "hot.png" in find(browser, ".note").text
    assert each(browser, "h3", "e.textContent") == ["a.png", "hot.png"]


def test_a_flat_deep_background_is_smooth_after_and_not_clipped_before(browser):
    scene = np.full((192, 288), 1000.0)
    scene[40::60, 50::90] = 9000
    save("a.tif", add_noise(scene, 30).round().astype(np.uint16))
    in_process("auto", "a.tif", "--sigma", 30, "--no-output", "--report", "r.html")
    visit(browser, "r.html")
    before, after = (pixels(*each(browser, f".{side} img", "e.src"))[scene == 1000] for side in ("before", "after"))
    assert np.isin(before, (0, 255)).mean() < 0.01
    assert after.std() < before.std() / 4


def test_a_dark_jpeg_gets_advice_that_works_and_shows_its_true_brightness(browser):
    save("a.jpg", stored(add_noise(crop(side=128) / 10 + 8, 3)))
    in_process("preview", "a.jpg", *QUICK)
    visit(browser, "a.preview.html")
    advice = find(browser, "#noise").text.partition("bits: add ")[2].partition(" to the command")[0]
    assert not in_process("neighshrink", "a.jpg", *shlex.split(advice)).stderr.count("cannot hold")
    assert read("a.denoised.tif").dtype == np.uint16
    stretched = pixels(*each(browser, ".before img", "e.src"))
    find(browser, "#true").click()
    assert np.array_equal(pixels(*each(browser, ".before img", "e.src"))[..., 0], read("a.jpg"))
    assert abs(pixels(*each(browser, ".after .shown", "e.src")).mean() - read("a.jpg").mean()) < 1
    press(browser, "t")
    assert np.array_equal(pixels(*each(browser, ".before img", "e.src")), stretched)


def test_benchs_captions_say_what_is_shown_and_one_method_stands_against_another(browser):
    in_process("bench", save("a.png", crop()), *TWO, "--report", "r.html")
    visit(browser, "r.html")
    names = ["noisy input", "neighshrink", "overcomplete-avg", "clean"]
    assert visible(browser, ".lineup h4") == names
    press(browser, "b")
    assert visible(browser, ".lineup h4") == ["noisy input"] * 4
    press(browser, "b")
    Select(find(browser, "select")).select_by_visible_text("neighshrink")
    assert visible(browser, ".lineup h4") == [each for name in names for each in ("neighshrink", name)]
    assert set(visible(browser, ".other p")) == {visible(browser, ".own p")[1]}
    assert set(each(browser, ".before img", "e.src")) == {each(browser, ".after img", "e.src")[1]}
    find(browser, "button[data-measure='1']").click()
    assert visible(browser, "#methods tbody th") == names[1:3]


def many_rows(count, **fields):
    row = Row("", "", "results/some/folder/name.png", width=4000, height=3000, sigma=12.34, seconds=12.3, **fields)
    Path("r.html").write_text(
        html_format.render(
            Report("auto", {}, [replace(row, name=f"p{n}.png") for n in sorted(range(count), key=str)], 1.0)
        )
    )


def test_a_report_with_every_column_is_a_table_on_a_laptop(browser):
    scores = dict.fromkeys(("psnr_noisy", "psnr", "psnr_change", "ssim"), 30.0) | {"psnr_trials": (30, 31)}
    many_rows(3, **scores, noise_kind="correlated", stack="together", bytes_in=10**7, bytes_out=10**7, gate="passed")
    visit(browser, "r.html", DESKTOP)
    assert len(each(browser, "th", "1")) > 13
    assert each(browser, "table", "getComputedStyle(e).display") == ["table"]
    assert_nothing_is_cut_off(browser)


def test_rows_are_in_natural_order_and_the_focus_stays_in_view_after_show_all(browser):
    many_rows(90)
    visit(browser, "r.html")
    assert each(browser, "tbody td:first-child", "e.textContent") == [f"p{n}.png" for n in range(90)]
    tab_to(browser, ".unfold")
    press(browser, Keys.ENTER)
    assert focused(browser, "e.cells[0].textContent") == f"p{html_format.FOLD}.png"
    browser.execute_script("const e = document.activeElement; e.blur(); scrollTo(0, 1e6); e.scrollIntoView()")
    line = each(browser, "tbody tr", "e.getBoundingClientRect().top")[html_format.FOLD]
    assert line >= each(browser, "th", "e.getBoundingClientRect().bottom")[0]


def test_a_damaged_file_and_a_failed_gate_are_two_failures_each_a_link(browser):
    save("in/a.png", crop())
    Path("in/b.png").write_bytes(Path("in/a.png").read_bytes()[:90])
    in_process("neighshrink", "in", *NOISE, "--min-psnr", 99, "--report", "r.html", code=3)
    visit(browser, "r.html")
    assert find(browser, ".verdict").text == "2 failures"
    assert each(browser, ".verdict a", "e.hash") == ["#failures"]
    assert (
        each(browser, "#failures a", "document.querySelector(e.hash).textContent.includes(e.textContent)") == [True] * 2
    )
    run = in_process("bench", "in", *TWO, "-s", "10,20,30", "--report", "r.html", code=3)
    visit(browser, "r.html")
    assert each(browser, "#failures a", "e.textContent") == ["b.png"]
    assert run.stderr.count("error:") == 1


@pytest.mark.parametrize("name", ["camera", "astronaut", "brick"])
def test_the_regions_of_a_middling_picture_are_separate(browser, name):
    picture = crop(name, 335).repeat(2, 0).repeat(2, 1)
    in_process("preview", save("a.png", stored(add_noise(picture, 10))), "--effort", "fast")
    visit(browser, "a.preview.html")
    (side,) = each(browser, "main", "+e.style.getPropertyValue('--side')")
    corners = np.array(each(browser, "main figure", "[+e.dataset.left, +e.dataset.top]"))
    assert len(corners) == 3
    assert max((side - abs(a - b)).clip(0).prod() for a, b in combinations(corners, 2)) < side**2 / 4


def test_namesakes_get_a_page_each():
    for name in [noisy(name, 32) for name in ("a.png", "a.jpg", "b.png")]:
        in_process("preview", name, *QUICK)
    assert sorted(path.name for path in Path().glob("*.html")) == [
        "a.jpg.preview.html",
        "a.png.preview.html",
        "b.preview.html",
    ]


@pytest.mark.parametrize("screen", [DESKTOP, (320, 640)])
def test_checks_page_sets_methods_side_by_side_with_plots_and_the_viewer(browser, screen):
    methods = ["neighshrink", "neighshrink --threshold-scale 6"]
    in_process("check", noisy("<i>a.png", 160), "--method", ",".join(methods), "--report", "r.html")
    visit(browser, "r.html", screen)
    assert visible(browser, ".lineup h2") == ["<i>a.png"]
    assert visible(browser, "article h3") == methods
    assert len(set(each(browser, "article", "e.offsetTop"))) == (1 if screen == DESKTOP else 2)
    assert (
        each(browser, "article", "[...e.querySelectorAll('svg')].map(s => s.querySelectorAll('polyline').length)")
        == [[1, 8]] * 2
    )
    assert each(browser, "article", "e.querySelectorAll('.whole i').length")[1] > 0
    assert all("pixels wide keep" in text for text in visible(browser, ".findings"))
    assert f"version {in_process('--version').stdout.split()[1]}" in find(browser, "body").text
    Select(find(browser, "select")).select_by_index(1)
    assert set(each(browser, ".before img", "e.src")) == {each(browser, ".after img", "e.src")[0]}
    find(browser, "summary").click()
    assert "brightness" in find(browser, "details").text
    assert_nothing_is_cut_off(browser)
