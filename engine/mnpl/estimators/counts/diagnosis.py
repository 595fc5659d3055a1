"""Notes on what a fit could not do, or did on thin evidence."""

import math

from mnpl.estimators.counts.design import matrix
from mnpl.estimators.counts.observations import YEAR, Observations, listed
from mnpl.estimators.counts.prediction import Sites
from mnpl.estimators.counts.regression import THETA_BOUNDS, Groups, adjusted_theta
from mnpl.estimators.counts.result import Total


def empty_sites(names: list[str]) -> list[str]:
    if not names:
        return []
    return [
        f"Every count is zero at {listed(names)}. Such sites say nothing of the covariates, "
        "so they were left out of the fit and add zero to the totals."
    ]


def of_fit(sites: Sites, data: Observations, groups: Groups, theta_estimated: bool) -> list[str]:
    fit, notes = sites.fit, []
    if not fit.converged:
        notes.append("The fit did not converge, so do not rely on it. Remove a term or fix theta.")
    owners = [block.term for block in sites.blocks for _ in block.labels]
    nests = {term.by for term in owners} & sites.fixed
    aliased = {
        str(term): None
        for term, kept in zip(owners, fit.kept, strict=True)
        if not kept and not set(term.names) <= nests
    }
    if aliased:
        notes.append(
            f"Not identifiable, in whole or in part: {listed(list(aliased))}. The counts cannot "
            "separate this from the site effects and the other terms."
        )
    if (vanishing := int((fit.mean < 1e-7).sum())) > 0:
        notes.append(
            f"The fitted mean is zero for {vanishing} of the counts, as when a level of a factor "
            "has only zeros. A coefficient is then unbounded: merge that level with another."
        )
    if not theta_estimated:
        return notes
    if fit.theta == THETA_BOUNDS[0]:
        notes.append("Theta is at its lower bound: the counts are too erratic for this model.")
    elif fit.theta == THETA_BOUNDS[1]:
        notes.append("Theta is at its upper bound: the counts vary no more than Poisson counts.")
    if fit.rank > 0.1 * len(data.count):
        fairer = adjusted_theta(data.count, matrix(sites.blocks, data.values), groups, fit)
        if fairer < min(0.9 * fit.theta, THETA_BOUNDS[1] / 10):
            notes.append(
                f"With {fit.rank} coefficients for {len(data.count)} counts, maximum likelihood "
                "overstates theta, and so standard errors and P values are too small. "
                f"--theta {fairer:.3g} allows for this."
            )
    return notes


def of_totals(totals: tuple[Total, ...], data: Observations, separate: bool) -> list[str]:
    notes = []
    whole = [total for total in totals if total.zone is None]
    if any(math.isnan(total.adjusted) for total in totals):
        notes.append(
            "Totals that depend on a term that is not identifiable are left blank. Remove the term."
        )
    if any(total.adjusted > 3 * total.maximum > 0 for total in whole):
        notes.append(
            "An adjusted count is over three times the sum of the sites' greatest counts, "
            "so it rests on the model far more than on the data."
        )
    years = [str(total.year) for total in whole if total.year is not None]
    if years and (lost := [year for year in data.levels[YEAR] if year not in years]):
        notes.append(f"No estimate for {listed(lost)}, when only empty sites were counted.")
    if partial := [str(t.year) for t in whole if t.sites < len(data.levels[data.site])]:
        outcome = (
            "Those totals lack them; site + year in place of site*year would fill them in."
            if separate
            else "The adjusted totals fill them in, on the assumption that all sites share a trend."
        )
        notes.append(f"Some sites were not counted in {listed(partial)}. {outcome}")
    return notes
