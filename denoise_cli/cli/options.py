"""The options that commands share, each declared once."""

import math
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args

import click
from click.shell_completion import CompletionItem

from denoise_cli.cli import completion
from denoise_cli.imagefile.files import MAX_PIXELS
from denoise_cli.imagefile.formats import EXTENSIONS, Depth, Quality
from denoise_cli.metrics import PEAKS
from denoise_cli.noise.synthetic import NOISE_KINDS
from denoise_cli.report.gates import Gates
from denoise_cli.report.writers import RENDERERS
from denoise_cli.runtime.errors import UsageError
from denoise_cli.tasks.levels import NoiseLevel

MOST_TRIALS = 10_000
DECIMAL_COMMA = r"\s*(\d+),(\d+%?)\s*"


def _refuse_decimal_comma(value: Any, param: click.Parameter | None, ctx: click.Context | None) -> None:
    if found := re.fullmatch(DECIMAL_COMMA, str(value)):
        raise click.BadParameter(f"{value} has a comma; give one number, like {found[1]}.{found[2]}.", ctx, param)


class Number(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    """A finite float from `least` to `most`. click's FloatRange lets NaN through."""

    name = "number"

    def __init__(self, least: float = 0.0, most: float = math.inf) -> None:
        self.least, self.most = least, most

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        _refuse_decimal_comma(value, param, ctx)
        number: float = click.FLOAT.convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        if number < self.least:
            self.fail(f"{value} must be at least {self.least:g}.", param, ctx)
        if number > self.most:
            self.fail(f"{value} must be at most {self.most:g}.", param, ctx)
        return number


class Sigma(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    name = "sigma"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> NoiseLevel:
        _refuse_decimal_comma(value, param, ctx)
        try:
            return value if isinstance(value, NoiseLevel) else NoiseLevel.parse(value)
        except ValueError:
            if "," in str(value):
                self.fail(f"{value} is a list; give one level, or compare several with denoise bench.", param, ctx)
            self.fail(
                f"{value} is no noise level; give a number of 0 or more like 25, or up to a million per cent like 10%.",
                param,
                ctx,
            )


class Amount(Number):
    """A number in the file's units, or in per cent."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        text = str(value).strip()
        return NoiseLevel(super().convert(text.removesuffix("%"), param, ctx), text.endswith("%"))


class FileEnding(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    """The name of a file to write, with one of some extensions."""

    name = "file"

    def __init__(self, *extensions: str) -> None:
        self.extensions = extensions

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        if Path(value).suffix.lower() not in self.extensions:
            self.fail(f"{value} must end in {' or '.join(self.extensions)}.", param, ctx)
        return Path(value)

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[CompletionItem]:
        return completion.paths(ctx, param, incomplete)


def option(*names: str, help: str, **settings: Any) -> click.Option:
    return click.Option(names, help=help, show_default=settings.get("default") is not None, **settings)


def flag(*names: str, help: str) -> click.Option:
    return click.Option(names, is_flag=True, help=help)


def items(text: str) -> list[str]:
    items = [item.strip() for item in text.split(",")]
    if len(items) > 1 and not all(items):
        raise UsageError(f"the list {text} has an empty item; write it like a,b, with no space")
    return items


def _extension(ctx: click.Context, param: click.Parameter, value: str | None) -> str | None:
    extension = None if value is None else "." + value.lower().removeprefix(".")
    if extension and extension not in EXTENSIONS:
        raise click.BadParameter(f"{value} is not one of {', '.join(known[1:] for known in EXTENSIONS)}.")
    return extension


def _quality(ctx: click.Context, param: click.Parameter, value: str | None) -> Quality:
    if value is None:
        return None
    if value == "same":
        return "same"
    with suppress(ValueError):
        if 1 <= int(value) <= 100:
            return int(value)
    raise click.BadParameter(f"{value} is neither a whole number from 1 to 100 nor the word same.")


def _pixels(ctx: click.Context, param: click.Parameter, value: float) -> int:
    return min(int(value), sys.maxsize)


INPUT = [
    click.Argument(["inputs"], nargs=-1, metavar="INPUT...", shell_complete=completion.paths),
    option(
        "--files-from",
        metavar="FILE|-",
        shell_complete=completion.paths,
        help="Read further inputs from a list, one a line or separated by NULs.",
    ),
]
NOISE_KIND = click.Choice(NOISE_KINDS)
SIGMA_HELP = "Noise level in the file's own sample units (25), or of its full scale (10%)."

OUTPUT = [
    option(
        "-o",
        "--output",
        metavar="PATH",
        shell_complete=completion.paths,
        help="A file, a folder, or - for standard output. Default: beside the input.",
    ),
    option(
        "--format",
        callback=_extension,
        metavar="EXT",
        shell_complete=completion.among(known[1:] for known in EXTENSIONS),
        help="An extension: png, jpg, tif, webp and so on. Default: the input's.",
    ),
    option(
        "--quality",
        callback=_quality,
        metavar="1-100|same",
        shell_complete=completion.among(["same"]),
        help="For lossy formats. same reuses a JPEG's own tables, and so about its size.",
    ),
    option(
        "--depth",
        type=click.Choice(get_args(Depth)),
        help="The result's sample type. float is neither rounded nor clipped. Default: the input's.",
    ),
    flag("--strip", help="Drop the metadata that does not affect the picture's look."),
    flag("--in-place", help="Replace the input."),
    flag("--preserve-times", help="Give each result the times of its input."),
    flag("--resume", help="Keep a journal, and do only what is missing or stale. Give it from the first run on."),
    flag("--skip-existing", help="Leave out the images whose output exists, however it was made."),
    flag("--no-output", help="Measure only, and write no image."),
    flag("--dry-run", help="List what would be done, and do nothing."),
]
SEED = option("--seed", type=click.IntRange(0), default=0, metavar="N", help="Seed of everything random.")
CENTER_NOISE = flag("--center-noise", help="Remove the mean of exponential noise.")
TRIALS = [
    SEED,
    option(
        "--trials",
        type=click.IntRange(1, MOST_TRIALS),
        default=1,
        metavar="N",
        help="Average the scores over N draws of added noise.",
    ),
    CENTER_NOISE,
    flag("--blind", help="Do not tell the method the level of the added noise."),
]
SCORING = [
    option("--peak", type=Number(PEAKS.least, PEAKS.most), help="PSNR's peak. Default: the reference's full scale."),
    option("--min-psnr", type=Number(-math.inf), metavar="DB", help="Gate: fail if an image's PSNR is lower."),
    option("--min-ssim", type=Number(-1, 1), metavar="SSIM", help="Gate: fail if an image's SSIM is lower."),
    option(
        "--max-error",
        type=Amount(),
        metavar="N",
        help="Gate: fail if any sample is further from the reference, in its units (20) or of the peak (5%).",
    ),
    option(
        "--baseline",
        type=click.Path(path_type=Path, readable=False),
        metavar="REPORT.json",
        help="Gate: fail if an image's PSNR fell since that report.",
    ),
    option(
        "--tolerance",
        type=Number(),
        default=Gates.tolerance,
        metavar="DB",
        help="How far PSNR may fall below the baseline.",
    ),
]
READING = [
    flag("-r", "--recursive", help="Include sub-folders."),
    option(
        "--layer",
        "layers",
        multiple=True,
        metavar="NAME",
        help="Also treat this OpenEXR layer, FITS extension or Zarr array as a picture. Repeatable; * matches all.",
    ),
    option(
        "--max-pixels",
        type=Number(1),
        default=MAX_PIXELS,
        callback=_pixels,
        metavar="N",
        help="Refuse to hold more pixels at once. Most stacks are read in pieces.",
    ),
    option(
        "-j",
        "--jobs",
        type=click.IntRange(1, 4096),
        metavar="N",
        help="Cores to use in all. Default: every usable one.",
    ),
    flag("-q", "--quiet", help="No progress and no table."),
]
RUNNING = [
    option(
        "--report",
        type=FileEnding(*RENDERERS),
        multiple=True,
        help="Write a .json, .csv, .md, .html, .tex or .xml (JUnit) report. Repeatable.",
    ),
    flag("--json", help="Print the JSON report in place of the table."),
    option(
        "--annotations",
        type=click.Choice(["github"]),
        help="Also print each failure as a GitHub Actions error, on standard error.",
    ),
    *READING,
    option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster."),
]
