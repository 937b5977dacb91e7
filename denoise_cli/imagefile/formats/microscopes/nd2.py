"""Nikon's ND2, through nd2. Each stage position is a series."""

import math
from functools import lru_cache, partial
from types import SimpleNamespace
from typing import Any

import nd2
import numpy as np

from denoise_cli.imagefile.axes import Calibration, in_our_units
from denoise_cli.imagefile.formats.interface import Source
from denoise_cli.imagefile.formats.microscopes.acquisition import Acquisition, picture_of
from denoise_cli.imagefile.picture import Picture, damaged, unsupported
from denoise_cli.planes.arrays import Array


def read(source: Source) -> Picture:
    stream = source.kept_open()
    # Given a real file, the library would map it, and all that was read would stay in memory.
    unmapped: Any = SimpleNamespace(
        read=stream.read, seek=stream.seek, tell=stream.tell, close=stream.close, closed=False
    )
    file: Any = nd2.ND2File(unmapped)
    attributes, sizes = file.attributes, dict(file.sizes)
    loops = {name: length for name, length in sizes.items() if name not in "CYXS"}
    if attributes.sequenceCount < math.prod(loops.values()):  # The library would give zeros for the missing frames.
        outermost, count = next(iter(loops), ""), attributes.sequenceCount
        if not outermost or not count or count % (inner := math.prod(list(loops.values())[1:])):
            raise unsupported("an ND2 whose recording stopped within a stack") if count else damaged("ND2", "no frames")
        loops[outermost] = count // inner
    size = (attributes.heightPx, attributes.widthPx, sizes.get("S", 1))

    def number(at: dict[str, int]) -> int:
        return int(np.ravel_multi_index([at.get(name, 0) for name in loops], list(loops.values()))) if loops else 0

    @lru_cache(1)
    def channels(index: int) -> Array:
        return np.reshape(file.read_frame(index), (-1, *size))

    def plane(position: int, at: dict[str, int]) -> Array:
        return np.array(channels(number(at | {"P": position}))[at["C"], ..., ::-1])  # Colours are stored as B, G, R.

    lengths = {name: length for name, length in loops.items() if name != "P"} | {"C": sizes.get("C", 1)}
    names = [point.name for loop in file.experiment if loop.type == "XYPosLoop" for point in loop.parameters.points]
    calibration = _calibration(file, loops.get("T", 1), number({"T": loops.get("T", 1) - 1}))
    every = [
        Acquisition((names[at:] or [""])[0] or "", lengths, size, file.dtype, partial(plane, at), calibration)
        for at in range(loops.get("P", 1))
    ]
    return picture_of(source, "ND2", every)


def _calibration(file: Any, times: int, last: int) -> Calibration:
    """The time step is the one that was set or, if the microscope ran as fast as it could, the mean."""
    channels = file.metadata.channels or []
    volume = channels[0].volume if channels else None
    known = zip("XYZ", volume.axesCalibration, volume.axesCalibrated, strict=True) if volume else ()
    steps = {letter: in_our_units(letter, step, "um") for letter, step, is_calibrated in known if is_calibrated}
    if times > 1:
        period = next((loop.parameters.periodMs for loop in file.experiment if loop.type == "TimeLoop"), 0)
        first, final = (file.frame_metadata(index).channels[0].time.relativeTimeMs for index in (0, last))
        steps["T"] = in_our_units("T", period or (final - first) / (times - 1), "ms")
    return Calibration.of(steps, channels=[each.channel.name for each in channels])
