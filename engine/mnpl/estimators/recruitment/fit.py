"""From a table of stock and recruits to each curve's MNPL and K."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from scipy.special import chdtri

from mnpl.errors import InputError
from mnpl.estimators.common.bootstrap import Seed, Workers, check_size, percentile_estimate, refit
from mnpl.estimators.common.fitting import on_bound
from mnpl.estimators.common.options import Within, checked
from mnpl.estimators.common.results import aicc, rank
from mnpl.estimators.recruitment.data import read_cohorts, replacement_rate
from mnpl.estimators.recruitment.model import CURVES, Regression, curve_named, find_levels
from mnpl.estimators.recruitment.result import CurveFit, RecruitmentFit
from mnpl.tables import ColumnChoices, TableLike, TableSource
from mnpl.tables.record import open_doubts
from mnpl.typing import Floats

Errors = Literal["additive", "log"]

_STOCKS = np.geomspace(1e-3, 1e3, 700)  # where K is sought, in units of the greatest stock
_FARTHEST_K = 2.0  # in the same units
_MOST_WITHOUT_K = 0.2
_POSITIVE = Within(1e-300, 1e300, "Give a number above 0.")


@checked
def fit_recruitment(
    table: TableLike,
    *,
    columns: ColumnChoices | None = None,
    sheet: str | None = None,
    curves: Sequence[str] | None = None,
    errors: Errors = "additive",
    replacement: Annotated[float | None, _POSITIVE] = None,
    life_table: TableLike | None = None,
    recruit_age: int = 3,
    scale: Annotated[float, _POSITIVE] = 1.0,
    bootstrap: int = 1000,
    seed: Seed = 0,
    workers: Workers = None,
    settled: Sequence[str] = (),
) -> RecruitmentFit:
    """Fit stock-recruitment curves, and find the pups born at MNPL and at K on each.

    Args:
        table: Rows of [year], stock (pups born) and recruits (the females that they leave).
        columns: The header of each role's column, where it is not a usual one.
        sheet: The sheet of a workbook.
        curves: Names of the curves to fit. By default, all twelve.
        errors: Normal errors in recruits ("additive") or in their logarithms ("log").
        replacement: The recruits for each pup born that hold the population steady.
        life_table: A life table from which to derive that rate instead.
        recruit_age: The age at which recruits are counted, for use with `life_table`.
        scale: Animals in each unit of the table: 1000 for a table in thousands.
        bootstrap: Replicates of the parametric bootstrap. 0 gives no intervals.
        seed: The seed of the bootstrap's random numbers.
        workers: Threads for the bootstrap (default: the cores, up to 8). They change no result.
        settled: The name of a doubt that you have checked.
    """
    wanted = list(dict.fromkeys(map(curve_named, curves or CURVES)))
    if life_table is not None and replacement is not None:
        raise InputError("give either --replacement or --life-table, not both.")
    source = TableSource.of(table, columns, sheet)
    stock, recruits, *read = read_cohorts(source, errors == "log")
    notes = [] if replacement else ["For MNPL and K, give --replacement or --life-table."]
    if life_table is not None:
        replacement, notes, reading = replacement_rate(life_table, recruit_age)
        read.append(reading)

    count = len(stock)
    possible = [curve for curve in wanted if len(curve.axes) + 2 <= count]
    if skipped := [curve.name for curve in wanted if curve not in possible]:
        shortage = f"{count} rows are too few for {', '.join(skipped)}"
        if curves:
            raise InputError(f"{source}: {shortage}. A curve needs 2 more than its coefficients.")
        notes.append(f"Not fitted: {shortage}.")

    check_size(bootstrap, 3 * count)
    replicates, random = bootstrap if replacement else 0, np.random.default_rng(seed)
    deviates = random.standard_normal((replicates, count))
    assessment = _Assessment(replacement, scale, deviates, random.random((replicates, 1)), workers)
    fits, remarked = [], dict[str, list[str]]()
    for curve in possible:
        fit, remarks = assessment.of(Regression(curve, stock, recruits, errors == "log"))
        fits.append(fit)
        for remark in remarks:
            remarked.setdefault(remark, []).append(curve.name)
    notes += [f"{', '.join(named)}: {remark}" for remark, named in remarked.items()]
    if unranked := [fit.name for fit in fits if math.isinf(fit.score)]:
        notes.append(f"{', '.join(unranked)}: {count} rows are too few for an AICc.")
    ranked = rank(fits)
    return RecruitmentFit(
        table=Path(str(source)).name,
        errors=errors,
        replacement=replacement,
        scale=scale,
        bootstrap=bootstrap,
        seed=seed,
        stock=tuple(stock.tolist()),
        recruits=tuple(recruits.tolist()),
        curves=ranked,
        point_estimates=[mark for fit in ranked if (mark := _point_estimate(fit))],
        notes=notes,
        read=tuple(read),
        doubts=[*open_doubts(read, settled)],
    )


def _point_estimate(fit: CurveFit) -> dict[str, str | float]:
    if not (fit.determined and fit.mnpl and fit.k and fit.mnpl_over_k):
        return {}
    return {
        "label": f"Stock-recruitment, {fit.name}",
        "pups_at_mnpl": round(fit.mnpl.value),
        "pups_at_k": round(fit.k.value),
        "mnpl_over_k": fit.mnpl_over_k.value,
    }


@dataclass(frozen=True)
class _Assessment:
    """Every curve gets the same draws: normal `deviates`, and uniform `shares` for the variance."""

    replacement: float | None
    scale: float
    deviates: Floats
    shares: Floats
    workers: int | None

    def of(self, regression: Regression) -> tuple[CurveFit, list[str]]:
        point, converged = regression.best_fit()
        fit = _coefficients(regression, point, converged)
        faults = {
            "the fit did not converge": not fit.converged,
            "a coefficient is on a bound of the search": fit.on_bound,
            "the coefficients are not identifiable": not fit.identifiable,
        }
        fit = self._with_levels(fit, regression, point[None])
        if found := [fault for fault, present in faults.items() if present]:
            return fit, [f"{', and '.join(found)}, so the data do not determine this curve."]
        if not fit.k:
            lack = "the curve does not fall through the replacement line, so it has no K."
            return fit, [lack] if self.replacement else []

        notes = []
        if len(self.deviates):
            # The residuals give the variance only roughly, so each replicate draws its own.
            spare = (count := len(regression.stock)) - len(point)
            spread = np.sqrt(regression.variance(point) * spare / chdtri(spare, self.shares))
            responses = regression.predicted(point[None]) + spread * self.deviates
            refits = refit(partial(regression.refit, point), responses, self.workers, 8 * count)
            fit = self._with_levels(fit, regression, np.vstack([point, refits.points]))
            if lost := int((~refits.converged).sum()):
                notes.append(f"{lost:,} of the bootstrap fits did not converge, but were kept.")
        doubts, determined = _judge_levels(fit, float(regression.units[0]) * self.scale)
        return replace(fit, determined=determined), doubts + notes

    def _with_levels(self, fit: CurveFit, regression: Regression, points: Floats) -> CurveFit:
        """`points` are the fit itself, then any replicates."""
        if self.replacement is None:
            return fit
        curve, (stock, recruits) = regression.curve, regression.units
        slope = float(self.replacement * stock / recruits)
        blocks = np.array_split(points, len(points) // 2000 + 1)
        found = [find_levels(curve, curve.coefficients(block), slope, _STOCKS) for block in blocks]
        mnpl, k = np.hstack(found) * stock * self.scale
        crosses = (k > 0) & np.isfinite(k)
        if not crosses[0]:
            return fit
        return replace(
            fit,
            mnpl=percentile_estimate(mnpl),
            k=percentile_estimate(k),
            mnpl_over_k=percentile_estimate(mnpl[crosses] / k[crosses]),
            without_k=float((~crosses[1:]).mean()) if len(points) > 1 else None,
        )


def _coefficients(regression: Regression, point: Floats, converged: bool) -> CurveFit:
    curve, recruits = regression.curve, regression.recruits
    count, errors = len(recruits), regression.standard_errors(point)
    variance = regression.variance(point) * (1 if regression.logarithms else recruits.max() ** 2)
    squares = max(variance * (count - len(point)), 1e-300)
    log_likelihood = -count / 2 * (math.log(2 * math.pi * squares / count) + 1)
    if regression.logarithms:  # as a density of recruits, so that the two kinds of error compare
        log_likelihood -= float(np.log(recruits).sum())
    values = regression.coefficients(point[None])[0]
    return CurveFit(
        name=curve.name,
        formula=curve.formula,
        coefficients=dict(zip("ABCD", values.tolist(), strict=False)),
        standard_errors=dict(zip("ABCD", errors.tolist(), strict=False)),
        variance=float(variance),
        log_likelihood=log_likelihood,
        score=aicc(log_likelihood, len(point) + 1, count),
        converged=converged,
        on_bound=bool(on_bound(point, *curve.bounds).any()),
        identifiable=bool(np.isfinite(errors).all()),
    )


def _judge_levels(fit: CurveFit, greatest_stock: float) -> tuple[list[str], bool]:
    """Doubts about MNPL and K, and whether they count as determined all the same."""
    reach, lost = (fit.k.value if fit.k else math.inf) / greatest_stock, fit.without_k or 0
    verdict = ", so the data do not determine MNPL and K."
    if reach > _FARTHEST_K:
        return [f"K is more than twice the greatest stock observed{verdict}"], False
    if lost > _MOST_WITHOUT_K:
        return [f"{lost:.0%} of the bootstrap curves have no K{verdict}"], False
    doubts = ["K lies beyond the greatest stock observed."] if reach > 1 else []
    if lost >= 0.025:
        doubts.append(f"{lost:.0%} of the bootstrap curves have no K.")
    return doubts, True
