from typing import Any, get_args

import click

from denoise_cli.auto.frames.stacks import StackOption
from denoise_cli.auto.functions import auto
from denoise_cli.cli.method_command import MethodCommand
from denoise_cli.cli.options import option
from denoise_cli.runtime.errors import UsageError
from denoise_cli.tasks.auto import Auto


class AutoCommand(MethodCommand):
    def invoke(self, ctx: click.Context) -> Any:
        kind = ctx.params["kind"]
        if ctx.params["sigma"] is not None and not ctx.params["blind"] and kind not in ("auto", "white", "rician"):
            raise UsageError(f"--sigma is the level of white noise; leave out either it or --kind {kind}")
        return super().invoke(ctx)


command = AutoCommand(
    auto,
    """The best picture, with no options needed.

    It finds what noise each image has, and removes that with a trained filter. A clean image is left as it is.

    \b
    Examples:
      denoise auto photo.jpg
      denoise auto scans/ -r --effort high -o results/ --resume --report report.html
    """,
    option(
        "--stack",
        type=click.Choice(get_args(StackOption)),
        default="auto",
        help="Whether a file's frames help each other. auto: if they are alike. together also joins a folder's files.",
    ),
    adapter=Auto,
    effort="fast runs a narrower filter. On white noise, high takes about 4 times as long as normal, and max 15 times.",
    strength="Scales the noise level: below 1 keeps more grain.",
    luma_strength="Scales the level of luminance noise once more. 0 removes only colour noise.",
    chroma_strength="Scales the level of colour noise once more.",
    kind="Overrules the kind of noise that is found. rician, for MRI magnitudes, also removes their noise floor.",
    specks="Hot pixels, salt and pepper. auto keeps those that may be real points, and with --sigma all.",
    stripes="Offsets of rows or columns; with --sigma, auto keeps them. remove also takes repeating patterns.",
)
