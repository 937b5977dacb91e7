import os
from collections.abc import Sequence
from dataclasses import asdict, replace
from operator import itemgetter
from pathlib import Path
from typing import Any

import click

from denoise_cli.auto.frames.merging import Merged, NothingToMergeError, merge, merged
from denoise_cli.auto.settings import Settings
from denoise_cli.batch.discovery import identity
from denoise_cli.batch.outputs import Destination, most_private
from denoise_cli.batch.plan import Request, plan
from denoise_cli.batch.safety import with_obstacles
from denoise_cli.cli import completion, console, options
from denoise_cli.cli.flags import Flags
from denoise_cli.cli.methods import auto
from denoise_cli.cli.options import option
from denoise_cli.cli.streams import show
from denoise_cli.imagefile.files import read_picture
from denoise_cli.imagefile.formats import EXTENSIONS, format_for, format_named, stem_of
from denoise_cli.imagefile.picture import ImageFileError
from denoise_cli.report import json_format, plain_format
from denoise_cli.report.table import Column, Table
from denoise_cli.report.text import natural_key, printable
from denoise_cli.runtime.errors import ExitCode, UsageError
from denoise_cli.runtime.limits import limits_of
from denoise_cli.runtime.parallel import execution
from denoise_cli.tasks.job import PIPE, FileOptions, Job, Workspace, cause_of
from denoise_cli.tasks.merging import Burst
from denoise_cli.version import __version__

TAG = "merged"
OWN = ("effort", "strength", "chroma_strength", "luma_strength")
SHARED = ("format", "quality", "depth", "strip", "json", "layers", "max_pixels", "jobs", "quiet")
COLUMNS = [
    Column("frame", itemgetter("name"), "name"),
    Column("shift x, y", itemgetter("shift"), "number", lambda shift: "{:z.2f}, {:z.2f}".format(*shift)),
    Column("turn", itemgetter("turn"), "number", "{:z.2f}".format),
    Column("exposure", itemgetter("exposure"), "number", "{:.2f}".format),
    Column("used", itemgetter("used"), "number", "{:.0%}".format),
    Column("", lambda frame: "base" if frame["base"] else frame["left_out"] and "left out"),
]


@click.command(
    "merge",
    params=[
        *options.INPUT,
        option(
            "-o",
            "--output",
            metavar="FILE",
            shell_complete=completion.paths,
            help="Default: BASE.merged.EXT, beside the base.",
        ),
        option(
            "--base",
            metavar="FILE|N",
            shell_complete=completion.paths,
            help="The frame whose view the result has; in a stack, its number from 1. Default: the sharpest.",
        ),
        *(own for own in auto.command.own if own.name in OWN),
        *(shared for shared in (*options.OUTPUT, *options.RUNNING) if shared.name in SHARED),
    ],
)
def command(base: str | None, **shared: Any) -> int:
    """Make one picture from a burst, a folder or a stack.

    It aligns the frames, averages them where they agree, and finishes with auto. --strength 0 only averages.

    \b
    Examples:
      denoise merge frames/ -o night.tif
      denoise merge timelapse.tif --base 1 --strength 0
    """
    limits_of(merge).check(**(chosen := {name: shared.pop(name) for name in OWN}))
    flags = Flags(**shared)
    paths = _inputs(flags)
    _job(flags, paths, paths[0], is_final=False)  # So that a bad -o costs no time.
    recipe = " ".join([f"denoise {__version__} merge", *(f"--{k.replace('_', '-')} {v}" for k, v in chosen.items())])
    file_options = FileOptions(extension=flags.format, quality=flags.quality, strip=flags.strip, recipe=recipe)
    try:
        with console.progress_bar(1, flags.quiet) as progress, execution(flags.jobs, progress):
            burst = Burst.of(paths, lambda path: read_picture(Path(path), flags.max_pixels, flags.layers))
            result = merged(burst.arrays(), _base(burst, base), Settings(**chosen), burst.is_rgb)
            job = _job(flags, paths, burst.exposures[result.base].path, is_final=True)
            notes = _write(burst, result, flags, space := Workspace(job, file_options, source=most_private(paths)))
    except UsageError:
        raise
    except Exception as error:
        console.error(f"{paths[0]}: {error}" if isinstance(error, NothingToMergeError) else cause_of(error))
        return ExitCode.FILE_FAILED
    frames = _frames(burst, result)
    for text in [f"{f['name']} is left out: {f['left_out']}" for f in frames if f["left_out"]] + space.warnings:
        console.warning(text)
    for text in notes:
        console.note(text)
    if flags.json:
        head = {"schema": json_format.SCHEMA, "version": __version__, "command": "merge", "options": chosen}
        facts = {"base": frames[result.base]["name"], "output": job.output, "frames": frames}
        return show(json_format.as_text(head | facts))
    lines = [*plain_format.aligned(Table(COLUMNS, frames)), printable(f"output: {job.output}")]
    return ExitCode.DONE if flags.quiet else show("\n".join(lines) + "\n")


def _inputs(flags: Flags) -> list[str]:
    """Return the frames' paths in natural order, without any earlier result."""
    if PIPE in (*flags.inputs, flags.output):
        raise UsageError("merge reads each frame more than once, so it takes no pipes; name files")
    request = flags.completed(Request(flags.inputs, own_tags=(TAG, "denoised", "residual")))
    paths = sorted((job.input for job in plan(request, console.warning)), key=natural_key)
    if earlier := [path for path in paths if stem_of(path).endswith(f".{TAG}") and len(paths) > 2]:
        if len(earlier) == len(paths):
            return paths
        console.warning(f"passed over as an earlier result: {', '.join(earlier)}")
    return [path for path in paths if path not in earlier]


def _job(flags: Flags, paths: Sequence[str], base: str, *, is_final: bool) -> Job:
    """Return the job that writes the result, or raise a UsageError if that would replace a frame."""
    others = tuple(Path(path) for path in paths if path != base)
    (job,) = plan(Request([base], destination=Destination(TAG, flags.output, flags.format), reads=others))
    (job,) = with_obstacles([job])
    if job.problem and (is_final or flags.output):
        raise UsageError(job.problem)
    return job


def _base(burst: Burst, given: str | None) -> int | None:
    if given is None:
        return None
    for index, each in enumerate(burst.exposures):
        is_file = each.number is None and os.path.exists(given) and identity(Path(given)) == identity(Path(each.path))
        if is_file or (not os.path.exists(given) and given in (str(index + 1), os.path.basename(each.path))):
            return index
    raise UsageError(f"--base {given} is none of the frames; name one, or give its number from 1 to {index + 1}")


def _write(burst: Burst, result: Merged, flags: Flags, space: Workspace) -> list[str]:
    """Return any note on the precision."""
    assert space.job.output
    if burst.first.is_data:
        raise ImageFileError(f"{space.job.input} holds labels or other data, which cannot be averaged")
    own = format_named(burst.first.format).written_as
    format = format_for(space.job.output) or EXTENSIONS.get(flags.format or "", own)
    depth = flags.depth or burst.deeper(format)
    space.options = replace(space.options, depth=depth)
    space.write(burst.picture(result.base, result.values, depth), space.job.output, TAG)
    frame = burst.first.shown[0]
    if depth or frame.samples.dtype.kind == "f" or burst.first.develop:
        return []
    return [f"the mean has more precision than this {format.name} file holds; --format tif keeps it"]


def _frames(burst: Burst, result: Merged) -> list[dict[str, Any]]:
    down, across = burst.period
    return [
        {"name": exposure.name, "input": exposure.path, "base": index == result.base}
        | asdict(replace(use, shift=(use.shift[0] * across, use.shift[1] * down)))
        for index, (exposure, use) in enumerate(zip(burst.exposures, result.uses, strict=True))
    ]
