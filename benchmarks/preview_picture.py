"""The README's screenshot of `denoise preview`. It needs chromium and chromedriver on PATH.

python -m benchmarks.preview_picture
"""

import io
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image

from tests.browser import chromium, visit
from tests.pictures import SAMPLES, stored

TARGET = Path(__file__).parent.parent / "docs" / "images" / "preview.png"
SCREEN = (1200, 770)
PHOTONS_PER_LEVEL, GLOW = 0.5, 30.0


def main() -> None:
    # Enlarged, so that the regions are small parts of it, as they are of a camera's photograph.
    clean = np.asarray(Image.open(SAMPLES / "coffee.png").resize((1200, 800), Image.Resampling.LANCZOS))
    photons = np.random.default_rng(0).poisson((clean + GLOW) * PHOTONS_PER_LEVEL)
    with TemporaryDirectory() as name:
        folder = Path(name)
        Image.fromarray(stored(photons / PHOTONS_PER_LEVEL - GLOW)).save(folder / "coffee.png")
        subprocess.run([sys.executable, "-m", "denoise_cli", "preview", "coffee.png"], cwd=folder, check=True)
        with chromium(folder / "profile") as browser:
            dark = {"features": [{"name": "prefers-color-scheme", "value": "dark"}]}
            browser.execute_cdp_cmd("Emulation.setEmulatedMedia", dark)
            visit(browser, folder / "coffee.preview.html", SCREEN)
            Image.open(io.BytesIO(browser.get_screenshot_as_png())).convert("RGB").save(TARGET, optimize=True)


if __name__ == "__main__":
    main()
