from typing import Any

import click

from denoise_cli.batch.plan import Request
from denoise_cli.cli import options
from denoise_cli.cli.flags import Flags
from denoise_cli.cli.session import Session
from denoise_cli.tasks.estimate import Estimate


@click.command("estimate", params=[*options.INPUT, *options.RUNNING])
def command(**shared: Any) -> int:
    """Print the level and the kind of the noise.

    \b
    Examples:
      denoise estimate photo.jpg
      denoise estimate scans/ --json
    """
    flags = Flags(**shared)
    return Session("estimate", flags, {}, Estimate(), Request(flags.inputs)).execute()
