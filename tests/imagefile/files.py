"""Small files in memory, and other programs that read them."""

import io
import json
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image, ImageCms

from denoise_cli import add_noise
from denoise_cli.imagefile.files import read_picture, write_picture
from denoise_cli.imagefile.formats import EXTENSIONS
from tests.pictures import crop, stored

CLEAN = crop("astronaut")[:48]
NOISY = stored(add_noise(CLEAN, 15))
GREY = NOISY[..., 1]
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
XMP = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"/>'


def encoded(image, format, **options):
    """An array or an image, as Pillow writes it."""
    file = io.BytesIO()
    (Image.fromarray(image) if isinstance(image, np.ndarray) else image).save(file, format, **options)
    return file.getvalue()


def written(picture, extension, quality=None):
    """The file's bytes, and the warnings."""
    file = io.BytesIO()
    warnings = write_picture(picture, file, EXTENSIONS[extension], quality)
    return file.getvalue(), [*picture.warnings, *warnings]


def rewritten(source, extension, quality=None, strip=False):
    picture = read_picture(source)
    return written(picture.stripped() if strip else picture, extension, quality)


def tool(name, *arguments):
    """What another program prints. Without it the test is skipped."""
    if not shutil.which(name):
        pytest.skip(f"{name} is not installed; .ci/run names its package")
    done = subprocess.run([name, *map(str, arguments)], capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def exiftool(*paths):
    """Each file's tags, by group and name."""
    return json.loads(tool("exiftool", "-json", "-n", "-G", "-q", "-q", *paths))
