"""The values that a function's options may take: declared once, and checked with or without calling it."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from numbers import Integral, Real
from typing import Any, Literal, ParamSpec, TypeVar, get_args, get_origin

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class OptionError(ValueError):
    """The keyword `option` has a value that is refused. `problem` is the rest of the sentence."""

    def __init__(self, option: str, problem: str) -> None:
        super().__init__(option, problem)
        self.option, self.problem = option, problem

    def __str__(self) -> str:
        return f"{self.option} {self.problem}"


@dataclass(frozen=True)
class Between:
    """Finite numbers from `least` to `most`, both included."""

    least: float
    most: float = math.inf
    whole: bool = False

    def __str__(self) -> str:
        if self.most == math.inf:
            return f"a {'whole' if self.whole else 'finite'} number of {self.least:g} or more"
        return f"a {'whole ' * self.whole}number from {self.least:g} to {self.most:g}"

    def check(self, option: str, value: Any) -> None:
        number = value.item() if getattr(value, "ndim", None) == 0 else value  # NumPy's scalars and 0-d arrays.
        is_number = isinstance(number, Integral if self.whole else Real)
        if not (is_number and self.least <= number <= self.most and number != math.inf):
            raise OptionError(option, f"must be {self}, not {number!r}")


@dataclass(frozen=True)
class Limits:
    """What `limited` declared for one function."""

    signature: inspect.Signature
    ranges: Mapping[str, Between]
    rules: tuple[Callable[..., object], ...]

    def check(self, *arguments: object, **options: object) -> None:
        """Raise the OptionError that a call would. Any argument may be left out, the image too."""
        bound = self.signature.bind_partial(*arguments, **options)
        bound.apply_defaults()
        for name, value in bound.arguments.items():
            parameter = self.signature.parameters[name]
            if name in self.ranges and not (value is None and parameter.default is None):
                self.ranges[name].check(name, value)
            if get_origin(parameter.annotation) is Literal and value not in (choices := get_args(parameter.annotation)):
                raise OptionError(name, f"must be one of {', '.join(choices)}, not {value!r}")
        for rule in self.rules:
            rule(*(bound.arguments[name] for name in inspect.signature(rule).parameters))


_declared: dict[Callable[..., object], Limits] = {}


def limited(
    *rules: Callable[..., object], **ranges: Between
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Make a function refuse numbers outside `ranges`, and values that a `Literal` annotation does not list.

    Each of the `rules` then gets the options that its own parameters name, and may raise an OptionError too.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        limits = Limits(inspect.signature(function), ranges, rules)

        @wraps(function)
        def checked(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
            limits.check(*arguments, **options)
            return function(*arguments, **options)

        _declared[checked] = limits
        return checked

    return decorate


def limits_of(function: Callable[..., object]) -> Limits:
    """For a function made by `limited`."""
    return _declared[function]
