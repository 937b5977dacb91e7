"""`merge` and `check` beside `auto` on the same picture, and the memory of a DICOM series."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import imageio.v3 as iio
import numpy as np
import pydicom
from scipy import ndimage

from benchmarks.common import SAMPLES, data, read, stored
from benchmarks.performance.command import denoise
from denoise_cli import add_noise

FRAMES, SIZE = 8, (3000, 4000)
SLICES = (50, 500)


def _burst(folder: Path) -> Path:
    """The astronaut, enlarged and shaken, with noise of sigma 15."""
    folder.mkdir()
    tile = ndimage.zoom(read(SAMPLES / "astronaut.png").astype(np.float32), (2, 2, 1), order=1)
    for number in range(FRAMES):
        wide = np.pad(
            ndimage.shift(tile, (0.3 * number, 0.6 * number, 0), order=1, mode="nearest"),
            [(0, 4000), (0, 4000), (0, 0)],
            "wrap",
        )
        frame = wide[3 * number :, 5 * number :][: SIZE[0], : SIZE[1]]
        iio.imwrite(folder / f"{number}.jpg", stored(add_noise(frame, 15, seed=number)), quality=95, subsampling=0)
    return folder


def _series(folder: Path, count: int) -> Path:
    folder.mkdir()
    dataset = pydicom.dcmread(min((data("instruments") / "ct").iterdir()))
    if dataset.file_meta.TransferSyntaxUID.is_compressed:
        dataset.decompress()
    pixels = dataset.pixel_array[128:384, 128:384]
    dataset.Rows, dataset.Columns = pixels.shape
    for number in range(count):
        dataset.PixelData = add_noise(pixels, 20, seed=number).clip(0).astype(pixels.dtype).tobytes()
        dataset.ImagePositionPatient = [0, 0, number * float(dataset.SliceThickness)]
        dataset.InstanceNumber, dataset.SOPInstanceUID = number, pydicom.uid.generate_uid()
        dataset.save_as(folder / f"{number}.dcm")
    return folder


def section() -> Iterator[str]:
    with TemporaryDirectory() as temporary:
        root = Path(temporary)
        burst = _burst(root / "burst")
        one, merged = denoise("auto", burst / "0.jpg", "-j", 2), denoise("merge", burst, "-j", 2)
        yield (
            f"`merge` on {FRAMES} colour frames of 12 megapixels takes {merged.cpu_seconds / one.cpu_seconds:.1f} "
            f"times the CPU time of `auto` on one, and peaks at {merged.megabytes:,.0f} MB."
        )
        iio.imwrite(sample := root / "sample.png", read(burst / "0.jpg")[:1024, :1024])
        ratio = denoise("check", burst / "0.jpg", "-j", 2).cpu_seconds / denoise("auto", sample, "-j", 2).cpu_seconds
        yield f"`check` on one takes {ratio:.1f} times the CPU time of `auto` on its sample."
        few, many = (denoise("auto", _series(root / str(n), n), "--effort=fast", "-j", 2).megabytes for n in SLICES)
        peaks = f"{few:.0f} MB with {SLICES[0]} slices, and {many:.0f} with {SLICES[1]}"
        yield f"A CT series of 256x256 at `fast` peaks at {peaks}."
