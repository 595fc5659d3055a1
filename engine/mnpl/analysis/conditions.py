"""What `--where` asks of a run, checked against the scan that made the store."""

import shlex
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mnpl.errors import InputError, suggest
from mnpl.model.parameters import PARAMETERS, Domain, declared
from mnpl.model.variables import EQUILIBRIUM_MEASURES
from mnpl.scan import comparisons
from mnpl.scan.axes import label
from mnpl.scan.schema import Prior, Scan, run_variables, span
from mnpl.store.reading import Results

_LOWER, _UPPER = (">", ">="), ("<", "<=")


class Condition(NamedTuple):
    """`name` against numbers, in which a label is its code, or else against an `other` variable."""

    name: str
    operator: str
    numbers: tuple[float, ...] = ()
    other: str = ""
    text: str = ""  # what the user wrote

    @property
    def names(self) -> list[str]:
        return [self.name, self.other] if self.other else [self.name]

    def holds(self, columns: Mapping[str, Any]) -> NDArray[np.bool_]:
        """An undefined value meets no condition."""
        values = columns[self.name]
        if self.operator == "in":
            return np.isin(values, self.numbers)
        term = columns[self.other] if self.other else self.numbers[0]
        if self.operator == "!=":
            return np.asarray((values < term) | (values > term))
        return np.asarray(comparisons.OPERATORS[self.operator](values, term))


def labels_of(scan: Scan) -> dict[str, tuple[str, ...]]:
    """The variables that are stored as codes, and the label of each code."""
    found = {
        name: tuple(map(label, axis))
        for name, axis in scan.parameters.items()
        if not isinstance(axis, Prior) and type(axis[0]) not in (int, float)
    }
    return found | {"mnpl_at_edge": ("false", "true")}


def _rescan(results: Results, assignments: Iterable[str]) -> str:
    flags = [word for assignment in assignments for word in ("--set", assignment)]
    return shlex.join(["mnpl", "scan", str(results.path), "-o", "new.zarr", *flags])


def _check_name(scan: Scan, name: str) -> None:
    known = run_variables(scan)
    if name in known:
        return
    if name in (*PARAMETERS, *EQUILIBRIUM_MEASURES, "pup_error", "survey_log_likelihood"):
        raise InputError(f"this scan neither varies nor records {name}. It has {', '.join(known)}.")
    raise InputError(f"there is no variable '{name}'. {suggest(name, known)}")


def _code(name: str, term: float | str, labels: tuple[str, ...]) -> float:
    text = term if isinstance(term, str) else f"{term:.15g}"
    for spelling in (text, text.lower()):
        if spelling in labels:
            return float(labels.index(spelling))
    raise InputError(f"{name} is never '{text}' in this scan. {suggest(text, labels)}")


def _resolve(scan: Scan, comparison: comparisons.Comparison) -> Condition:
    name, operator, terms = comparison
    _check_name(scan, name)
    labels = labels_of(scan)
    if name in labels:
        if operator in (*_LOWER, *_UPPER):
            raise InputError(f"the values of {name} have no order. Use ==, != or 'in'.")
        return Condition(name, operator, tuple(_code(name, term, labels[name]) for term in terms))
    words = [term for term in terms if isinstance(term, str)]
    if not words:
        return Condition(name, operator, tuple(map(float, terms)))
    if operator == "in" or not words[0].isidentifier() or words[0] in labels:
        raise InputError(f"'{words[0]}' is not a number. Write numbers like 381000 or 0.25.")
    _check_name(scan, words[0])
    return Condition(name, operator, other=words[0])


def _refuse_looser(results: Results, conditions: list[Condition]) -> None:
    looser = {}
    for condition in conditions:
        if (criterion := results.scan.criteria.get(condition.name)) and condition.numbers:
            bound = condition.numbers[0]
            if condition.operator in _LOWER and criterion.min is not None and bound < criterion.min:
                looser[f"criteria.{condition.name}.min={bound:.15g}"] = criterion
            if condition.operator in _UPPER and criterion.max is not None and bound > criterion.max:
                looser[f"criteria.{condition.name}.max={bound:.15g}"] = criterion
    if looser:
        own = next(iter(looser.values())).bounds_text
        raise InputError(
            f"this is looser than the scan's own bound ({own}), and "
            "the store holds accepted runs only. Scan again with the new bound:\n"
            f"  {_rescan(results, looser)}"
        )


def read_conditions(results: Results, text: str) -> list[Condition]:
    """Raises `InputError` for a question that the accepted runs cannot answer."""
    parsed = comparisons.parse(text)
    try:
        conditions = [_resolve(results.scan, part)._replace(text=text) for part in parsed]
        _refuse_looser(results, conditions)
    except InputError as error:
        raise InputError(f"--where {shlex.quote(text)}: {error}") from None
    return conditions


def unscanned(results: Results, condition: Condition) -> str | None:
    """A caution if the condition names values of a parameter that the scan never tried."""
    scan = results.scan
    name, operator, numbers = condition.name, condition.operator, condition.numbers
    is_numeric_axis = name in scan.parameters and name not in labels_of(scan)
    if not is_numeric_axis or not numbers or operator == "!=":
        return None
    axis = scan.parameters[name]
    low, high = span(scan.parameters[name])
    domain = declared(name).domain or Domain(0.0)
    if operator in ("==", "in"):
        missing = [value for value in numbers if isinstance(axis, Prior) or value not in axis]
        if not missing:
            return None
        listed = ",".join(f"{value:.15g}" for value in numbers)
        absent = ", ".join(f"{value:.15g}" for value in missing)
        return (
            f"The scan did not try {name} = {absent}. A scan with --set '{name}=[{listed}]' does."
        )
    bound = min(max(numbers[0], domain.low), domain.high)
    trivial = bound == 0 and domain.high > 1  # such as pups_at_k > 0
    if trivial or not (bound < low if operator in _LOWER else bound > high):
        return None
    if isinstance(axis, Prior):
        wider = f"{name}.{'min' if bound < low else 'max'}={bound:.15g}"
    else:
        step = (high - low) / (len(axis) - 1) if len(axis) > 1 else abs(bound - low)
        ends = f"from={min(bound, low):.15g},to={max(bound, high):.15g}"
        wider = f"{name}={{{ends},step={step:.12g}}}"
    return (
        f"The scan tried {name} from {low:,.10g} to {high:,.10g} only, so the selection has "
        f"nothing beyond that. A scan with --set '{wider}' goes further."
    )
