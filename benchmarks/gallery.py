"""`make gallery`: one picture for each kind of noise, before and after the command, for docs/gallery.md."""

import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import imageio.v3 as iio
import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_filter

from benchmarks.common import DOCS, SAMPLES, publish, read, stored
from denoise_cli import psnr
from denoise_cli.planes.arrays import Array
from training.simulation import cameras, files

HEIGHT, WIDTH, GAP = 200, 320, 8


@dataclass(frozen=True)
class Case:
    """`corner` is the top left of the part that is shown. `spoil` returns one noisy picture, or a stack of them."""

    title: str
    text: str
    clean: Array
    corner: tuple[int, int]
    spoil: Callable[[Array, Generator], Array]

    def section(self) -> str:
        noisy = stored(self.spoil(self.clean.astype(np.float64), np.random.default_rng(0)))
        pair = noisy, _denoised(noisy, is_stack := noisy.ndim > self.clean.ndim)
        before, after = (each[len(each) // 2] if is_stack else each for each in pair)
        top, left = self.corner
        halves = [each[top : top + HEIGHT, left : left + WIDTH] for each in (before, after)]
        path = f"images/gallery/{self.title.lower().replace(':', '').replace(' ', '-')}.png"
        iio.imwrite(DOCS / path, np.hstack([halves[0], np.full_like(halves[0][:, :GAP], 255), halves[1]]))
        scores = f"{psnr(self.clean, before):.1f} dB before, {psnr(self.clean, after):.1f} after."
        return f"## {self.title}\n\n{self.text} {scores}\n\n![{self.title}, before and after]({path})"


def _denoised(noisy: Array, is_stack: bool) -> Array:
    with TemporaryDirectory() as folder:
        np.save(path := Path(folder, "stack.npy" if is_stack else "picture.npy"), noisy)
        subprocess.run([sys.executable, "-m", "denoise_cli", "auto", path, "--in-place", "--quiet"], check=True)
        return np.load(path)


def page() -> Array:
    paper = Image.new("L", (400, 320), 225)
    lines = ["Sphinx of black quartz, judge my vow: 3.14, 2.72.", "Pack my box with five dozen liquor jugs; i.e., 60."]
    ImageDraw.Draw(paper).multiline_text((12, 8), "\n".join(lines * 8), 35, ImageFont.load_default(15))
    return np.asarray(paper)


def cells() -> Array:
    rng, seeds = np.random.default_rng(1), np.zeros((2, 320, 400))
    for plane, count in zip(seeds, (45, 2500), strict=True):
        plane[rng.integers(320, size=count), rng.integers(400, size=count)] = 1
    bodies, grains = gaussian_filter(seeds[0], 11), gaussian_filter(seeds[1], 1.3)
    return stored(8 + gaussian_filter(1.0 * (bodies > 6e-4), 1.5) * (70 + 800 * grains))


def sand() -> Array:
    grains = gaussian_filter(np.random.default_rng(1).normal(0, 16, (320, 400)), 0.6)
    return stored(grains + np.linspace(110, 170, 400))


def white(sigma: float) -> Callable[[Array, Generator], Array]:
    return lambda clean, rng: rng.normal(clean, sigma)


def camera_noise(clean: Array, rng: Generator) -> Array:
    return files.jpeg(cameras.processed(clean, cameras.sensor(clean, rng), 8, rng), 92, rng)


def salt_and_pepper(clean: Array, rng: Generator) -> Array:
    return np.where(rng.random(clean.shape) < 0.04, 255 * rng.integers(2, size=clean.shape), clean)


def cases() -> list[Case]:
    astronaut, camera, cat, coffee = (
        read(SAMPLES / f"{name}.png") for name in ("astronaut", "camera", "chelsea", "coffee")
    )
    return [
        Case("White noise", "Independent in each pixel, as from a scanner.", astronaut, (30, 80), white(25)),
        Case("Camera noise", "Mottle and blotches of colour, saved as a JPEG.", coffee, (40, 150), camera_noise),
        Case(
            "Uneven noise",
            "Two exposures of a panorama meet in the middle.",
            astronaut,
            (30, 96),
            lambda clean, rng: rng.normal(clean, np.where(np.arange(clean.shape[1]) < 256, 6, 24)[:, None]),
        ),
        Case(
            "Film grain",
            "Clumps that are a pixel or two wide.",
            cat,
            (60, 90),
            lambda clean, rng: cameras.grain(clean, 12, rng),
        ),
        Case(
            "Shot noise",
            "Drawn cells, with about 15 photons a pixel.",
            cells(),
            (60, 40),
            lambda clean, rng: 6 * rng.poisson(clean / 6),
        ),
        Case(
            "Speckle",
            "Noise in proportion to brightness, as in radar and ultrasound.",
            stored(0.6 * camera + 10),
            (70, 110),
            lambda clean, rng: clean * rng.gamma(16, 1 / 16, clean.shape),
        ),
        Case(
            "JPEG artefacts",
            "Ringing around print, at quality 30.",
            page(),
            (0, 0),
            lambda clean, rng: files.jpeg(clean[..., None], 30, rng)[..., 0],
        ),
        Case("Specks", "Salt and pepper on 4% of the pixels.", camera, (70, 110), salt_and_pepper),
        Case(
            "Stripes",
            "Each row has an offset of its own, on top of white noise.",
            camera,
            (70, 110),
            lambda clean, rng: rng.normal(clean + rng.normal(0, 8, (len(clean), 1)), 6),
        ),
        Case(
            "A stack",
            "One of eight frames, which are denoised together.",
            camera[40:296, 90:450],
            (30, 20),
            lambda clean, rng: rng.normal(clean, 30, (8, *clean.shape)),
        ),
        Case(
            "A failure: fine texture",
            "This drawn sand has grains about as fine as the noise. `auto` removes both, and the result is further from"
            " the truth than the input was. Use [`preview`](preview.md) on such pictures.",
            sand(),
            (60, 40),
            white(4),
        ),
    ]


if __name__ == "__main__":
    (DOCS / "images" / "gallery").mkdir(exist_ok=True)
    publish(DOCS / "gallery.md", "gallery", "\n\n".join(case.section() for case in cases()))
