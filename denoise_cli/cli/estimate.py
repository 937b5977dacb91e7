from typing import Any

import click

from denoise_cli.batch.plan import Request
from denoise_cli.batch.tasks import Estimate
from denoise_cli.cli import options
from denoise_cli.cli.session import Session


@click.command("estimate", params=[options.INPUTS, *options.RUNNING])
def command(**flags: Any) -> int:
    """Print the level and the kind of the noise.

    \b
    Examples:
      denoise estimate photo.jpg
      denoise estimate scans/ --json
    """
    return Session("estimate", flags, {}, Estimate(), Request(flags["inputs"])).execute()
