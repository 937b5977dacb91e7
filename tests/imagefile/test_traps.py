"""Ordinary files that are easy to get wrong: nothing stale is copied, and nothing is dropped without a word."""

import base64
import io
import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageSequence

from denoise_cli.imagefile.files import check_replaceable, read_picture
from denoise_cli.imagefile.formats.png import chunks as png_chunks
from denoise_cli.imagefile.picture import ImageFileError
from denoise_cli.imagefile.structures import directories
from denoise_cli.imagefile.structures.directories import EXIF, MAKER_NOTE, Dialect, Directory, Tag
from tests.command import refusal
from tests.imagefile.files import CLEAN, GREY, NOISY, encoded, exiftool, inverted, rewritten, tiff_file, tool, written
from tests.pictures import read

TRAPS = Path(__file__).parent / "traps"
C2PA = "the result leaves out the signed C2PA manifest (Content Credentials), made from the old pixels"


def pages(data):
    with tifffile.TiffFile(io.BytesIO(data)) as tiff:
        return [page.asarray() for page in tiff.pages]


def test_a_slides_label_and_macro_are_copied_and_its_thumbnail_is_remade():
    result, warnings = written(inverted(TRAPS / "slide.svs"), ".tif")
    tissue, thumbnail, label, macro = pages(result)
    assert (np.unique(label), np.unique(macro), warnings) == (200, 120, [])
    assert np.array_equal(thumbnail, tissue[2::4, 2::4])


@pytest.mark.parametrize("below", [False, True])
def test_a_reduced_page_that_shows_something_else_is_copied(below):
    other = NOISY[::-2, ::-2]
    with tifffile.TiffWriter(file := io.BytesIO()) as tiff:
        tiff.write(NOISY, subifds=2 * below)
        tiff.write(other, subfiletype=1)
        tiff.write(np.asarray(Image.fromarray(NOISY).reduce(4)), subfiletype=1)
    result, warnings = written(inverted(file.getvalue()), ".tif")
    with tifffile.TiffFile(io.BytesIO(result)) as tiff:
        copied, overview = (page.asarray() for page in (tiff.pages[0].pages if below else tiff.pages[1:]))
    assert np.array_equal(copied, other)
    assert np.array_equal(overview, 255 - NOISY[2::4, 2::4])
    assert warnings == ["a further page that is no overview of the picture is copied, not denoised"]


def test_layers_are_dropped_with_a_warning_and_never_in_place(here):
    result, warnings = rewritten(TRAPS / "layers.tif", ".tif")
    assert 37724 not in tifffile.TiffFile(io.BytesIO(result)).pages[0].tags
    assert warnings == ["the result leaves out Photoshop's layers, which cannot be written back"]
    (here / "a.tif").write_bytes((TRAPS / "layers.tif").read_bytes())
    assert "Photoshop's layers" in refusal("neighshrink", "a.tif", "--in-place", code=3)


def with_png_chunk(kind):
    chunks = png_chunks.split(encoded(NOISY, "PNG"))[0]
    return png_chunks.join([chunks[0], (kind, b"c2pa"), *chunks[1:]])


def with_webp_chunk(kind):
    body = encoded(NOISY, "WEBP", xmp=b"<x/>")[8:] + kind + struct.pack("<I", 4) + b"c2pa"
    return b"RIFF" + struct.pack("<I", len(body)) + body


SIGNED = {
    ".jpg": lambda: (TRAPS / "signed.jpg").read_bytes(),
    ".tif": lambda: tiff_file(NOISY, extratags=[(52545, 7, 8, b"jumdc2pa")]),
    ".png": lambda: with_png_chunk(b"caBX"),
    ".webp": lambda: with_webp_chunk(b"C2PA"),
    ".gif": lambda: encoded(GREY, "GIF")[:-1] + b"!\xff\x0bC2PA_GIF\1\0\0\x04c2pa\0;",
    ".avif": lambda: (
        encoded(NOISY, "AVIF") + b"\0\0\0\x1cuuid" + bytes.fromhex("d8fec3d61b0e483c92975828877ec481") + b"c2pa"
    ),
}


@pytest.mark.parametrize("extension", SIGNED)
def test_a_signature_of_the_old_pixels_is_dropped_with_a_warning(extension):
    source = SIGNED[extension]()
    result, warnings = rewritten(source, extension)
    assert (b"c2pa" in source, b"c2pa" in result, warnings) == (True, False, [C2PA])
    check_replaceable(read_picture(source))


@pytest.mark.parametrize(
    ("source", "words"), [(with_png_chunk(b"mkBT"), "mkBT"), (with_webp_chunk(b"PSAI"), "PSAI")], ids=["PNG", "WebP"]
)
def test_an_unknown_chunk_is_not_lost_in_silence(source, words):
    assert words in rewritten(source, ".png")[1][0]
    with pytest.raises(ImageFileError, match=f"--in-place would lose .*{words}"):
        check_replaceable(read_picture(source))


def test_omes_hashes_of_the_old_planes_are_dropped():
    ome = tifffile.TiffFile(io.BytesIO(tiff_file(GREY, ome=True))).ome_metadata
    hashed = ome.replace("</Pixels>", f"<Plane><HashSHA1>{'a' * 40}</HashSHA1></Plane></Pixels>")
    result, warnings = rewritten(tiff_file(GREY, description=hashed, metadata=None), ".tif")
    assert tifffile.TiffFile(io.BytesIO(result)).ome_metadata == ome.replace("</Pixels>", "<Plane></Plane></Pixels>")
    assert "hashes" in warnings[0]


def test_extended_xmp_goes_to_other_formats_and_back(here):
    for extension in (".png", ".tif", ".webp"):
        result, warnings = rewritten(TRAPS / "long-xmp.jpg", extension)
        assert not warnings
        (here / f"a{extension}").write_bytes(result)
    (here / "a.jpg").write_bytes(rewritten(here / "a.png", ".jpg")[0])
    old, *new = (tags["XMP:Description"] for tags in exiftool(TRAPS / "long-xmp.jpg", *here.iterdir()))
    assert len(old) == 70_000
    assert new == [old] * 4


@pytest.mark.parametrize("name", ["two-colours-4.bmp", "two-colours-8.bmp"])
def test_a_black_and_white_palette_is_no_bitmap(name):
    assert np.array_equal(read_picture(TRAPS / name).frames[0].pixels(), read(TRAPS / "two-colours.png"))


def test_a_gifs_delay_is_for_one_frame():
    with Image.open(io.BytesIO(rewritten(TRAPS / "one-delay.gif", ".png")[0])) as image:
        assert [frame.info["duration"] for frame in ImageSequence.Iterator(image)] == [5000, 0]


def test_a_grey_palette_is_one_channel():
    (result,) = pages(rewritten(TRAPS / "grey-palette.tif", ".tif")[0])
    assert np.array_equal(result, np.asarray(Image.open(TRAPS / "grey-palette.tif").convert("L")))


@pytest.mark.parametrize("planar", [False, True])
def test_a_second_alpha_is_copied_and_the_colours_stay_together(planar):
    pixels = np.dstack([NOISY, GREY | 1, GREY[::-1]])
    stored = np.moveaxis(pixels, 2, 0) if planar else pixels
    picture = inverted(tiff_file(stored, photometric="rgb", extrasamples=(2, 2), planarconfig=1 + planar))
    assert picture.frames[0].color == "rgb"
    (result,) = pages(written(picture, ".tif")[0])
    assert np.array_equal(np.moveaxis(result, 0, 2) if planar else result, np.dstack([255 - NOISY, pixels[..., 3:]]))
    assert written(picture, ".png")[1] == ["PNG cannot hold the TIFF's second alpha"]


def test_a_plain_pnm_may_have_a_byte_order_mark():
    assert read_picture("P2\r\n2 1\r\n9\r\n3 7\r\n".encode("utf-8-sig")).frames[0].pixels().tolist() == [[3, 7]]


def camera_exif(order, note, make=b"Canon\0"):
    """`note` makes the maker note for the place where it will stand."""
    fields = Directory({271: Tag(271, 2, len(make), make)})
    own = fields.children[EXIF] = Directory(
        {
            36864: Tag(36864, 7, 4, b"0221"),
            37380: Tag(37380, 10, 1, struct.pack(f"{order}2i", 0, 1)),
            41728: Tag(41728, 7, 1, b"\3"),
            MAKER_NOTE: Tag(MAKER_NOTE, 7, len(note(0)), note(0)),
        }
    )
    own.note_place = directories.from_block(Dialect(order).block(fields)).children[EXIF].note_place
    own.tags[MAKER_NOTE] = own.tags[MAKER_NOTE]._replace(value=note(own.note_place))
    return b"Exif\0\0" + Dialect(order).block(fields)


@pytest.mark.parametrize("order", "<>")
def test_exif_keeps_its_types_and_its_maker_note_through_a_tiff(here, order):
    def note(place):
        return struct.pack(f"{order}HHHIII", 1, 6, 2, 12, place + 18, 0) + b"A test shot\0"

    (here / "a.tif").write_bytes(rewritten(encoded(NOISY, "JPEG", exif=camera_exif(order, note)), ".tif")[0])
    (here / "b.jpg").write_bytes(rewritten(here / "a.tif", ".jpg")[0])
    assert "ignored" not in tool("tiffinfo", "a.tif")
    types = directories.from_block(read_picture(here / "b.jpg").metadata.exif).children[EXIF].tags.values()
    assert {tag.code: tag.type for tag in types} == {36864: 7, 37380: 10, 41728: 7, MAKER_NOTE: 7}
    for tags in exiftool("a.tif", "b.jpg"):
        assert (tags["MakerNotes:CanonImageType"], tags.get("ExifTool:Warning")) == ("A test shot", None)


SMALL = encoded(NOISY[::2, ::2], "JPEG", quality=90)


def shows_the_result(preview):
    return np.abs(np.asarray(Image.open(io.BytesIO(preview)), int) - (255 - CLEAN[::2, ::2])).mean() < 15


@pytest.mark.parametrize("extension", [".jpg", ".png", ".webp"])
def test_previews_in_the_metadata_are_made_anew(extension):
    xmp = b"<xmpGImg:image>%s</xmpGImg:image>" % base64.encodebytes(SMALL).replace(b"\n", b"&#xA;")
    source = encoded(NOISY, "JPEG", exif=camera_exif("<", lambda _: b"Maker\0" + SMALL), xmp=xmp)
    old, new = read_picture(source).metadata, read_picture(written(inverted(source), extension)[0]).metadata
    start = old.exif.index(SMALL)
    assert (new.exif[:start], len(new.exif)) == (old.exif[:start], len(old.exif))
    assert shows_the_result(new.exif[start:])
    assert shows_the_result(base64.b64decode(new.xmp[15:-16]))
    assert SMALL in rewritten(source, extension)[0]


def test_a_maker_note_still_finds_its_preview_after_the_photograph(here):
    def photograph(preview_at):
        def note(_):  # Olympus's PreviewImageStart and PreviewImageLength.
            return b"OLYMP\0\1\0" + struct.pack(
                "<H" + "HHII" * 2 + "I", 2, 0x88, 4, 1, preview_at, 0x89, 4, 1, len(SMALL), 0
            )

        return encoded(NOISY, "JPEG", exif=camera_exif("<", note, b"OLYMPUS\0"))

    source = photograph(len(photograph(0)) - photograph(0).index(b"II*\0")) + SMALL
    result, warnings = written(inverted(source), ".jpg")
    (here / "a.jpg").write_bytes(result)
    start = exiftool("a.jpg")[0]["MakerNotes:PreviewImageStart"]
    assert (start, warnings) == (len(result) - len(SMALL), [])
    assert shows_the_result(result[start:])


def test_a_second_view_is_copied_with_a_warning():
    source = encoded(NOISY, "MPO", save_all=True, append_images=[Image.fromarray(CLEAN)])
    result, warnings = written(inverted(source), ".jpg")
    old, new = (list(map(np.array, ImageSequence.Iterator(Image.open(io.BytesIO(data))))) for data in (source, result))
    assert np.array_equal(old[1], new[1])
    assert warnings == ["the gain map, second view or video attached to the JPEG is copied, not denoised"]


@pytest.mark.parametrize("used", [False, True])
def test_a_palette_is_grey_unless_a_coloured_entry_is_used(used):
    palette, indices = np.tile(np.arange(256, dtype="u2") * 257, (3, 1)), np.stack([GREY.clip(0, 250)] * 2)
    palette[:, 252], indices[1, 0, 0] = (65535, 0, 0), 252 if used else 0
    wanted = (palette.T >> 8)[indices] if used else indices
    result = rewritten(tiff_file(indices, photometric="palette", colormap=palette, metadata={"axes": "TYX"}), ".tif")[0]
    with tifffile.TiffFile(io.BytesIO(result)) as tiff:
        assert tiff.shaped_metadata == ({"shape": list(wanted.shape), "axes": "TYXS" if used else "TYX"},)
        assert np.array_equal(tiff.asarray(), wanted)
    (image := Image.fromarray(indices[1])).putpalette((palette.T >> 8).astype("u1").tobytes())
    assert np.array_equal(read_picture(encoded(image, "BMP")).frames[0].pixels(), wanted[1])


def test_other_numbers_in_a_maker_note_are_no_offsets():
    def photograph(number):
        return encoded(NOISY, "JPEG", exif=camera_exif("<", lambda _: b"Maker\0" + struct.pack("<I", number)))

    source = photograph(len(photograph(0)) - photograph(0).index(b"II*\0")) + SMALL
    assert read_picture(written(inverted(source), ".jpg")[0]).metadata.exif == read_picture(source).metadata.exif
