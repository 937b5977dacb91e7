from typing import Any

import click

from denoise_cli.batch.plan import Request
from denoise_cli.cli import completion, options
from denoise_cli.cli.flags import Flags
from denoise_cli.cli.method_command import methods_option, parse_methods
from denoise_cli.cli.options import option
from denoise_cli.cli.session import Session
from denoise_cli.report.records import Variant
from denoise_cli.tasks.check import Check


@click.command(
    "check",
    params=[
        *options.INPUT,
        methods_option("auto"),
        option(
            "--repeat",
            metavar="PATH",
            shell_complete=completion.paths,
            help="A second exposure of the same scene, or a folder of them. It gives the true gain.",
        ),
        option(
            "--plane",
            type=click.IntRange(1, 1_000_000),
            default=1,
            metavar="N",
            help="Which of a file's separate channels, positions or series to check.",
        ),
        *options.RUNNING,
    ],
)
def command(method: tuple[str, ...], repeat: str | None, plane: int, **shared: Any) -> int:
    """Show what denoising does to a picture, with no clean reference.

    It measures the change of light, how much of small spots survives, and whether edges were removed. It writes only
    reports.

    \b
    Examples:
      denoise check scan.png
      denoise check scan.png --method "auto --strength 0.5" --method neighshrink --report check.html
    """
    flags, choices = Flags(**shared), parse_methods(method)
    methods = {Variant(name): choice.method for name, choice in choices.items()}
    reads = tuple(path for choice in choices.values() for path in choice.reads)
    request = Request(
        flags.inputs, own_tags=("denoised", "residual"), reference=repeat, reads=reads, one_for_series=True
    )
    reported = {"method": list(choices), "repeat": repeat, "plane": plane, "layers": list(flags.layers) or None}
    return Session("check", flags, reported, Check(methods, plane), request, variants=list(methods)).execute()
