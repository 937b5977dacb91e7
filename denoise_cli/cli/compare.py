from typing import Any

import click

from denoise_cli.batch.plan import Request
from denoise_cli.batch.tasks import Compare
from denoise_cli.cli import options
from denoise_cli.cli.session import Session


@click.command(
    "compare",
    params=[click.Argument(["reference"]), click.Argument(["image"]), *options.SCORING, *options.RUNNING],
)
def command(**flags: Any) -> int:
    """PSNR and SSIM of two files or two folders.

    It scores what a viewer sees: depth and stored orientation may differ.

    \b
    Example:
      denoise compare clean/ scans/ --min-psnr 20
    """
    request = Request([flags["image"]], reference=flags["reference"], every_reference=True)
    reported = {name: flags[name] for name in ("reference", "peak")}
    return Session("compare", flags, reported, Compare(flags["peak"]), request, scored=True).execute()
