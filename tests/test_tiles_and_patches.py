import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from denoise_cli.auto.ridge.groups import Scatter, patch_table
from denoise_cli.auto.ridge.inverse import invert_in_place
from denoise_cli.planes.patches import sum_over_patches
from denoise_cli.planes.tiling import map_tiles, overwrite_tiles, tiles, with_margin
from denoise_cli.runtime.parallel import execution

SIDES = st.integers(1, 40)


@given(SIDES, SIDES, SIDES, st.integers(0, 50))
def test_a_tile_is_a_piece_of_the_mirrored_plane(height, width, size, margin):
    plane = np.arange(height * width, dtype=np.float32).reshape(height, width)
    padded = np.pad(plane, margin, "symmetric")
    for tile in tiles(plane.shape, (size, size)):
        piece = padded[
            tile.rows.start : tile.rows.stop + 2 * margin, tile.columns.start : tile.columns.stop + 2 * margin
        ]
        assert np.array_equal(with_margin(plane, tile, margin), piece)
    for planes in plane, np.stack([plane, -plane]):
        assert np.array_equal(map_tiles(lambda t: t[1:-1, 1:-1], planes, size=(size, size), margin=1), planes)


def test_planes_that_share_a_queue_keep_their_own_inputs(monkeypatch):
    monkeypatch.setattr("denoise_cli.planes.tiling.WORTH_THREADS", 0)
    first, second = np.random.default_rng(0).random((2, 3, 15, 21), np.float32)
    with execution(3):
        result = map_tiles(lambda a, b: (a - b)[2:-2, 2:-2], first, second, size=(8, 16), margin=2)
    assert np.array_equal(result, first - second)


@given(SIDES, SIDES, st.integers(3, 40), st.integers(0, 12), st.sampled_from([1, 3]))
def test_tiles_overwritten_in_place_see_only_the_old_plane(height, width, size, margin, threads):
    before = np.arange(height * width, dtype=np.float32).reshape(height, width)
    plane = before.copy()

    def negated(tile):
        untouched = np.array_equal(with_margin(plane, tile, margin), with_margin(before, tile, margin))
        return -plane[tile.rows, tile.columns] if untouched else plane[tile.rows, tile.columns] * np.nan

    with execution(threads):
        overwrite_tiles(plane, negated, (size, size), margin)
    assert np.array_equal(plane, -before)


def test_patches_taken_from_anywhere_add_up_where_they_came_from():
    rng = np.random.default_rng(0)
    plane, rows, columns = rng.random((12, 9), np.float32), rng.integers(0, 9, (20, 5)), rng.integers(0, 6, (20, 5))
    covers, starts = np.zeros((12, 9)), np.zeros((9, 6))
    for y, x in zip(rows.flat, columns.flat, strict=True):
        covers[y : y + 4, x : x + 4] += 1
        starts[y, x] += 1
    scatter, patches = Scatter(rows, columns, 4, plane.shape), patch_table(plane, 4)[columns * 12 + rows]
    assert np.allclose(scatter.to_pixels(patches.view(np.float32)), covers * plane)
    factors = np.arange(6, dtype=np.float32).reshape(2, 3)
    assert np.array_equal(scatter.to_corners(np.tile(factors, (20, 5, 1, 1))), np.multiply.outer(factors, starts))


@pytest.mark.parametrize(("shape", "size"), [((20, 17), 5), ((3, 3), 2), ((90, 270), 8), ((50, 280), 16)])
def test_changed_patches_add_up_where_they_came_from(shape, size):
    tile = np.random.default_rng(0).random(shape, np.float32)
    expected = np.zeros(shape)
    for y, x in np.ndindex(shape[0] - size + 1, shape[1] - size + 1):
        patch = tile[y : y + size, x : x + size]
        expected[y : y + size, x : x + size] += patch * patch[0, 1]
    total = sum_over_patches(lambda patches: np.multiply(patches, patches[:, [1]], out=patches), tile, size)
    assert np.allclose(total, expected[size - 1 : 1 - size, size - 1 : 1 - size])


@pytest.mark.parametrize("size", [1, 7, 11, 32, 48, 64])
def test_the_batched_inverse_equals_numpys(size):
    factors = np.random.default_rng(0).standard_normal((9, size, 2 * size))
    matrices = factors @ factors.swapaxes(1, 2) / size
    inverted = matrices.astype(np.float32)
    invert_in_place(inverted)
    assert np.allclose(inverted, np.linalg.inv(matrices), atol=1e-4)
