"""A large JPEG is encoded in strips, and must open as one encoded whole does."""

import io

import numpy as np
import pytest
from PIL import Image

from denoise_cli.imagefile.files import read_picture, write_picture
from denoise_cli.imagefile.formats import format_for
from denoise_cli.imagefile.picture import Frame, Picture
from denoise_cli.runtime.parallel import execution


def written(pixels, threads):
    file = io.BytesIO()
    with execution(threads):
        write_picture(Picture((Frame.of(pixels),), "JPEG"), file, format_for("a.jpg"), 90)
    return file.getvalue()


@pytest.mark.parametrize(
    ("shape", "restarts"),
    [
        ((1024, 2048), 0),
        ((1025, 2048), 1),
        ((2048, 2041, 3), 1),
        ((1203, 1999, 3), 1),
        ((321, 65500), 10),  # The markers' numbers wrap round after eight.
        ((65500, 33), 1),
    ],
)
def test_strips_decode_to_the_pixels_of_one_encoding(shape, restarts):
    pixels, whole = np.random.default_rng(0).integers(0, 256, shape, np.uint8), io.BytesIO()
    Image.fromarray(pixels).save(whole, "JPEG", quality=90, subsampling=0)
    ours, expected = written(pixels, 3), np.asarray(Image.open(whole))
    assert np.array_equal(np.asarray(Image.open(io.BytesIO(ours))), expected)
    assert np.array_equal(read_picture(ours).frames[0].pixels(), expected)
    assert sum(ours.count(bytes([0xFF, marker])) for marker in range(0xD0, 0xD8)) == restarts
    assert ours == written(pixels, 1)
