"""`auto_array` and `measure_noise`, and the pieces that a stack is cut into."""

import math
from dataclasses import FrozenInstanceError
from itertools import pairwise

import dask.array
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from denoise_cli import add_noise, auto, auto_array, auto_stack, measure_noise
from denoise_cli.planes.blocks import Division
from tests.pictures import SAMPLES, crop, read, time_lapse

pytestmark = pytest.mark.filterwarnings("error")


@given(st.integers(1, 300), st.sampled_from([(9, 9), (2048, 2048), (3000, 5000, 3), (1, 10**7)]), st.booleans())
def test_the_pieces_cover_everything_once_and_stay_small(count, shape, joined):
    division = Division(count, shape, joined, in_areas=True)
    spans = [span for group in division.groups() for span in division.tasks(group)]
    assert [index for span in spans for index in span] == list(range(count))
    assert sum(math.prod(block.area.shape) for block in division.blocks) == shape[0] * shape[1]
    assert max(map(len, division.windows)) * max(math.prod(block.wider.shape) for block in division.blocks) <= 1 << 25
    assert sum(map(len, division.windows)) <= 1.5 * count
    assert all(0 <= first.stop - second.start <= 2 for first, second in pairwise(division.windows))
    assert all(set(span) <= set(division.piece(span).reach) for span in spans)


def test_pictures_and_stacks_come_out_as_from_the_plain_functions():
    picture, frames = add_noise(crop("astronaut"), 10), time_lapse(14)[1]
    assert np.array_equal(auto_array(picture, "YXS"), auto(picture))
    assert np.array_equal(auto_array(frames, "ZYX", effort="fast"), auto_stack(frames, effort="fast"))


@settings(max_examples=8)
@given(st.permutations("TZCSYX"), st.booleans())
def test_any_order_of_axes(letters, lazily):
    array = np.random.default_rng(0).normal(100, 10, (2, 3, 2, 3, 16, 18)).astype(np.float32)
    order = ["TZCSYX".index(letter) for letter in letters]
    given = dask.array.from_array(array.transpose(order), 5) if lazily else array.transpose(order)
    result = np.asarray(auto_array(given, "".join(letters), 10, effort="fast")).transpose(np.argsort(order))
    for time, channel in np.ndindex(2, 2):  # Depth is the longer axis.
        wanted = auto_stack(np.moveaxis(array[time, :, channel], 1, -1), 10, effort="fast")
        assert np.array_equal(np.moveaxis(result[time, :, channel], 1, -1), wanted)


@pytest.fixture(scope="module")
def long_stack():
    frames = time_lapse(75, 40)[1]
    frames[:, :3] = 0
    return frames, auto_stack(frames, effort="fast")


@pytest.mark.parametrize("chunks", [1000, (1, 40, 40), (5, 7, 33), ((70, 1, 4), (1, 39), (40,))])
def test_a_dask_array_gives_the_same_samples_in_its_own_chunks(chunks, long_stack):
    frames, in_memory = long_stack
    lazy = dask.array.from_array(frames, chunks)
    result = auto_array(lazy, "TYX", effort="fast")
    assert (result.chunks, result.dtype) == (lazy.chunks, np.float32)
    assert np.array_equal(result[52:70].compute(), in_memory[52:70])


def test_nothing_is_read_until_it_is_needed_and_then_only_a_part():
    frames, asked = time_lapse(400, 16)[1], []

    def read_frame(block_id):
        asked.append(block_id[0])
        return frames[block_id[0]][None]

    lazy = dask.array.map_blocks(read_frame, chunks=((1,) * 400, (16,), (16,)), meta=frames[:0])
    result = auto_array(lazy, "TYX", effort="fast")
    assert not asked
    result[0].compute()
    assert len(asked) < 80


@pytest.mark.parametrize(("axes", "stack"), [("YX", "auto"), ("TYX", "apart"), ("TYX", "auto")])
def test_the_blocks_of_large_planes_leave_no_seam(axes, stack, monkeypatch, request):
    frames = time_lapse(2, 256)[1]
    whole = auto_stack(frames, stack=stack) if axes == "TYX" else auto(frames := frames[0])
    request.getfixturevalue("small_blocks")
    result = auto_array(frames, axes, stack=stack)
    assert 0 < np.abs(result - whole).max() < 0.25 * 15
    assert np.array_equal(auto_array(dask.array.from_array(frames, 50), axes, stack=stack).compute(), result)


@pytest.mark.parametrize(
    ("shape", "axes", "right"),
    [
        ((4, 9, 9), "YX", "TYX"),
        ((4, 9, 9), "tyx", "TYX"),
        ((9, 9, 3), "YYX", "YXS"),
        ((4, 9, 9), "TZX", "TYX"),
        ((2, 9, 9, 4), "TYXS", "TZYX"),
        ((9, 9), 25, "YX"),
        ((9,), "X", "TYX"),
        ((0, 9), "YX", "TYX"),
    ],
)
def test_bad_axes_show_a_right_call(shape, axes, right):
    with pytest.raises(ValueError, match=rf'auto_array\(array, "{right}"\)'):
        auto_array(np.zeros(shape), axes)


def test_the_map_follows_shot_noise_and_cannot_be_changed():
    clean = read(SAMPLES / "camera.png")[:250] / 2 + 5
    noisy = np.random.default_rng(0).poisson(clean).astype(np.float32)
    noisy[:8, :8], noisy[40::50, 40::50] = np.nan, 900
    noise = measure_noise(noisy)
    assert (noise.kind, noise.removed, noise.levels.shape) == ("shot", ("specks",), (32, 64))
    true = np.sqrt(clean[:248].reshape(31, 8, 64, 8).mean(axis=(1, 3)))
    assert np.nanquantile(np.abs(noise.levels[:31] / true - 1), 0.95) < 0.1
    assert np.isnan(noise.levels[0, 0])
    with pytest.raises(FrozenInstanceError):
        noise.sigma = 0
    assert not noise.levels.flags.writeable
