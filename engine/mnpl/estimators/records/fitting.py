"""From a table of records and catches to the stock before fishing."""

import math
from pathlib import Path

from mnpl.estimators.records.assumptions import Assumptions, variations
from mnpl.estimators.records.diagnosis import check_records, fit_notes, variant_notes
from mnpl.estimators.records.fitted import fitted_years, surface
from mnpl.estimators.records.growth import PRESETS, load_growth
from mnpl.estimators.records.likelihood import Likelihood
from mnpl.estimators.records.population import Population
from mnpl.estimators.records.precision import Estimates, bounds_reached, estimates_at
from mnpl.estimators.records.result import RecordsFit, Variant
from mnpl.estimators.records.search import Peak, biomass_limit, biomass_range, find_peak
from mnpl.estimators.records.series import read_series


def fit_records(
    path: str | Path,
    *,
    growth: str | Path,
    b: float = 0.5,
    recruitment_age: int = 3,
    growth_reduction: float = 0.0,
    age_skew: float = 1.0,
    sd_factor: float = 1.0,
    migrants: float = 0.0,
    sport_from: int | None = None,
    variants: bool = False,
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
    """
    path, curve = Path(path), load_growth(growth)
    assumptions = Assumptions(
        b, recruitment_age, growth_reduction, age_skew, sd_factor, migrants, sport_from
    )
    series, notes = read_series(path)
    notes += check_records(series, curve, sd_factor, path)
    likelihood = Likelihood(Population(curve, assumptions), series)
    peak, estimates, base = _solve("as given", likelihood)
    least, most = biomass_range(likelihood)
    low, high = (biomass_limit(likelihood, peak, end) for end in (least, most))
    interval = (0.0 if low == least else low, math.inf if high == most else high)

    others = []
    if variants:
        # Ragen's scopes for density-dependent growth.
        reduction = 0.1 if curve == PRESETS["yellowtail"] else 0.05
        for name, changed in variations(assumptions, series, reduction).items():
            others.append(_solve(name, Likelihood(Population(curve, changed), series))[2])
    years = fitted_years(likelihood, estimates)
    notes += fit_notes(base, bounds_reached(likelihood, peak), interval[1], years)
    return RecordsFit(
        file=path.name,
        growth=curve,
        assumptions=assumptions,
        mortality=base.mortality,
        biomass=base.biomass,
        biomass_interval=interval,
        abundance=base.abundance,
        q=base.q,
        correlations=estimates.correlations,
        log_likelihood=base.log_likelihood,
        mean_probability=base.mean_probability,
        converged=base.converged,
        variants=tuple(others),
        years=years,
        surface=surface(likelihood, estimates),
        notes=notes + variant_notes(others),
    )


def _solve(name: str, likelihood: Likelihood) -> tuple[Peak, Estimates, Variant]:
    peak = find_peak(likelihood)
    estimates = estimates_at(likelihood, peak)
    variant = Variant(
        name=name,
        assumptions=likelihood.population.assumptions,
        mortality=estimates.mortality,
        biomass=estimates.biomass,
        abundance=estimates.abundance,
        q=estimates.q,
        log_likelihood=peak.log_likelihood,
        mean_probability=math.exp(peak.log_likelihood / (likelihood.series.effort > 0).sum()),
        converged=peak.converged,
    )
    return peak, estimates, variant
