import gc
import os
import pkgutil
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import pytest
from hypothesis import settings

import denoise_cli
from denoise_cli.__main__ import keep_freed_memory

# As the command does. Both save time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
keep_freed_memory()
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


def pytest_collection_finish():
    # A module that was first imported while a test patched a constant would keep the patched value for all later tests.
    for module in pkgutil.walk_packages(denoise_cli.__path__, "denoise_cli.", onerror=lambda _: None):
        with suppress(ModuleNotFoundError):  # It needs an extra that is not installed.
            import_module(module.name)
    gc.freeze()  # Spares the tests a search of every module for garbage.


@pytest.fixture(scope="session")
def data():
    """The folder of public test images, which is not part of the project."""
    folder = os.environ.get("DENOISE_TEST_DATA")
    if not folder:
        pytest.skip("DENOISE_TEST_DATA does not name the folder of public test images")
    return Path(folder)


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def small_blocks(monkeypatch):
    """Planes of more than 160x160 are cut into blocks, as those of many megapixels are."""
    monkeypatch.setattr("denoise_cli.planes.blocks.WINDOW_SAMPLES", 4 * 160 * 160)
    monkeypatch.setattr("denoise_cli.planes.blocks.BLOCK_SIDE", 128)


@pytest.fixture
def encoded_again(monkeypatch):
    """`--sigma 0` goes through the writers, where a file in which no sample changes would be copied."""
    monkeypatch.setattr("denoise_cli.tasks.frames.differ", lambda *_: True)
