"""The errors and the warning that mnpl raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class MnplError(Exception):
    """A failure with a message meant for the user. The command line exits with status 1."""


class InputError(MnplError, ValueError):
    """Bad input. The message names the place and the fix. The command line exits with status 2."""


class MnplWarning(UserWarning):
    """Input or a result that is usable but deserves a second look."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to a misspelt word, or else all the choices."""
    known = list(choices)
    near = get_close_matches(word.lower(), known, n=1)
    return f"Did you mean '{near[0]}'?" if near else f"Choose from: {', '.join(known)}."
