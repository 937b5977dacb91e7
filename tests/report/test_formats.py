import csv
import os
import shutil
from pathlib import Path

import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys

from denoise_cli.tasks.previews import MOST_PREVIEWS
from tests.command import denoise, strict_json
from tests.pictures import crop, save

pytestmark = pytest.mark.usefixtures("here")
NOISE = ("--add-noise", "gaussian", "-s", 25, "--no-output")
HOSTILE = ["<img src=x onerror=alert(1)>.png", "=1+1.png", "a|b.png", "esc\x1b[31m\n.png", os.fsdecode(b"\xff.png")]


def hostile_run(*arguments):
    for name in HOSTILE:
        save(Path("in") / name, crop())
    return denoise("auto", "in", *NOISE, "--min-psnr", 99, *arguments, code=1)


def test_names_stay_text_in_every_text_format():
    done = hostile_run("--report", "r.json", "--report", "r.csv", "--report", "r.md")
    assert "\x1b" not in done.stdout + done.stderr
    assert (len(done.stdout.splitlines()), len(done.stderr.splitlines())) == (8, 5)
    rows = strict_json(Path("r.json").read_text())["images"]
    assert [row["name"] for row in rows] == sorted([*HOSTILE[:-1], r"\xff.png"])
    cells = list(csv.DictReader(Path("r.csv").read_text().splitlines()))
    assert [row["name"] for row in cells] == [HOSTILE[0], "'=1+1.png", r"\xff.png", "a|b.png", r"esc\x1b[31m\n.png"]
    assert [float(row["psnr"]) for row in cells] == [row["psnr"] for row in rows]
    markdown = Path("r.md").read_text()
    assert "<img" not in markdown
    assert len({line.replace(r"\|", "").count("|") for line in markdown.splitlines() if line.startswith("|")}) == 1
    denoise("auto", "in", *NOISE, "--baseline", "r.json")


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    quiet = "headless disable-gpu disable-quic no-first-run disable-sync"
    quiet += " disable-background-networking disable-component-update"
    for name in [
        *quiet.split(),
        f"user-data-dir={tmp_path_factory.mktemp('profile')}",
        *["no-sandbox"] * (os.geteuid() == 0),
    ]:
        options.add_argument(f"--{name}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


def column(browser, number):
    return browser.execute_script(
        f"return [...document.querySelector('tbody').rows].map(r => r.cells[{number}].textContent)"
    )


def test_the_page_shows_names_as_text_and_its_slider_moves(browser, here):
    hostile_run("--report", "r.html")
    browser.get((here / "r.html").as_uri())
    assert column(browser, 0)[0] == HOSTILE[0]
    images = browser.find_elements(By.TAG_NAME, "img")
    assert len(images) == 3 * len(HOSTILE)
    assert all(image.get_attribute("src").startswith("data:") for image in images)
    browser.find_element(By.TAG_NAME, "input").send_keys(Keys.HOME, *[Keys.RIGHT] * 20)
    assert images[0].size["width"] == images[0].get_property("naturalWidth") == 64
    assert "80%" in images[1].value_of_css_property("clip-path")
    assert browser.get_log("browser") == []


def test_a_thousand_images_sort_and_show_the_worst_first(browser, here):
    for number in range(1000):
        save(f"in/{number}.png", crop(side=300)[number % 280 :, number // 4 :][:12, :12])
    denoise("neighshrink", "in", *NOISE, "--report", "r.html")
    browser.get((here / "r.html").as_uri())
    assert f"{MOST_PREVIEWS} of 1000" in browser.find_element(By.ID, "cap").text
    header = browser.find_element(By.XPATH, "//th[button='PSNR dB']")
    header.click()
    rising, names = list(map(float, column(browser, 4))), column(browser, 0)
    assert (len(rising), rising) == (1000, sorted(rising))
    assert rising[names.index(browser.find_element(By.TAG_NAME, "h3").text)] == rising[0]
    header.click()
    assert list(map(float, column(browser, 4))) == rising[::-1]


def test_benchs_page_has_its_plots(browser, here):
    denoise("bench", save("a.png"), "--method", "auto", "--report", "r.html")
    browser.get((here / "r.html").as_uri())
    assert browser.find_element(By.CLASS_NAME, "plot").get_property("naturalWidth") > 500
