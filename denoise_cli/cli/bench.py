from itertools import product
from typing import Any

import click

from denoise_cli.batch.plan import Request
from denoise_cli.cli import completion, options
from denoise_cli.cli.app import METHODS
from denoise_cli.cli.flags import Flags
from denoise_cli.cli.help import SectionedCommand
from denoise_cli.cli.method_command import parse_method
from denoise_cli.cli.options import option
from denoise_cli.cli.session import Session
from denoise_cli.noise.synthetic import NoiseKind
from denoise_cli.report.plots import PLOT_FORMATS, can_plot
from denoise_cli.report.records import Variant
from denoise_cli.runtime.errors import UsageError, missing_extra
from denoise_cli.tasks.denoising import Bench, Denoise
from denoise_cli.tasks.levels import NoiseLevel, Synthetic


@click.command(
    "bench",
    cls=SectionedCommand,
    params=[
        *options.INPUT,
        option(
            "--method",
            multiple=True,
            metavar="M",
            shell_complete=completion.among(METHODS),
            help="A method, quoted with its options. Repeatable. Default: all.",
        ),
        option(
            "-s",
            "--sigma",
            type=options.Sigma(),
            multiple=True,
            default=["25"],
            help=f"{options.SIGMA_HELP} Repeatable.",
        ),
        option("--noise", type=options.NOISE_KIND, multiple=True, default=["gaussian"], help="Repeatable."),
        *options.TRIALS,
        option(
            "--plot",
            type=options.FileEnding(*PLOT_FORMATS),
            help="Draw PSNR against sigma and time: .png, .svg or .pdf.",
        ),
        *options.SCORING,
        *options.RUNNING,
    ],
)
def command(method: tuple[str, ...], sigma: tuple[NoiseLevel, ...], noise: tuple[NoiseKind, ...], **shared: Any) -> int:
    """Compare methods on clean images.

    Every method sees the same added noise. Seconds are the method's alone, on one core.

    \b
    Example:
      denoise bench clean/ --method ksvd-omp --method "neighshrink --rule sure" -s 10 -s 25 --plot b.png
    """
    flags = Flags(**shared)
    if flags.plot and not can_plot():
        raise UsageError(missing_extra("--plot", "plot"))
    methods = {" ".join(text.split()): parse_method(text, flags.seed) for text in method or METHODS}
    kinds, levels = list(dict.fromkeys(noise)), list(dict.fromkeys(sigma))
    tasks = {}
    for kind, level, (name, choice) in product(kinds, levels, methods.items()):
        synthetic = Synthetic(kind, level, flags.seed, flags.trials, flags.center_noise)
        told = None if flags.blind else level
        tasks[Variant(name, kind, level.reported)] = Denoise(choice.method, told, synthetic, flags.peak, timed=True)
    reported = {"method": list(methods), "sigma": [level.reported for level in levels], "noise": kinds}
    reported |= flags.named("seed", "trials", "center_noise", "blind", "peak")
    request = Request(flags.inputs, reads=tuple(path for choice in methods.values() for path in choice.reads))
    return Session("bench", flags, reported, Bench(tasks), request, scored=True, variants=list(tasks)).execute()
