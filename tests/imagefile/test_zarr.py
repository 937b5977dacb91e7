"""Zarr stores. The `ome-zarr` package writes the images and reads the results."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from ome_zarr.format import FormatV04, FormatV05
from ome_zarr.io import parse_url
from ome_zarr.reader import Reader
from ome_zarr.writer import write_multiscale, write_multiscale_labels, write_plate_metadata, write_well_metadata

from denoise_cli import auto_array
from tests.command import contents, in_process, refusal, rows, start, wait_for
from tests.pictures import crop, read, save, time_lapse

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore")]
FAST = ("auto", "--effort", "fast")
VERSIONS = {"0.4": (FormatV04(), 2), "0.5": (FormatV05(), 3)}
CLEAN, FRAMES = time_lapse(14, 45)
IMAGE = np.stack([FRAMES, 2 * FRAMES[:, ::-1]], axis=1)


def pyramid(array):
    return [array[..., :: 2**level, :: 2**level] for level in range(3)]


def written(group, version, array=IMAGE, axes="tcyx", **storage):
    write_multiscale(pyramid(array), group, fmt=VERSIONS[version][0], axes=list(axes), storage_options=storage or None)


def ome_store(version, name="a.ome.zarr", **storage):
    root = zarr.open_group(name, mode="w", zarr_format=VERSIONS[version][1])
    written(root, version, **storage)
    window = {"min": 0, "max": 65535, "start": 0, "end": 1028}
    omero = {
        "omero": {"channels": [{"label": label, "color": "FFFFFF", "window": window} for label in ("DAPI", "GFP")]}
    }
    root.attrs.update(omero if version == "0.4" else {"ome": zarr.open_group(name).attrs["ome"] | omero})
    write_multiscale_labels(pyramid(IMAGE % 5), root, name="cells", fmt=VERSIONS[version][0], axes=list("tcyx"))
    root.create_group("tables").create_array("areas", data=np.eye(30))
    return name


def nodes(name):
    return list(Reader(parse_url(name))())


def is_remade(name):
    return name[0].isdigit() or name[:2] in ("s0", "s1", "s2")


@pytest.mark.parametrize(
    ("version", "storage"),
    [("0.4", {"chunks": (5, 1, 16, 16)}), ("0.5", {"chunks": (1, 1, 8, 8), "shards": (7, 2, 16, 16)})],
)
def test_an_image_keeps_all_but_its_noise_and_gets_a_new_pyramid(version, storage):
    (row,) = rows(*FAST, ome_store(version, **storage))
    assert (row["output"], row["frames"], row["stack"]) == ("a.ome.denoised.zarr", 28, "together")
    assert "copied labels/cells, tables unchanged" in row["warnings"][0]
    before, after = contents("a.ome.zarr"), contents(row["output"])
    assert set(before) == set(after)
    assert all(
        is_remade(name) and Path(name).name.replace(".", "").isdigit() for name in before if before[name] != after[name]
    )
    image = nodes(row["output"])[0]
    full, half, quarter = (np.asarray(level) for level in image.data)
    assert image.metadata["channel_names"] == ["DAPI", "GFP"]
    assert np.array_equal(full, np.rint(auto_array(IMAGE, "TCYX", effort="fast")))
    for larger, smaller, side in ((full, half, 22), (half, quarter, 11)):
        means = larger[..., : 2 * side, : 2 * side].reshape(14, 2, side, 2, side, 2).mean(axis=(3, 5))
        assert np.array_equal(smaller[..., :side, :side], np.rint(means))
        assert np.array_equal(smaller[..., -1, -1], larger[..., -1, -1])


@pytest.mark.parametrize("version", VERSIONS)
def test_a_plates_fields_are_each_a_picture(version):
    format, number = VERSIONS[version]
    root, fields = (
        zarr.open_group("plate.zarr", mode="w", zarr_format=number),
        {"A/1/0": FRAMES[0], "A/1/1": FRAMES[1] * 9},
    )
    write_plate_metadata(root, ["A"], ["1"], ["A/1"], fmt=format)
    write_well_metadata(root.require_group("A").require_group("1"), ["0", "1"], fmt=format)
    for path, field in fields.items():
        written(root.require_group(path), version, field, "yx")
    assert rows(*FAST, "plate.zarr", "-o", "out.zarr")[0]["stack"] is None
    for path, field in fields.items():
        assert np.array_equal(nodes(f"out.zarr/{path}")[0].data[0], np.rint(auto_array(field, "YX", effort="fast")))


@pytest.mark.parametrize(
    ("array", "axes", "options"),
    [
        (FRAMES[0], "YX", {"zarr_format": 2}),
        (FRAMES.astype(">f4"), "TYX", {"zarr_format": 2, "order": "F", "chunks": (14, 8, 8)}),
        (FRAMES[:3].transpose(1, 2, 0), "YXS", {}),
        (FRAMES.transpose(1, 2, 0), "YXT", {"dimension_names": ("y", "x", "time"), "chunks": (9, 20, 5)}),
        (FRAMES[:5], "CYX", {"dimension_names": ("c", "y", "x")}),
    ],
)
def test_a_plain_array(array, axes, options):
    zarr.create_array("a.zarr", data=array, attributes={"note": "kept"}, **options)
    in_process(*FAST, "a.zarr/", "-o", "out/")
    result, wanted = zarr.open_array("out/a.zarr"), auto_array(array, axes, effort="fast")
    assert result.metadata == zarr.open_array("a.zarr").metadata
    assert np.array_equal(result[:], wanted if array.dtype.kind == "f" else np.rint(wanted))


@pytest.mark.parametrize(("count", "method"), [(1, "auto"), (2, "auto"), (2, "overcomplete-avg")])
def test_large_planes_go_block_by_block(count, method, request):
    frames = time_lapse(count, 256)[1]
    zarr.create_array("a.zarr", data=frames, chunks=(1, 50, 60))
    in_process(method, "a.zarr", "-o", "whole.zarr")
    request.getfixturevalue("small_blocks")
    limit = ("--max-pixels", 200 * 200)
    in_process(method, "a.zarr", "-o", "blocks.zarr", "--save-residual", "--report", "r.html", "--max-pixels", 256**2)
    whole, blocks, residual = (
        zarr.open_array(f"{name}.zarr")[:].astype(int) for name in ("whole", "blocks", "blocks.residual")
    )
    assert np.abs(whole - blocks).max() <= 0.25 * 15
    assert np.array_equal(blocks + residual - 2**15, frames)
    assert "needs a whole plane" in refusal(method, "a.zarr", "-o", "a.tif", *limit, code=3)


@pytest.mark.parametrize("in_blocks", [False, True])
def test_chunks_that_run_along_time_are_each_decoded_once(in_blocks, monkeypatch, request):
    frames, asked, select = time_lapse(30, 256)[1], [], zarr.Array.__getitem__
    zarr.create_array("a.zarr", data=frames, chunks=(20, 50, 60), dimension_names=("t", "y", "x"))
    monkeypatch.setattr("denoise_cli.imagefile.formats.zarr.slab.IN_MEMORY", 300_000)
    monkeypatch.setattr(zarr.Array, "__getitem__", lambda *at: asked.append((found := select(*at)).size) or found)
    if in_blocks:
        request.getfixturevalue("small_blocks")
    in_process("neighshrink", "a.zarr", "--sigma", 0, "-o", "b.tif", "-j", 1)
    assert frames.size <= sum(asked) <= frames.size * (4 if in_blocks else 1)  # Blocks overlap.
    assert max(asked) * 2 <= 300_000
    assert np.array_equal(tifffile.imread("b.tif"), frames)


def test_a_group_of_several_arrays_needs_a_layer():
    root = zarr.open_group("a.zarr", mode="w")
    for name in ("raw", "mask"):
        root.create_array(name, data=FRAMES[0])
    assert "denoised raw; copied mask" in rows("neighshrink", "a.zarr")[0]["warnings"][0]
    root.create_array("other", data=FRAMES[1])
    assert "name it with --layer" in refusal("neighshrink", "a.zarr", code=3)
    in_process("neighshrink", "a.zarr", "--layer", "other")
    assert [np.array_equal(zarr.open_group("a.denoised.zarr")[n][:], root[n][:]) for n in ("raw", "other")] == [
        True,
        False,
    ]


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize(("depth", "dtype", "end"), [("float", "f4", 1028), ("8", "u1", 4)])
def test_another_depth(version, depth, dtype, end):
    zarr.consolidate_metadata(ome_store(version))
    in_process("neighshrink", "a.ome.zarr", "-s", 0, "--depth", depth, "-o", "b.zarr")
    image = nodes("b.zarr")[0]
    assert {level.dtype for level in image.data} == {np.dtype(dtype)}
    assert image.metadata["contrast_limits"][0] == [0, end]
    assert np.array_equal(image.data[0], IMAGE if depth == "float" else np.rint(IMAGE / 257))


def test_to_and_from_other_formats_with_the_axes():
    tifffile.imwrite("a.tif", np.stack([IMAGE[:3]] * 4), imagej=True, metadata={"axes": "TZCYX"})
    in_process("neighshrink", "a.tif", "-s", 0, "-o", "a.zarr")
    image = nodes("a.zarr")[0]
    assert [axis["name"] for axis in image.metadata["axes"]] == list("tczyx")
    assert np.array_equal(image.data[0], tifffile.imread("a.tif").swapaxes(1, 2))
    assert not in_process("neighshrink", "a.zarr", "-s", 0, "-o", "b.tif").stderr
    with tifffile.TiffFile("b.tif") as tiff:
        assert (tiff.series[0].axes, tiff.asarray().tolist()) == ("TCZYX", np.asarray(image.data[0]).tolist())
    in_process("neighshrink", save("c.png", np.tile(crop("astronaut"), (1, 9, 1))), "-s", 0, "--format", "zarr")
    full, half = nodes("c.denoised.zarr")[0].data
    assert (np.moveaxis(np.asarray(full), 0, -1).tolist(), half.shape) == (read("c.png").tolist(), (3, 32, 288))
    assert "cannot be piped" in refusal("neighshrink", "a.zarr", "-o", "-", code=3)


def test_a_store_is_one_picture_in_a_folder_and_can_be_scored_resumed_and_replaced():
    def statuses(*options):
        return [row["status"] for row in rows(*FAST, "in", "-r", "-j", 1, *options)]

    zarr.create_array("in/a.zarr", data=FRAMES[:5]), save("in/b.png")
    assert (statuses("--resume"), statuses("--resume"), statuses("--skip-existing")) == (
        ["ok"] * 2,
        *[["skipped"] * 2] * 2,
    )
    zarr.open_array("in/a.zarr")[0, 0, 0] += 1
    assert statuses("--resume") == ["ok", "skipped"]
    zarr.create_array("clean.zarr", data=CLEAN.astype("u2"))
    before, after = (rows("compare", "clean.zarr", f"{name}/a.zarr")[0]["psnr"] for name in ("in", "in.denoised"))
    assert after > before + 7
    assert (statuses("--in-place", "--resume"), statuses("--in-place", "--resume")) == (["ok"] * 2, ["skipped"] * 2)
    assert contents("in/a.zarr") == contents("in.denoised/a.zarr")
    assert sorted(os.listdir("in")) == [".denoise-journal", "a.zarr", "b.png"]


def test_nothing_is_lost_to_a_store():
    ome_store("0.5"), save("precious.zarr/photo.png")
    assert "allow it with --in-place" in refusal(*FAST, "a.ome.zarr", "-o", "a.ome.zarr")
    assert "inside the store" in refusal(*FAST, "a.ome.zarr", "-o", "a.ome.zarr/labels/b.zarr")
    assert "inside the store" in refusal(*FAST, "a.ome.zarr/labels/cells", "-o", "a.ome.zarr")
    assert "it is a folder" in refusal(*FAST, "a.ome.zarr", "-o", "precious.zarr", code=3)
    assert "name it with --layer" in refusal(*FAST, "a.ome.zarr/labels/cells", "-o", "b.zarr", code=3)
    assert "only local paths" in refusal(*FAST, "s3://bucket/a.zarr")


@pytest.mark.parametrize(
    ("name", "change", "said"),
    [
        ("zarr.json", lambda text: text[:50], "damaged Zarr"),
        ("zarr.json", lambda text: text.replace(b'"path": "', b'"path": "../'), "has no array"),
        ("*0/zarr.json", lambda text: text.replace(b'"bytes"', b'"novel"'), "codec that is not installed"),
        ("*0/c/0/0/0/0", lambda chunk: chunk[:20], "damaged Zarr"),
    ],
)
def test_a_damaged_store_fails_in_one_line(name, change, said):
    (path,) = Path(ome_store("0.5")).glob(name)
    path.write_bytes(change(path.read_bytes()))
    assert said in refusal(*FAST, "a.ome.zarr", code=3)


def test_a_killed_run_leaves_nothing_that_opens():
    zarr.create_array("a.zarr", data=time_lapse(8, 128)[1], chunks=(1, 4, 8))
    process = start("neighshrink", "a.zarr", "-s", 0)
    wait_for(lambda: list(Path().glob(".denoise-*/c")))
    process.kill(), process.communicate()
    (left,) = set(os.listdir()) - {"a.zarr"}
    assert left.startswith(".")
    assert not list(Path(left).rglob("zarr.json"))
    assert json.loads(Path("a.zarr/zarr.json").read_text())["shape"] == [8, 128, 128]
