"""What only a JPEG has."""

import io

import numpy as np
import pytest
from PIL import Image, JpegImagePlugin

from tests.imagefile.files import NOISY, encoded, rewritten


@pytest.mark.parametrize(
    ("mode", "options"),
    [
        ("RGB", {"quality": 60, "subsampling": 2}),
        ("RGB", {"qtables": [range(1, 65), range(2, 66), range(3, 67)], "subsampling": 1, "progressive": True}),
        ("L", {"quality": 30}),
        ("CMYK", {"quality": 70}),
    ],
)
def test_the_same_quality_reuses_tables_and_subsampling(mode, options):
    source = encoded(Image.fromarray(NOISY).convert(mode), "JPEG", **options)
    result, warnings = rewritten(source, ".jpg", "same", strip=True)
    old, new = (Image.open(io.BytesIO(data)) for data in (source, result))
    assert [new.quantization[layer[3]] for layer in new.layer] == [old.quantization[layer[3]] for layer in old.layer]
    assert JpegImagePlugin.get_sampling(new) == JpegImagePlugin.get_sampling(old)
    assert (new.mode, new.info.get("progressive"), warnings) == (mode, old.info.get("progressive"), [])
    assert len(result) < 1.02 * len(source)
    assert np.abs(np.asarray(new, int) - old).mean() < 1.5


def test_the_same_quality_takes_the_heaviest_noise():
    noise = np.random.default_rng(0).integers(0, 256, (256, 256, 3), np.uint8)
    result, _ = rewritten(encoded(noise, "JPEG", quality=100, subsampling=0), ".jpg", "same")
    assert np.abs(np.asarray(Image.open(io.BytesIO(result)), int) - noise).mean() < 1.5


@pytest.mark.parametrize(("extension", "warned"), [(".jpg", True), (".webp", True), (".tif", False)])
def test_the_same_quality_needs_a_jpeg(extension, warned):
    result, warnings = rewritten(encoded(NOISY, "PNG"), extension, "same")
    assert result == rewritten(encoded(NOISY, "PNG"), extension)[0]
    assert ["--quality same" in warning for warning in warnings] == [True] * warned
