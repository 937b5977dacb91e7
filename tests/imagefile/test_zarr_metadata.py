"""What a store's metadata says is followed, and what we do not understand is refused."""

import base64
import json
import os
import struct
from pathlib import Path

import numcodecs
import numpy as np
import pytest
import zarr
from zarr.codecs.numcodecs import Delta, FixedScaleOffset, Quantize

from denoise_cli import neighshrink
from tests.batch.test_stores import FRAMES, RUN, store
from tests.command import contents, in_process, refusal, rows

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore")]
PLANE = FRAMES[0]


def edit(path, change):
    change(document := json.loads(Path(path).read_text()))
    Path(path).write_text(json.dumps(document))


@pytest.mark.parametrize(
    ("version", "separator", "change"),
    [
        (2, "/", lambda header: header.pop("dimension_separator")),
        (2, ".", lambda header: header.update(dimension_separator="/")),
        (3, "/", lambda header: header["chunk_key_encoding"]["configuration"].update(separator=".")),
        (3, "/", lambda header: header.update(chunk_key_encoding={"name": "v2"})),
    ],
)
def test_chunks_that_are_not_where_the_header_says_are_refused(version, separator, change):
    store("a.zarr", version, chunk_key_encoding={"name": "v2" if version == 2 else "default", "separator": separator})
    edit(f"a.zarr/0/{'.zarray' if version == 2 else 'zarr.json'}", change)
    assert "is not where the array's header says" in refusal(*RUN, "a.zarr", "--in-place", code=3)


def test_a_chunk_that_is_a_dead_link_is_refused_and_a_blank_array_is_read():
    store("a.zarr"), os.remove("a.zarr/0/0.0.0")
    assert rows(*RUN, "a.zarr", "--no-output")[0]["status"] == "ok"
    os.symlink("annex/key", "a.zarr/0/0.0.0")
    assert "is a dead link" in refusal(*RUN, "a.zarr", code=3)


def test_rectilinear_chunks_are_unsupported_and_not_damaged():
    zarr.create_array("a.zarr", data=PLANE)
    grid = {"name": "rectilinear", "configuration": {"kind": "inline", "chunk_shapes": [[10, 14], [24]]}}
    edit("a.zarr/zarr.json", lambda header: header.update(chunk_grid=grid))
    assert "rectilinear chunks is not supported" in refusal(*RUN, "a.zarr", code=3)


@pytest.mark.parametrize("depth", [None, "float", "8"])
@pytest.mark.parametrize(
    ("dtype", "storage"),
    [
        ("u2", {"filters": [Delta(dtype="uint16")]}),
        ("f4", {"filters": [Quantize(digits=0, dtype="float32")], "shards": (24, 24), "chunks": (12, 12)}),
        ("f4", {"filters": [FixedScaleOffset(offset=0, scale=1, dtype="float32", astype="uint16")]}),
        ("u2", {"zarr_format": 2, "filters": [numcodecs.Delta("<u2"), numcodecs.Shuffle(2)]}),
    ],
)
def test_a_result_is_read_back_exactly_whatever_the_filters(dtype, storage, depth):
    zarr.create_array("a.zarr", data=PLANE.astype(dtype), **storage)
    zarr.create_array("plain.zarr", data=zarr.open("a.zarr")[:])
    in_process(*RUN, "a.zarr", "plain.zarr", "-j", 1, *(["--depth", depth] if depth else []))
    np.testing.assert_array_equal(*(zarr.open(f"{name}.denoised.zarr")[:] for name in ("a", "plain")), strict=True)


@pytest.mark.parametrize(
    ("dtype", "storage"),
    [
        ("i2", {"attributes": {"_FillValue": -9999, "missing_value": [-9998]}}),
        (
            "f4",
            {"attributes": {"_FillValue": base64.b64encode(struct.pack("<d", -9999)).decode(), "missing_value": -9998}},
        ),
        (
            "i2",
            {
                "zarr_format": 2,
                "fill_value": -9999,
                "attributes": {"_ARRAY_DIMENSIONS": ["y", "x"], "missing_value": -9998},
            },
        ),
    ],
)
def test_declared_missing_values_stay_missing_and_touch_nothing(dtype, storage):
    samples = PLANE.astype(dtype)
    samples[3, 4], samples[9:12, 7] = -9999, -9998
    zarr.create_array("a.zarr", data=samples, **storage), in_process(*RUN, "a.zarr")
    denoised = neighshrink(np.where(samples < 0, np.nan, samples), 15, data_range=None if dtype == "f4" else 255)
    wanted = np.where(samples < 0, samples, denoised)
    assert np.abs(zarr.open("a.denoised.zarr")[:] - wanted).max() < 1
    in_process(*RUN, "a.zarr", "--depth", 16, "-o", "b.zarr")
    result = zarr.open("b.zarr")
    assert np.array_equal(result[:] == result.attrs["missing_value"], samples < 0)


def test_packed_values_keep_their_meaning_at_another_depth():
    zarr.create_array("a.zarr", data=PLANE.astype("i2"), attributes={"scale_factor": 0.1, "add_offset": 5})
    in_process("neighshrink", "-s", 0, "a.zarr", "--depth", 16)
    result = zarr.open("a.denoised.zarr")
    assert result[:] * result.attrs["scale_factor"] + result.attrs["add_offset"] == pytest.approx(0.1 * PLANE + 5)


def test_strip_takes_names_from_the_attributes_and_the_xml():
    zarr.open_group("a.zarr", mode="w", zarr_format=2).attrs.update({"bioformats2raw.layout": 3, "patient": "private"})
    store("a.zarr/0").attrs["omero"] = {"name": "private", "channels": [{"label": "private", "color": "00FF00"}]}
    Path("a.zarr/OME").mkdir(), Path("a.zarr/notes.txt").write_text("private")
    Path("a.zarr/OME/METADATA.ome.xml").write_text(
        '<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06"><Experimenter ID="E:0" LastName="private"/>'
        '<Image ID="I:0" Name="private"><Description>private</Description>'
        '<Pixels Type="uint16" SignificantBits="12" PhysicalSizeX="0.5"><MetadataOnly/></Pixels></Image></OME>'
    )
    zarr.consolidate_metadata("a.zarr"), in_process(*RUN, "a.zarr", "--strip", "--depth", "float")
    result = contents("a.denoised.zarr")
    assert not [name for name, content in result.items() if b"private" in content]
    assert b'<Pixels Type="float" PhysicalSizeX="0.5">' in result["OME/METADATA.ome.xml"]
    image = zarr.open_group("a.denoised.zarr")["0"]
    assert [axis["name"] for axis in image.attrs["multiscales"][0]["axes"]] == list("tyx")
    assert (image.attrs["omero"], image["0"].dtype) == ({"channels": [{"color": "00FF00"}]}, "f4")


def test_axes_in_coordinate_systems_and_levels_in_groups_of_their_own():
    group = zarr.open_group("a.zarr", mode="w")
    for number in range(2):
        group.create_group(f"scale{number}").create_array("image", data=FRAMES[:, :: 2**number, :: 2**number])
    axes = [{"name": "c", "type": "channel"}, *({"name": name, "type": "space"} for name in "yx")]
    datasets = [{"path": f"scale{number}/image"} for number in range(2)]
    systems = [{"name": "physical", "axes": axes}]
    group.attrs["ome"] = {"version": "0.6", "multiscales": [{"coordinateSystems": systems, "datasets": datasets}]}
    (row,) = rows("auto", "a.zarr", "--effort", "fast", "-s", 15)
    assert (row["stack"], row["warnings"]) == (None, [])


def test_a_pyramid_follows_its_declared_factors():
    samples = np.float32(np.arange(10)[:, None, None] * 1000 + np.zeros((30, 30)))
    group = store("a.zarr", data=samples)
    group.create_array("1", shape=(3, 10, 10), dtype="f4")
    (described,) = group.attrs["multiscales"]
    described["datasets"].append({"path": "1", "coordinateTransformations": [{"type": "scale", "scale": [3, 3, 3]}]})
    group.attrs["multiscales"] = [described]
    in_process("neighshrink", "-s", 0, "a.zarr")
    assert zarr.open("a.denoised.zarr/1")[:, 0, 0].tolist() == [1000, 4000, 7000]
