"""The task of `check`: what each method does to a sample of a picture."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from denoise_cli.checking.examination import Sample, UncheckableError, examine
from denoise_cli.imagefile.lazy import area_of
from denoise_cli.imagefile.picture import Frame, ImageFileError, Picture
from denoise_cli.imagefile.samples import upright
from denoise_cli.planes.arrays import Array
from denoise_cli.planes.blocks import Piece
from denoise_cli.report.records import Row, Variant
from denoise_cli.tasks import frames
from denoise_cli.tasks.job import Workspace
from denoise_cli.tasks.method import Layer, Measured, Method
from denoise_cli.tasks.preview.crops import check_preview
from denoise_cli.tasks.sequence import as_one


@dataclass(frozen=True)
class Plane:
    """What is denoised as one: a `part` of each of some frames."""

    indices: Sequence[int]
    part: int
    named: bool


@dataclass(frozen=True)
class Check:
    """`plane` counts from 1. The job's reference is the second exposure."""

    methods: dict[Variant, Method[Any]]
    plane: int = 1

    def run(self, space: Workspace, picture: Picture, row: Row) -> Row:
        assert space.job.variant is not None
        if picture.is_data:
            raise ImageFileError("it holds labels or other data, and no picture; --layer image checks it all the same")
        method = self.methods[space.job.variant]
        slices = space.job.slices
        picture = as_one(space, slices, method.prepared) if len(slices) > 1 else _upright(method.prepared(picture))
        if self.plane > len(planes := _planes(picture)):
            raise ImageFileError(f"--plane is {self.plane}, but it has only {len(planes)}")
        plane = planes[self.plane - 1]
        outline = picture.outlines[plane.indices[0]]
        sample = Sample.of(len(plane.indices), *outline.samples[outline.parts()[plane.part]].shape[:2])
        layers = [_layer(picture, plane, place, sample) for place in sample.frames]
        layers[0], measured = replace(layers[0], first=True), list[Measured]()

        def denoise(noisy: Array) -> Array:
            stack = [replace(own, values=v.reshape(own.values.shape)) for own, v in zip(layers, noisy, strict=False)]
            results, found = zip(*method.denoise(stack, Piece.whole(len(stack))), strict=True)
            measured[:] = measured or found  # Of the first run, which has no spots.
            layers[0] = replace(layers[0], first=False)
            return np.reshape(results, noisy.shape)

        def read(place: int) -> Array:
            own = (
                layers[place - sample.frames.start] if place in sample.frames else _layer(picture, plane, place, sample)
            )
            return np.atleast_3d(own.values)

        second = None
        if space.job.reference:
            repeat = _upright(method.prepared(space.read_other(space.job.reference, "repeat", developed=False)))
            second = _second(repeat, picture, self.plane - 1, sample)
        try:
            checked, before, after = examine(sample, read, denoise, second, outline.steps and outline.steps[:2])
        except UncheckableError as error:
            raise ImageFileError(str(error)) from error
        if len(planes) > 1:
            which = f"{checked.sample}, in plane {self.plane} of {len(planes)} (--plane chooses another)"
            checked = replace(checked, sample=which)
        if space.options.previews:
            shown = Frame(before, "rgb" if before.shape[2] == 3 else "grey", outline.black, outline.white)
            space.preview = check_preview(
                shown, after, outline.samples.dtype, (sample.area[1].start, sample.area[0].start)
            )
        row = replace(row, sigma_source="estimated", frames=len(picture.shown))
        return replace(method.report(row, measured), checked=checked)


def _upright(picture: Picture) -> Picture:
    """So that places are those that a viewer shows."""
    if (orientation := picture.metadata.orientation) in (None, 1) or picture.is_lazy:
        return picture
    return replace(picture, frames=[upright(frame, orientation) for frame in picture.frames])


def _planes(picture: Picture) -> list[Plane]:
    """Return each channel of each stack or lone frame, in the file's order."""
    runs = [(stack.frames, stack.named) for stack in picture.stacks()]
    alone = set(range(len(picture.frames))).difference(*(indices for indices, _ in runs))
    runs += [((index,), False) for index in alone if not picture.outlines[index].auxiliary]
    return [
        Plane(indices, part, named)
        for indices, named in sorted(runs)
        for part in range(len(picture.outlines[indices[0]].parts()))
    ]


def _layer(picture: Picture, plane: Plane, place: int, sample: Sample) -> Layer:
    index = plane.indices[place]
    if picture.outlines[index].bayer:  # The sample is an area of one of the mosaic's planes.
        layer = frames.layers(picture.frames[index])[plane.part]
        return replace(layer, values=layer.values[sample.area], named=plane.named)
    return replace(frames.layers(area_of(picture.frames, index, sample.area))[plane.part], named=plane.named)


def _second(repeat: Picture, picture: Picture, number: int, sample: Sample) -> Array:
    """Return the part of the repeat that matches the sample's middle frame, on the picture's scale."""
    planes, own = _planes(repeat), picture.outlines[_planes(picture)[number].indices[0]]
    theirs = repeat.outlines[planes[min(number, len(planes) - 1)].indices[0]]
    if len(planes) != len(_planes(picture)) or theirs.samples.shape != own.samples.shape:
        return np.empty((0, 0, 1))
    plane = planes[number]
    place = min(sample.frames[len(sample.frames) // 2], len(plane.indices) - 1)
    values = np.atleast_3d(_layer(repeat, plane, place, sample).values)
    is_scaled = "f" not in (theirs.samples.dtype.kind, own.samples.dtype.kind)
    return values * (own.full_scale / theirs.full_scale) if is_scaled else values
