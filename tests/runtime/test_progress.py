from itertools import accumulate

import numpy as np
import pytest

from denoise_cli.planes.tiling import map_tiles
from denoise_cli.runtime.parallel import execution
from denoise_cli.runtime.progress import equal_parts


def pass_of_four_tiles():
    map_tiles(lambda tile: tile, np.zeros((4, 4)), size=(2, 2), margin=0)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("passes", [1, 2, 9])
def test_every_tile_moves_the_bar_and_no_number_of_passes_fills_it(threads, passes, monkeypatch):
    monkeypatch.setattr("denoise_cli.planes.tiling.WORTH_THREADS", 0)
    shares = []
    with execution(threads, shares.append):
        for _ in range(passes):
            pass_of_four_tiles()
        assert len(shares) == 4 * passes
        assert min(shares) > 0
        assert 0.5 < sum(shares) < 1
    assert sum(shares) == pytest.approx(1)


def test_nested_loops_share_the_bar_equally():
    shares, starts = [], []
    with execution(1, shares.append):
        for _ in equal_parts("ab"):
            for _ in equal_parts("xyz"):
                starts.append(sum(shares))
                pass_of_four_tiles()
    assert starts == pytest.approx(np.arange(6) / 6)
    assert max(accumulate(shares)) == pytest.approx(1)


def test_work_that_fails_is_not_counted_as_done():
    shares = []
    with pytest.raises(ZeroDivisionError), execution(1, shares.append):
        for divisor in equal_parts([1, 0]):
            assert 1 / divisor
    assert shares == [0.5]
