"""Every example in the docs and in --help runs as written."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile

from denoise_cli import add_noise
from denoise_cli.cli.commands import METHODS, TOOLS
from tests.command import in_process
from tests.pictures import crop, save, stored

ROOT = Path(__file__).parent.parent
MANUAL = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
PAGES = [page for page in MANUAL if re.search("```(sh|python)", page.read_text())]


@pytest.fixture(autouse=True)
def _example_files(here):
    save("clean/a.png", crop())
    for name in ("scan.png", "scans/a.png"):
        save(name)
    frames = [stored(add_noise(crop(side=32), 10, seed=seed)) for seed in range(2)]
    tifffile.imwrite("timelapse.tif", np.stack(frames), photometric="minisblack")
    for number, frame in enumerate(frames):
        save(f"frames/t{number}.png", frame)
    save("photo.jpg", stored(add_noise(crop("astronaut"), 10)))


def run(script):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-eo", "pipefail", "-c", script], capture_output=True, text=True, env=os.environ | {"PATH": path}
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", ["", *METHODS, *TOOLS])
def test_help(name):
    examples = re.search(r"Examples?:\n(.+?)\n\n", in_process(*name.split(), "--help").stdout, re.DOTALL)[1]
    assert f"denoise {name}" in examples
    run(examples)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_docs(page):
    text = page.read_text()
    run("".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)))
    if code := "".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)):
        subprocess.run([sys.executable, "-c", code], check=True)
    for step in re.findall(r"- run: >\n(.*?)\n      -", text, re.DOTALL):
        run(" ".join(step.split()))


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
