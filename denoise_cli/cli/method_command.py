"""Making a command of a method: its own options, and all that the methods share."""

import inspect
import shlex
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import click

from denoise_cli.batch.plan import Request
from denoise_cli.cli import completion, console, options
from denoise_cli.cli.app import usage_message
from denoise_cli.cli.commands import METHODS, PUBLISHED, load_command
from denoise_cli.cli.flags import Flags
from denoise_cli.cli.help import SectionedCommand
from denoise_cli.cli.options import flag, option
from denoise_cli.cli.session import Session
from denoise_cli.planes.arrays import Array
from denoise_cli.runtime.errors import UsageError
from denoise_cli.runtime.limits import limits_of
from denoise_cli.tasks.denoising import Denoise
from denoise_cli.tasks.job import FileOptions
from denoise_cli.tasks.levels import Synthetic
from denoise_cli.tasks.method import Method
from denoise_cli.tasks.published import Published

METHOD_GROUPS = {"published": PUBLISHED, "all": METHODS}
EXTREME = 4  # Times a factor's normal value.
SHARED = [
    *options.INPUT,
    option("-s", "--sigma", type=options.Sigma(), help=f"{options.SIGMA_HELP} Default: measured in each image."),
    *options.OUTPUT,
    option(
        "--add-noise",
        type=options.NOISE_KIND,
        help="Take the input as clean: add noise of --sigma, denoise, and score.",
    ),
    *options.TRIALS,
    flag("--save-noisy", help="Also write the image with the added noise."),
    flag("--save-residual", help="Also write what was removed, around mid-grey."),
    option(
        "--reference",
        metavar="PATH",
        shell_complete=completion.paths,
        help="Score against this clean file or folder. One picture serves every frame of a stack.",
    ),
    *options.SCORING,
    *options.RUNNING,
]


@dataclass(frozen=True)
class Choice:
    """A method with its options, those as the report gives them, and the files that they name."""

    method: Method[Any]
    reported: dict[str, object]
    reads: tuple[Path, ...] = ()
    writes: tuple[Path, ...] = ()


class MethodCommand(SectionedCommand):
    """Each keyword names a keyword of `function` and gives its help. Its type and default come from there.

    The values go to `adapter` as keywords, if there is one, and else to the function.
    """

    def __init__(
        self,
        function: Callable[..., Array],
        help: str,
        *more: click.Option,
        adapter: Callable[..., Method[Any]] | None = None,
        **keywords: str,
    ) -> None:
        signature = inspect.signature(function).parameters
        self.function, self.adapter = function, adapter
        self.own = [*(_option_for(signature[name], text) for name, text in keywords.items()), *more]
        taken = inspect.signature(adapter or function).parameters
        self.keywords = [option.name for option in (*self.own, options.SEED) if option.name in taken]
        name = function.__name__.replace("_", "-")
        super().__init__(name, params=[*self.own, *SHARED], callback=self._execute, help=help)

    def choose(self, parsed: Mapping[str, Any]) -> Choice:
        """The method with the options that click parsed, or an OptionError or UsageError."""
        chosen = {name: parsed[name] for name in self.keywords}
        limits = limits_of(self.function)
        limits.check(**{name: value for name, value in chosen.items() if name in limits.signature.parameters})
        return Choice(self.adapter(**chosen) if self.adapter else Published(partial(self.function, **chosen)), chosen)

    def _execute(self, **parsed: Any) -> int:
        own = {option.name for option in self.own}
        flags = Flags(**{name: value for name, value in parsed.items() if name not in own})
        _check(flags)
        choice, level, kind = self.choose(parsed), flags.sigma, flags.add_noise
        synthetic = Synthetic(kind, level, flags.seed, flags.trials, flags.center_noise) if kind and level else None
        extras = ("noisy",) * flags.save_noisy + ("residual",) * flags.save_residual
        task = Denoise(choice.method, None if flags.blind else level, synthetic, flags.peak)
        reading = FileOptions(max_pixels=flags.max_pixels, layers=flags.layers)
        request = Request(
            flags.inputs,
            destination=flags.destination("denoised", extras),
            own_tags=("denoised", "residual", *extras),
            reference=flags.reference,
            reads=choice.reads,
            writes=choice.writes,
            together=reading if parsed.get("stack") == "together" else None,
            joins_slices=parsed.get("stack", "apart") != "apart",
        )
        shared = flags.named("add_noise", "seed", "trials", "center_noise", "blind", "reference", "peak", "depth")
        reported = {"sigma": level and level.reported, **shared, **choice.reported}
        scored = bool(kind) or flags.reference is not None
        for own_option in self.own:
            _warn_if_extreme(own_option, parsed[str(own_option.name)])
        return Session(str(self.name), flags, reported, task, request, scored).execute()


def parse_method(text: str, seed: int = 0) -> Choice:
    """The value of a --method: a method's name, and then its own options."""
    try:
        name, *arguments = shlex.split(text) or [""]
        if name not in METHODS:
            raise ValueError(f"choose from {', '.join(METHODS)}")
        command = load_command(name)
        assert isinstance(command, MethodCommand)
        own = click.Command(name, params=[*command.own], add_help_option=False)
        choice = command.choose(own.make_context(name, arguments).params | {"seed": seed})
        if choice.writes:
            raise ValueError("no dictionary is saved here")
        return choice
    except (ValueError, UsageError, click.ClickException) as error:
        raise UsageError(f"--method {shlex.quote(text)}: {usage_message(error)}") from error


def methods_option(default: str) -> click.Option:
    return option(
        "--method",
        multiple=True,
        default=[default],
        metavar="M,...",
        shell_complete=completion.among([*METHODS, *METHOD_GROUPS], listed=True),
        help="Methods, each quoted with its options; published is the six papers' methods. Repeatable.",
    )


def parse_methods(texts: Sequence[str], seed: int = 0) -> dict[str, Choice]:
    """Return the methods of every --method. One is a list only if it is no single method: a path may hold a comma."""

    def listed(text: str) -> dict[str, Choice]:
        if "," in text:
            with suppress(UsageError):
                return {text: parse_method(text, seed)}
        names = (name for item in options.items(text) for name in METHOD_GROUPS.get(item, [item]))
        return {name: parse_method(name, seed) for name in names}

    return {" ".join(name.split()): choice for text in texts for name, choice in listed(text).items()}


def _option_for(keyword: inspect.Parameter, help: str) -> click.Option:
    name, kind = "--" + keyword.name.replace("_", "-"), keyword.annotation
    if kind is bool and keyword.default:
        return click.Option(
            [f"--no-{name[2:]}", keyword.name], is_flag=True, callback=lambda _, __, given: not given, help=help
        )
    if kind is bool:
        return flag(name, help=help)
    if get_origin(kind) is Literal:
        return option(name, type=click.Choice(get_args(kind)), default=keyword.default, help=help)
    kind = (get_args(kind) or [kind])[0]  # `int | None` is an int with no default.
    return option(name, type=options.Number() if kind is float else kind, default=keyword.default, help=help)


def _warn_if_extreme(option: click.Option, value: Any) -> None:
    """A factor is easily taken for a percentage."""
    normal = option.default
    if str(option.name).endswith(("strength", "_scale")) and isinstance(normal, float) and value > EXTREME * normal:
        console.warning(f"{option.opts[0]} {value:g} may flatten the picture; it is a factor, and {normal:g} is normal")


def _check(flags: Flags) -> None:
    if flags.add_noise:
        if flags.sigma is None:
            raise UsageError("--add-noise needs the level to add; give --sigma")
        if flags.in_place:
            raise UsageError("--add-noise is an experiment, which must not replace the original; leave out --in-place")
        if flags.reference is not None:
            raise UsageError("--add-noise takes the input as its reference; leave out --reference")
        return
    given = flags.named("save_noisy", "blind", "center_noise") | {"trials": flags.trials > 1}
    for name in filter(given.get, given):
        raise UsageError(f"--{name.replace('_', '-')} is about added noise; give --add-noise too, or leave it out")
