"""What results are made of: estimates, ranked candidates, and the base of every result."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from html import escape
from importlib import import_module
from operator import attrgetter
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from mnpl.tables import Reading

Z95 = 1.959964
_ROWS_SHOWN = 30


@dataclass(frozen=True)
class Estimate:
    """A value with its standard error and 95% interval. What is not known is NaN."""

    value: float
    se: float = math.nan
    low: float = math.nan
    high: float = math.nan

    @classmethod
    def positive(cls, value: float, se: float, z: float = Z95) -> Self:
        """With an interval of `z` errors each way on the log scale."""
        spread = math.exp(min(z * se / value, 700)) if value > 0 else math.nan
        return cls(float(value), float(se), float(value / spread), float(value * spread))

    @classmethod
    def probability(cls, value: float, se: float, z: float = Z95, **labels: Any) -> Self:
        """With an interval on the logit scale. A value of 0 or 1 has none."""
        value = float(value)
        spread = math.exp(min(z * se / (value * (1 - value)), 700)) if 0 < value < 1 else math.nan
        low, high = (value / (value + (1 - value) * odds) for odds in (spread, 1 / spread))
        return cls(value, float(se), low, high, **labels)


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """A fitted model among others. Each estimator adds the fields that describe its models.

    A subclass names its criterion, as in `class Curve(Candidate, criterion="aicc")`. `score` and
    `delta` are then also the attributes `aicc` and `delta_aicc`, and have those names in JSON.
    """

    json_names: ClassVar[Mapping[str, str | None]] = {}

    score: float
    delta: float = 0.0
    weight: float = 1.0
    converged: bool = True

    def __init_subclass__(cls, criterion: str) -> None:
        cls.json_names = {"score": criterion, "delta": f"delta_{criterion}"}
        for own, name in cls.json_names.items():
            setattr(cls, str(name), property(attrgetter(own)))


C = TypeVar("C", bound=Candidate)


def rank(candidates: Iterable[C], *, converged_only: bool = False) -> tuple[C, ...]:
    """Best first, with differences and weights filled in. Ties keep their order.

    With `converged_only`, a model that did not converge has no weight, unless none did.
    """
    models = list(candidates)
    scores = [m.score if m.converged or not converged_only else math.inf for m in models]
    if not any(map(math.isfinite, scores)):
        scores = [m.score for m in models]
    least = min(scores)
    # Akaike's weights. A score that is not finite gets none.
    weights = np.exp([(least - x) / 2 if math.isfinite(x) else -math.inf for x in scores])
    weights /= weights.sum() or 1
    deltas = [m.score - least if math.isfinite(m.score) else math.inf for m in models]
    order = sorted(range(len(models)), key=lambda i: (round(scores[i], 4), round(deltas[i], 4)))
    return tuple(replace(models[i], delta=deltas[i], weight=float(weights[i])) for i in order)


def aicc(log_likelihood: float, parameters: float, observations: float) -> float:
    """Infinite when there are too few observations for the small-sample correction."""
    spare = observations - parameters - 1
    if spare <= 0:
        return math.inf
    return -2 * log_likelihood + 2 * parameters + 2 * parameters * (parameters + 1) / spare


def qaicc(log_likelihood: float, parameters: float, observations: float, c_hat: float) -> float:
    """AICc for overdispersed data. A `c_hat` above 1 counts as one more parameter."""
    return aicc(log_likelihood / c_hat, parameters + (c_hat > 1), observations)


@dataclass(frozen=True, kw_only=True)
class Result:
    """The base of an estimator's result, which is a frozen dataclass with a field `notes`.

    Attributes:
        read: How each table was read.
        doubts: What makes no sense in the tables, and has not been settled.
        shown: The attributes that a notebook displays, in order, with spaces between.
    """

    shown: ClassVar[str] = ""

    read: tuple[Reading, ...] = field(default=(), compare=False)
    doubts: list[str] = field(default_factory=list, compare=False)

    def to_json(self) -> dict[str, Any]:
        """What `--json` prints."""
        return dict(as_document(self))

    def plot(self, ax: Any = None) -> Any:
        """Draw the whole figure, or its main panel on `ax`, and return the figure."""
        estimator = type(self).__module__.rpartition(".")[0]
        return import_module(f"{estimator}.plot").draw(self, ax)

    def _repr_html_(self) -> str:
        values = {name: as_document(getattr(self, name)) for name in self.shown.split()}
        single = {name: value for name, value in values.items() if not _is_table(value)}
        doubts = "".join(f"<p><strong>Doubt:</strong> {escape(text)}</p>" for text in self.doubts)
        parts = [f"<h4>{type(self).__name__}</h4>", doubts, _html(single) if single else ""]
        parts += [f"<h5>{name}</h5>{_html(v)}" for name, v in values.items() if name not in single]
        notes = "".join(f"<li>{escape(note)}</li>" for note in vars(self)["notes"])
        read = "".join(f"<pre>{escape(str(reading))}</pre>" for reading in self.read)
        return f"<div>{''.join(parts)}<ul>{notes}</ul>{read}</div>"


def as_document(value: Any) -> Any:
    """Records become dictionaries, and numbers that are not finite become None.

    A record's `json_names` renames its fields, or with None leaves them out.
    """
    if isinstance(value, Reading):
        return value.to_dict()
    if is_dataclass(value):
        renamed = getattr(value, "json_names", {})
        keys = {one.name: renamed.get(one.name, one.name) for one in fields(value)}
        value = {key: getattr(value, name) for name, key in keys.items() if key}
    if isinstance(value, Mapping):
        return {key: as_document(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_document(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _is_table(value: Any) -> bool:
    rows = list(value.values()) if isinstance(value, dict) else value
    return bool(isinstance(rows, list) and rows and all(isinstance(row, dict) for row in rows))


def _html(value: Any) -> str:
    """Records as a table with a row each, or else one record as a row for each field."""
    if not _is_table(value):
        return _table([], list(value.items()))
    rows = [{"": k, **v} for k, v in value.items()] if isinstance(value, dict) else value
    heads = [key for key in rows[0] if any(_cell(row.get(key)) for row in rows)]
    more = f"<p>The first {_ROWS_SHOWN} of {len(rows):,} rows.</p>" * (len(rows) > _ROWS_SHOWN)
    return _table(heads, [[row.get(key) for key in heads] for row in rows[:_ROWS_SHOWN]]) + more


def _table(heads: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    lines = ["".join(f"<th>{escape(head)}</th>" for head in heads)]
    lines += ["".join(f"<td>{escape(_cell(cell))}</td>" for cell in row) for row in rows]
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines if line) + "</table>"


def _cell(value: Any) -> str:
    """Empty for what is unknown, and for series and tables, which are too long for a cell."""
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e3 <= abs(value) < 1e15 else f"{value:.4g}"
    if isinstance(value, dict) and "value" in value and "se" in value:
        interval = "" if value.get("low") is None else f" ({_cell(value['low'])} to {{}})"
        return _cell(value["value"]) + interval.format(_cell(value.get("high")) or "no limit")
    if isinstance(value, dict):
        return "; ".join(f"{key} {text}" for key, item in value.items() if (text := _cell(item)))
    if isinstance(value, list):
        return "" if len(value) > 4 or _is_table(value) else ", ".join(map(_cell, value))
    return "" if value is None else str(value)


def correction_entry(factor: float, se: float) -> str:
    """A correction factor as a line of a scan's [surveys.NAME]: one error, for all the years."""
    if not se > 0:
        return f"correction = {factor:.4g}"
    return f'correction = {{ prior = "log-normal", median = {factor:.4g}, cv = {se / factor:.3g} }}'
