import pytest

from denoise_cli import add_noise
from tests.command import contents, denoise
from tests.pictures import crop, save, stored

COUNT = 16


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """Enough work to be interrupted."""
    root = tmp_path_factory.mktemp("in")
    for seed in range(COUNT):
        save(root / f"{seed:02}.png", stored(add_noise(crop("astronaut", 192), 20, seed=seed)))
    return root


@pytest.fixture(scope="session")
def unbroken(folder, tmp_path_factory):
    """What one core makes of it."""
    output = tmp_path_factory.mktemp("out")
    denoise("adaptive-threshold", folder, "-o", output, "--jobs", 1)
    return contents(output)
