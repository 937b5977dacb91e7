"""The way out of the mistakes that newcomers make most, where the plain error would mislead."""

import os
import re
import shlex
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from denoise_cli.cli.commands import METHODS, load_command
from denoise_cli.imagefile.formats import is_plain_folder, named_like_image
from denoise_cli.report.records import Row
from denoise_cli.report.text import natural_key
from denoise_cli.tasks.job import Job

FEWEST_FRAMES, SERIES_TRIED = 3, 3


def for_unknown_option(command: str, option: str) -> str | None:
    """Return what to do in place of an option that this command lacks, if we can tell what was meant."""
    if command == "preview" and option == "--strength":
        return "the page shows five strengths to choose from"
    if command == "bench" and option in ("-o", "--output"):
        return "bench writes no images, but --report FILE.html shows them side by side"
    if command == "check" and option in ("-o", "--output"):
        return "check writes no images, but --report FILE.html shows them"
    if command in ("bench", "check", "preview"):
        for method in METHODS:
            if any(option in own.opts for own in getattr(load_command(method), "own", ())):
                return f'quote it with its method, as in --method "{method} {option} ..."'
    return None


def for_missing_input(command: str, inputs: Sequence[str], error: str) -> str | None:
    """Return what a last input that does not exist may have been meant as, if the `error` is about that."""
    if len(inputs) < 2 or not error.startswith(f"{(last := inputs[-1])}: no such file"):
        return None
    if command == "bench" and (last in METHODS or last.removesuffix("%").replace(".", "", 1).isdecimal()):
        return "join several values with commas, as in --sigma 10,25 or --method bpdn,sl0"
    if command in METHODS and len(inputs) == 2:
        return f"name the result with -o {shlex.quote(last)}"
    return None


def folder_left_out(inputs: Sequence[str], jobs: Sequence[Job]) -> Path | None:
    """Return a sub-folder of an input that holds images, and that the run neither reads nor writes."""
    paths = (path for job in jobs for path in (job.input, job.output, job.reference) if path)
    used = {os.path.abspath(name) for path in set(paths) for name in (path, os.path.dirname(path))}
    for given in filter(is_plain_folder, inputs):
        with suppress(OSError):
            for folder in sorted(Path(given).glob("[!.]*/")):
                is_new = folder.is_dir() and os.path.abspath(folder) not in used and folder.suffix != ".denoised"
                if is_new and any(map(named_like_image, os.listdir(folder))):
                    return folder
    return None


def folder_of_frames(inputs: Sequence[str], rows: Sequence[Row]) -> str | None:
    """Return a folder whose noisy files are numbered, of one size, and begin with two views of one scene."""
    series = defaultdict[object, list[Row]](list)
    for row in rows:
        if (
            row.status == "ok"
            and row.sigma
            and not (row.stack or row.modality)
            and row.input not in inputs
            and row.input != row.output
        ):
            folder, name = os.path.split(row.input)
            series[folder, re.sub(r"[0-9]+", "0", name), row.width, row.height].append(row)
    longest = sorted((own for own in series.values() if len(own) >= FEWEST_FRAMES), key=len)[-SERIES_TRIED:]
    for own in reversed(longest):
        from denoise_cli.tasks.sequence import show_one_scene

        first, second, *_ = sorted((row.input for row in own), key=natural_key)
        if show_one_scene(Path(first), Path(second)):
            return os.path.dirname(first) or os.curdir
    return None
