import glob
import math
import os
import re
import shlex
import shutil
import sys
from pathlib import Path
from typing import Any, get_args

import click

from denoise_cli.auto.settings import Effort
from denoise_cli.batch.discovery import identity
from denoise_cli.cli import completion, console, options
from denoise_cli.cli.commands import METHODS
from denoise_cli.cli.flags import Flags
from denoise_cli.cli.method_command import parse_method
from denoise_cli.cli.options import flag, option
from denoise_cli.cli.streams import show
from denoise_cli.imagefile.files import MAX_PIXELS, read_picture
from denoise_cli.imagefile.formats import is_plain_folder, named_like_image
from denoise_cli.report import preview_page
from denoise_cli.report.text import printable
from denoise_cli.runtime.atomic import Source, write_file
from denoise_cli.runtime.errors import ExitCode, UsageError
from denoise_cli.runtime.parallel import execution
from denoise_cli.tasks.job import PIPE, cause_of
from denoise_cli.tasks.method import Method
from denoise_cli.tasks.preview.page import make_page

MOST_POINTS = 12
MOST_COMBINATIONS = 6  # Each is denoised at five strengths, and adds to the page as much as the first.
# They take their thresholds from whole subbands, so a region by itself would come out otherwise.
NOT_LOCAL = ("bpdn", "neighshrink")


def _points(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> list[tuple[int, int]]:
    if len(texts) > MOST_POINTS:
        raise click.BadParameter(f"give {MOST_POINTS} points at most.")
    points = []
    for text in texts:
        if not (found := re.fullmatch(r"\s*(\d{1,10})\s*,\s*(\d{1,10})\s*", text)):
            raise click.BadParameter(f"{text} is no point; give pixels from the left and from the top, like 1200,800.")
        points.append((int(found[1]), int(found[2])))
    return points


@click.command(
    "preview",
    params=[
        click.Argument(["image"], shell_complete=completion.paths),
        option(
            "-o",
            "--output",
            "page",
            type=options.FileEnding(".html", ".htm"),
            metavar="PAGE",
            shell_complete=completion.paths,
            help="Default: NAME.preview.html, beside the image.",
        ),
        option(
            "--at",
            "points",
            multiple=True,
            callback=_points,
            metavar="X,Y",
            help="Also show the region around this pixel, counted from the top left. Repeatable.",
        ),
        option(
            "--method",
            default="auto",
            metavar="M",
            shell_complete=completion.among(METHODS),
            help="A method, quoted with its options. A published one is shown at five noise levels.",
        ),
        option(
            "--effort",
            type=click.Choice(get_args(Effort)),
            multiple=True,
            help="As in auto. Repeat it to choose on the page.",
        ),
        option(
            "--luma-strength",
            type=options.Number(),
            multiple=True,
            help="As in auto: 0 removes only colour noise. Repeat it to choose on the page.",
        ),
        option(
            "--chroma-strength",
            type=options.Number(),
            multiple=True,
            help="As in auto: scales the level of colour noise. Repeat it to choose on the page.",
        ),
        flag("--open", "open_page", help="Open the page in a browser."),
        *(shared for shared in options.READING if shared.name in ("layers", "max_pixels", "jobs")),
        flag("-q", "--quiet", help="No progress, and do not print the page's path."),
    ],
)
def command(
    image: str,
    page: Path | None,
    points: list[tuple[int, int]],
    method: str,
    effort: tuple[str, ...],
    luma_strength: tuple[float, ...],
    chroma_strength: tuple[float, ...],
    open_page: bool,
    **shared: Any,
) -> int:
    """A page for choosing a strength by eye.

    It shows parts of the picture at five strengths, and gives the command for the one that you choose.

    \b
    Examples:
      denoise preview photo.jpg
      denoise preview scan.png --at 40,30 --method "neighshrink --rule sure" -o levels.html
    """
    flags = Flags(**shared)
    factors = {"--luma-strength": luma_strength, "--chroma-strength": chroma_strength}
    given = {"--effort": list(effort)} | {name: [f"{value:g}" for value in own] for name, own in factors.items()}
    choices = {name: list(dict.fromkeys(values)) for name, values in given.items() if values}
    methods = _methods(method, choices)
    name, *own = shlex.split(method)
    page = _page_for(image, page)
    try:
        with console.progress_bar(1, flags.quiet) as progress, execution(flags.jobs, progress):
            picture = read_picture(Path(image), flags.max_pixels, flags.layers)
            found = make_page(image, picture, methods, points, local=name not in NOT_LOCAL)
    except UsageError:
        raise
    except Exception as error:
        console.error(f"{image}: {cause_of(error)}")
        return ExitCode.FILE_FAILED
    for warning in found.row.warnings:
        console.warning(f"{image}: {warning}")
    own += [word for layer in flags.layers for word in ("--layer", layer)]
    if flags.max_pixels != MAX_PIXELS:
        own += ["--max-pixels", str(flags.max_pixels)]
    words = [*_program(), name, os.path.join(os.curdir, image) if image.startswith("-") else image, *own]
    try:
        write_file(page, preview_page.render(found, words, choices).encode(), Source(Path(image)))
    except OSError as error:
        console.error(f"cannot write {page}: {cause_of(error)}")
        return ExitCode.FILE_FAILED
    code = ExitCode.DONE if flags.quiet else show(f"{printable(str(page))}\n")
    if open_page:
        _open(page)
    return code


def _methods(method: str, choices: dict[str, list[str]]) -> list[Method[Any]]:
    """Return the method with each combination of the options' values, or raise a UsageError."""
    parse_method(method)  # Its own faults come first.
    name, *own = shlex.split(method)
    named = {word.partition("=")[0] for word in own}
    if "--strength" in named:
        raise UsageError("the preview tries five strengths; leave --strength out of --method")
    for chosen in choices:
        if name != "auto":
            raise UsageError(f"{chosen} is an option of auto; leave out either it or --method {name}")
        if chosen in named:
            raise UsageError(f"{chosen} is given twice; leave it out of --method")
    if (count := math.prod(map(len, choices.values()))) > MOST_COMBINATIONS:
        raise UsageError(
            f"{' and '.join(choices)}: {count} combinations are too many; give {MOST_COMBINATIONS} at most"
        )
    return [parse_method(shlex.join([name, *own, *words])).method for words in preview_page.combinations(choices)]


def _page_for(image: str, page: Path | None) -> Path:
    if image == PIPE or is_plain_folder(image):
        raise UsageError(f"{image}: preview takes one image file; name one that is typical")
    try:
        os.stat(image)
    except OSError as error:
        raise UsageError(f"{image}: {cause_of(error)}; check the path") from error
    page = page or _default_page(Path(image))
    if identity(page) == identity(Path(image)):
        raise UsageError(f"{page} is the image itself; give another -o")
    return page


def _default_page(image: Path) -> Path:
    """Pictures that differ only in their extension keep it in their pages' names."""
    namesakes = (path for path in image.parent.glob(f"{glob.escape(image.stem)}.*") if path.stem == image.stem)
    is_shared = any(path != image and named_like_image(path.name) for path in namesakes)
    return image.with_name(f"{image.name if is_shared else image.stem}.preview.html")


def _program() -> list[str]:
    """Return the words that start this very program in the user's shell."""
    script, found = sys.argv[0], shutil.which("denoise")
    if Path(script).match("denoise_cli/__main__.py"):
        return [sys.executable, "-m", "denoise_cli"]
    is_on_path = found and identity(Path(found)) == identity(Path(script))
    return [script if Path(script).stem == "denoise" and not is_on_path else "denoise"]


def _open(page: Path) -> None:
    import webbrowser

    if not webbrowser.open(page.absolute().as_uri()):
        console.warning(f"found no browser; open {page} yourself, or set BROWSER")
