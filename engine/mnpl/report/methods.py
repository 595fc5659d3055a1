"""The report's methods, in words that are made from the scan."""

from collections.abc import Iterator
from typing import NamedTuple

from mnpl.model.variables import SERIES
from mnpl.plots.labels import parameter_words
from mnpl.report.inputs import axis_words
from mnpl.scan import schema
from mnpl.scan.schema import Prior, Scan
from mnpl.simulation.arrays import observed_series

_RAGEN = (
    "Ragen, T. J. (1990). The estimation of theoretical population levels for natural "
    "populations. Ph.D. thesis, University of California, San Diego."
)
_WADE = (
    "Wade, P. R. (1998). Calculating limits to the allowable human-caused mortality of cetaceans "
    "and pinnipeds. Marine Mammal Science 14(1): 1-37."
)
_CARVALHO = (
    "Carvalho, F., et al. (2021). A cookbook for using model diagnostics in integrated stock "
    "assessments. Fisheries Research 240: 105959."
)
_SYMBOLS = (
    "N is abundance, N' that of the next year, r the maximum growth rate, z the shape of density "
    "dependence and C the year's removals."
)
_CHANGES = {
    "k_change": "K changes from its first value to a final one.",
    "mortality_change": "From a given year, an extra share of the animals dies.",
}
_MNPL = {
    "equilibrium": "A run's MNPL is the abundance at which its steady yearly yield is greatest.",
    "projection": "A run's MNPL is the abundance at which it gains most, without removals.",
}


class Methods(NamedTuple):
    equation: str
    model: str
    data: str
    priors: list[str]
    estimation: str
    references: list[str]


def _span(years: list[int]) -> str:
    return f"in {years[0]}" if years[0] == years[-1] else f"from {years[0]} to {years[-1]}"


def _model(scan: Scan) -> Iterator[str]:
    given = schema.given(scan)
    if not schema.form_of(scan).has_ages:
        yield _SYMBOLS
    if "abundance" in given:
        yield "Each run's K is the one that leads to its abundance in a given year."
    yield from (words for name, words in _CHANGES.items() if name in given)
    if schema.is_noisy(scan):
        yield "Each year has random process noise."
    for name, covariate in scan.covariates.items():
        target = "K" if covariate.acts_on == "k" else covariate.acts_on.replace("_", " ")
        yield f"The covariate '{name}' acts on {target}."


def _data(scan: Scan) -> Iterator[str]:
    for name, table in schema.removal_streams(scan).items():
        rows = [row for row, year in enumerate(table.year) if year in schema.years_of(scan)]
        columns = filter(None, (table.number, table.high))
        total = " to ".join(f"{sum(column[row] for row in rows):,.0f}" for column in columns)
        span = _span(sorted(table.year[row] for row in rows))
        subject = "The removals" if name == "removals" else f"The removals '{name}'"
        yield f"{subject} are recorded as {total} animals {span}."
    if not schema.removal_streams(scan):
        yield "No removals were given."
    for observed in observed_series(scan):
        if observed.name:
            count = len(observed.years)
            counted = SERIES[observed.series].long_name.lower()
            what = "relative estimate" if observed.relative else "estimate"
            what += "s" if count > 1 else ""
            extra = schema.leader(scan, f"{observed.name}_extra_cv") in scan.parameters
            yield (
                f"The series '{observed.name}' has {count} {what} of {counted} "
                f"{_span(sorted(observed.years.tolist()))}, with {observed.kind.words}"
                + (" and an extra CV." if extra else ".")
            )
            for key in schema.scaling_of(scan, observed.name):
                yield f"One {key} serves all its years."


def _estimation(scan: Scan, weighted: bool) -> Iterator[str]:
    if scan.pilot:
        yield "The posterior was found by adaptive importance sampling."
    elif weighted:
        yield "For the fit and the status, each run was weighted by the surveys' likelihood."
    if scan.criteria:
        yield "Runs that failed a criterion were rejected."
    yield _MNPL[schema.mnpl_method(scan)]


def methods_of(scan: Scan, weighted: bool, has_status: bool, checked: bool) -> Methods:
    """`weighted` says that the runs stand for a posterior."""
    estimation = [*_estimation(scan, weighted)]
    references = []
    if checked:
        estimation.append("The checks follow Carvalho et al. (2021).")
        references.append(_CARVALHO)
    if schema.form_of(scan).has_table:
        estimation.append("The model with a life table is that of Ragen (1990).")
        references.append(_RAGEN)
    if has_status:
        estimation.append(
            "PBR is Nmin \N{MULTIPLICATION SIGN} Rmax/2 \N{MULTIPLICATION SIGN} Fr (Wade 1998)."
        )
        references.append(_WADE)
    return Methods(
        equation=schema.form_of(scan).equation,
        model=" ".join(_model(scan)),
        data=" ".join(_data(scan)),
        priors=[
            f"{parameter_words(scan, name)}: {axis_words(name, axis)}"
            for name, axis in scan.parameters.items()
            if isinstance(axis, Prior)
        ],
        estimation=" ".join(estimation),
        references=references,
    )
