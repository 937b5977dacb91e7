import os
import signal

import numpy as np
import psutil
import pytest

from denoise_cli.runtime.forking import CAN_FORK, forked

pytestmark = pytest.mark.skipif(not CAN_FORK, reason="only Linux forks")

SHAPES = [(2, 1 + number % 5) for number in range(40)]


@pytest.fixture(autouse=True)
def nothing_is_left_behind():
    before = psutil.Process().num_fds(), set(psutil.Process().children())
    yield
    assert (psutil.Process().num_fds(), set(psutil.Process().children())) == before


def makers(on_each=lambda number: None):
    """The process that made each result, after checking that they all came, whole and in order."""

    def work(number):
        on_each(number)
        return np.tile(np.float32([[number], [os.getpid()]]), SHAPES[number][1])

    results = list(forked(work, range(len(SHAPES)), 3, SHAPES))
    assert [result[0].tolist() for result in results] == [[n] * width for n, (_, width) in enumerate(SHAPES)]
    return [int(result[1, 0]) for result in results]


def test_the_copies_do_the_work():
    assert os.getpid() not in makers()


def test_what_a_killed_copy_leaves_is_done_here():
    here = os.getpid()
    pids = makers(lambda number: number == 20 and os.getpid() != here and os.kill(os.getpid(), signal.SIGKILL))
    assert pids[0] != here
    assert set(pids[20:]) == {here}


def test_the_work_is_done_here_when_no_process_can_start(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    assert set(makers()) == {os.getpid()}


@pytest.mark.parametrize("error", [MemoryError, OSError])
def test_an_error_in_the_work_is_raised_here(error):
    def fail(number):
        if number == 20:
            raise error("at twenty")

    with pytest.raises(error, match="at twenty"):
        makers(fail)
