"""From a table of counts to adjusted totals."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from mnpl.errors import InputError, suggest
from mnpl.estimators.counts import diagnosis
from mnpl.estimators.counts.conditions import standard_conditions
from mnpl.estimators.counts.correction import check_correction
from mnpl.estimators.counts.design import Block, build_blocks, matrix
from mnpl.estimators.counts.formula import parse_formula
from mnpl.estimators.counts.observations import YEAR, Observations, read_observations
from mnpl.estimators.counts.prediction import sites_of
from mnpl.estimators.counts.regression import THETA_BOUNDS, Groups, Regression, regress
from mnpl.estimators.counts.result import Coefficient, CountsFit, TermTest
from mnpl.estimators.counts.selection import select_backward, term_tests
from mnpl.estimators.counts.totals import sum_sites
from mnpl.tables.columns import header_key


def fit_counts(
    path: str | Path,
    *,
    model: str = "count ~ site",
    site: str = "site",
    zone: str | None = None,
    theta: float | None = None,
    select: bool = False,
    at: Mapping[str, float | str] | None = None,
    correction: float | None = None,
    correction_se: float | None = None,
) -> CountsFit:
    """Adjust repeated counts at haul-out sites to standard conditions (Boveng et al. 2003).

    Args:
        path: A table with one row for each count.
        model: A formula, such as "count ~ site + year + s(day) + s(tide, by=substrate) + wind".
            Site effects are always included.
        site: The column of sites.
        zone: The column of zones to sum by. The default is `zone`, if there is one.
        theta: The negative binomial's theta, to fix it. Variance is mean + mean**2 / theta.
        select: Whether to drop terms, the weakest first, until all have P < 0.05.
        at: Standard values of covariates. The others take the value with most animals ashore.
        correction: 1 divided by the proportion ashore under the standard conditions.
        correction_se: Its standard error.
    """
    notes: list[str] = []
    factor = _correction(correction, correction_se, notes)
    if theta is not None and not THETA_BOUNDS[0] <= theta <= 1e9:
        raise InputError(f"Theta is {theta:g}. Give one from 0.001 to 1e9, or let it be estimated.")
    names = {"year": YEAR, "yr": YEAR, "zone": "zone", "site": site, header_key(site): site}

    def spelling(name: str) -> str:
        return names.setdefault(header_key(name), name)

    formula = parse_formula(model, spelling)
    zone = spelling(zone) if zone else None
    if len({formula.response, site, YEAR, zone}) < 4:
        raise InputError("Counts, sites, zones and years each need a column of their own.")
    given = {spelling(name): value for name, value in (at or {}).items()}
    for name in given.keys() - set(formula.variables):
        raise InputError(f"--at {name}: not in the model. {suggest(name, formula.variables)}")
    everything = read_observations(path, formula, site, zone, notes)

    separate = any(set(term.names) == {site, YEAR} for term in formula.terms)
    grouping = (site, YEAR) if separate else (site,)
    groups, labels = _groups(everything, grouping)
    occupied = np.bincount(groups, everything.count) > 0
    if not occupied.any():
        raise InputError(f"{path}: every count is zero. There is nothing to adjust.")
    notes += diagnosis.empty_sites([labels[i] for i in np.flatnonzero(~occupied)])
    data = everything.subset(occupied[groups])
    groups, labels = _groups(data, grouping)
    terms = [term for term in formula.terms if not set(term.names) <= set(grouping)]
    blocks = build_blocks(terms, data, notes)

    def fit_at(size: float | None, some: list[Block]) -> Regression:
        return regress(data.count, matrix(some, data.values), groups, size)

    fit = fit_at(theta, blocks)
    if fit.rank + (theta is None) > len(data.count):
        raise InputError(
            f"{path}: too few counts ({len(data.count)}) for the site effects and terms, which "
            "leave none to measure the scatter. Add repeat counts, remove terms, or give --theta."
        )
    dropped: list[TermTest] = []
    if select:
        blocks, dropped = select_backward(blocks, lambda b: fit_at(fit.theta, b), {site, YEAR})
        fit = fit_at(theta, blocks)
    tests = term_tests(blocks, lambda b: fit_at(fit.theta, b), {site, YEAR})
    sites = sites_of(data, groups, blocks, fit)
    notes += diagnosis.of_fit(sites, data, groups, theta is None)
    conditions, effects = standard_conditions(sites, data, given, notes)

    years = everything.levels.get(YEAR, ())
    if len(years) > 1 and YEAR not in formula.variables:
        notes.append(
            f"The {len(years)} years are pooled. Add year to the model to tell them apart."
        )
        years = ()
    elif years and not separate:
        years = data.levels[YEAR]
    totals = sum_sites(everything, data, sites, conditions, years, factor)
    notes += diagnosis.of_totals(totals, everything, separate)
    site_count = len(everything.levels[site])
    fitted = ["*".join(grouping)] + [str(block.term) for block in blocks]
    parameters = fit.rank + (theta is None)
    return CountsFit(
        table=Path(path).name,
        model=f"{formula.response} ~ {' + '.join(fitted)}",
        counts=len(everything.count),
        sites=site_count,
        theta=fit.theta,
        theta_fixed=theta is not None,
        log_likelihood=fit.log_likelihood,
        parameters=parameters,
        aic=2 * (parameters - fit.log_likelihood),
        converged=fit.converged,
        coefficients=_coefficients(fit, blocks, [f"{site}[{label}]" for label in labels]),
        terms=tuple(test for test in tests.values() if test.df),
        dropped=tuple(test for test in dropped if test.df),
        effects=effects,
        correction=correction,
        correction_se=factor[1] if factor else None,
        totals=totals,
        comparable=not separate or all(t.sites == site_count for t in totals if t.zone is None),
        notes=notes,
    )


def _correction(
    factor: float | None, se: float | None, notes: list[str]
) -> tuple[float, float] | None:
    if factor is None:
        if se is not None:
            raise InputError("--correction-se needs the factor itself. Add --correction.")
        return None
    check_correction(factor, se or 0)
    if se is None:
        notes.append("The correction factor is taken as exact. --correction-se gives its error.")
    return factor, se or 0.0


def _groups(data: Observations, names: tuple[str, ...]) -> tuple[Groups, list[str]]:
    """The counts that share a mean, and a label for each such group."""
    codes = np.column_stack([data.codes(name) for name in names])
    keys, groups = np.unique(codes, axis=0, return_inverse=True)
    labels = [
        " in ".join(data.levels[name][code] for name, code in zip(names, key, strict=True))
        for key in keys
    ]
    return groups.ravel(), labels


def _coefficients(fit: Regression, blocks: list[Block], sites: list[str]) -> dict[str, Coefficient]:
    others = np.arange(len(sites)) > 0
    centres = fit.centres - np.outer(others, fit.centres[0])
    variances = 1 / fit.information + others / fit.information[0]
    variances += np.sum(centres @ fit.covariance * centres, axis=1)
    rows = zip(
        ["intercept", *sites[1:], *(label for block in blocks for label in block.labels)],
        [*(fit.effects - others * fit.effects[0]), *fit.slopes],
        [*variances, *np.diag(fit.covariance)],
        [True] * len(sites) + fit.kept.tolist(),
        strict=True,
    )
    return {
        name: Coefficient(float(estimate), math.sqrt(max(variance, 0)))
        for name, estimate, variance, kept in rows
        if kept
    }
