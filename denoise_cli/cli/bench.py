import shlex
from itertools import product
from pathlib import Path
from typing import Any

import click

from denoise_cli.batch.denoising import Bench, Denoise
from denoise_cli.batch.levels import Synthetic
from denoise_cli.batch.method_call import MethodCall
from denoise_cli.batch.plan import Request
from denoise_cli.cli import options
from denoise_cli.cli.app import METHODS, load_command
from denoise_cli.cli.method_command import MethodCommand
from denoise_cli.cli.options import option
from denoise_cli.cli.session import Session
from denoise_cli.report.plots import PLOT_FORMATS, can_plot
from denoise_cli.report.records import Trial
from denoise_cli.runtime.errors import UsageError, missing_extra


@click.command(
    "bench",
    params=[
        options.INPUTS,
        option(
            "--method", multiple=True, metavar="M", help="A method, quoted with its options. Repeatable. Default: all."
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
def command(**flags: Any) -> int:
    """Compare methods on clean images.

    Every method sees the same added noise. Seconds are the method's alone, on one core.

    \b
    Example:
      denoise bench clean/ --method ksvd-omp --method "neighshrink --rule sure" -s 10 -s 25 --plot b.png
    """
    if flags["plot"] and not can_plot():
        raise UsageError(missing_extra("--plot", "plot"))
    methods = {" ".join(text.split()): _parse(text, flags["seed"]) for text in flags["method"] or METHODS}
    kinds, levels = (list(dict.fromkeys(flags[name])) for name in ("noise", "sigma"))
    tasks = {}
    for kind, level, (name, (call, _)) in product(kinds, levels, methods.items()):
        synthetic = Synthetic(kind, level, flags["seed"], flags["trials"], flags["center_noise"])
        told = None if flags["blind"] else level
        tasks[Trial(name, kind, level.reported)] = Denoise(call, told, synthetic, flags["peak"], timed=True)
    reported = {"method": list(methods), "sigma": [level.reported for level in levels], "noise": kinds}
    reported |= {name: flags[name] for name in ("seed", "trials", "center_noise", "blind", "peak")}
    request = Request(flags["inputs"], reads=tuple(path for _, reads in methods.values() for path in reads))
    return Session("bench", flags, reported, Bench(tasks), request, scored=True, trials=list(tasks)).execute()


def _parse(text: str, seed: int) -> tuple[MethodCall, tuple[Path, ...]]:
    """A method with its own options, and the files that they name."""
    try:
        name, *arguments = shlex.split(text) or [""]
        if name not in METHODS:
            raise ValueError(f"choose from {', '.join(METHODS)}")
        method = load_command(name)
        assert isinstance(method, MethodCommand)
        own = click.Command(name, params=[*method.own], add_help_option=False)
        flags = own.make_context(name, arguments).params | {"seed": seed}
        if flags.get("save_dictionary"):
            raise ValueError("bench saves no dictionary")
        return method.call(flags), method.reads(flags)
    except (ValueError, UsageError, click.ClickException) as error:
        cause = error.format_message() if isinstance(error, click.ClickException) else error
        raise UsageError(f"--method {shlex.quote(text)}: {cause}") from error
