"""The scan as tables for a reader: criteria, parameters, settings, data and their sources."""

import re
from typing import Any

import numpy as np

from mnpl.model.data import LifeTable, Provenance, TableFile
from mnpl.model.parameters import PARAMETERS, SERIES_KEYS, declared
from mnpl.model.variables import describe
from mnpl.plots.labels import is_year, parameter_words
from mnpl.report.answers import Table, titled
from mnpl.scan import schema
from mnpl.scan.axes import label
from mnpl.scan.comparisons import parse
from mnpl.scan.schema import Prior, Scan

_CHECKED = {True: "verified", False: "UNVERIFIED", None: "not stated"}
_NO_COLUMNS = ("years", "ages", "log_covariance", "read")
_CURVES = ("smith", "eberhardt", "swartzman")
_CHOICES = {
    "leslie": "with ages",
    "total": "all animals",
    "age_1_plus": "ages 1 and older",
    **{curve: f"{curve.capitalize()}'s" for curve in ("allen", *_CURVES)},
}
_COMPARED = {
    "<": "is below",
    "<=": "is at most",
    ">": "is above",
    ">=": "is at least",
    "==": "is",
    "!=": "is not",
    "in": "is one of",
}


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.12g}"
    if isinstance(value, tuple):
        return ", ".join(map(_text, value))
    return value if isinstance(value, str) else "all" if value is None else label(value)


def _setting(name: str, value: Any) -> str:
    if name == "mnpl_years":
        return "{} to {}".format(*value)
    return _CHOICES.get(value, value) if isinstance(value, str) else _text(value)


def axis_words(name: str, axis: Prior | tuple[Any, ...]) -> str:
    text = _values(name, axis)
    return re.sub(r"(?<=\d),(?=\d)", "", text) if is_year(name) else text


def _values(name: str, axis: Prior | tuple[Any, ...]) -> str:
    if isinstance(axis, Prior):
        given = axis.model_dump(exclude_none=True, exclude={"prior"})
        return f"{axis.prior} prior with " + ", ".join(f"{k} {_text(v)}" for k, v in given.items())
    if len(axis) > 3 and type(axis[0]) in (int, float):
        steps = np.diff(axis)
        if np.allclose(steps, steps[0], atol=0):
            return f"{_text(axis[0])} to {_text(axis[-1])} in steps of {_text(float(steps[0]))}"
    return "; ".join(_setting(name, level) for level in axis)


def input_words(name: str) -> str:
    """For a name of `schema.inputs`."""
    section, _, series = name.split()[0].partition(".")
    if section in PARAMETERS:
        return describe(section).long_name
    words = section.replace("_", " ").capitalize()
    return f"{words} ({series})" if series else words


def criteria_table(scan: Scan, rejected: dict[str, int]) -> Table:
    """An adaptive scan's counts of rejections describe only its sampler, and are left out."""
    variables = schema.run_variables(scan)
    header = ["Criterion", "Statistic", "Bounds"]
    rows = [
        [name.replace("_", " "), variables[name].long_name, criterion.bounds_text]
        for name, criterion in scan.criteria.items()
    ]
    if not scan.pilot:
        header.append("Rejected")
        for name, row in zip(scan.criteria, rows, strict=True):
            row.append(f"{rejected[name]:,}")
    return Table("", header, rows)


def parameters_table(scan: Scan) -> Table:
    """With the series' variables that follow another's."""
    values = {name: axis_words(name, axis) for name, axis in scan.parameters.items()}
    for series in schema.all_series(scan):
        for name in (f"{series.name}_{key}" for key in SERIES_KEYS[series.kind]):
            if other := schema.followed(scan, name):
                values[name] = f"the same as: {parameter_words(scan, other)}"
    rows = [
        [titled(parameter_words(scan, name), describe(name).units), text, name]
        for name, text in values.items()
    ]
    return Table("", ["Parameter", "Values", "In the scan file"], rows)


def constraints(scan: Scan) -> list[str]:
    def words(term: float | str) -> str:
        return f"'{parameter_words(scan, str(term))}'" if term in scan.parameters else _text(term)

    return [
        f"{words(name)} {_COMPARED[operator]} {', '.join(map(words, terms))}"
        for text in scan.sampling.constraints
        for name, operator, terms in parse(text)
    ]


def settings_table(scan: Scan) -> Table:
    """Less those that are axes, and those that have no effect in this model."""
    curves = scan.parameters.get("pup_survival", (scan.model.pup_survival,))
    unused = tuple(curve for curve in _CURVES if curve not in curves)
    method = schema.mnpl_method(scan)
    if method == "equilibrium":
        unused += ("mnpl_at", "mnpl_years", "mnpl_series")
    if "initial_depletion" in schema.given(scan):
        unused += ("initial_ages",)
    if not schema.removal_streams(scan):
        unused += ("removal_", "orphans_die")
    rows = [
        [describe(name).long_name, _setting(name, value), name]
        for name, value in (dict(scan.model) | {"mnpl_method": method}).items()
        if value is not None
        and name not in scan.parameters
        and schema.form_of(scan).has(declared(name).part)
        and not name.startswith(unused)
    ]
    return Table("", ["Setting", "Value", "In the scan file"], rows)


def sources_table(scan: Scan) -> Table:
    def row(name: str, given: Provenance) -> list[str]:
        what = given.label if isinstance(given, TableFile) else _text(getattr(scan.model, name))
        return [input_words(name), what, given.source or "not stated", _CHECKED[given.verified]]

    rows = [row(name, given) for name, given in schema.inputs(scan).items()]
    return Table("", ["Input", "File or value", "Source", "Status"], rows)


def readings_table(scan: Scan) -> Table:
    """How each table was read, a row for each line of its record."""
    rows = []
    for name, reading in schema.readings(scan):
        heading, *details = reading.lines()
        rows += [[input_words(name), heading], *(["", line.strip()] for line in details)]
    return Table("", ["Input", "How it was read"], rows)


def data_tables(scan: Scan) -> list[Table]:
    tables = []
    for name, given in schema.inputs(scan).items():
        if isinstance(given, TableFile):
            columns: dict[str, Any] = {
                key: cells
                for key, cells in given
                if isinstance(cells, tuple) and key not in _NO_COLUMNS
            }
            if isinstance(given, LifeTable):
                columns = {"age": range(len(given.fecundity))} | columns
            rows = [[*map(_text, row)] for row in zip(*columns.values(), strict=True)]
            header = ["CV" if key == "cv" else key.replace("_", " ") for key in columns]
            tables.append(Table(f"{input_words(name)}: {given.label}", header, rows))
    return tables
