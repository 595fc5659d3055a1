"""A scan with fewer surveys, or with another prior."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mnpl.analysis.sensitivity import is_magnitude
from mnpl.model.data import Contents, SurveyFile, Surveys
from mnpl.model.parameters import SERIES_KEYS, Domain, declared
from mnpl.sampling.axes import quantiles
from mnpl.sampling.pilot import wanted
from mnpl.scan import schema
from mnpl.scan.schema import Prior, Scan

_ENOUGH = 2000  # effective samples, which give a probability to within a point
_ONE_SD = np.array([0.1587, 0.5, 0.8413])
_MOST_FACTOR = 3  # by which an end of a log-uniform prior moves


def changed(scan: Scan, **sections: Any) -> Scan:
    """As a scan file would give it, to be piloted anew."""
    cleared = dict.fromkeys((*schema.OF_THE_STORE, "scenarios"))
    return scan.model_copy(update=cleared | sections)


def _with_series(scan: Scan, series: dict[str, Surveys], **sections: Any) -> Scan:
    short = series.pop("surveys", None) if scan.population.surveys else None
    population = scan.population.model_copy(update={"surveys": short})
    return changed(scan, population=population, surveys=series, **sections)


def without_series(scan: Scan, name: str) -> Scan:
    """A variable that other series follow, such as a shared extra CV, passes to the first."""
    series = schema.survey_series(scan)
    parameters = dict(scan.parameters)
    dropped = series.pop(name)
    for key in SERIES_KEYS["surveys"]:
        axis = parameters.pop(f"{name}_{key}", None)
        leader = getattr(dropped, key)
        for other in [n for n, table in series.items() if getattr(table, key) == f"{name}_{key}"]:
            series[other] = series[other].model_copy(update={key: leader})
            if leader is None:
                leader = f"{other}_{key}"
                parameters |= {} if axis is None else {leader: axis}
    left = _with_series(scan, series, parameters=parameters)
    criteria = {
        label: criterion
        for label, criterion in scan.criteria.items()
        if not criterion.uses_surveys or schema.surveys_of(left, criterion)
    }
    return changed(left, criteria=criteria)


def _up_to(table: Surveys, last: int) -> Surveys:
    kept = [row for row, year in enumerate(table.year) if year <= last]

    def rows(column: tuple[Any, ...]) -> tuple[Any, ...]:
        picked = [column[row] for row in kept]
        return tuple(rows(cell) if isinstance(cell, tuple) else cell for cell in picked)

    columns = Surveys.model_fields.keys() - {*SurveyFile.model_fields, *Contents.model_fields}
    return table.model_copy(
        update={name: rows(cells) for name, cells in table if name in columns and cells}
    )


def peeled(scan: Scan, last: int) -> Scan:
    """Without the surveys after this year. The removals go on, so that it can predict them."""
    for name, table in schema.survey_series(scan).items():
        if not any(scan.population.first_year <= year <= last for year in table.year):
            scan = without_series(scan, name)
    series = {name: _up_to(table, last) for name, table in schema.survey_series(scan).items()}
    return _with_series(scan, series)


def _within(domain: Domain, old: tuple[float, float], low: float, high: float) -> dict[str, float]:
    """New bounds. Towards a limit that the parameter cannot take, they go halfway at most."""
    least = (domain.low + old[0]) / 2 if "low" in domain.open else domain.low
    most = (domain.high + old[1]) / 2 if "high" in domain.open else domain.high
    return {"min": max(low, least), "max": min(high, most)}


def _wider(prior: Prior, domain: Domain) -> Prior:
    """About twice as wide. A flat prior moves its bounds, and any other spreads within them."""
    low, high = prior.bounds
    if prior.prior == "uniform":
        margin = (high - low) / 2
        return prior.model_copy(update=_within(domain, (low, high), low - margin, high + margin))
    if prior.prior == "log-uniform":
        factor = min(math.sqrt(high / low), _MOST_FACTOR)
        return prior.model_copy(update=_within(domain, (low, high), low / factor, high * factor))
    below, median, above = quantiles(prior, _ONE_SD).tolist()
    bounds: dict[str, Any] = {"min": prior.min, "max": prior.max}
    if prior.sd:
        return prior.model_copy(update={"sd": 2 * prior.sd})
    if prior.prior == "beta":
        return Prior(prior="normal", mean=median, sd=above - below, **bounds)
    cv = math.sqrt(math.expm1(min(math.log(above / below), 3) ** 2))
    return Prior(prior="log-normal", median=median, cv=cv, **bounds)


def _other_shape(name: str, prior: Prior) -> Prior | None:
    """Log-uniform for a uniform prior, and uniform for any other."""
    low, high = prior.bounds
    if prior.prior == "uniform":
        logarithmic = Prior(prior="log-uniform", min=low or high / 100, max=high)
        return logarithmic if is_magnitude(name) else None
    if prior.prior != "log-uniform":
        low, high = quantiles(prior, np.array([0.005, 0.995])).tolist()
    return Prior(prior="uniform", min=low, max=high)


def _words(prior: Prior) -> str:
    def number(value: float) -> str:
        return f"{float(f'{value:.4g}'):,.10g}"

    if prior.prior.endswith("uniform"):
        return f"{prior.prior} from {number(prior.bounds[0])} to {number(prior.bounds[1])}"
    given = prior.model_dump(exclude_none=True, exclude={"prior", "min", "max"})
    return f"{prior.prior} with " + " and ".join(f"{k} {number(v)}" for k, v in given.items())


def other_priors(scan: Scan) -> Iterator[tuple[str, Scan]]:
    """Each prior widened, and with its other shape, with words for that."""
    sampling = scan.sampling
    if sampling.method == "adaptive":
        sampling = sampling.model_copy(update={"effective_samples": min(wanted(sampling), _ENOUGH)})
    for name, prior in scan.parameters.items():
        if isinstance(prior, Prior) and (domain := declared(name).domain):
            for other in (_wider(prior, domain), _other_shape(name, prior)):
                if other and other != prior:
                    parameters = scan.parameters | {name: other}
                    variant = changed(scan, parameters=parameters, sampling=sampling)
                    yield f"{name} {_words(other)}", variant
