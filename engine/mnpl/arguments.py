"""Turn what a caller passes into what a public function's annotations declare.

R passes every number as a float and a vector of one as a scalar, and NumPy has types of its own.
Only the type is checked here. Ranges and choices are for the function to check.
"""

import inspect
import math
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from numbers import Real
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin

from mnpl.errors import InputError, MnplError
from mnpl.flags import for_caller

P = ParamSpec("P")
R = TypeVar("R")

_NAMES: dict[Any, str] = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    Path: "a path",
}
_MANY: tuple[Any, ...] = (Sequence, list, tuple, Mapping, dict)


class _Mismatch(Exception):
    """The value cannot stand for the type."""


def coerced(function: Callable[P, R]) -> Callable[P, R]:
    """Decorate a public function, so that its arguments arrive as annotated or raise InputError.

    None, which is R's NULL, stands for the default. A leading `~` in a path is the home folder.
    An argument whose annotation is in quotes is passed as it is. The function's errors and notes
    name its arguments in place of the command's flags.
    """
    signature = inspect.signature(function)

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        try:
            bound = signature.bind(*args, **kwargs)
        except TypeError:
            return function(*args, **kwargs)  # Python's own message names the function
        for name, value in bound.arguments.items():
            declared = signature.parameters[name]
            if declared.kind is declared.VAR_KEYWORD:
                value = {key: coerce(key, one, declared.annotation) for key, one in value.items()}
            elif declared.kind is declared.VAR_POSITIONAL:
                value = tuple(coerce(name, one, declared.annotation) for one in value)
            elif value is None and declared.default is not declared.empty:
                value = declared.default
            else:
                value = coerce(name, value, declared.annotation)
            bound.arguments[name] = value
        try:
            return _with_own_notes(function(*bound.args, **bound.kwargs), function)
        except MnplError as error:
            error.args = (for_caller(str(error), function),)
            raise

    return call


def _with_own_notes(result: R, function: Callable[..., Any]) -> R:
    """Those of a Dataset. An estimator's are left as they stand in its command's JSON."""
    attributes = getattr(result, "attrs", {})
    for name in ("notes", "doubts"):
        if isinstance(attributes.get(name), str):
            attributes[name] = for_caller(attributes[name], function)
    return result


def coerce(name: str, value: Any, kind: Any) -> Any:
    """`value` as the type `kind`, or an InputError about the argument `name`."""
    if isinstance(kind, str) or kind is inspect.Parameter.empty:
        return value
    value = _plain(value)
    try:
        return _convert(value, kind)
    except _Mismatch:
        raise InputError(f"{name} must be {_describe(kind)}, not {reprlib.repr(value)}.") from None


def with_integers(value: Any) -> Any:
    """Nested values with 1912.0 as 1912, for a schema that takes either for a number."""
    if isinstance(value, dict):
        return {key: with_integers(one) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return [with_integers(one) for one in value]
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) <= 2**53
    return int(value) if is_whole else value


def _plain(value: Any) -> Any:
    """The same value in Python's own types, where it is one of NumPy's or xarray's."""
    if hasattr(value, "dims") and hasattr(value, "dtype"):
        value = value.values
    if hasattr(value, "tolist") and not hasattr(value, "items"):
        return value.tolist()
    if isinstance(value, Mapping) and not hasattr(value, "dims"):
        return {_plain(key): _plain(one) for key, one in value.items()}
    if type(value) in (list, tuple, range):
        return (tuple if isinstance(value, tuple) else list)(map(_plain, value))
    return value


def members_of(kind: Any) -> tuple[Any, ...]:
    """The types that an annotation allows."""
    kind = get_args(kind)[0] if get_origin(kind) is Annotated else kind
    return get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)


def _convert(value: Any, kind: Any) -> Any:
    members = members_of(kind)
    if Path in members and isinstance(value, str | os.PathLike):
        path = os.path.expanduser(value)  # noqa: PTH111 (Path.expanduser raises on "~$book.xlsx")
        return path if isinstance(value, str) and str in members else Path(path)
    # A value of the declared shape comes first, so that a list of one stays a list where it may.
    single = isinstance(value, str | bytes) or not isinstance(value, Iterable)
    for member in sorted(members, key=lambda member: single == (get_origin(member) in _MANY)):
        try:
            return _as(value, member, single)
        except _Mismatch:
            continue
    if isinstance(value, list | tuple) and len(value) == 1:
        return _convert(value[0], kind)
    raise _Mismatch


def _as(value: Any, kind: Any, single: bool) -> Any:
    origin, inner = get_origin(kind), get_args(kind)
    if origin is Literal:
        return _as(value, type(inner[0]), single)
    if origin in (Mapping, dict):
        if isinstance(value, list) and not value:  # R's empty list has no names
            return {}
        if not hasattr(value, "items"):
            raise _Mismatch
        return {_plain(key): _convert(_plain(one), inner[1]) for key, one in value.items()}
    if origin in (Sequence, list, tuple):
        if isinstance(value, Mapping):
            raise _Mismatch
        items = [value] if single else [_plain(one) for one in value]
        kinds = inner if origin is tuple and inner[-1] is not ... else inner[:1] * len(items)
        if len(kinds) != len(items):
            raise _Mismatch
        return (list if origin is list else tuple)(map(_convert, items, kinds))
    if kind in (bool, int, float):
        return _number(value, kind)
    if kind is Any or not isinstance(kind, type) or isinstance(value, kind):
        return value
    raise _Mismatch


def _number(value: Any, kind: type) -> Any:
    if not isinstance(value, Real):
        raise _Mismatch
    if kind is bool and value in (0, 1):
        return bool(value)
    if kind is bool or isinstance(value, bool):
        raise _Mismatch
    try:
        number = float(value)
    except OverflowError:
        raise _Mismatch from None
    if math.isnan(number) or (kind is int and not number.is_integer()):
        raise _Mismatch
    return value if isinstance(value, int) else kind(number)


def _describe(kind: Any) -> str:
    members = [member for member in members_of(kind) if member is not NoneType]
    if Path in members:
        members = [member for member in members if member is not str]
    if len(members) > 1:
        return " or ".join(map(_describe, members))
    origin, inner = get_origin(members[0]), get_args(members[0])
    if origin is Literal:
        return " or ".join(map(repr, inner))
    if origin in (Mapping, dict):
        return "a dictionary (in R, a named list)" + (
            "" if inner[1] is Any else f" with each value {_describe(inner[1])}"
        )
    if origin is not None:
        size = f" of {len(inner)}" if origin is tuple and inner[-1] is not ... else ""
        return f"a list{size} with each item {_describe(inner[0])}"
    return _NAMES.get(members[0]) or f"a {members[0].__name__}"


def most_threads(cores: int) -> int:
    """The limit on `workers`. Far more threads than cores would only use up the memory."""
    return max(128, 4 * cores)
