import re
from itertools import product
from typing import Any

import click
from click.core import ParameterSource

from denoise_cli.batch.plan import Request
from denoise_cli.cli import completion, console, options, own_methods
from denoise_cli.cli.flags import Flags
from denoise_cli.cli.help import SectionedCommand
from denoise_cli.cli.method_command import methods_option, parse_methods
from denoise_cli.cli.options import option
from denoise_cli.cli.session import Session
from denoise_cli.noise.synthetic import NOISE_KINDS, NoiseKind
from denoise_cli.report.plots import PLOT_FORMATS, can_plot
from denoise_cli.report.records import Variant
from denoise_cli.runtime.errors import UsageError, missing_extra
from denoise_cli.tasks.denoising import Bench, Denoise
from denoise_cli.tasks.levels import NoiseLevel, Synthetic

# For each noise and level: what the methods are told, and what is added.
Cases = dict[tuple[str, float | str], tuple[NoiseLevel | None, Synthetic | None]]
NOISE_WORDS = (*NOISE_KINDS, "all")


def _noises(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> list[str]:
    words = [click.Choice(NOISE_WORDS).convert(item, param, ctx) for text in texts for item in options.items(text)]
    return list(dict.fromkeys(kind for word in words for kind in (NOISE_KINDS if word == "all" else [word])))


def _levels(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> list[NoiseLevel]:
    """Return the levels of every --sigma, and say how any was read that could have a decimal comma."""
    levels = [options.Sigma().convert(item, param, ctx) for text in texts for item in options.items(text)]
    for text in texts:
        if (found := re.fullmatch(options.DECIMAL_COMMA, text)) and not ctx.resilient_parsing:
            first, second = found.groups()
            console.note(f"--sigma {text} is read as two levels, {first} and {second}, not as {first}.{second}")
    return list(dict.fromkeys(levels))


@click.command(
    "bench",
    cls=SectionedCommand,
    params=[
        *options.INPUT,
        methods_option("all"),
        *own_methods.OPTIONS,
        option(
            "-s",
            "--sigma",
            "levels",
            multiple=True,
            default=["25"],
            callback=_levels,
            metavar="SIGMA,...",
            help=f"{options.SIGMA_HELP} Repeatable.",
        ),
        option(
            "--noise",
            "kinds",
            multiple=True,
            default=["gaussian"],
            callback=_noises,
            metavar="KIND,...",
            shell_complete=completion.among(NOISE_WORDS, listed=True),
            help=f"{', '.join(NOISE_KINDS)} or all. Repeatable.",
        ),
        *options.TRIALS,
        option(
            "--reference",
            metavar="PATH",
            shell_complete=completion.paths,
            help="Add no noise: the inputs are noisy, and this file or folder has their clean versions.",
        ),
        option(
            "--plot",
            type=options.FileEnding(*PLOT_FORMATS),
            help="Draw the gain in PSNR for each noise, and against time: .png, .svg or .pdf.",
        ),
        *options.SCORING,
        *options.RUNNING,
    ],
)
def command(
    method: tuple[str, ...],
    function: tuple[str, ...],
    program: tuple[str, ...],
    timeout: float | None,
    levels: list[NoiseLevel],
    kinds: list[NoiseKind],
    **shared: Any,
) -> int:
    """Compare methods, also your own, on clean images or on real pairs.

    Every method sees the same noise. Seconds are the method's alone, on one core.

    \b
    Example:
      denoise bench clean/ --method "bpdn,neighshrink --rule sure" --noise all -s 10,25,50 --plot b.png
    """
    flags = Flags(**shared)
    if flags.plot and not can_plot():
        raise UsageError(missing_extra("--plot", "plot"))
    methods = parse_methods(method, flags.seed)
    methods |= {text: own_methods.function(text, timeout) for text in function}
    methods |= {text: own_methods.command(text, timeout) for text in program}
    cases = _added(kinds, levels, flags) if flags.reference is None else _real(levels)
    tasks = {
        Variant(name, noise, level): Denoise(choice.method, told, synthetic, flags.peak, compared=True)
        for ((noise, level), (told, synthetic)), (name, choice) in product(cases.items(), methods.items())
    }
    noises, sigmas = (list(dict.fromkeys(each)) for each in zip(*cases, strict=True))
    reported: dict[str, object] = {"method": list(methods), "sigma": sigmas, "noise": noises}
    reported |= flags.named("seed", "trials", "center_noise", "blind", "peak", "reference")
    reads = tuple(path for choice in methods.values() for path in choice.reads)
    own_tags = () if flags.reference is None else ("denoised", "residual")
    request = Request(flags.inputs, own_tags=own_tags, reference=flags.reference, reads=reads)
    return Session("bench", flags, reported, Bench(tasks), request, scored=True, variants=list(tasks)).execute()


def _added(kinds: list[NoiseKind], levels: list[NoiseLevel], flags: Flags) -> Cases:
    return {
        (kind, level.reported): (
            None if flags.blind else level,
            Synthetic(kind, level, flags.seed, flags.trials, flags.center_noise),
        )
        for kind, level in product(kinds, levels)
    }


def _real(levels: list[NoiseLevel]) -> Cases:
    """Each method measures the noise itself, unless the user gives levels to tell it."""
    context = click.get_current_context()
    given = {name for name in context.params if context.get_parameter_source(name) != ParameterSource.DEFAULT}
    for param in context.command.params:
        if param.name in given & {"kinds", "trials", "center_noise", "blind"}:
            raise UsageError(f"{param.opts[0]} is about added noise, and --reference adds none; leave one out")
    if "levels" in given:
        return {("real", level.reported): (level, None) for level in levels}
    return {("real", "measured"): (None, None)}
