"""Reading the entries of [parameters]: numbers, lists, ranges and priors."""

import math
import sys
from decimal import Decimal
from typing import Any

from pydantic import Field

from mnpl.errors import suggest
from mnpl.model import limits
from mnpl.model.data import LifeTable, Number, Record
from mnpl.model.parameters import PARAMETERS, Settings, declared, series_key
from mnpl.scan import priors
from mnpl.scan.entries import validate
from mnpl.scan.schema import EntryError, Prior

_LIST_VALUED = ("juvenile_ceilings", "mnpl_years")
_LARGEST = sys.float_info.max
_FROM_ZERO = ("beta", "log-normal", *priors.SKEWED)
_LEAST_SHARE = 3e-7  # of a distribution, within its bounds: as of a normal one beyond five SDs
_MISPLACED = "Change it or its bounds, and check its units."


class _Range(Record):
    start: Number = Field(alias="from")
    to: Number
    step: Number


def expand_range(section: str, name: str, entry: dict[str, Any]) -> list[float | int]:
    """A range's values, in decimal arithmetic so that the fourth of 0, 0.1, ... is 0.3."""
    for key in entry.keys() - {"from", "to", "step"}:
        choices = suggest(key, ("from", "to", "step", "prior"))
        raise EntryError(section, name, f"unknown key '{key}'. {choices}")
    given = validate(_Range, entry, section, name)
    start, stop, step = (Decimal(repr(value)) for value in (given.start, given.to, given.step))
    if step <= 0:
        raise EntryError(section, name, f"step is {given.step:g}. Make it greater than 0.")
    if stop < start:
        raise EntryError(section, name, "the range is empty: 'to' is below 'from'. Swap them.")
    if (stop - start) / step >= limits.AXIS_LENGTH:
        raise EntryError(section, name, _TOO_LONG)
    values = [start + n * step for n in range(int((stop - start) / step) + 1)]
    return [int(value) if value == int(value) < 2**53 else float(value) for value in values]


_TOO_LONG = f"has more than {limits.AXIS_LENGTH:,} values. Take fewer, or sample from a prior."


def _prior(name: str, entry: dict[str, Any]) -> Prior:
    """The prior with both its bounds, which default to the parameter's own."""
    if (domain := declared(name).domain) is None:
        raise EntryError("parameters", name, "cannot have a prior. List its values.")
    prior = validate(Prior, entry, "parameters", name)
    _check_keys(name, prior, entry)
    low, high = _bounds(name, prior, domain.low, domain.high)
    _check_centre(name, prior, low, high)
    ends = {"min": low, "max": high}
    prior = prior.model_copy(update={key: None if math.isinf(v) else v for key, v in ends.items()})
    if prior.prior in priors.SKEWED:
        if prior.mean is not None and prior.mean <= 0:
            raise EntryError("parameters", name, "an exponential prior needs a mean above 0.")
        if low < 0 or not priors.Skewed(prior).share > _LEAST_SHARE:
            problem = f"this {prior.prior} prior does not fit {low:g} to {high:g}. {_MISPLACED}"
            raise EntryError("parameters", name, problem)
    return prior


def _check_keys(name: str, prior: Prior, entry: dict[str, Any]) -> None:
    needed = priors.KEYS[prior.prior]
    article = "an" if prior.prior[0] in "ei" else "a"
    for key in [*Prior.model_fields][1:]:
        if key in needed and key not in entry:
            problem = f"{article} {prior.prior} prior needs '{key}'. Add it."
            raise EntryError("parameters", name, problem)
        if key in entry and key not in (*needed, "min", "max"):
            problem = (
                f"{article} {prior.prior} prior has no '{key}'. Remove it; its keys are "
                f"{' and '.join(needed)}."
            )
            raise EntryError("parameters", name, problem)


def _bounds(name: str, prior: Prior, least: float, most: float) -> tuple[float, float]:
    """The prior's own, or else the widest that its kind and the parameter allow."""
    lowest = max(least, 0.0) if prior.prior in _FROM_ZERO else least
    highest = min(most, 1.0) if prior.prior == "beta" else most
    low = lowest if prior.min is None else prior.min
    high = highest if prior.max is None else prior.max
    if prior.min is not None and prior.max is not None and low > high:
        raise EntryError("parameters", name, "min is above max. Swap them.")
    if not least <= low < high <= most:
        problem = f"needs {least:g} <= min < max <= {most:g}. Change the prior's bounds."
        raise EntryError("parameters", name, problem)
    if prior.prior == "log-uniform" and low <= 0:
        raise EntryError("parameters", name, "a log-uniform prior needs a min above 0.")
    return low, high


def _check_centre(name: str, prior: Prior, low: float, high: float) -> None:
    """Refuse a median or a mean that is five standard deviations or more outside the bounds."""
    if prior.median and prior.cv:
        reach = math.exp(5 * math.sqrt(math.log1p(min(prior.cv, 1e100) ** 2)))
        if low < 0 or not low / reach < prior.median < high * reach:
            problem = f"this log-normal prior does not fit {low:g} to {high:g}. {_MISPLACED}"
            raise EntryError("parameters", name, problem)
    if prior.mean is None or not prior.sd:
        return
    if not low - 5 * prior.sd < prior.mean < high + 5 * prior.sd:
        problem = f"the mean is far outside {low:g} to {high:g}. {_MISPLACED}"
        raise EntryError("parameters", name, problem)


def _level(name: str, value: Any) -> Any:
    if isinstance(value, LifeTable):
        return value
    if (domain := declared(name).domain) is None:
        return getattr(validate(Settings, {name: value}, "parameters"), name)
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= _LARGEST:
        raise EntryError(
            "parameters", name, f"should be a number, a list or a range, not {value!r}."
        )
    if not domain.holds(value):
        raise EntryError("parameters", name, f"should be {domain}, not {value}.")
    return float(value)


def _is_one_value(name: str, entry: Any) -> bool:
    if not isinstance(entry, list | tuple):
        return True
    return name in _LIST_VALUED and bool(entry) and not isinstance(entry[0], list | tuple)


def read_axis(name: str, entry: Any) -> Prior | tuple[Any, ...]:
    if name not in PARAMETERS and not series_key(name):
        raise EntryError("parameters", name, f"unknown parameter. {suggest(name, PARAMETERS)}")
    if isinstance(entry, dict):
        if "prior" in entry:
            return _prior(name, entry)
        entry = expand_range("parameters", name, entry)
    if _is_one_value(name, entry):
        entry = [entry]
    if not entry:
        raise EntryError("parameters", name, "the list is empty, so the space is. Give a value.")
    if len(entry) > limits.AXIS_LENGTH:
        raise EntryError("parameters", name, _TOO_LONG)
    levels = tuple(_level(name, value) for value in entry)
    if len({label(level) for level in levels}) < len(levels):
        raise EntryError(
            "parameters", name, "has a value twice, which would count double. Drop one."
        )
    return levels


def label(level: Any) -> str:
    """A value of an axis as text."""
    if isinstance(level, LifeTable):
        return level.label
    if isinstance(level, tuple):
        return "/".join(f"{part:.15g}" for part in level)
    return str(level).lower()
