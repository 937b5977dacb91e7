import pytest

from tests.browser import PROGRAMS, chromium


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    if not all(PROGRAMS):
        pytest.skip("needs chromium and chromedriver on PATH")
    with chromium(tmp_path_factory.mktemp("profile")) as chrome:
        yield chrome


@pytest.fixture
def browser(started):
    yield started
    assert started.get_log("browser") == []
