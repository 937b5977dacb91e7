"""Which frames are neighbours in time or depth."""

import io

import numpy as np
import pytest
import tifffile
from PIL import Image

from denoise_cli.imagefile.files import read_picture


def stacks(file):
    return [(stack.frames, stack.named) for stack in read_picture(file.getvalue()).stacks()]


def tiff(*series, **options):
    """Each series is a shape and its axes."""
    file = io.BytesIO()
    with tifffile.TiffWriter(file, **options) as writer:
        for shape, axes in series:
            photometric = "rgb" if "S" in axes else "minisblack"
            writer.write(np.zeros(shape, "u1"), photometric=photometric, metadata={"axes": axes} if axes else {})
    return file


@pytest.mark.parametrize("dialect", [{"imagej": True}, {"ome": True}, {}])
@pytest.mark.parametrize(
    ("shape", "axes", "expected"),
    [
        ((3, 2, 5, 6), "TCYX", [(0, 2, 4), (1, 3, 5)]),
        ((3, 5, 6, 3), "ZYXS", [(0, 1, 2)]),
        ((2, 3, 5, 6), "TZYX", [(0, 1, 2), (3, 4, 5)]),
        ((3, 2, 5, 6), "TZYX", [(0, 2, 4), (1, 3, 5)]),
        ((2, 2, 5, 6), "TZYX", [(0, 2), (1, 3)]),
        ((3, 5, 6), "CYX", []),
    ],
)
def test_named_axes(dialect, shape, axes, expected):
    assert stacks(tiff((shape, axes), **dialect)) == [(frames, True) for frames in expected]


@pytest.mark.parametrize("dialect", [{"ome": True}, {}])
def test_series_stay_apart(dialect):
    assert stacks(tiff(*[((2, 5, 6), "TYX")] * 2, **dialect)) == [((0, 1), True), ((2, 3), True)]


def test_ome_positions_of_one_plane_are_no_stack():
    assert stacks(tiff(*[((5, 6), "YX")] * 3, ome=True)) == []


@pytest.mark.parametrize("shaped", [True, False])
def test_plain_pages_are_unnamed_and_split_where_their_size_changes(shaped):
    pages = [((5, 6), "")] * 2 + [((7, 6), "")] + [((5, 6), "")] * 2
    assert stacks(tiff(*pages, shaped=shaped)) == [((0, 1), False), ((3, 4), False)]


def test_an_array_runs_along_its_longest_leading_axis():
    np.save(file := io.BytesIO(), np.zeros((3, 2, 5, 6)))
    assert stacks(file) == [((0, 2, 4), False), ((1, 3, 5), False)]


def test_an_animation_is_named_and_its_still_image_is_left_out():
    still, *frames = (Image.new("L", (6, 5), level) for level in range(3))
    still.save(file := io.BytesIO(), "PNG", save_all=True, append_images=frames, default_image=True, duration=40)
    assert stacks(file) == [((1, 2), True)]
