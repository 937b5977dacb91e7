"""Making a command of a method: its own options, and all that the methods share."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import click
import numpy as np

from denoise_cli.batch.denoising import Denoise
from denoise_cli.batch.levels import Synthetic
from denoise_cli.batch.method_call import MethodCall
from denoise_cli.batch.plan import Request
from denoise_cli.cli import options
from denoise_cli.cli.options import flag, option
from denoise_cli.cli.session import Flags, Session, destination
from denoise_cli.planes.arrays import Array
from denoise_cli.runtime.errors import UsageError

SHARED = [
    options.INPUTS,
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
    option("--reference", metavar="PATH", help="Score against this clean file or folder."),
    *options.SCORING,
    *options.RUNNING,
]


class MethodCommand(click.Command):
    """Each keyword names a keyword of `function` and gives its help. Its type and default come from there."""

    def __init__(self, function: Callable[..., Array], help: str, *more: click.Option, **keywords: str) -> None:
        self.function = function
        self.keywords = inspect.signature(function).parameters
        self.own = [*(_option_for(self.keywords[name], text) for name, text in keywords.items()), *more]
        name = function.__name__.replace("_", "-")
        super().__init__(name, params=[*self.own, *SHARED], callback=self._execute, help=help)

    def chosen(self, flags: Flags) -> dict[str, Any]:
        """The values of the function's own options."""
        return {name: flags[name] for name in self.keywords if name in flags and name not in ("sigma", "image", "jobs")}

    def reads(self, flags: Flags) -> tuple[Path, ...]:
        """The files that the method's own options name."""
        return ()

    def call(self, flags: Flags) -> MethodCall:
        """The method with these flags, or a UsageError if it would refuse them."""
        chosen = self.chosen(flags)
        try:
            self.function(np.zeros((1, 1)), 0, **chosen)
        except ValueError as error:
            name, _, rest = str(error).partition(" ")
            raise UsageError(f"--{name.replace('_', '-')} {rest}") from error
        return MethodCall(self.function.__name__, chosen)

    def _execute(self, **flags: Any) -> int:
        _check(flags)
        level, kind = flags["sigma"], flags["add_noise"]
        synthetic = Synthetic(kind, level, flags["seed"], flags["trials"], flags["center_noise"]) if kind else None
        extras = tuple(tag for tag in ("noisy", "residual") if flags[f"save_{tag}"])
        task = Denoise(self.call(flags), None if flags["blind"] else level, synthetic, flags["peak"])
        request = Request(
            flags["inputs"],
            destination=destination(flags, "denoised", extras),
            own_tags=("denoised", "residual", *extras),
            reference=flags["reference"],
            reads=self.reads(flags),
            writes=tuple(filter(None, [task.method.save_dictionary])),
        )
        shared = {
            name: flags[name] for name in ("add_noise", "seed", "trials", "center_noise", "blind", "reference", "peak")
        }
        reported = {"sigma": level and level.reported, **shared, **self.chosen(flags)}
        scored = bool(kind) or flags["reference"] is not None
        return Session(str(self.name), flags, reported, task, request, scored).execute()


def _option_for(keyword: inspect.Parameter, help: str) -> click.Option:
    name, kind = "--" + keyword.name.replace("_", "-"), keyword.annotation
    if kind is bool:
        return flag(name, help=help)
    if get_origin(kind) is Literal:
        return option(name, type=click.Choice(get_args(kind)), default=keyword.default, help=help)
    kind = (get_args(kind) or [kind])[0]  # `int | None` is an int with no default.
    return option(name, type=options.Number() if kind is float else kind, default=keyword.default, help=help)


def _check(flags: Flags) -> None:
    if flags["add_noise"]:
        if flags["sigma"] is None:
            raise UsageError("--add-noise needs the level to add; give --sigma")
        if flags["reference"] is not None:
            raise UsageError("--add-noise takes the input as its reference; leave out --reference")
        return
    given = {name: flags[name] for name in ("save_noisy", "blind", "center_noise")} | {"trials": flags["trials"] > 1}
    for name in filter(given.get, given):
        raise UsageError(f"--{name.replace('_', '-')} is about added noise; give --add-noise too, or leave it out")
