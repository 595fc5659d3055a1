"""Messages are written with the command's flags. A caller in Python gets its arguments' names."""

import inspect
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_on_command_line = False

_MESSAGE = re.compile(
    r"""(?P<command>'mnpl\ [^']*'|\bmnpl\ (?:scan|merge|trial)\ .*)
    | --(?:columns|sheet|rows)\ [^()\n]*\(in\ Python,\ (?P<stated>[^()]*(?:\([^()]*\))?)\)
    | --set\ '?(?P<key>[\w.]+)(?:=(?P<value>[^']*(?=')|\S*[^\s.,;:)]))?'?
    | (?<![\w-])--(?P<flag>[a-z][a-z-]*[a-z]|[a-z])(?:\ (?P<word>'[^']*'|-?\d(?:[\d.]*\d)?\b|\w+))?
    """,
    re.VERBOSE,
)
_OF_A_SELECTION = ("where", "weight", "lowest_error")


def flag(name: str) -> str:
    """An argument's option on the command line."""
    return "--" + name.replace("_", "-")


@contextmanager
def keeping_flags() -> Iterator[None]:
    """While a command runs, on all its threads."""
    global _on_command_line
    before, _on_command_line = _on_command_line, True
    try:
        yield
    finally:
        _on_command_line = before


def _override(key: str, value: str | None) -> str:
    if value is None:
        return f'overrides["{key}"]'
    if value in ("true", "false"):
        value = value.title()
    elif not re.match(r"[-\d\[{\"]", value):
        value = f'"{value}"'
    return f'the override {{"{key}": {value}}}'


def _argument(function: Callable[..., Any], option: str, word: str | None) -> str | None:
    """What stands for an option and the word after it, which may be its value."""
    parameters, name = inspect.signature(function).parameters, option.replace("-", "_")
    rest = f" {word}" if word else ""
    if option == "no-weights":
        return f"weigh=False{rest}"
    if name not in parameters and f"{name}s" in parameters and "results" not in parameters:
        name += "s"  # a repeated option
    if name not in parameters and name not in _OF_A_SELECTION:
        return None
    if name in parameters and parameters[name].default is False:
        return f"{name}=True{rest}"
    choices = f"'surveys' 'pup_error' {function.__doc__} {parameters.get(name)}".replace('"', "'")
    if word and (word[0] in "'-0123456789" or f"'{word}'" in choices):
        given = f'{name}="{word}"' if word[0].isalpha() else f"{name}={word}"
        return given if name in parameters else f"mnpl.analysis.select(..., {given})"
    return f"`{name}`{rest}"


def for_caller(message: str, function: Callable[..., Any]) -> str:
    """A message of this function. Whole commands, for the terminal, stay as they are."""

    def reworded(found: re.Match[str]) -> str:
        if found["key"]:
            return _override(found["key"], found["value"])
        if found["flag"]:
            return _argument(function, found["flag"], found["word"]) or found[0]
        return found["stated"] or found[0]

    return message if _on_command_line else _MESSAGE.sub(reworded, message)
