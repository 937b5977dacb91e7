from typing import Any

import click

from denoise_cli.batch.plan import Request
from denoise_cli.cli import options
from denoise_cli.cli.flags import Flags
from denoise_cli.cli.help import SectionedCommand
from denoise_cli.cli.options import option
from denoise_cli.cli.session import Session
from denoise_cli.noise.synthetic import NoiseKind
from denoise_cli.tasks.add_noise import AddNoise
from denoise_cli.tasks.levels import Synthetic


@click.command(
    "add-noise",
    cls=SectionedCommand,
    params=[
        *options.INPUT,
        option("-s", "--sigma", type=options.Sigma(), required=True, help=options.SIGMA_HELP),
        option("--noise", type=options.NOISE_KIND, default="gaussian", help="Kind of noise."),
        options.SEED,
        options.CENTER_NOISE,
        *options.OUTPUT,
        *options.RUNNING,
    ],
)
def command(noise: NoiseKind, **shared: Any) -> int:
    """Write noisy copies of images.

    a.png gives a.noisy.png, and scans/ gives scans.noisy/.

    \b
    Example:
      denoise add-noise scan.png --sigma 25
    """
    flags = Flags(**shared)
    assert flags.sigma is not None
    synthetic = Synthetic(noise, flags.sigma, flags.seed, center=flags.center_noise)
    reported = {"sigma": flags.sigma.reported, "noise": noise, **flags.named("seed", "center_noise")}
    request = Request(flags.inputs, destination=flags.destination("noisy"), own_tags=("noisy",))
    return Session("add-noise", flags, reported, AddNoise(synthetic), request).execute()
