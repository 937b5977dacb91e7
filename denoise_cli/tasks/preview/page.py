"""From a picture to all that its preview shows."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from denoise_cli.imagefile.formats import format_named
from denoise_cli.imagefile.lazy import cut
from denoise_cli.imagefile.picture import Frame, Picture
from denoise_cli.imagefile.samples import upright
from denoise_cli.report.preview_page import PreviewPage, Region
from denoise_cli.report.records import Preview, Row
from denoise_cli.runtime.errors import UsageError
from denoise_cli.runtime.progress import equal_parts
from denoise_cli.tasks import frames
from denoise_cli.tasks.method import Method
from denoise_cli.tasks.preview.display import Area, Display, block_means
from denoise_cli.tasks.preview.regions import choose_regions, stored_area
from denoise_cli.tasks.preview.strengths import FACTORS, denoised_areas, is_exact, settings_for
from denoise_cli.tasks.storing import Storage

OVERVIEW = 900  # Pixels on its longer side, at most.
DEMOSAIC_REACH = 16  # How far from a pixel its development looks.


def make_page(
    path: str, picture: Picture, methods: list[Method[Any]], points: list[tuple[int, int]], local: bool
) -> PreviewPage:
    """Return the page of the first frame. The `points` are (x, y) in the picture as a viewer shows it.

    The `methods` differ only in how they remove noise, so the first measures it for all.
    """
    method = methods[0]
    picture = method.prepared(picture)
    frame, orientation = picture.shown[0], picture.metadata.orientation
    develop = picture.develop or (lambda frame: frame)
    photograph = develop(frame)
    turned = upright(photograph, orientation)
    height, width = turned.samples.shape[:2]
    for x, y in points:
        if x >= width or y >= height:
            raise UsageError(f"--at {x},{y} is outside {path}; the last pixel is {width - 1},{height - 1}")
    display = Display.of(photograph, picture.metadata.icc)
    regions = choose_regions(turned, display, points)
    areas = [stored_area(region, photograph, orientation) for region in regions]

    def shown(whole: Frame) -> list[Frame]:
        """Copies, which let go of the whole."""
        pieces = (upright(cut(whole, area), orientation) for area in areas)
        return [replace(piece, samples=piece.samples.copy()) for piece in pieces]

    layers = frames.layers(frame, first=True)
    measured = [method.measure(layer) for layer in layers]
    settings = [setting for each in methods for setting in settings_for(each, layers, measured)]
    needed = _in_mosaic(picture, photograph, regions) if picture.develop else areas
    storage = Storage.of(picture, None)
    results = [shown(develop(denoised_areas(frame, needed, each, storage, local))) for each in equal_parts(settings)]
    row = Row(path, path, warnings=picture.warnings, width=width, height=height, frames=len(picture.shown))
    overview = display.show(block_means(turned, math.ceil(max(height, width) / OVERVIEW)))
    span = Display.of(frame) if picture.develop else display
    return PreviewPage(
        row=method.report(row, measured),
        samples=_in_words(frame),
        holds_16_bits=16 in format_named(picture.format).written_as.samples.unsigned,
        shown_range=span.white - span.black,
        stretched=display.stretched,
        colour=photograph.color == "rgb",
        exact=all(map(is_exact, methods)),
        overview=display.encoded(overview, "webp", quality=85, method=1),
        option=settings[0].option,
        values=[setting.value for setting in settings[: len(FACTORS)]],
        regions=[
            (region, _crops(display, before, after))
            for region, before, *after in zip(regions, shown(photograph), *results, strict=True)
        ],
    )


def _crops(display: Display, before: Frame, results: list[Frame]) -> list[Preview]:
    crops = display.compared(before, results, FACTORS.index(1))
    if not display.stretched:
        return crops
    plain = Display(before.black, before.white, icc=display.icc)
    old, *new = (plain.encoded(plain.show(frame), "webp", lossless=True, method=0) for frame in (before, *results))
    return [replace(crop, unstretched=(old, own)) for crop, own in zip(crops, new, strict=True)]


def _in_mosaic(picture: Picture, photograph: Frame, regions: list[Region]) -> list[Area]:
    """What the regions of a developed photograph are made from."""
    mosaic, orientation = picture.shown[0], picture.develop_orientation
    if upright(mosaic, orientation).samples.shape[:2] != photograph.samples.shape[:2]:  # Its pixels are not square.
        return [np.s_[0 : mosaic.samples.shape[0], 0 : mosaic.samples.shape[1]]]
    return [stored_area(region, mosaic, orientation, DEMOSAIC_REACH) for region in regions]


def _in_words(frame: Frame) -> str:
    if frame.bayer:
        return "camera raw"
    depth = "floating-point" if frame.samples.dtype.kind == "f" else f"{int(frame.full_scale).bit_length()}-bit"
    names = {"grey": "grey", "inverse-grey": "grey", "bands": "bands", "lab": "Lab", "ycbcr": "YCbCr"}
    return f"{depth} {names.get(frame.color, frame.color.upper())}"
