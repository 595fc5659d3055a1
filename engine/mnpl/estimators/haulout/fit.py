"""From timed counts to ranked models and census times."""

import math
from collections.abc import Sequence
from itertools import product
from pathlib import Path

import numpy as np
from scipy.special import expit, fdtrc

from mnpl.arguments import coerce, coerced
from mnpl.errors import InputError
from mnpl.estimators.common import fitting
from mnpl.estimators.common.results import rank
from mnpl.estimators.haulout.data import Environment, Observations, read_observations, sun_at
from mnpl.estimators.haulout.model import (
    CANDIDATES,
    COVARIATES,
    EXPONENTS,
    Scales,
    find_candidate,
    hauled_out,
    signs,
)
from mnpl.estimators.haulout.result import CensusTime, HauloutFit, HauloutModel
from mnpl.tables import ColumnChoices, TableLike, TableSource
from mnpl.tables.record import open_doubts
from mnpl.tables.source import is_frame
from mnpl.tables.times import calendar
from mnpl.typing import Floats, Indices, Integers

_FEWEST_COUNTS, _FEWEST_DAYS = 12, 5
_MOST_EXPONENT, _MOST_LOG_ODDS = 50.0, 12.0
_STEPS_AN_HOUR = 12
_NEAR_BEST = 0.95
_REJECTED = 10


@coerced
def fit_haulout(
    path: TableLike,
    *,
    site: str | None = None,
    tides: "TableLike | Sequence[TableLike]" = (),
    position: tuple[float, float] | None = None,
    time_zone: str | float | None = None,
    model: str | None = None,
    hours: tuple[float, float] | None = None,
    columns: ColumnChoices | None = None,
    sheet: str | None = None,
    settled: Sequence[str] = (),
) -> HauloutFit:
    """Fit the haul-out models of Hayward et al. (2005), and find the best times to count.

    Args:
        path: A table with `time` and `count`, and any of `tide`, `current` and `solar_elevation`.
        site: Which site to fit, if the table has several.
        tides: Tables of tide or current. They give the covariates that the counts lack, and the
            days for which census times are found.
        position: Degrees north and east, from which the sun's elevation is computed.
        time_zone: The tables' clock, as hours from UTC or a name such as "America/Los_Angeles".
        model: The form of E to report, such as "Ce/T". The default is the one with the fewest
            parameters within 10 of the least AIC.
        hours: The first and last hour of the day for a census. The default is those of the counts.
        columns: For a role, such as "tide", the header of its column.
        sheet: The worksheet to read.
        settled: The name of a doubt that you have checked.
    """
    notes: list[str] = []
    path = TableSource.of(path, columns, sheet)
    tide_tables = coerce("tides", [tides] if is_frame(tides) else tides, Sequence[TableLike])
    asked = None if model is None else find_candidate(model)
    if hours:
        _check_hours(hours, bool(tide_tables))
    sun = sun_at(position, time_zone)
    data, tables, read = read_observations(path, site, tide_tables, sun, notes)
    _require_enough(path, data, asked)

    scales = Scales.of(data.covariates, data.moments)
    day, scaled = scales.day(data.moments), scales.scale(data.covariates)
    possible = (name for name in CANDIDATES if signs(name).keys() <= scaled.keys())
    models = rank(_solve(name, data, day, scaled) for name in possible)
    chosen = next(m for m in models if m.model == asked) if asked else _choose(models)
    notes += _diagnose(chosen, models, day, bool(asked))
    planner = None
    if any(tables.curves.values()):
        known = {symbol for symbol in tables.curves if tables.curves[symbol]} | {"S" if sun else ""}
        planner = _census_model(chosen, () if asked else models, known, notes)
    return HauloutFit(
        table=Path(str(path)).name,
        model=chosen.model,
        parameters=chosen.parameters,
        standard_errors=chosen.standard_errors,
        r_squared=chosen.r_squared,
        converged=chosen.converged,
        models=models,
        ranges={COVARIATES[symbol]: limits for symbol, limits in scales.ranges.items()},
        census_model=planner.model if planner else None,
        census=_best_times(planner, data, tables, hours, notes) if planner else (),
        day=tuple(day.tolist()),
        observed=tuple(data.count.tolist()),
        fitted=tuple(hauled_out(chosen.model, chosen.parameters, day, scaled).tolist()),
        notes=notes,
        read=read,
        doubts=[*open_doubts(read, settled)],
    )


def _diagnose(
    chosen: HauloutModel, models: tuple[HauloutModel, ...], day: Floats, asked: bool
) -> list[str]:
    notes = []
    if chosen is not models[0] and not asked:
        notes.append(
            f"E = {models[0].model} has the least AIC, but {chosen.model} is simpler and within 10 "
            f"of it. --model '{models[0].model}' reports the former."
        )
    if failed := [model.model for model in models if not model.converged]:
        notes.append(f"These did not converge, so their AIC may be too high: {', '.join(failed)}.")
    if chosen.model == "1":
        notes.append("With E = 1, alpha is not identifiable: beta stands for beta / (1 + alpha).")
    if chosen.days_differ:
        notes.append(
            "Whole days run high or low. The standard errors allow for that, but AIC does not, and "
            "so overstates the evidence for a model."
        )
    if chosen.on_bound:
        notes.append(f"On a bound, and so without a standard error: {', '.join(chosen.on_bound)}.")
    # Within a day or two, the seasonal curve only follows the time of day.
    season = {"delta": float(np.ptp(day))} if np.ptp(day) > 2 else {"gamma": 0, "delta": 0}
    limits = chosen.parameters | season
    errors = chosen.standard_errors.items()
    if vague := [n for n, se in errors if n not in chosen.on_bound and not se < limits[n]]:
        notes.append(
            f"The counts do not determine {', '.join(vague)}. The fitted curve may still serve "
            "under the conditions that were counted."
        )
    if rough := [n for n, se in errors if n != "delta" and 0.15 * limits[n] < se < limits[n]]:
        notes.append(
            f"These estimates are rough, and such tend to be a few percent too high: "
            f"{', '.join(rough)}. Count on more days, and through more of the tidal cycle."
        )
    if not day.min() <= chosen.parameters["delta"] <= day.max():
        notes.append("The season's peak, delta, is outside the days that were counted.")
    if np.ptp(day) > 180:
        notes.append(
            f"The counts span {np.ptp(day):.0f} days of the year, but the model has one seasonal "
            "peak. Keep to one season, such as pupping."
        )
    return notes


def _check_hours(hours: tuple[float, float], has_tides: bool) -> None:
    if not 0 <= hours[0] < hours[1] <= 24:
        raise InputError(f"--hours is {hours[0]:g} {hours[1]:g}. Give two from 0 to 24, in order.")
    if not has_tides:
        raise InputError("--hours limits the census times, which need a tide table. Add --tides.")


def _require_enough(path: TableSource, data: Observations, asked: str | None) -> None:
    if len(data.count) < _FEWEST_COUNTS:
        raise InputError(
            f"{path}: too few usable counts ({len(data.count)}). Give at least {_FEWEST_COUNTS}, "
            "spread over the tidal cycle and the season."
        )
    if np.ptp(data.count) == 0:
        raise InputError(
            f"{path}: every count is {data.count[0]:g}, so there is no pattern to fit."
        )
    if not data.covariates:
        raise InputError(
            f"{path}: no covariate covers the counts. Add a column 'tide', 'current' or "
            "'solar_elevation', or give --tides for the days counted, or --position."
        )
    for symbol in (symbol for symbol in signs(asked or "") if symbol not in data.covariates):
        raise InputError(
            f"--model {asked} needs {COVARIATES[symbol]}. Add that column, or give --tides for "
            "the days counted or, for the sun, --position."
        )


def _solve(model: str, data: Observations, day: Floats, scaled: dict[str, Floats]) -> HauloutModel:
    """Least squares on the square-root scale, as the best of several descents.

    The search is in log beta, gamma and delta on a centred and scaled season, the log of alpha E
    under average conditions, and the exponents. With E = 1, beta stands for beta / (1 + alpha).
    """
    symbols, count = signs(model), data.count
    middle, half = (day.max() + day.min()) / 2, max(float(np.ptp(day)) / 2, 1.0)
    season, root = (day - middle) / half, np.sqrt(count)
    logs = np.array([sign * np.log(scaled[symbol]) for symbol, sign in symbols.items()])
    logs = logs.reshape(len(symbols), len(day))
    centre = logs.mean(axis=1)
    cues = np.vstack([np.ones(len(day)), logs - centre[:, None]]) if symbols else logs

    def curve(points: Floats) -> tuple[Floats, Floats]:
        log_beta, gamma, delta = points.T[:3, :, None]
        away = points[:, 3:] @ cues
        log_mean = log_beta - gamma * (season - delta) ** 2
        value = np.exp((log_mean - bool(symbols) * np.logaddexp(0, away)) / 2)
        slopes = [np.ones_like(value), -((season - delta) ** 2), 2 * gamma * (season - delta)]
        slopes += list(-expit(away) * cues[:, None, :])
        return value, np.stack(slopes, axis=2) * value[:, :, None] / 2

    def objective(points: Floats, _: Indices) -> fitting.Surface:
        value, jacobian = curve(points)
        return fitting.normal_surface(value - root, jacobian)

    level, reach = 2 * math.log(root.mean()), 1 + 60 / half
    names = ["beta", "gamma", "delta", "alpha", *(EXPONENTS[s] for s in symbols)][: 3 + len(cues)]
    lower = np.array([level - 20, 0, -reach, -_MOST_LOG_ODDS, 0, 0, 0])[: len(names)]
    upper = np.array([level + 20, 500, reach, _MOST_LOG_ODDS, *[_MOST_EXPONENT] * 3])[: len(names)]
    peak = float(np.average(season, weights=count))
    shapes = [(-4, 20), (-1, 6), (0, 1), (2, 3), (3, 25)] if symbols else [(0, 0)]
    starts = [
        [level + 0.5 + min(max(odds, 0), 2), gamma, delta, odds, *[power] * 3][: len(names)]
        for (gamma, delta), (odds, power) in product([(0.3, -peak), (2, peak)], shapes)
    ]
    minima = fitting.minimize(objective, np.array(starts), lower, upper, tolerance=1e-8)
    point = minima.points[minima.best()]
    value, jacobian = curve(point[None])
    bound = fitting.on_bound(point, lower, upper)

    natural, change = point.copy(), np.eye(len(point))
    natural[:3] = math.exp(point[0]), point[1] / half**2, middle + half * point[2]
    change[:3, :3] = np.diag([natural[0], half**-2, half])
    if symbols:
        natural[3] = math.exp(point[3] - point[4:] @ centre)
        change[3, 3:] = natural[3] * np.r_[1, -centre]
    residuals = root - value[0]
    days = np.unique(data.moments // 24, return_inverse=True)[1]
    differ = _days_differ(residuals, days)
    free = jacobian[0][:, ~bound], change[:, ~bound]
    errors = fitting.standard_errors(*free, residuals, days if differ else None)
    errors[bound] = np.nan
    # The floor keeps rounding error from ranking models of counts that have no noise.
    size, variance = 5 + len(symbols), max(float(np.mean(residuals**2)), 1e-12)
    return HauloutModel(
        model=model,
        size=size,
        variance=variance,
        r_squared=1 - variance / float(np.var(root)),
        on_bound=tuple(name for name, hit in zip(names, bound, strict=True) if hit),
        parameters=dict(zip(names, natural.tolist(), strict=True)),
        standard_errors=dict(zip(names, errors.tolist(), strict=True)),
        days_differ=differ,
        score=len(count) * math.log(variance) + 2 * size,
        converged=bool(minima.converged[minima.best()]),
    )


def _days_differ(residuals: Floats, days: Integers) -> bool:
    """By analysis of variance, where there are enough days to measure errors from."""
    sizes = np.bincount(days)
    if not _FEWEST_DAYS <= len(sizes) < len(days):
        return False
    means = (np.bincount(days, residuals) / sizes)[days]
    freedom = len(sizes) - 1, len(days) - len(sizes)
    ratio = means.var() / ((residuals - means).var() + 1e-12) * freedom[1] / freedom[0]
    return bool(fdtrc(*freedom, ratio) < 0.01)


def _choose(models: Sequence[HauloutModel]) -> HauloutModel:
    """As in the paper: the fewest parameters within 10 of the least AIC, then the least AIC."""
    least = min(model.score for model in models)
    return min((m for m in models if m.score <= least + _REJECTED), key=lambda m: (m.size, m.score))


def _census_model(
    chosen: HauloutModel, others: Sequence[HauloutModel], known: set[str], notes: list[str]
) -> HauloutModel:
    """The chosen model, or else the best of `others`, in order of AIC, that is known ahead."""
    allowed = [other for other in others if signs(other.model).keys() <= known]
    model = chosen
    if lacking := " and ".join(COVARIATES[s] for s in signs(chosen.model) if s not in known):
        fix = "Add a table with --tides or, for the sun, --position and --time-zone."
        if not allowed:
            raise InputError(f"Census times from E = {chosen.model} need {lacking} ahead. {fix}")
        notes.append(f"Census times come from a weaker model, for want of {lacking} ahead. {fix}")
        model = _choose(allowed)
    if model.model == "1" and allowed and allowed[0] is not model:
        model = allowed[0]
        notes.append(
            f"Census times come from E = {model.model}, which is little better than E = 1, "
            "so the evidence that timing matters is weak."
        )
    return model


def _best_times(
    model: HauloutModel,
    data: Observations,
    tides: Environment,
    hours: tuple[float, float] | None,
    notes: list[str],
) -> tuple[CensusTime, ...]:
    symbols, scales = signs(model.model), Scales.of(data.covariates, data.moments)
    if not symbols:
        notes.append(
            "No census times are given: with E = 1, no time of day is better than another."
        )
        return ()
    first, last = hours or ((data.moments % 24).min(), (data.moments % 24).max())
    steps = np.arange(round(first * _STEPS_AN_HOUR), round(last * _STEPS_AN_HOUR) + 1)
    stretches = [stretch for curves in tides.curves.values() for stretch in curves]
    days = np.unique(np.concatenate([np.arange(s.start // 24, s.end // 24 + 1) for s in stretches]))
    # The days of the tables that follow the last count, or all of them if none does.
    later = days[days > data.moments.max() // 24]
    moments = 24.0 * (later if len(later) else days)[:, None] + steps / _STEPS_AN_HOUR
    covariates = tides.at(moments.ravel())
    day = scales.day(moments.ravel())
    counts = hauled_out(model.model, model.parameters, day, scales.scale(covariates))
    counts, counted = counts.reshape(moments.shape), scales.day(data.moments)
    in_season = (day >= np.floor(counted.min())) & (day <= np.ceil(counted.max()))
    # A day of which the table covers only a sliver has no best time.
    usable = (~np.isnan(counts)).mean(axis=1) >= 0.5
    if not usable.any():
        notes.append("No census times are given: the tables cover too little of any day's hours.")
    if (outside := usable & ~in_season.reshape(moments.shape).any(axis=1)).any():
        notes.append(
            f"{outside.sum()} of the census days lie outside the season that was counted, "
            "so their numbers are extrapolated."
        )
    for symbol in symbols:
        low, high = scales.ranges[symbol]
        values = covariates[symbol][~np.isnan(covariates[symbol])]
        if len(values) and (beyond := np.mean((values < low) | (values > high))) > 0.05:
            notes.append(
                f"In {beyond:.0%} of census hours, {COVARIATES[symbol]} is outside the fitted "
                f"{low:.3g} to {high:.3g}, and is held at that limit. Check the station and units."
            )
    return tuple(map(_best_of_day, moments[usable], np.nan_to_num(counts[usable], nan=-1)))


def _best_of_day(moments: Floats, counts: Floats) -> CensusTime:
    best = int(counts.argmax())
    poor = np.flatnonzero(counts < _NEAR_BEST * counts[best])
    start = poor[poor < best].max(initial=-1) + 1
    end = poor[poor > best].min(initial=len(counts)) - 1
    clock = [f"{calendar(moments[i]):%H:%M}" for i in (best, start, end)]
    date = calendar(moments[best]).date().isoformat()
    return CensusTime(date, clock[0], float(counts[best]), clock[1], clock[2])
