"""A scan's series as they were read, for the user to hold against their sources."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mnpl.model.data import Covariate, Removals
from mnpl.model.surveys import KINDS, error_of
from mnpl.scan import schema
from mnpl.scan.schema import Scan
from mnpl.typing import Floats, Indices


class InputSeries(NamedTuple):
    """Values in order of year, before any multiplier.

    Attributes:
        kind: "removals", "surveys" or "covariates". Removals have a value for every year.
        what: What the values are, in words.
        high: The high figures, of removals that have two.
        limits: The lower and the upper 95% limits, of surveys that have CVs.
    """

    name: str
    file: str
    kind: str
    what: str
    years: Indices
    values: Floats
    high: Floats | None = None
    cvs: Floats | None = None
    limits: Floats | None = None


def input_series(scan: Scan) -> Iterator[InputSeries]:
    for series in schema.all_series(scan):
        table = series.table
        names = series.key, table.label, series.kind
        years = np.array(table.year)
        if isinstance(table, Removals):
            low, high = (
                np.bincount(years - years.min(), numbers).astype(np.float64)
                for numbers in (table.number, table.high or table.number)
            )
            every = np.arange(years.min(), years.max() + 1)
            yield InputSeries(*names, "animals removed", every, low, high if table.high else None)
        elif isinstance(table, Covariate):
            yield InputSeries(*names, f"acts on {table.acts_on}", years, np.array(table.value))
        else:
            what = f"{'an index' if table.relative else 'estimates'} of {table.series}"
            if schema.scaling_of(scan, series.name):
                what = f"a share of {table.series}"
            found = InputSeries(*names, what, years, np.array(table.estimate))
            if any(table.cv):
                cvs = np.array(table.cv)
                limits = KINDS[error_of(table)].limits(found.values, cvs)
                found = found._replace(cvs=cvs, limits=limits)
            yield found
    if pups := scan.population.observed_pups:
        counted = np.array(pups.year), np.array(pups.pups)
        yield InputSeries("population.observed_pups", pups.label, "surveys", "pups", *counted)
