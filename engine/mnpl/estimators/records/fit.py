"""From a table of records and catches to the stock before fishing."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
from scipy.optimize import minimize

from mnpl.errors import InputError
from mnpl.estimators.common.fitting import hessian, jacobian
from mnpl.estimators.common.options import Within, checked
from mnpl.estimators.common.results import Estimate
from mnpl.estimators.records.data import PRESETS, Growth, Series, load_growth, read_series
from mnpl.estimators.records.model import AGES, Assumptions, Likelihood, Population
from mnpl.estimators.records.result import FittedYear, RecordsFit, Surface, Variant
from mnpl.tables import ColumnChoices, TableLike, TableSource
from mnpl.tables.record import open_doubts
from mnpl.typing import Floats

MORTALITY_RANGE = (0.01, 1.0)
_DROP = 1.920729  # half of the 95% point of chi-squared with one degree of freedom
_CORRELATED = ("mortality", "abundance", "q")


@checked
def fit_records(
    path: TableLike,
    *,
    growth: TableLike,
    b: Annotated[float, Within(0, 1)] = 0.5,
    recruitment_age: Annotated[int, Within(1, 30)] = 3,
    growth_reduction: Annotated[float, Within(0, 0.5)] = 0.0,
    age_skew: Annotated[float, Within(0.2, 5)] = 1.0,
    sd_factor: Annotated[float, Within(0.1, 10)] = 1.0,
    migrants: Annotated[float, Within(0, 1e12)] = 0.0,
    sport_from: int | None = None,
    variants: bool = False,
    columns: ColumnChoices | None = None,
    sheet: str | None = None,
    settled: Sequence[str] = (),
) -> RecordsFit:
    """Estimate a fish stock's biomass before fishing, and its natural mortality.

    Args:
        path: A table of year, catch and record, and optionally sport_catch and effort.
        growth: "white-seabass", "yellowtail", or a table of growth parameters.
        b: Recruitment is proportional to spawning biomass to this power (equation 8).
        recruitment_age: The age at which half of the fish are available to the fishery.
        growth_reduction: The fraction by which l_inf and k are lower at B0 than in an empty sea.
        age_skew: The initial ages are those stable under this multiple of natural mortality.
        sd_factor: Multiplies the standard deviation of length at age.
        migrants: Kilograms of visiting fish that share each year's catch.
        sport_from: The year from which the sport catch rose in a line to its first known values.
        variants: Also refit with each change of assumption in Ragen's Table 1.
        columns: For a role, such as "catch", the header of its column.
        sheet: The worksheet to read.
        settled: The name of a doubt that you have checked.
    """
    path, (curve, growth_read) = TableSource.of(path, columns, sheet), load_growth(growth)
    given = b, recruitment_age, growth_reduction, age_skew, sd_factor, migrants, sport_from
    assumptions = Assumptions(*given)
    series, read, notes = read_series(path)
    notes += _check_records(series, curve, sd_factor, read.file)
    likelihood = Likelihood(Population(curve, assumptions), series)
    peak = find_peak(likelihood)
    base, correlations = estimates_at("as given", likelihood, peak)
    least, most = likelihood.biomass_range
    low, high = (biomass_limit(likelihood, peak, end) for end in (least, most))
    interval = (0.0 if low == least else low, math.inf if high == most else high)

    others = []
    if variants:
        # Ragen's scopes for density-dependent growth.
        reduction = 0.1 if curve == PRESETS["yellowtail"] else 0.05
        for name, changed in variations(assumptions, series, reduction).items():
            other = Likelihood(Population(curve, changed), series)
            others.append(estimates_at(name, other, find_peak(other))[0])
    years = _fitted_years(likelihood, base)
    notes += _fit_notes(base, bounds_reached(likelihood, peak), interval[1], years)
    if failed := "; ".join(v.name for v in others if not v.converged):
        notes.append(f"Variants that did not converge: {failed}.")
    if vague := "; ".join(v.name for v in others if math.isnan(v.biomass.se)):
        notes.append(f"Variants that are on a bound or not identifiable: {vague}.")
    return RecordsFit(
        file=Path(read.file).name,
        growth=curve,
        assumptions=assumptions,
        mortality=base.mortality,
        biomass=base.biomass,
        biomass_interval=interval,
        abundance=base.abundance,
        q=base.q,
        correlations=correlations,
        log_likelihood=base.log_likelihood,
        mean_probability=base.mean_probability,
        converged=base.converged,
        variants=tuple(others),
        years=years,
        surface=_surface(likelihood, base),
        notes=notes,
        read=(read, *growth_read),
        doubts=[*open_doubts((read, *growth_read), settled)],
    )


def _fitted_years(likelihood: Likelihood, estimates: Variant) -> tuple[FittedYear, ...]:
    population, series, catches = likelihood.population, likelihood.series, likelihood.catches
    growth = population.growth
    spread = growth.spread(AGES)[-1] * population.assumptions.sd_factor
    weights = growth.weight(np.linspace(0, growth.l_inf + 5 * spread, 201)[1:])
    mortality, biomass = np.array([estimates.mortality.value]), np.array([estimates.biomass.value])
    found = []
    for n, year in enumerate(population.project(mortality, biomass, catches)):
        abundance, rate = float(year.numbers.sum()), estimates.q.value * series.effort[n]
        points = [math.nan] * 3
        if rate * abundance > 0:
            above = population.by_weight(year, weights)[1]
            below = 1 - np.expm1(-rate * above) / math.expm1(-rate * abundance)
            points = np.interp([0.05, 0.5, 0.95], below, weights).tolist()
        found.append(
            FittedYear(
                year=int(series.years[n]),
                biomass=float(year.biomass[0]),
                abundance=abundance,
                catch=float(catches[n]),
                harvest=float(year.harvest[0]),
                kept=bool(series.effort[n]),
                record=float(series.record[n]),
                expected_record=tuple(points),
            )
        )
    return tuple(found)


def _surface(likelihood: Likelihood, estimates: Variant) -> Surface:
    """Out to about four standard errors each way."""
    axes = []
    for estimate in (estimates.mortality, estimates.abundance):
        reach = 0.8 if math.isnan(estimate.se) else 4 * estimate.se / estimate.value
        axes.append(estimate.value * np.exp(np.clip(reach, 0.2, 1.5) * np.linspace(-1, 1, 41)))
    mortality, abundance = axes
    biomass = abundance[:, None] * likelihood.population.mean_weight(mortality)
    heights = likelihood.at(mortality, biomass)
    return Surface(mortality.tolist(), abundance.tolist(), heights.tolist())


def _check_records(series: Series, growth: Growth, sd_factor: float, path: str) -> list[str]:
    """Refuse a record far beyond the largest fish, and note one that is merely unlikely."""
    heaviest = int(np.nanargmax(series.record))
    weight = series.record[heaviest : heaviest + 1]
    excess = (growth.length_of(weight) - growth.l_inf) / (growth.spread(AGES[-1:]) * sd_factor)
    problem = (
        f"record of {weight[0]:.4g} kg in {series.years[heaviest]:.0f} is {excess[0]:.1f} standard "
        f"deviations of length beyond a full-grown fish "
        f"({growth.weight(np.array(growth.l_inf)):.3g} kg)"
    )
    if excess[0] > 6:
        raise InputError(
            f"{path}: the {problem}. Check the value and --growth. If the weights are in pounds, "
            "head the column 'record (lb)'."
        )
    return [f"The {problem}, and may pull the fit. Check it."] if excess[0] > 3.5 else []


def _fit_notes(
    base: Variant, bounds: Sequence[str], upper_limit: float, years: Sequence[FittedYear]
) -> list[str]:
    notes = []
    if not base.converged:
        notes.append("The search did not converge, so the estimates are not reliable.")
    if math.isinf(upper_limit):
        notes.append(
            "B0 is not identifiable: the records do not decline enough to rule out a stock too "
            "large to feel the catches. Use only its lower limit."
        )
    hardest = max(years, key=lambda year: year.harvest)
    if "catches" in bounds:
        notes.append(
            f"The estimate is on a bound: in any smaller stock the catch of {hardest.year} would "
            "exceed the biomass available. Check the catches, or allow for --migrants."
        )
    elif hardest.harvest > 0.5:
        notes.append(
            f"The catch of {hardest.year} takes {hardest.harvest:.0%} of the biomass available, so "
            "the catches would exceed a slightly smaller stock. The likelihood is lopsided there: "
            "prefer the interval to the standard error."
        )
    if "small" in bounds:
        notes.append("B0 is on its lower bound, a tenth of the largest catch. Check --migrants.")
    if "mortality" in bounds:
        notes.append(
            f"M is on a bound of its range, {MORTALITY_RANGE[0]} to {MORTALITY_RANGE[1]:g} a year. "
            "Check that the growth curve suits these records."
        )
    if base.mortality.se > 0.1 * base.mortality.value:
        notes.append("With an error this large, M is about 5% too high in simulations.")
    if math.isnan(base.biomass.se):
        notes.append("The likelihood has no rounded peak, so there are no standard errors.")
    return notes


def variations(base: Assumptions, series: Series, reduction: float) -> dict[str, Assumptions]:
    """Each changes one assumption. `reduction` is the scope of density-dependent growth."""
    found = {f"b = {b:g}": replace(base, b=b) for b in (0.0, 0.5, 1.0)}
    found["recruitment at age 4"] = replace(base, recruitment_age=4)
    found[f"density-dependent growth ({reduction:.0%})"] = replace(base, growth_reduction=reduction)
    found["skewed initial ages"] = replace(base, age_skew=1.2)
    sport_years = series.years[series.sport_catch > 0]
    if len(sport_years) and sport_years[0] > series.years[0]:
        start = int(sport_years[0]) - 11
        found[f"sport catch rising from {start}"] = replace(base, sport_from=start)
    found["doubled SD of length"] = replace(base, sd_factor=2.0)
    for tonnes in (100, 200, 400, 600):
        found[f"{tonnes} t of migrants"] = replace(base, migrants=tonnes * 1000.0)
    return {name: changed for name, changed in found.items() if changed != base}


class Peak(NamedTuple):
    mortality: float
    biomass: float
    log_likelihood: float
    converged: bool


def profile(likelihood: Likelihood, biomass: Floats, rounds: int = 5) -> tuple[Floats, Floats]:
    """For each B0 the greatest log-likelihood and its M, by ever finer grids."""
    least, most = np.log(MORTALITY_RANGE)
    centre, reach = np.full(len(biomass), (least + most) / 2), (most - least) / 2
    rows = np.arange(len(biomass))
    for _ in range(rounds):
        grid = np.clip(centre[:, None] + reach * np.linspace(-1, 1, 9), least, most)
        values = likelihood.at(np.exp(grid), biomass[:, None])
        best = values.argmax(axis=1)
        centre, reach = grid[rows, best], reach / 4
    return values[rows, best], np.exp(centre)


def find_peak(likelihood: Likelihood) -> Peak:
    """It lies on a narrow ridge beside the stocks that the catches would wipe out, so the search
    starts from a grid and uses no derivatives."""
    limits = likelihood.biomass_range
    # The grid is close where the catches matter, and sparse beyond.
    middle = limits[1] / 200
    grid = np.r_[np.geomspace(limits[0], middle, 20), np.geomspace(middle, limits[1], 5)[1:]]
    values, mortality = profile(likelihood, grid, rounds=3)
    if not np.isfinite(values.max()):
        raise InputError("The catches exceed every stock that was tried. Check them and --growth.")

    def cost(point: Floats) -> float:
        return -float(likelihood.at(np.exp(point[:1]), np.exp(point[1:]))[0])

    bounds = np.log([MORTALITY_RANGE, limits])
    point = np.log([mortality[values.argmax()], grid[values.argmax()]])
    height = -cost(point)
    # A simplex can collapse against the edge of the feasible stocks, so it is restarted.
    for size in (0.1, 0.002, 0.01, 0.002, 0.01, 0.002):
        inwards = np.where(point + size > bounds[:, 1], -size, size)
        simplex = np.vstack([point, point + np.diag(inwards)])
        options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-5, "maxfev": 600}
        found = minimize(cost, point, method="Nelder-Mead", bounds=bounds, options=options)
        settled = bool(found.success and -found.fun - height < 1e-4 and size < 0.1)
        point, height = found.x, -float(found.fun)
        if settled:
            break
    return Peak(math.exp(point[0]), math.exp(point[1]), height, settled)


def biomass_limit(likelihood: Likelihood, peak: Peak, end: float) -> float:
    """The 95% profile limit on the side of `end`, or `end` itself if the data set none."""
    inside, outside = peak.biomass, end
    for _ in range(4):
        grid = np.geomspace(inside, outside, 10)
        within = profile(likelihood, grid[1:], rounds=6)[0] > peak.log_likelihood - _DROP
        if within[-1]:
            return outside
        last = int(np.flatnonzero(np.r_[True, within])[-1])
        inside, outside = float(grid[last]), float(grid[last + 1])
    return math.sqrt(inside * outside)


def bounds_reached(likelihood: Likelihood, peak: Peak) -> list[str]:
    """Of "mortality", "small", "large" and "catches", those that stop the search."""
    least, most = likelihood.biomass_range
    smaller = likelihood.at(np.array([peak.mortality]), np.array([peak.biomass * 0.9995]))
    reached = {
        "mortality": not MORTALITY_RANGE[0] * 1.001 < peak.mortality < MORTALITY_RANGE[1] / 1.001,
        "small": peak.biomass < least * 1.01,
        "large": peak.biomass > most / 2,
        "catches": not np.isfinite(smaller[0]),
    }
    return [name for name, holds in reached.items() if holds]


def estimates_at(
    name: str, likelihood: Likelihood, peak: Peak
) -> tuple[Variant, dict[str, dict[str, float]]]:
    """The estimates and their correlations. Errors are NaN on a bound, or a flat peak."""
    mortality, biomass = np.array([peak.mortality]), np.array([peak.biomass])
    q = likelihood.terms(mortality, biomass).best_q

    def cost(shifts: Floats) -> Floats:
        factor = np.exp(shifts.T)
        terms = likelihood.terms(mortality * factor[0], biomass * factor[1])
        return -terms.log_likelihood(q * factor[2])

    covariance = np.full((3, 3), np.nan)
    if not bounds_reached(likelihood, peak):
        curvature = hessian(cost, np.zeros(3))
        if np.isfinite(curvature).all() and np.linalg.eigvalsh(curvature)[0] > 1e-3:
            covariance = np.linalg.inv(curvature)

    weight = likelihood.population.mean_weight
    elasticity = jacobian(lambda logs: np.log(weight(np.exp(logs[:, 0]))), np.log(mortality))[0]
    # The logarithms of M, B0, N0 and q in terms of those of M, B0 and q.
    gradients = np.array([[1, 0, 0], [0, 1, 0], [-elasticity, 1, 0], [0, 0, 1]])
    covariance = gradients @ covariance @ gradients.T
    relative = np.sqrt(np.diag(covariance))
    values = (peak.mortality, peak.biomass, peak.biomass / weight(mortality)[0], q[0])
    m, b, n, catchability = map(Estimate.positive, values, values * relative)
    matrix = (covariance / np.outer(relative, relative))[np.ix_([0, 2, 3], [0, 2, 3])]
    np.fill_diagonal(matrix, 1)
    rows = (dict(zip(_CORRELATED, row, strict=True)) for row in matrix.tolist())
    correlations = dict(zip(_CORRELATED, rows, strict=True))
    # The likelihood is too lopsided in the stock's size for any interval but the profile's.
    b, n = Estimate(b.value, b.se), Estimate(n.value, n.se)
    height, given = peak.log_likelihood, likelihood.population.assumptions
    mean = math.exp(height / (likelihood.series.effort > 0).sum())
    return Variant(name, given, m, b, n, catchability, height, mean, peak.converged), correlations
