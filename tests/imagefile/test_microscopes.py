"""CZI, ND2 and LIF. The real files are compared with what their libraries read, and CZI is also built here."""

import struct
from pathlib import Path

import czifile
import imagecodecs
import liffile
import nd2
import numpy as np
import pytest
import tifffile
import zarr

from denoise_cli.imagefile.files import read_picture
from tests.command import in_process, refusal, rows
from tests.pictures import time_lapse

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore")]
SAME = ("neighshrink", "-s", 0)
SCENES = time_lapse(4, 24)[1].reshape(2, 2, 24, 24)


def described(path):
    images = tifffile.xml2dict(tifffile.tiffcomment(path))["OME"]["Image"]
    return [image["Pixels"] for image in (images if isinstance(images, list) else [images])]


def czi(compression):
    """Two scenes of two time points, each in two tiles, and a level of a pyramid."""

    def segment(name, body):
        return struct.pack("<16sqq", name, len(body), len(body)) + body

    blocks, entries = b"", []
    for scene, time, left, step in [*((s, t, x, 1) for s in (0, 1) for t in (0, 1) for x in (0, 12)), (0, 0, 0, 2)]:
        tile = np.ascontiguousarray(SCENES[scene, time, ::step, left : left + 12 : step])
        spans = {
            b"X": (left + 99 * scene, 12),
            b"Y": (-5, 24),
            b"T": (time, 1),
            b"S": (scene, 1),
            b"M": (left // 12, 1),
        }
        entry = struct.pack("<2siqiiBB4si", b"DV", 1, 544 + len(blocks), 0, compression, step - 1, 0, b"", len(spans))
        entry += b"".join(struct.pack("<4siifi", name, at, n, 0, -(-n // step)) for name, (at, n) in spans.items())
        planar = b"\3\1\1" + imagecodecs.zstd_encode(tile.view("u1").reshape(-1, 2).T.tobytes())
        data = {0: tile.tobytes(), 5: imagecodecs.zstd_encode(tile), 6: planar}.get(compression, b"")
        blocks += segment(b"ZISRAWSUBBLOCK", (struct.pack("<iiq", 0, 0, len(data)) + entry).ljust(256, b"\0") + data)
        entries.append(entry)
    header = struct.pack("<4i32xiqqiq", 1, 0, 0, 0, 0, 544 + len(blocks), 0, 0, 0).ljust(512, b"\0")
    directory = segment(b"ZISRAWDIRECTORY", struct.pack("<i124x", len(entries)) + b"".join(entries))
    Path("a.czi").write_bytes(segment(b"ZISRAWFILE", header) + blocks + directory)
    return "a.czi"


@pytest.mark.parametrize("compression", [0, 5, 6])
def test_each_scene_of_a_czi_is_a_series_of_whole_planes(compression):
    (row,) = rows(*SAME, czi(compression), "--max-pixels", 24 * 24)
    assert (row["output"], read_picture(Path("a.czi"), 24 * 24).is_lazy) == ("a.denoised.ome.tif", True)
    with tifffile.TiffFile(row["output"]) as tiff:
        assert [(own.axes, own.asarray().tolist()) for own in tiff.series] == [
            ("TYX", each) for each in SCENES.tolist()
        ]
    assert [row["name"] for row in rows("neighshrink", ".", "--no-output")] == ["a.czi"]


def test_what_cannot_be_read_or_replaced_is_named():
    assert "CZI with compression 7 is not supported" in refusal(*SAME, czi(7), code=3)
    assert "CZI is only read" in refusal(*SAME, czi(0), "--in-place", code=3)


def test_a_real_czi(data):
    in_process(*SAME, path := data / "instruments/zeiss.czi", "-o", "a.ome.tif")
    (pixels,) = described("a.ome.tif")
    assert np.array_equal(tifffile.imread("a.ome.tif"), czifile.imread(path).squeeze())
    assert [pixels[f"PhysicalSize{axis}"] for axis in "XYZ"] == [0.25, 0.25, 1]
    assert [channel["Name"] for channel in pixels["Channel"]] == ["top", "bottom"]


def test_a_real_nd2(data):
    in_process(*SAME, path := data / "instruments/nikon.nd2", "-o", "a.zarr")
    said = zarr.open("a.zarr").attrs["ome"]
    assert np.array_equal(zarr.open("a.zarr/0")[:].swapaxes(1, 2), nd2.imread(path))
    scale = said["multiscales"][0]["datasets"][0]["coordinateTransformations"][0]["scale"]
    assert scale == pytest.approx([10.65, 1, 0.5, 0.1678, 0.1678], rel=1e-3)
    assert [channel["label"] for channel in said["omero"]["channels"]] == ["5-FAM/pH 9.0", "FM 4-64/2% CHAPS"]


def test_a_real_lif_whose_planes_are_xz(data):
    in_process(*SAME, path := data / "instruments/leica.lif", "-o", "a.ome.tif")
    with liffile.LifFile(path) as lif, tifffile.TiffFile("a.ome.tif") as tiff:
        assert [(own.name, own.axes) for own in tiff.series] == [("xzt", "TCYX"), ("xzy", "CZYX"), ("xz", "CYX")]
        for image, series in zip(lif.images, tiff.series, strict=True):
            assert np.array_equal(series.asarray(), image.asarray().swapaxes(0, int(series.name == "xzy")))
    over_time, over_y, _ = described("a.ome.tif")
    assert (over_time["TimeIncrement"], over_y["PhysicalSizeZ"]) == pytest.approx((0.53, 0.229), abs=1e-3)
    assert [channel["Name"] for channel in over_y["Channel"]] == ["Leica/FITC", "Leica/TRITC"]


@pytest.mark.parametrize("name", ["zeiss.czi", "nikon.nd2", "leica.lif", "map.mrc", "diffusion-b0.nii.gz"])
@pytest.mark.parametrize("share", [0.002, 0.1, 0.5, 0.9])
def test_a_cut_file_gets_one_line(data, name, share):
    whole = (data / "instruments" / name).read_bytes()
    Path(name).write_bytes(whole[: int(share * len(whole))])
    assert "damaged" in refusal(*SAME, name, code=3)
