"""Headless Chromium."""

import os
import shutil
from pathlib import Path

from selenium import webdriver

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
