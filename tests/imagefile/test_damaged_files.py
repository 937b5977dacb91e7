"""Damaged input is read or refused with an ImageFileError; nothing else may happen."""

import io
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st

from denoise_cli.imagefile.files import declared_pixels, read_picture, write_picture
from denoise_cli.imagefile.formats import format_named
from denoise_cli.imagefile.formats.pnm import PnmKind
from denoise_cli.imagefile.picture import Frame, ImageFileError, Metadata, Picture
from tests.imagefile.files import written
from tests.pictures import crop

KINDS = [".png", ".jpg", ".tif", ".webp", ".gif", ".bmp", ".npy", ".ppm", ".pbm", "plain"]
KINDS += [".heic", ".avif", ".jxl", ".fits", ".fz", ".exr", ".pfm", ".hdr", ".dcm", ".nii", ".nii.gz", ".mrc"]


@cache
def valid(kind):
    frames = tuple(Frame.of(crop("astronaut", 12) // n, milliseconds=50) for n in (1, 2))
    metadata = Metadata(6, b"profile", (72, 72), xmp=b"<x/>", iptc=b"\x1c\2\5\0\1T", text=(("Comment", "text"),))
    picture = Picture(frames[: 1 if kind in (".ppm", ".pbm") else 2], "PNG", metadata)
    if kind == "plain":
        picture = replace(picture, frames=frames[:1], format="PNM", native=PnmKind(plain=True, bitmap=False))
    return written(picture, ".pnm" if kind == "plain" else kind)[0]


@pytest.mark.parametrize("kind", KINDS)
def test_a_truncated_file_never_gives_another_picture(kind):
    data = valid(kind)
    whole = [frame.samples for frame in read_picture(data).frames]
    end = len(data) - 4 * (kind == "plain")  # A plain file's last number cannot be checked.
    for length in range(0, end, max(3, end // 150)):
        with suppress(ImageFileError):
            assert np.array_equal([frame.samples for frame in read_picture(data[:length]).frames], whole), length


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=60)
@given(changes=st.lists(st.tuples(st.floats(0, 0.999), st.integers(0, 255)), min_size=1, max_size=4))
def test_a_corrupt_file_is_refused_or_can_be_written_again(kind, changes):
    data = bytearray(valid(kind))
    for place, value in changes:
        data[int(place**2 * len(data))] = value
    try:
        picture = read_picture(bytes(data), max_pixels=100_000)
    except ImageFileError:
        return
    assert 0 < sum(frame.samples[..., 0].size for frame in picture.frames) <= 100_000
    write_picture(picture, io.BytesIO(), format_named(picture.format))


@pytest.mark.parametrize("kind", KINDS)
def test_the_limit_counts_the_frames_that_are_held_at_once(here, kind):
    pixels = 144 * len(read_picture(valid(kind)).frames)
    (here / "a").write_bytes(valid(kind))
    assert declared_pixels(here / "a") == pixels
    pixels = 144 if kind in (".tif", ".nii", ".nii.gz", ".mrc") else pixels
    assert read_picture(valid(kind), pixels).frames
    with pytest.raises(ImageFileError, match="--max-pixels"):
        read_picture(valid(kind), pixels - 1)


@pytest.mark.parametrize("photometric", [5, 258])
def test_a_tiff_whose_colour_model_cannot_be_true_is_damaged(photometric):
    file = io.BytesIO(valid(".tif"))
    with tifffile.TiffFile(file) as tiff:
        tiff.pages[0].tags["PhotometricInterpretation"].overwrite(photometric)
    with pytest.raises(ImageFileError, match="its colour model"):
        read_picture(file.getvalue())


@pytest.mark.parametrize("marked", [0, 1])
def test_a_mask_of_eight_bits_stays_a_mask(marked):
    pages = np.random.default_rng(0).integers(0, 256, (2, 16, 16), np.uint8)
    source, written = io.BytesIO(), io.BytesIO()
    with tifffile.TiffWriter(source, shaped=False) as tiff:
        for page in pages[: marked + 1]:
            tiff.write(page, extratags=[("NewSubfileType", 4, 1, 4 * np.array_equal(page, pages[marked]), False)])
    write_picture(read_picture(source.getvalue()), written, format_named("TIFF"))
    written.seek(0)
    with tifffile.TiffFile(written) as tiff:
        assert [page.is_mask for page in tiff.pages] == [False] * marked + [True]
        assert np.array_equal([page.asarray() for page in tiff.pages], pages[: marked + 1])
