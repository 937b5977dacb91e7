"""The result's sample type."""

from dataclasses import replace

import numpy as np
import pytest
import tifffile

from denoise_cli import add_noise, neighshrink, psnr
from denoise_cli.imagefile.picture import Frame, ImageFileError
from denoise_cli.tasks.storing import Storage
from tests.command import in_process, rows
from tests.pictures import crop, read, save, stored

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize(
    ("depth", "expected"),
    [
        ("8", stored),
        ("16", lambda exact: np.rint(exact.astype(float) * 257).clip(0, 65535).astype(np.uint16)),
        ("float", lambda exact: exact),
    ],
)
def test_depth_is_taken_from_the_unrounded_result(depth, expected):
    noisy = stored(add_noise(crop(), 40))
    in_process("neighshrink", save("a.png", noisy), "-s", 40, "--depth", depth, "-o", "b.tif")
    np.testing.assert_array_equal(tifffile.imread("b.tif"), expected(neighshrink(noisy, 40)), strict=True)


def test_sigma_0_only_changes_the_depth():
    np.save("deep.npy", crop().astype(np.uint16) * 257)
    in_process("neighshrink", "deep.npy", "-s", 0, "--depth", 8, "-o", "b.png")
    np.testing.assert_array_equal(read("b.png"), crop(), strict=True)


@pytest.mark.parametrize(("depth", "unit"), [("16", 257), ("float", 1)])
def test_scores_and_extra_images_have_the_depth_too(depth, unit):
    arguments = ("--add-noise", "gaussian", "-s", 40, "--save-noisy", "--save-residual", "--report", "r.html")
    (row,) = rows("neighshrink", save("a.png", crop()), *arguments, "--depth", depth, "--format", "npy")
    result, noisy, residual = (np.load(f"a.{tag}.npy") / unit for tag in ("denoised", "noisy", "residual"))
    assert row["psnr"] == pytest.approx(psnr(crop(), result))
    inside = (noisy > 0) & (noisy < 255) & (residual > 0) & (residual < 255)
    np.testing.assert_allclose((result + residual - 128)[inside], noisy[inside], atol=0.01)


def test_add_noise_as_floats_does_not_clip():
    (row,) = rows("add-noise", save("a.png", crop()), "-s", 40, "--depth", "float", "-o", "b.npy")
    assert row["warnings"] == []
    np.testing.assert_array_equal(np.load("b.npy"), add_noise(crop(), 40))


@pytest.mark.parametrize(
    ("scale", "depth", "inside"), [(1, (), True), (1, ("--depth", "float"), False), (2, (), False)]
)
def test_floats_in_0_to_1_stay_there(scale, depth, inside):
    edges = np.kron(np.random.default_rng(0).integers(0, 2, (6, 6)), np.ones((7, 7)))
    np.save("a.npy", scale * add_noise(edges, 0.05).clip(0, 1).astype(np.float32))
    in_process("neighshrink", "a.npy", "-s", 0.2, *depth)
    result = np.load("a.denoised.npy")
    assert (result.min() >= 0 and result.max() <= scale) == inside


def test_a_result_must_be_finite_where_the_input_is():
    frame = Frame.of(np.array([[0.5, np.nan]]))
    assert Storage().store(frame, np.array([[[0.25], [np.nan]]])).samples[0, 0] == 0.25
    for source in (frame, replace(frame, samples=np.zeros((1, 2, 1), np.uint8))):
        with pytest.raises(ImageFileError, match="not finite"):
            Storage().store(source, np.full((1, 2, 1), np.nan))
    np.save("a.npy", crop() * 1e200)
    assert "not finite" in rows("neighshrink", "a.npy", "--depth", "float", code=3)[0]["error"]
