"""The task of `estimate`."""

from dataclasses import dataclass, replace

import numpy as np

from denoise_cli.auto.noise.findings import level_map
from denoise_cli.auto.noise.measure import measure_noise
from denoise_cli.auto.noise.model import NoiseModel
from denoise_cli.imagefile.formats import format_for
from denoise_cli.imagefile.lazy import area_of, areas_of, sampled
from denoise_cli.imagefile.picture import Frame, Metadata, Picture
from denoise_cli.imagefile.samples import with_depth
from denoise_cli.planes.arrays import Array, finite_range
from denoise_cli.planes.cells import CELL
from denoise_cli.report.records import Row, mean
from denoise_cli.runtime.progress import equal_parts
from denoise_cli.tasks import frames
from denoise_cli.tasks.defect_counts import DefectCounts
from denoise_cli.tasks.job import Workspace


@dataclass(frozen=True)
class Estimate:
    """The map of sigma in the picture's first plane is written to `map_path`."""

    map_path: str | None = None

    def run(self, space: Workspace, picture: Picture, row: Row) -> Row:
        shown = picture.shown
        layers = (layer for index in equal_parts(range(len(shown))) for layer in frames.layers(sampled(shown, index)))
        found = ((measure_noise(layer.values), layer.values) for layer in layers)
        first, values = next(found)
        model, counts, planes = first.fields(), [DefectCounts.of(first, values)], [(first.kind, first.sigma)]
        for other, values in found:
            counts.append(DefectCounts.of(other, values))
            planes.append((other.kind, other.sigma))
        levels = [sigma for _, sigma in planes]
        if len(planes) > 1:
            spread = f"sigma {min(levels):.3g} to {max(levels):.3g} over {len(planes)} planes"
            model["description"] = f"{spread}; the first: {model['description']}"
            model["planes"] = [{"kind": kind, "sigma": sigma} for kind, sigma in planes]
        if self.map_path:
            _write_map(space, picture, _map_of(picture, first), self.map_path)
        row = DefectCounts.total(counts).added_to(row)
        return replace(row, sigma=mean(levels), noise_kind=first.kind, sigma_source="estimated", noise_model=model)


def _map_of(picture: Picture, model: NoiseModel) -> Array:
    areas = areas_of(picture.shown, 0)
    if len(areas) == 1:
        return level_map(frames.layers(picture.shown[0])[0].values, model)
    levels = np.empty([-(-length // CELL) for length in picture.outlines[0].samples.shape[:2]])
    for area in areas:
        cells = (slice(span.start // CELL, -(-span.stop // CELL)) for span in area if isinstance(span, slice))
        levels[*cells] = level_map(frames.layers(area_of(picture.shown, 0, area))[0].values, model.without_maps())
    return levels


def _write_map(space: Workspace, picture: Picture, levels: Array, path: str) -> None:
    """Write sigma itself if the format holds floats, and else a grey picture in which the highest level is white."""
    format, highest = format_for(path), finite_range(levels)[1]
    assert format is not None
    frame = Frame(levels.astype(np.float32)[..., None], "grey", 0, highest or 1)
    if not format.holds_depth("float"):
        frame = with_depth(frame, 255)
        space.warnings.append(f"in {path}, white is a sigma of {highest:.3g}; a TIFF holds the values themselves")
    space.write(Picture((frame,), format.name, Metadata(orientation=picture.metadata.orientation)), path)
