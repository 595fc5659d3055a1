"""The checks of Carvalho et al. (2021), each from the fits that it needs."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtr

from mnpl.analysis.cautions import chance
from mnpl.diagnostics.refits import Course, Modelled
from mnpl.management.standing import Standing
from mnpl.model.surveys import Observed
from mnpl.typing import Floats

RHO = (-0.15, 0.20)
LEVEL = 0.05
LEAST_YEARS = 3  # of surveys, that a peel keeps
MOVED_CHANCE, MOVED_ABUNDANCE = 0.25, 1.5  # beyond which a status does not hold

_LEAST_RESIDUALS = 8
_NAMED = 3  # refits in one message, at most


class Check(NamedTuple):
    passed: bool | None  # None where the data are too few
    value: float
    message: str

    @property
    def result(self) -> str:
        return {True: "passed", False: "FAILED", None: "not made"}[self.passed]


class Description(NamedTuple):
    title: str
    statistic: str  # a format for the value
    passes: str

    def figure(self, value: float) -> str:
        return "-" if math.isnan(value) else self.statistic.format(round(value, 3) + 0)


_HOLDS = (
    f"P(below MNPL) moves by {MOVED_CHANCE} at most, and abundance by a factor of "
    f"{MOVED_ABUNDANCE} at most"
)
DESCRIPTIONS = {
    "retrospective": Description(
        "Retrospective", "rho {:.3f}", f"Mohn's rho of abundance is from {RHO[0]} to {RHO[1]}"
    ),
    "hindcast": Description(
        "Hindcast", "MASE {:.2f}", "MASE is under 1, or the errors are within the surveys' own"
    ),
    "residual_runs": Description(
        "Runs of residuals", "P {:.3f}", f"P is {LEVEL} or more in each series"
    ),
    "predictive": Description(
        "Simulated surveys", "P {:.3f}", f"P is from {LEVEL / 2} to {1 - LEVEL / 2}"
    ),
    "series": Description("Each series left out", "shift {:.2f}", _HOLDS),
    "priors": Description("Other priors", "shift {:.2f}", _HOLDS),
}


def unmade(reason: str) -> Check:
    return Check(None, math.nan, reason)


def mohns_rho(full: Course, peels: Mapping[int, Course], first_year: int) -> dict[str, float]:
    """`peels` are by their last survey year. Each is compared with the full fit in that year."""

    def at(course: Course, last: int) -> Floats:
        row = last - first_year
        return np.array([course.abundance[row], course.depletion[row], course.k])

    changes = [at(peel, last) / at(full, last) - 1 for last, peel in peels.items()]
    means = np.mean(changes, axis=0) if peels else np.full(3, math.nan)
    return dict(zip(("abundance", "depletion", "k"), means.tolist(), strict=True))


def retrospective(rho: Mapping[str, float], peels: int) -> Check:
    if not peels:
        return unmade(f"It needs a fit to {LEAST_YEARS} or more years of surveys, and later ones.")
    value = rho["abundance"]
    least, most = RHO
    if passed := least <= value <= most:
        finding = "Later surveys do not keep revising abundance one way."
    else:
        finding = f"Later surveys keep revising abundance {'down' if value > 0 else 'up'}wards."
    figures = ", ".join(
        f"{round(rho[name], 2) + 0:.2f} for {words}"
        for name, words in (("abundance", "abundance"), ("depletion", "N/K"), ("k", "K"))
    )
    count = "one peel" if peels == 1 else f"{peels} peels"
    return Check(passed, value, f"{finding} Mohn's rho over {count} is {figures}.")


class Forecast(NamedTuple):
    """One survey, as predicted by the peel that ends in the survey year before it."""

    year: int
    predicted: float
    error: float  # of the logarithm
    naive_error: float  # of "no change" since that series' last survey
    variance: float  # of the survey's own logarithm, with any extra CV


def forecasts_of(
    observed: Observed, peels: Mapping[int, Course], years: list[int], first_year: int
) -> list[Forecast]:
    """`years` are those of all the surveys, rising."""
    name = observed.name
    logs = observed.log_values
    found = []
    for last, peel in peels.items():
        if name not in peel.expected:
            continue
        year = years[years.index(last) + 1]
        previous = logs[observed.years == observed.years[observed.years <= last].max()].mean()
        predicted = float(peel.expected[name][year - first_year])
        for row in np.flatnonzero(observed.years == year).tolist():
            variance = observed.kind.log_variances(predicted, peel.extra_cv[name])[row]
            error = logs[row] - float(observed.kind.logs(predicted))
            found.append(Forecast(year, predicted, error, logs[row] - previous, variance))
    return [one for one in found if math.isfinite(one.naive_error)]


def mase(forecasts: list[Forecast]) -> float:
    naive = sum(abs(one.naive_error) for one in forecasts)
    return sum(abs(one.error) for one in forecasts) / naive if naive else math.nan


def hindcast(forecasts: list[Forecast]) -> Check:
    """Where a stock is level, nothing beats "no change" by much, so small errors pass too."""
    value, count = mase(forecasts), len(forecasts)
    if count < 2:
        return Check(None, value, "It needs two or more surveys that a peel can predict.")
    typical = np.mean([abs(one.error) for one in forecasts])
    subject = f"The peels predict {count} surveys with a mean log error of {typical:.2f}"
    if value < 1:
        return Check(True, value, f'{subject}, which is better than "no change".')
    within = sum(one.error**2 / one.variance for one in forecasts) <= chdtri(count, LEVEL)
    verdict = "but within" if within else "and beyond"
    message = f'{subject}. That is no better than "no change", {verdict} the surveys\' own errors.'
    return Check(bool(within), value, message)


def median_residuals(series: Modelled) -> Floats:
    residuals = series.observed.kind.compare(series.surveyed, series.extra_cv).residuals
    return np.asarray(np.median(residuals, axis=1))


def runs_chance(series: Modelled) -> float:
    """Of so few runs of one sign, by Wald and Wolfowitz's normal approximation. NaN if too few.

    Surveys with a covariance are expected to err together, so that part is taken out first.
    """
    observed = series.observed
    order = np.argsort(observed.years, kind="stable")
    residuals = median_residuals(series)[order]
    if observed.covariance is not None:
        extra = np.log1p(np.median(series.extra_cv) ** 2) * np.eye(len(order))
        covariance = observed.covariance[np.ix_(order, order)] + extra
        errors = residuals * np.sqrt(np.diag(covariance))
        residuals = np.linalg.solve(np.linalg.cholesky(covariance), errors)
    above = residuals[residuals != 0] > 0
    count = len(above)
    pairs = 2 * int(above.sum()) * int((~above).sum())
    if count < _LEAST_RESIDUALS:
        return math.nan
    if not pairs:
        return 0.5 ** (count - 1)
    runs = 1 + np.count_nonzero(above[1:] != above[:-1])
    variance = pairs * (pairs - count) / (count**2 * (count - 1))
    return float(ndtr((runs - 1 - pairs / count) / math.sqrt(variance)))


def residual_runs(chances: Mapping[str, float]) -> Check:
    tested = {name: value for name, value in chances.items() if not math.isnan(value)}
    if not tested:
        return unmade(f"It needs a series of {_LEAST_RESIDUALS} or more surveys.")
    failed = [name for name, value in tested.items() if value < LEVEL]
    if failed:
        message = (
            f"The residuals of {', '.join(failed)} stay on one side of the fit for too long, so "
            "the model misses a trend."
        )
    else:
        message = f"The residuals of {', '.join(tested)} change sign often enough."
    if failed and len(tested) > 2:
        by_chance = 1 - (1 - LEVEL) ** len(tested)
        message += (
            f" Of {len(tested)} series, one fails by chance up to {by_chance:.0%} of the time."
        )
    if untested := [name for name in chances if name not in tested]:
        message += f" Too short to test: {', '.join(untested)}."
    return Check(not failed, min(tested.values()), message)


def misfits_of(series: Modelled, random: np.random.Generator) -> Floats:
    """[real or simulated, run]: each run's chi-square to the surveys, and to a draw of its own."""
    kind = series.observed.kind
    real = kind.compare(series.surveyed, series.extra_cv)
    expected = np.maximum(series.surveyed, 1e-300) * real.catchability
    drawn = kind.draw(expected, series.extra_cv, random)
    simulated = kind.compare(series.surveyed, series.extra_cv, drawn)
    return np.array([real.chi_square, simulated.chi_square])


def predictive_chance(misfits: Floats) -> float:
    return float(np.mean(misfits[1] >= misfits[0]))


def predictive(misfits: list[Floats], years: int) -> Check:
    """Of all the series together, which have surveys in so many years."""
    if years < LEAST_YEARS:
        return unmade(f"It needs {LEAST_YEARS} or more years of surveys.")
    value = predictive_chance(np.sum(misfits, axis=0))
    if value < LEVEL / 2:
        return Check(False, value, "The surveys scatter more than the model and their CVs allow.")
    if value > 1 - LEVEL / 2:
        return Check(False, value, "The surveys scatter less than their CVs say that they should.")
    return Check(True, value, "The surveys scatter as simulated ones do.")


def _moves(base: Standing, other: Standing) -> str:
    """How the status changes, in words, if it does not hold."""
    before = base.probability_below_mnpl
    after = other.probability_below_mnpl
    if abs(after - before) > MOVED_CHANCE:
        return f"P(below MNPL) goes from {chance(before)} to {chance(after)}"
    ratio = other.abundance[0] / max(base.abundance[0], 1e-300)
    if not 1 / MOVED_ABUNDANCE <= ratio <= MOVED_ABUNDANCE:
        return f"abundance goes from {base.abundance[0]:,.0f} to {other.abundance[0]:,.0f}"
    return ""


def _status_holds(base: Standing, others: Mapping[str, Standing]) -> Check:
    """`others` are by words that can open a clause, such as "without counts"."""
    shifts = {
        label: abs(other.probability_below_mnpl - base.probability_below_mnpl)
        for label, other in others.items()
    }
    judged = sorted((n for n in others if not math.isnan(shifts[n])), key=lambda n: -shifts[n])
    if not judged:
        return unmade("No refit has a status to compare with the scan's.")
    moved = [f"{label}, {how}" for label in judged if (how := _moves(base, others[label]))]
    if not moved:
        count = "one refit" if len(judged) == 1 else f"{len(judged)} refits"
        return Check(True, shifts[judged[0]], f"The status holds in {count}.")
    more = f"; and in {len(moved) - _NAMED} more" if len(moved) > _NAMED else ""
    message = f"The status does not hold: {'; '.join(moved[:_NAMED])}{more}."
    return Check(False, shifts[judged[0]], message)


def priors(base: Standing, others: Mapping[str, Standing]) -> Check:
    return _status_holds(base, others) if others else unmade("The scan has no prior to change.")


def series(base: Standing, others: Mapping[str, Standing]) -> Check:
    """Where the other series leave the status to the priors, they contradict nothing."""
    if not others:
        return unmade("It needs two or more series of surveys.")
    deciding = {"abundance", "probability_below_mnpl"}
    needed = [label for label, other in others.items() if deciding & {*other.follows_prior}]
    check = _status_holds(
        base, {label: one for label, one in others.items() if label not in needed}
    )
    if not needed:
        return check
    remark = f" The status follows the priors {' or '.join(needed)}, so that cannot test it."
    return check._replace(message=check.message + remark)
