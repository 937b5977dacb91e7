"""Headless Chromium."""

import base64
import io
import os
import shutil
from pathlib import Path

from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By

from tests.pictures import read

DESKTOP, PHONE = (1280, 800), (390, 844)
PROGRAMS = shutil.which("chromium"), shutil.which("chromedriver")


def chromium(profile):
    options = webdriver.ChromeOptions()
    options.binary_location, driver = PROGRAMS
    quiet = "headless disable-gpu disable-quic no-first-run disable-sync"
    quiet += " disable-background-networking disable-component-update"
    for name in [*quiet.split(), f"user-data-dir={profile}", *["no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(f"--{name}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


def visit(browser, path, screen=DESKTOP):
    metrics = {"width": screen[0], "height": screen[1], "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.get(Path(path).absolute().as_uri())


def find(browser, selector):
    return browser.find_element(By.CSS_SELECTOR, selector)


def each(browser, selector, expression):
    return browser.execute_script(
        f"return [...document.querySelectorAll(arguments[0])].map(e => {expression})", selector
    )


def press(browser, *keys):
    ActionChains(browser).send_keys(*keys).perform()


def assert_nothing_is_cut_off(browser):
    outside = "e.getBoundingClientRect().right > document.documentElement.clientWidth + 0.5"
    assert not any(each(browser, "td, th, li, dd, h1, h3, button, code, .viewer, .plot", outside))
    assert not any(each(browser, ".card", "e.scrollHeight > e.clientHeight + 1 || e.scrollWidth > e.clientWidth + 1"))
    assert each(browser, "html", "e.scrollWidth <= e.clientWidth") == [True]


def visible(browser, selector):
    return [text for text in each(browser, selector, "e.checkVisibility() ? e.innerText : null") if text is not None]


def pixels(address):
    return read(io.BytesIO(base64.b64decode(address.partition(",")[2])))
