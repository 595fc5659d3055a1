"""A formula, such as `count ~ site + s(day) + wind`, and the columns of the table that it names."""

import ast
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import combinations, combinations_with_replacement
from typing import Any

import numpy as np

from mnpl.errors import InputError
from mnpl.tables import Column, Table, TableSource, read_table, sense, times
from mnpl.tables.checks import is_total, merge_labels, repeats
from mnpl.tables.roles import listed
from mnpl.typing import Flags, Floats, Indices

YEAR = "year"
Values = dict[str, Floats]
Derivation = Callable[[Values], Floats]
Tie = tuple[tuple[str, ...], Derivation]  # the columns that determine another, and how

_UNITS = {"date": " (day of year)", "clock": " (hour of day)"}
_NAME = r"[^\W\d][\w.]*(?: [\w.]+)*"
_SMOOTH = re.compile(rf"s ?\( ?({_NAME}) ?((?:,[^,()]*)*)\)")
_VARIABLE = re.compile(rf"(?:as\.)?factor ?\( ?({_NAME}) ?\)|({_NAME})")
_POLY = re.compile(rf"poly ?\( ?({_NAME}) ?, ?(?:degree ?= ?)?([1-9]) ?(, ?raw ?= ?T(?:RUE)? ?)?\)")
_OPERATIONS: dict[object, Any] = {
    **{name: getattr(np, name) for name in ("log", "log10", "exp", "sqrt", "abs", "sin", "cos")},
    **{"I": np.positive, ast.USub: np.negative, ast.Add: np.add, ast.Sub: np.subtract},
    **{ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power},
}


@dataclass(frozen=True)
class Part:
    """A column as it is, its polynomial of some `degree`, or an expression of columns."""

    text: str
    variables: tuple[str, ...]
    degree: int = 0
    expression: Derivation | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Term:
    """A part, a product of parts, or a smooth of a column, with `df` coefficients.

    A smooth that is nested in the factor `by` becomes one term for each `level`.
    """

    parts: tuple[Part, ...]
    df: int = 0
    penalised: bool = False
    option: str = ""
    by: str | None = None
    level: str | None = None

    @property
    def names(self) -> set[str]:
        return {part.text for part in self.parts}

    @property
    def variables(self) -> list[str]:
        return [name for part in self.parts for name in part.variables] + [*filter(None, [self.by])]

    def __str__(self) -> str:
        text = ":".join(part.text for part in self.parts)
        if not self.df:
            return text
        smooth = f"s({text}{self.option})"
        return f"{smooth}[{self.level}]" if self.level else smooth


class Formula:
    """Parsed, and never run. `spelling` gives the one name of a column, however it is written.

    `factors` are the variables that are categories even if they are written as numbers.
    """

    def __init__(self, text: str, spelling: Callable[[str], str], penalised: bool) -> None:
        self._spelling, self.factors = spelling, set[str]()
        left, _, right = (side.strip() for side in " ".join(text.split()).rpartition("~"))
        if left and not re.fullmatch(_NAME, left):
            raise InputError(f"The model has '{left}' before its ~. Name the column of counts.")
        self.response = spelling(left or "count")
        terms: dict[tuple[object, ...], Term] = {}
        for piece in _split(right, "+"):
            smooth = _SMOOTH.fullmatch(piece)
            for term in self._smooth(smooth, penalised) if smooth else self._product(piece):
                terms.setdefault((frozenset(term.names), term.df, term.by), term)
        self.terms = sorted(terms.values(), key=lambda term: len(term.parts))
        self.variables = list(dict.fromkeys(name for t in self.terms for name in t.variables))
        if self.response in self.variables:
            raise InputError(f"The model has '{self.response}' on both sides. Keep it on the left.")

    def _smooth(self, found: re.Match[str], penalised: bool) -> list[Term]:
        term, nests = Term((self._part(found[1]),), 9 if penalised else 4, penalised), []
        for option in map(str.strip, found[2].split(",")[1:]):
            if given := re.fullmatch(r"(?:df ?= ?)?([1-9]|1\d|20)", option):
                term = replace(term, df=int(given[1]), penalised=False, option=f", df={given[1]}")
            elif given := re.fullmatch(r"k ?= ?([3-9]|1\d|20)", option):
                term = replace(term, df=int(given[1]) - 1, penalised=True, option=f", k={given[1]}")
            elif given := re.fullmatch(rf"by ?= ?({_NAME})", option):
                nests = [Term((self._part(f"factor({given[1]})"),))]
                term = replace(term, by=nests[0].parts[0].text)
            else:
                raise InputError(
                    f"The model's term '{found[0]}' has '{option}'. "
                    "A smooth takes k=3 to k=20, or df=1 to df=20, and by=COLUMN."
                )
        return [*nests, term]

    def _product(self, text: str) -> list[Term]:
        """An interaction, with all the terms that it contains."""
        parts = dict.fromkeys(map(self._part, _split(text, "*:"))) if text != "1" else {}
        if len(parts) > 3:
            raise InputError(
                f"The model's term '{text}' has too many columns. Multiply up to three."
            )
        return [Term(some) for size in (1, 2, 3) for some in combinations(parts, size)]

    def _part(self, text: str) -> Part:
        if found := _VARIABLE.fullmatch(text):
            name = self._spelling(found[1] or found[2])
            self.factors |= {name} if found[1] else set()
            return Part(name, (name,))
        if found := _POLY.fullmatch(text):
            name = self._spelling(found[1])
            raw = ", raw=TRUE" if found[3] else ""
            return Part(f"poly({name}, {found[2]}{raw})", (name,), int(found[2]))
        names: list[str] = []

        def placeholder(word: re.Match[str]) -> str:
            if word[2] or word[1] == "pi":
                return word[0] if word[2] else str(np.pi)
            names.append(self._spelling(word[1]))
            return f"v{len(names) - 1}"

        code = re.sub(rf"(?<![\w.])({_NAME})( ?\()?", placeholder, text).replace("^", "**")
        try:
            tree = ast.parse(code if len(code) < 200 else "?", mode="eval").body
            if not (names and isinstance(tree, ast.Call)):
                raise SyntaxError
            _evaluate(tree, [np.ones(1)] * len(names))
        except (SyntaxError, LookupError, ValueError):
            raise InputError(
                f"The model's term '{text}' cannot be read. Join with + any of: COLUMN, "
                "factor(COLUMN), A*B, poly(COLUMN, 2), I(COLUMN^2), log(COLUMN), s(COLUMN), "
                "s(COLUMN, by=FACTOR)."
            ) from None
        return Part(text, tuple(names), 0, lambda v: _evaluate(tree, [v[name] for name in names]))


def _split(text: str, marks: str) -> list[str]:
    """At the marks that stand outside brackets."""
    pieces, depth = [""], 0
    for letter in text:
        depth += (letter == "(") - (letter == ")")
        pieces[-1:] = [pieces[-1], ""] if letter in marks and not depth else [pieces[-1] + letter]
    return [piece.strip() for piece in pieces]


def _evaluate(node: ast.expr, columns: list[Floats]) -> Any:
    match node:
        case ast.Constant(int() | float() as number):
            return float(number)
        case ast.Name(name):
            return columns[int(name[1:])]
        case ast.BinOp(left, operator, right):
            operation, operands = _OPERATIONS[type(operator)], [left, right]
        case ast.UnaryOp(sign, operand):
            operation, operands = _OPERATIONS[type(sign)], [operand]
        case ast.Call(ast.Name(name), [operand], []):
            operation, operands = _OPERATIONS[name], [operand]
        case _:
            raise SyntaxError
    with np.errstate(all="ignore"):
        return operation(*(_evaluate(operand, columns) for operand in operands))


@dataclass(frozen=True)
class Observations:
    """One entry for each count. A factor's values are positions in its `levels`.

    `labels` has each variable's header, with its unit.
    """

    count: Floats
    values: Values
    levels: dict[str, tuple[str, ...]]
    labels: dict[str, str]
    site: str
    zone: str | None

    def codes(self, name: str) -> Indices:
        return self.values[name].astype(np.intp)

    def groups(self, names: tuple[str, ...]) -> tuple[Indices, list[str]]:
        """The counts that share the levels of these factors, and a label for each such group."""
        keys, groups = np.unique([self.codes(name) for name in names], return_inverse=True, axis=1)
        labels = [np.take(self.levels[name], key) for name, key in zip(names, keys, strict=True)]
        return groups.ravel(), list(map(" in ".join, zip(*labels, strict=True)))

    def rows(self, values: Values, wanted: dict[str, str]) -> Flags:
        """Where `values`, coded as these observations are, have the wanted levels."""
        found = [np.equal(self.levels[n], wanted[n])[values[n].astype(int)] for n in wanted]
        return np.asarray(np.all([values[self.site] >= 0, *found], axis=0))

    def subset(self, rows: Flags) -> "Observations":
        """Some of the counts, without the levels that they lack."""
        values, levels = {name: column[rows] for name, column in self.values.items()}, {}
        for name, known in self.levels.items():
            present, codes = np.unique(self.codes(name)[rows], return_inverse=True)
            values[name], levels[name] = codes.astype(np.float64), tuple(known[i] for i in present)
        return replace(self, count=self.count[rows], values=values, levels=levels)

    def derivation(self, name: str, others: list[str]) -> Tie | None:
        """The one or two numeric columns of which this one is a function, and that function."""
        y, others = self.values[name], [other for other in others if other not in self.levels]
        for parents in [*combinations(others, 1), *combinations(others, 2)]:
            points = np.column_stack([self.values[parent] for parent in parents])
            distinct, first, places = np.unique(points, True, True, axis=0)
            count, steps = len(distinct), np.diff(y[first])
            if name not in self.levels and count >= (4 if len(parents) == 1 else 12):
                degree = min(max(count - 3, 2), 6) if len(parents) == 1 else 2
                polynomial = _polynomial(self.values, parents, degree, y)
                if np.std(polynomial(self.values) - y) < 0.005 * y.std():
                    return parents, polynomial
            if len(parents) > 1 or (y[first][places.ravel()] != y).any():
                continue
            # Weather is a function of the date too, but it neither trends nor falls in bands.
            bands = int(np.count_nonzero(steps)) <= len(set(y)) <= count / 4
            ordered = name not in self.levels and (steps.min(initial=0) * steps.max(initial=0) == 0)
            is_graded = count >= 10 and (bands or ordered)
            if is_graded or np.allclose(y, points[:, 0] ** 2):
                return parents, _lookup(parents[0], distinct[:, 0], y[first], bands)
        return None


def _polynomial(values: Values, parents: tuple[str, ...], degree: int, y: Floats) -> Derivation:
    def powers(at: Values) -> Floats:
        scaled = [(at[p] - values[p].mean()) / (values[p].std() or 1) for p in parents]
        products = combinations_with_replacement([np.ones_like(scaled[0]), *scaled], degree)
        return np.column_stack([np.prod(factors, axis=0) for factors in products])

    coefficients = np.linalg.lstsq(powers(values), y)[0]
    return lambda at: powers(at) @ coefficients


def _lookup(parent: str, x: Floats, y: Floats, nearest: bool) -> Derivation:
    if nearest:
        return lambda at: y[np.searchsorted((x[1:] + x[:-1]) / 2, at[parent])]
    return lambda at: np.interp(at[parent], x, y)


def read_observations(
    source: TableSource, formula: Formula, site: str, zone: str | None
) -> tuple[Observations, Table]:
    factors = {site, YEAR, *formula.factors, *([zone] if zone else [])}
    table = read_table(source, _columns(formula, factors, site, zone))
    zone = zone or ("zone" if "zone" in table else None)
    _judge(table, formula)
    values, levels = _coded(table, set(formula.variables) - factors)
    _require_numbers(source, formula, factors, set(levels))

    needed = [formula.response, *formula.variables, *([zone] if zone else [])]
    complete = _usable_rows(source, table, values, needed, site)
    rows = np.flatnonzero(complete)
    if YEAR in values:
        table.refuse(rows[np.isnan(values[YEAR][rows])], YEAR, "the cell is empty. Fill it in.")
    if zone:
        _require_one_zone(table, values, rows, site, zone)
    again = repeats(rows[values[formula.response][rows] > 0], *values.values())
    if again and set(formula.variables) - levels.keys():
        table.assume(
            f"Rows that repeat an earlier one were kept: {len(again)}, the first at "
            f"{table.place(min(again))}. Remove any that were entered twice."
        )
    values = {name: np.nan_to_num(column) for name, column in values.items()}
    count = values.pop(formula.response)
    labels = {name: table.header(name) + _UNITS.get(table.kind(name), "") for name in table.names}
    return Observations(count, values, levels, labels, site, zone).subset(complete), table


def _columns(formula: Formula, factors: set[str], site: str, zone: str | None) -> list[Column]:
    kinds: dict[str, Any] = {n: "text" if n in factors else "auto" for n in formula.variables}
    columns = {name: Column(name, kind, blanks=True) for name, kind in kinds.items()}
    columns.setdefault(zone or "zone", Column(zone or "zone", "text", (), bool(zone), True))
    columns[site] = Column(site, "text")
    columns[YEAR] = Column(YEAR, "integer", ("yr",), YEAR in formula.variables, True, 0, 9999)
    aliases = ("seals", "count_total", "total_count") if formula.response == "count" else ()
    columns[formula.response] = Column(formula.response, "number", aliases, True, True, 0, 1e9)
    return list(columns.values())


def _judge(table: Table, formula: Formula) -> None:
    sense.judge_unit(table, formula.response)
    sense.judge_size(table, formula.response, table[formula.response])
    for name in formula.variables:
        if name != YEAR and table.kind(name) == "number":
            sense.judge_measurements(table, name)


def _coded(table: Table, undeclared: set[str]) -> tuple[Values, dict[str, tuple[str, ...]]]:
    """Every column as numbers, and the factors' levels.

    The table's record says what the `undeclared` variables were taken for, unless for numbers.
    """
    values: Values = {}
    levels: dict[str, tuple[str, ...]] = {}
    years = np.nan_to_num(table[YEAR], nan=times.NO_YEAR) if YEAR in table else times.NO_YEAR
    for name in table.names:
        kind, values[name] = table.kind(name), table[name]
        if name == YEAR:
            values[name], levels[name] = _factor([f"{y:g}" if y == y else "" for y in table[name]])
        elif kind == "text":
            values[name], levels[name] = _factor(merge_labels(table, name).tolist())
        elif kind == "date":
            values[name] = times.day_of_year(times.read_dates(table, name, years))
            if np.nanmin(values[name]) < 32 and np.nanmax(values[name]) > 334:
                table.assume(f"'{name}' is the day of the year, so January is far from December.")
        elif kind == "clock":
            values[name] = times.read_clock(table, name)
        if name in undeclared and kind != "number":
            meaning = f"a factor of {len(levels[name])} levels" if name in levels else f"a {kind}"
            table.assume(f"'{table.header(name)}' is {meaning.replace('clock', 'time of day')}.")
    return values, levels


def _require_numbers(
    source: TableSource, formula: Formula, factors: set[str], with_levels: set[str]
) -> None:
    for term in formula.terms:
        curved = [part for part in term.parts if term.df or part.degree or part.expression]
        for name in {name for part in curved for name in part.variables} & with_levels:
            cause = "is a factor" if name in factors else "holds text, not numbers"
            raise InputError(f"{source}: {term} needs numbers, but '{name}' {cause}.")


def _usable_rows(
    source: TableSource, table: Table, values: Values, needed: list[str], site: str
) -> Flags:
    """Those without a blank in any of the `needed` columns, less the totals of sites."""
    for name in needed:
        table.leave_out(np.isnan(values[name]), f"no {name}")
    complete: Flags = ~np.isnan(np.sum([values[name] for name in needed], axis=0))
    if not complete.any():
        blank = listed([name for name in needed if np.isnan(values[name]).any()])
        raise InputError(f"{source}: every row has a blank in {blank}. Fill them in.")
    sums = np.array([is_total(label) for label in table[site].tolist()])
    if (complete & ~sums).any():
        table.leave_out(sums, "a total, not a site")
        complete &= ~sums
    return complete


def _require_one_zone(table: Table, values: Values, rows: Indices, site: str, zone: str) -> None:
    sites = np.unique_all(values[site][rows])
    first_rows = rows[sites.indices[sites.inverse_indices]]
    for row in rows[values[zone][rows] != values[zone][first_rows]].tolist():
        raise InputError(
            f"{table.place(row, zone)}: site '{table[site][row]}' is in '{table[zone][row]}' "
            "here, but not above. Give each site one zone, and a name of its own."
        )


def _factor(cells: list[str]) -> tuple[Floats, tuple[str, ...]]:
    def natural(label: str) -> tuple[str, str]:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(20), label.casefold()), label

    levels = tuple(sorted(set(cells) - {""}, key=natural))
    position = {level: float(i) for i, level in enumerate(levels)}
    return np.array([position.get(cell, np.nan) for cell in cells]), levels
