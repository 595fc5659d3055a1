"""Model formulas, such as `count ~ site + s(day) + s(tide, by=substrate) + wind`."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

from mnpl.errors import InputError

SMOOTH_DF = 4
_NAME = r"[^\W\d][\w.]*(?: [\w.]+)*"
_SMOOTH = re.compile(rf"s ?\( ?({_NAME}) ?((?:,[^,()]*)*)\)")
_VARIABLE = re.compile(rf"(?:as\.)?factor ?\( ?({_NAME}) ?\)|({_NAME})")


@dataclass(frozen=True)
class Term:
    """A variable, a product of variables, or a smooth of one (`df` above 0).

    A smooth that is nested in the factor `by` becomes one term for each `level`.
    """

    names: tuple[str, ...]
    df: int = 0
    by: str | None = None
    level: str | None = None

    @property
    def variables(self) -> tuple[str, ...]:
        return (*self.names, self.by) if self.by else self.names

    def __str__(self) -> str:
        if not self.df:
            return ":".join(self.names)
        df = "" if self.df == SMOOTH_DF else f", df={self.df}"
        return f"s({self.names[0]}{df})" + (f"[{self.level}]" if self.level else "")


@dataclass(frozen=True)
class Formula:
    """`factors` are the variables that are categories even if they are written as numbers."""

    response: str
    terms: tuple[Term, ...]
    factors: frozenset[str]

    @property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(name for term in self.terms for name in term.variables))


def parse_formula(text: str, spelling: Callable[[str], str]) -> Formula:
    """`spelling` gives the one name of a column, however the formula writes it."""
    left, _, right = " ".join(text.split()).rpartition("~")
    if left.strip() and not re.fullmatch(_NAME, left.strip()):
        raise InputError(f"The model has '{left.strip()}' before its ~. Name the column of counts.")
    response = spelling(left.strip() or "count")
    terms: dict[tuple[object, ...], Term] = {}
    factors: set[str] = set()
    for part in map(str.strip, right.split("+")):
        if smooth := _SMOOTH.fullmatch(part):
            found = [_smooth(smooth, spelling)]
            if by := found[0].by:
                factors.add(by)
                found.insert(0, Term((by,)))
        else:
            found = [] if part == "1" else _product(part, spelling, factors)
        for term in found:
            terms.setdefault((frozenset(term.names), term.df, term.by), term)
    ordered = sorted(terms.values(), key=lambda term: len(term.names))
    formula = Formula(response, tuple(ordered), frozenset(factors))
    if response in formula.variables:
        raise InputError(f"The model has '{response}' on both sides. Remove it from the right.")
    return formula


def _smooth(found: re.Match[str], spelling: Callable[[str], str]) -> Term:
    df, by = SMOOTH_DF, None
    for option in map(str.strip, found[2].split(",")[1:]):
        if given := re.fullmatch(r"(?:df ?= ?)?([1-9]|1\d|20)", option):
            df = int(given[1])
        elif given := re.fullmatch(rf"by ?= ?({_NAME})", option):
            by = spelling(given[1])
        else:
            raise InputError(
                f"The model's term '{found[0]}' has '{option}'. "
                "A smooth takes df=1 to df=20 and by=COLUMN."
            )
    return Term((spelling(found[1]),), df, by)


def _product(part: str, spelling: Callable[[str], str], factors: set[str]) -> list[Term]:
    """An interaction, with all the terms that it contains."""
    names: dict[str, None] = {}
    for piece in re.split(r"[*:]", part):
        found = _VARIABLE.fullmatch(piece.strip())
        if not found:
            raise InputError(
                f"The model's term '{part}' cannot be read. Join with + any of: COLUMN, "
                "factor(COLUMN), A*B, s(COLUMN), s(COLUMN, df=7, by=FACTOR)."
            )
        names[name := spelling(found[1] or found[2])] = None
        if found[1]:
            factors.add(name)
    if len(names) > 3:
        raise InputError(f"The model's term '{part}' has too many columns. Multiply up to three.")
    return [Term(some) for size in (1, 2, 3) for some in combinations(names, size)]
