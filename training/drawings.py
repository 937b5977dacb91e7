"""Drawn pictures, for what the photographs lack. Each is (SIZE, SIZE, 3) float32 on the 0..255 scale."""

import string
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage, spatial

from denoise_cli.planes.arrays import Array, Floats

SIZE = 192
FONT_FOLDER = Path("/usr/share/fonts")  # Beside Pillow's own font. The docs name those that the weights saw.
LETTERS = list(
    string.ascii_lowercase * 4 + "etaoin" * 8 + string.ascii_uppercase + string.digits + " " * 40 + ".,:;-" * 3
)
ROWS, COLUMNS = np.indices((SIZE, SIZE), np.float32)


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _colour(rng: Generator) -> tuple[int, ...]:
    saturation = rng.choice([0.1, 0.4, 1.0])
    mixed = saturation * rng.uniform(0, 255, 3) + (1 - saturation) * rng.uniform(0, 255)
    return tuple(int(value) for value in mixed)


def _paper_and_ink(rng: Generator) -> tuple[tuple[int, ...], tuple[int, ...]]:
    if rng.random() < 0.25:
        return _colour(rng), _colour(rng)
    light, dark = (int(min(255, rng.uniform(190, 290))),) * 3, (int(max(0, rng.uniform(-40, 80))),) * 3
    return (light, dark) if rng.random() < 0.8 else (dark, light)


def _cloud(rng: Generator, width: float) -> Array:
    """A smooth random field of deviation about 1."""
    knots = max(2, round(SIZE / width))
    field = Image.fromarray(rng.standard_normal((knots, knots), np.float32))
    return np.asarray(field.resize((SIZE, SIZE), Image.Resampling.BICUBIC))


def _reduced(canvas: Image.Image, rng: Generator) -> Floats:
    method = Image.Resampling.LANCZOS if rng.random() < 0.5 else Image.Resampling.BOX
    return np.asarray(canvas.resize((SIZE, SIZE), method), np.float32)


def gratings(rng: Generator) -> Floats:
    """Patches of folded, striped or chequered cloth."""
    picture = np.zeros((SIZE, SIZE, 3), np.float32)
    for layer in range(rng.integers(2, 6)):
        pattern, angle = np.zeros((SIZE, SIZE)), rng.choice([0, np.pi / 2, *rng.uniform(0, np.pi, 5)])
        for turn in range(rng.choice([1, 1, 2])):
            along = ROWS * np.cos(angle + turn * np.pi / 2) + COLUMNS * np.sin(angle + turn * np.pi / 2)
            period = log_uniform(rng, 2.4, 14)
            wave = np.sin(2 * np.pi * (along + rng.uniform(0, 7) * _cloud(rng, 56)) / period)
            pattern += np.tanh(period / 4 * (wave + rng.uniform(-0.6, 0.6))) if rng.random() < 0.4 else wave
        pattern *= log_uniform(rng, 6, 60) * np.clip(1 + 0.4 * _cloud(rng, 40), 0, None)
        tint = 1 + rng.choice([0.05, 0.4]) * rng.standard_normal(3)
        cloth = 0.6 * np.array(_colour(rng)) + 50 + (pattern + 18 * _cloud(rng, 40))[..., None] * tint
        cover = np.clip(30 * (_cloud(rng, 64) - 0.4), 0, 1)[..., None] if layer else 1
        picture += cover * (cloth - picture)
    return picture.clip(0, 255)


def dead_leaves(rng: Generator) -> Floats:
    """Shapes of all sizes that hide each other: from gravel and grass to a cartoon with outlines."""
    zoom, smallest = 3, log_uniform(rng, 1.2, 25)
    canvas = Image.new("RGB", (zoom * SIZE,) * 2, _colour(rng))
    pen, base, spread = ImageDraw.Draw(canvas), np.array(_colour(rng)), rng.uniform(0.2, 1)
    outline = (20, 20, 20) if smallest > 6 and rng.random() < 0.5 else None
    shape = rng.choice(["ellipse", "rectangle", "blade"], p=[0.6, 0.2, 0.2])
    for _ in range(int(min(5000, 0.5 * (SIZE / smallest) ** 2))):
        centre = rng.uniform(0, zoom * SIZE, 2)
        radii = zoom * min(smallest / np.sqrt(1 - rng.random()), 60) * rng.uniform(0.5, 1, 2)
        fill = tuple(int(value) for value in base + spread * (np.array(_colour(rng)) - base))
        if shape == "blade":
            pen.line([*centre, *(centre + 4 * radii * rng.standard_normal(2))], fill, max(2, int(smallest)))
        else:
            getattr(pen, shape)([*(centre - radii), *(centre + radii)], fill, outline, zoom * 2)
    shading = rng.choice([0, 0, 0.1]) * _cloud(rng, 30)[..., None]
    return (_reduced(canvas, rng) * (1 + shading)).clip(0, 255).astype(np.float32)


def turf(rng: Generator) -> Floats:
    """Grass, fur or gravel seen from afar: of all clean pictures, the most like noise."""
    zoom, size, stretch = 3, log_uniform(rng, 1.5, 12), rng.choice([1, 1, 3, 6])
    canvas = Image.new("RGB", (zoom * SIZE,) * 2)
    pen, base, lean = ImageDraw.Draw(canvas), np.array(_colour(rng)) * 0.6 + 50, rng.normal(0, 1, 2)
    count = int(min(16000, 2.5 * (zoom * SIZE / size) ** 2 / stretch))
    pen.rectangle([0, 0, *canvas.size], tuple((base * rng.uniform(0.2, 1)).astype(int)))
    colours = base * np.exp(rng.normal(0, rng.uniform(0.15, 0.6), (count, 1)) + rng.normal(0, 0.06, (count, 3)))
    starts, sizes = rng.uniform(0, zoom * SIZE, (count, 2)), size * np.exp(rng.normal(0, 0.35, (count, 1)))
    ends = starts + sizes * (
        rng.uniform(0.7, 1.4, (count, 2)) if stretch == 1 else stretch * rng.normal(lean, 1, (count, 2)) / 2
    )
    for box, colour, width in zip(
        np.c_[starts, ends].tolist(), colours.clip(0, 255).astype(int).tolist(), sizes[:, 0], strict=True
    ):
        if stretch == 1:
            pen.ellipse(box, tuple(colour), tuple(value // 2 for value in colour))
        else:
            pen.line(box, tuple(colour), max(1, int(width / 2)))
    light = np.exp(rng.uniform(0.02, 0.2) * (_cloud(rng, 4) + _cloud(rng, 11) + _cloud(rng, 40)))
    return (_reduced(canvas, rng) * light[..., None]).clip(0, 255).astype(np.float32)


def mosaic(rng: Generator) -> Floats:
    """Flat polygons with hard edges."""
    seeds = rng.uniform(0, SIZE, (int(log_uniform(rng, 4, 100)), 2))
    nearest = spatial.KDTree(seeds).query(np.dstack([ROWS, COLUMNS]))[1]
    return np.array([_colour(rng) for _ in seeds], np.float32)[nearest]


@cache
def _font_files() -> list[Path]:
    return sorted(FONT_FOLDER.rglob("*.ttf"))


def _font(rng: Generator, size: float) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    files = _font_files()
    if not files or rng.random() < 0.15:
        return ImageFont.load_default(size)
    return ImageFont.truetype(files[rng.integers(len(files))], size)


def page(rng: Generator) -> Floats:
    """Text as a screen or a scanner shows it, at times in a table."""
    (paper, ink), zoom, size = _paper_and_ink(rng), int(rng.choice([1, 1, 2])), log_uniform(rng, 8, 36)
    canvas = Image.new("RGB", (zoom * SIZE,) * 2, paper)
    pen, font, ruled = ImageDraw.Draw(canvas), _font(rng, zoom * size), rng.random() < 0.2
    pen.fontmode = "1" if rng.random() < 0.2 else "L"
    for top in np.arange(0, zoom * SIZE, zoom * size * rng.uniform(1.05, 1.8)):
        words = "".join(rng.choice(LETTERS, rng.choice([60, 60, 60, 12])))
        pen.text((-rng.integers(8), top), words, _colour(rng) if rng.random() < 0.1 else ink, font)
        if ruled:
            pen.line([0, top, zoom * SIZE, top], ink, zoom)
    picture = _reduced(canvas, rng)
    if rng.random() < 0.3:
        picture = ndimage.gaussian_filter(picture, rng.uniform(0.4, 1.1), axes=(0, 1))
    return picture


def chart(rng: Generator) -> Floats:
    """Thin lines, markers and labels on a solid or dotted grid."""
    (paper, ink), zoom = _paper_and_ink(rng), int(rng.choice([1, 2, 3]))
    side, gap = zoom * SIZE, zoom * int(rng.choice([1, 1, 2, 3, 4, 6]))
    canvas = Image.new("RGB", (side, side), paper)
    pen = ImageDraw.Draw(canvas)
    grid = tuple(int(value) for value in np.add(paper, rng.uniform(0.08, 1) * np.subtract(ink, paper)))
    for line in range(zoom * int(rng.integers(12)), side, zoom * int(rng.integers(12, 80))):
        for dot in range(0, side, gap):
            pen.rectangle([line, dot, line + zoom - 1, dot + zoom - 1], grid)
            pen.rectangle([dot, line, dot + zoom - 1, line + zoom - 1], grid)
    for _ in range(rng.integers(1, 10)):
        count, colour, marker = int(log_uniform(rng, 3, 60)), _colour(rng), zoom * rng.choice([0, 0, 2, 3])
        points = np.c_[np.linspace(0, side, count), rng.uniform(0, side) + rng.normal(0, side / 8, count).cumsum()]
        pen.line(points.ravel().tolist(), colour, zoom * int(rng.choice([1, 1, 2])))
        for point in points if marker else ():
            pen.ellipse([*(point - marker), *(point + marker)], colour)
        pen.text(tuple(rng.uniform(0, side, 2)), f"{rng.uniform(0, 99):.2f}", ink, _font(rng, zoom * 11))
    return _reduced(canvas, rng)


def stars(rng: Generator) -> Floats:
    """Point sources on a faint sky. The brightest lie far above 255."""
    width, tail = log_uniform(rng, 0.7, 2.5), rng.uniform(0.7, 3)
    picture = np.repeat(30 + rng.choice([0, 2, 8]) * _cloud(rng, 60)[..., None], 3, axis=2)
    for row, column in rng.uniform(0, SIZE, (int(log_uniform(rng, 25, 900)), 2)):
        near = np.s_[max(0, int(row) - 14) : int(row) + 15, max(0, int(column) - 14) : int(column) + 15]
        spot = np.exp(-((ROWS[near] - row) ** 2 + (COLUMNS[near] - column) ** 2) / (2 * width**2))
        picture[near] += min(25 * (1 - rng.random()) ** -tail, 1e6) * spot[..., None] * rng.uniform(0.7, 1, 3)
    return picture.astype(np.float32)


def cells(rng: Generator) -> Floats:
    """Nuclei, filaments and vesicles, as a fluorescence microscope blurs them."""
    canvas = Image.new("F", (2 * SIZE,) * 2)
    pen, heading = ImageDraw.Draw(canvas), rng.uniform(0, np.pi)
    for _ in range(int(rng.choice([0, 20, 150, 400]))):
        turns = heading + rng.normal(0, 0.7) + rng.normal(0, 0.15, rng.integers(3, 40)).cumsum()
        path = rng.uniform(0, 2 * SIZE, 2) + (6 * np.c_[np.cos(turns), np.sin(turns)]).cumsum(axis=0)
        pen.line(path.ravel().tolist(), log_uniform(rng, 0.2, 2), int(rng.integers(1, 6)))
    for centre in rng.uniform(0, 2 * SIZE, (int(rng.choice([5, 60, 300])), 2)):
        radius = rng.uniform(1, 5)
        pen.ellipse([*(centre - radius), *(centre + radius)], log_uniform(rng, 0.3, 3))
    body = np.clip(rng.uniform(1, 8) * (_cloud(rng, log_uniform(rng, 14, 70)) - rng.uniform(-0.5, 1)), 0, 1)
    fine = np.asarray(canvas.reduce(2)) * (body if rng.random() < 0.5 else 1)
    light = fine + rng.uniform(0, 1) * body * np.exp(0.25 * _cloud(rng, rng.uniform(3, 12)))
    light = ndimage.gaussian_filter(light, log_uniform(rng, 0.7, 2.5)) + 0.4 * ndimage.gaussian_filter(light, 8)
    light *= rng.uniform(80, 230) / max(light.max(), 0.1)
    return (light[..., None] * rng.uniform(0.1, 1, 3) + rng.uniform(0, 25)).astype(np.float32)


SHARES: dict[Callable[[Generator], Floats], float] = {
    gratings: 0.22,
    turf: 0.08,
    dead_leaves: 0.13,
    mosaic: 0.06,
    page: 0.17,
    chart: 0.08,
    stars: 0.13,
    cells: 0.13,
}
