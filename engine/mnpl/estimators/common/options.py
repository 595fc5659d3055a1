"""Checks of the estimators' options, with messages that name the command line's flags."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Literal, NamedTuple, ParamSpec, TypeVar, get_args, get_origin

from mnpl.arguments import coerced
from mnpl.errors import InputError, suggest
from mnpl.flags import flag

P = ParamSpec("P")
R = TypeVar("R")


class Within(NamedTuple):
    """An option's inclusive range, as in `Annotated[float, Within(0, 1)]`."""

    least: float
    most: float
    advice: str = "Give a value from {:,.15g} to {:,.15g}."


def checked(function: Callable[P, R]) -> Callable[P, R]:
    """As `coerced`, and refuse an option that is not `Within` its range or among its Literals."""

    @wraps(function)
    def call(*args: P.args, **options: P.kwargs) -> R:
        for name, value in options.items():
            kind = function.__annotations__.get(name)
            for part in (kind, *get_args(kind)) if value is not None else ():
                _check(name, value, part)
        return function(*args, **options)

    return coerced(call)


def check_correction(factor: float | None, se: float | None) -> None:
    """Refuse a correction factor, or its standard error, that cannot be meant."""
    if factor is None:
        if se:
            raise InputError("--correction-se needs the factor itself. Add --correction.")
    elif not 1 <= factor <= 1000:
        raise InputError(
            f"--correction is {factor:g}, but must be at least 1 and at most 1,000. Give the "
            "animals for each one counted: with 65% ashore, 1 / 0.65 = 1.54."
        )
    elif not 0 <= (se or 0) <= factor:
        raise InputError(f"--correction-se is {se:g}. Give a standard error from 0 to {factor:g}.")


def _check(name: str, value: Any, part: Any) -> None:
    if isinstance(part, Within) and not part.least <= value <= part.most:
        raise InputError(f"{flag(name)} is {value:g}. {part.advice.format(*part)}")
    if get_origin(part) is Literal and value not in get_args(part):
        raise InputError(f"{flag(name)} is '{value}'. {suggest(value, get_args(part))}")
