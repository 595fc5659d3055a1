"""From a table of counts to the status of its stocks."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from scipy.special import chdtrc, chdtri
from scipy.stats import kstest

from mnpl.errors import InputError
from mnpl.estimators.common.bootstrap import Seed, Workers, check_size, percentile_estimate
from mnpl.estimators.common.fitting import on_bound
from mnpl.estimators.common.options import check_correction, checked
from mnpl.estimators.common.results import Estimate, aicc, rank
from mnpl.estimators.logistic import data, model, result
from mnpl.estimators.logistic.model import Form, GrowthModel, Optimum, Regions, Sharing
from mnpl.estimators.logistic.result import LogisticFit, StockFit
from mnpl.tables import ColumnChoices, Reading, TableLike, TableSource
from mnpl.tables.record import Doubt, open_doubts
from mnpl.tables.regions import WHOLE
from mnpl.tables.sense import FASTEST_GROWTH
from mnpl.typing import Floats

Growth = Literal["logistic", "exponential"]

# The family of models in the paper's Table 2.
_SIMPLEST: Form = ("stock", "stock")
_WITHIN: list[Form] = [("stock", None), ("region", None), _SIMPLEST, ("region", "stock")]
_WITHIN += [("stock", "region"), ("region", "region")]
_ACROSS: list[Form] = [("shared", "shared"), ("stock", "shared"), ("shared", "stock"), _SIMPLEST]

_NAMES = ("the initial size", "Rmax", "K", "z")
_RISK = 0.05  # the paper's rule: within OSP if fewer replicates than this are below MNPL
_LEAN = 0.025  # the paper's estimates stand unless they are too high by more than this


@checked
def fit_logistic(
    table: TableLike,
    *,
    columns: ColumnChoices | None = None,
    sheet: str | None = None,
    column: str | None = None,
    stocks: Mapping[str, Sequence[str]] | None = None,
    growth: Growth = "logistic",
    rmax: Sharing = "stock",
    z: Sharing = "stock",
    z_range: tuple[float, float] = model.Z_RANGE,
    start: int | None = None,
    year: int | None = None,
    removals: TableLike | None = None,
    use_cvs: bool = False,
    correction: float | None = None,
    correction_se: float = 0.0,
    bootstrap: int = 1000,
    seed: Seed = 0,
    workers: Workers = None,
    settled: Sequence[str] = (),
) -> LogisticFit:
    """Fit growth curves to counts by region, and judge each stock against its MNPL.

    Args:
        table: Rows of year, [stock], [region] and count, or of year and a column for each region.
        columns: The header of each role's column, where it is not a usual one.
        sheet: The sheet of a workbook.
        column: The header of the counts, where it is not a usual one.
        stocks: The regions of each stock. Others are left out.
        growth: The curve to report. Both are in the AICc table.
        rmax: Whether Rmax is "shared" by all, or differs by "stock" or by "region".
        z: The same for the shape z.
        z_range: The least and greatest z. Equal values fix it.
        start: The year of the initial sizes. By default, that of each stock's first count.
        year: The year of the status. By default, that of each stock's last count.
        removals: Rows of year, [region] and the number of animals killed.
        use_cvs: Weight the counts by the table's CVs, SEs or confidence limits.
        correction: Animals in the population for each one counted.
        correction_se: The standard error of that factor.
        bootstrap: Replicates of the parametric bootstrap. 0 gives no intervals and no verdict.
        seed: The seed of the bootstrap's random numbers.
        workers: Threads for the bootstrap (default: the cores, up to 8). They change no result.
        settled: The name of a doubt that you have checked.
    """
    if not 0.01 <= z_range[0] <= z_range[1] <= 100:
        given = "--z-range is {:g} to {:g}.".format(*z_range)
        raise InputError(f"{given} Give the least z and then the greatest, from 0.01 to 100.")
    check_correction(correction, correction_se)
    source = TableSource.of(table, columns, sheet)
    found, kind, *read = data.read_counts(source, column, stocks, start, use_cvs)
    _check_year(year, found)
    if removals is not None:
        if kind == "pups":
            raise InputError("--removals needs counts of all ages. For pup counts, use a scan.")
        found, reading = data.with_removals(found, removals, correction)
        read.append(reading)
    check_size(bootstrap, 5 * sum(max(r.years[-1], year or r.start) - r.start for r in found))

    family = _Family((rmax, z if growth == "logistic" else None), z_range)
    screened = [_Stock(regions, family, use_cvs) for regions in data.by_stock(tuple(found))]
    reported, scores = family.select([stock.regions for stock in screened])
    for_correction, *streams = np.random.default_rng(seed).spawn(len(reported) + 1)
    factors = _correction_factors(correction or 1, correction_se, bootstrap, for_correction)
    uncorrected = correction is None and kind == "count"
    fitted: list[StockFit] = []
    marks = []
    notes = [*_on_zeros(found)]
    for fit, random in zip(reported, streams, strict=True):
        points, unsettled = _replicated(fit, bootstrap, random, workers)
        for each in (each for each in screened if each.regions[0] in fit.model.regions):
            stock, remarks = each.assess(fit, points, factors, year, unsettled)
            fitted.append(stock)
            notes += _headed(stock, remarks)
            if mark := _point_estimate(stock, "z" in _bounded(fit, each.own(fit)), kind):
                marks.append({"label": _label(stock, uncorrected), **mark})

    read[0] = _with_growth_doubts(read[0], fitted)
    doubts = open_doubts(read, settled)
    if any(doubt.grave for doubt in doubts.values()):
        fitted, marks = [*map(_without_verdict, fitted)], []
    test = kstest(residuals := np.hstack([fit.standardised for fit in reported]), "norm")
    notes += _closing_notes(test.pvalue, uncorrected)
    return LogisticFit(
        growth=growth,
        column=kind,
        correction=correction,
        correction_se=correction_se,
        bootstrap=bootstrap,
        seed=seed,
        stocks=tuple(fitted),
        models=tuple(scores),
        residual_test=result.ResidualTest(float(test[0]), float(test[1]), len(residuals)),
        point_estimates=marks,
        notes=notes,
        read=tuple(read),
        doubts=[*doubts],
    )


def _check_year(year: int | None, regions: list[data.Region]) -> None:
    first = max(region.start for region in regions)
    last = max(region.years[-1] for region in regions) + data.HORIZON
    last = min(last, *(region.start + len(region.removals) - 1 for region in regions))
    if year is not None and not first <= year <= last:
        raise InputError(f"--year is {year}. Give a year from {first} to {last}.")


def _correction_factors(factor: float, se: float, size: int, random: np.random.Generator) -> Floats:
    """The factor itself, and then a draw of it for each replicate."""
    spread = math.sqrt(math.log1p((se / factor) ** 2))
    return np.asarray(factor * np.append(1, random.lognormal(0, spread, size)))


def _replicated(
    fit: Optimum, size: int, random: np.random.Generator, workers: int | None
) -> tuple[Floats, int]:
    """The point to report and then each replicate's, and how many of those did not converge."""
    points = (fit.unbiased if _lean(fit) > _LEAN else fit).point[None]
    if not size:
        return points, 0
    refits = fit.bootstrap(size, random, workers)
    return np.vstack([points, refits.points]), int((~refits.converged).sum())


def _on_zeros(regions: list[data.Region]) -> Iterator[str]:
    if zeros := ", ".join(region.name for region in regions if not region.counts.all()):
        yield (
            f"Counts of 0 in {zeros} widen the CV but cannot move the curve. "
            "Leave a cell empty if there was no survey."
        )


def _headed(stock: StockFit, remarks: list[str]) -> list[str]:
    name = "Stock" if stock.name == WHOLE else stock.name
    return [f"{name}: {remark}" for remark in remarks]


def _closing_notes(normality: float, uncorrected: bool) -> Iterator[str]:
    """`normality` is the P value of the residuals' test."""
    if normality < 0.05:
        yield "The residuals are not normal, which puts the intervals in doubt."
    if uncorrected:
        yield "Sizes are animals counted. For the whole population, give --correction."


def _label(stock: StockFit, uncorrected: bool) -> str:
    label = "Generalised logistic"
    if stock.name != WHOLE:
        label += f", {stock.name}"
    if stock.left_out:
        label += f", without {', '.join(stock.left_out)}"
    return f"{label} (uncorrected counts)" if uncorrected else label


def _without_verdict(stock: StockFit) -> StockFit:
    return replace(stock, verdict="undetermined") if stock.status else stock


def _with_growth_doubts(reading: Reading, stocks: list[StockFit]) -> Reading:
    if any(doubt.name == "growth" for doubt in reading.doubts):
        return reading
    return replace(reading, doubts=(*reading.doubts, *_on_growth(stocks)))


def _on_growth(stocks: list[StockFit]) -> Iterator[Doubt]:
    """The counts may start too late to show by themselves how fast the curve has them grow."""
    for stock in stocks:
        if not (stock.status and (rmax := stock.rmax)):
            continue
        if rmax.low > FASTEST_GROWTH or (math.isnan(rmax.low) and rmax.value > 2 * FASTEST_GROWTH):
            text = (
                f"the curve has an Rmax of {rmax.value:.2f}. No marine mammal breeds so fast, so "
                "MNPL and the status would mislead. Look for immigration, a widening survey, or "
                "removals that are too large."
            )
            yield Doubt("growth", "" if stock.name == WHOLE else f"stock '{stock.name}'", text)


def _lean(fit: Optimum) -> float:
    return float(fit.sizes[-1].sum() / fit.unbiased.sizes[-1].sum() - 1)


def _bounded(fit: Optimum, own: Sequence[int]) -> dict[str, list[int]]:
    """For each parameter that is on a bound in some of these regions, those regions."""
    lower, upper = fit.model.bounds
    stuck = (on_bound(fit.point, lower, upper) & (lower < upper))[fit.model.slots]
    found = {name: [j for j in own if row[j]] for name, row in zip(_NAMES, stuck, strict=False)}
    return {name: regions for name, regions in found.items() if regions}


class _Family:
    """The growth models, each fitted once. `form` is the one to report."""

    def __init__(self, form: Form, z_range: tuple[float, float]) -> None:
        self.form, self.z_range = form, z_range
        self._fits: dict[object, Optimum] = {}

    def fit(self, regions: Regions, form: Form) -> Optimum:
        parts = data.by_stock(regions)
        if len(parts) == 1:  # where several forms are the same, and go by one name
            names: dict[str, Sharing] = {"region": "region"} if len(regions) > 1 else {}
            form = names.get(form[0], "stock"), form[1] and names.get(form[1], "stock")
        if (regions, form) not in self._fits:
            nested = form[1] and (form != _SIMPLEST or len(parts) > 1)
            simpler = [self.fit(part, _SIMPLEST) for part in parts] if nested else []
            self._fits[regions, form] = GrowthModel(regions, form, self.z_range).best_fit(simpler)
        return self._fits[regions, form]

    def select(self, stocks: list[Regions]) -> tuple[list[Optimum], list[result.ModelScore]]:
        """The fits to report, which cover each stock once, and the AICc table."""
        everywhere, together = sum(stocks, ()), "shared" in self.form
        reported = [self.fit(some, self.form) for some in ([everywhere] if together else stocks)]
        tables = [(regions, _WITHIN) for regions in stocks]
        if len(stocks) > 1:
            tables.append((everywhere, [*_ACROSS, self.form] if together else _ACROSS))
        scores = []
        for regions, forms in tables:
            fits = dict.fromkeys(self.fit(regions, form) for form in forms)
            ranked = {(s.rmax, s.z): s for s in rank(_score(fit, fit in reported) for fit in fits)}
            scores += [ranked[fit.model.rmax, fit.model.z] for fit in fits]
        return reported, scores


def _score(fit: Optimum, reported: bool) -> result.ModelScore:
    """As in the paper, the regions' CVs are not counted as parameters."""
    return result.ModelScore(
        stocks=tuple(dict.fromkeys(region.stock for region in fit.model.regions)),
        growth="logistic" if fit.model.z else "exponential",
        rmax=fit.model.rmax,
        z=fit.model.z,
        parameters=fit.model.parameters,
        log_likelihood=fit.log_likelihood,
        score=aicc(fit.log_likelihood, fit.model.parameters, int(fit.model.lengths.sum())),
        converged=fit.converged,
        on_bound=bool(_bounded(fit, range(len(fit.model.regions)))),
        reported=reported,
    )


class _Stock:
    """A stock, screened for what its counts determine.

    Attributes:
        regions: Those to fit. The others, which have no K, are `aside`, as exponential fits.
        reason: Why the counts give no status, if they do not.
        doubt: The P value of growth without a K.
    """

    def __init__(self, regions: Regions, family: _Family, use_cvs: bool) -> None:
        if use_cvs:
            regions = family.fit(regions, family.form).with_extra_scatter()
        self.regions, self.doubt = regions, 0.0
        self.reason = self._screen(family) if family.form[1] else None
        self.aside = [family.fit((r,), ("stock", None)) for r in regions if r not in self.regions]

    def _screen(self, family: _Family) -> str | None:
        whole = fit = family.fit(rest := self.regions, family.form)
        while len(rest) > 1 and (limited := _limited(fit, family)) != rest:
            rest, fit = limited, family.fit(limited or self.regions, family.form)
        shape, k = fit.model, np.exp(fit.point[fit.model.slots[2]]).sum()
        if fit.sizes[shape.seen[0].min() :].sum(axis=1).min() > 0.9 * k:
            return "the counts show no rise towards a carrying capacity"
        # Exponential growth is the limit of large K, so if it fits as well, K has no upper limit.
        rival, count = family.fit(shape.regions, (shape.rmax, None)), shape.lengths.sum()
        ratio = max(rival.deviances.sum(axis=1).min() - fit.deviances.sum(axis=1).min(), 0)
        # The ratio runs high in a short series, so scale it to the counts that are spare.
        ratio *= max(count - shape.parameters - len(shape.regions), 0.5) / count
        self.doubt = chdtrc(shape.parameters - rival.model.parameters, ratio)
        if chdtrc(len(shape.regions), ratio) > 2 * _RISK:  # a one-sided test
            return "exponential growth, without a K, fits the counts about as well"
        if whole.sizes[-1] @ [r not in rest for r in self.regions] > whole.sizes[-1].sum() / 2:
            names = ", ".join(region.name for region in self.regions if region not in rest)
            return f"nothing limits K in {names}, where most of the animals are"
        self.regions = rest
        return None

    def own(self, fit: Optimum) -> list[int]:
        return [fit.model.regions.index(region) for region in self.regions]

    def assess(
        self, fit: Optimum, points: Floats, factors: Floats, year: int | None, unsettled: int
    ) -> tuple[StockFit, list[str]]:
        """The result and the notes, from a point and a factor for the fit and each replicate."""
        own = self.own(fit)
        reason = self.reason or (_why_unsettled(fit, own) if fit.model.z else None)
        stock = _estimates(fit, own, points, factors, year, not reason)
        apart = (_estimates(one, [0], one.point[None], factors[:1], year) for one in self.aside)
        extra = [one.regions[0] for one in apart]
        names = tuple(region.name for region in extra)
        stock = replace(stock, regions=(*stock.regions, *extra), left_out=names)
        notes, lost = _falls(fit, own) if fit.model.z else ([], 0)
        if reason:
            advice = "No K, MNPL or status is given. For the trend, add --growth exponential."
            return stock, [f"the data do not determine the curve: {reason}. {advice}", *notes]
        if extra:
            share = stock.curve.value[-1] / sum(r.curve.value[-1] for r in stock.regions)
            notes.append(
                f"K is undetermined in {', '.join(names)}, which may still be growing unchecked. "
                f"Estimates and verdict are for the other regions, {share:.0%} of the animals."
            )
        if self.doubt > 0.01:
            notes.append(f"the evidence that growth has slowed is weak (P = {self.doubt:.2f}).")
        if stock.status and stock.verdict == "within OSP":
            brief = np.ptp(np.concatenate([region.years for region in self.regions])) < 20
            fallen = stock.status.n_over_mnpl.value * (1 - lost) < 1
            by_chance = self.doubt > 0.01 and (brief or stock.autocorrelation > 0.1)
            if fallen or by_chance:
                cause = "are below MNPL" if fallen else "may be low by chance"
                notes.append(f"the last counts {cause}, so the verdict is 'uncertain'.")
                stock = replace(stock, verdict="uncertain")
        return stock, [*notes, *_cautions(stock, fit, own, unsettled)]


def _limited(fit: Optimum, family: _Family) -> Regions:
    """The regions whose K has an upper limit.

    In the others, exponential growth at half of Rmax or more fits about as well as the curve (or,
    where that has reached K, better), or slower growth fits clearly better. A region that stays
    level does neither: it is at its K.
    """
    regions, slowest = fit.model.regions, np.exp(fit.point[fit.model.slots[1]]) / 2
    fast = GrowthModel(regions, ("region", None), family.z_range, slowest).best_fit()
    free, total = family.fit(regions, ("region", None)), fit.deviances.sum(axis=1, keepdims=True)
    worse = [(total - fit.deviances + f.deviances).min(axis=0) - total.min() for f in (fast, free)]
    rising, critical = free.sizes[-1] > 1.5 * free.sizes[0], chdtri(1, _RISK)
    rises = fit.sizes[-1] < 0.9 * np.exp(fit.point[fit.model.slots[2]])
    unlimited = (worse[0] < critical * rises) | (rising & (worse[1] < -critical))
    return tuple(regions[j] for j in np.flatnonzero(~unlimited))


def _why_unsettled(fit: Optimum, own: list[int]) -> str | None:
    _, rmax, _, z = np.exp(fit.point[fit.model.slots[:, own]])
    if stuck := _bounded(fit, own).get("K"):
        return f"nothing limits K{_where(fit, stuck, own)}"
    if (rmax * z > 2).any():
        return "the best curve never settles at K, as Rmax times z is above 2"
    return None if fit.converged else "the fit did not converge"


def _estimate(values: Floats) -> Estimate:
    """The few replicates whose K runs off to its bound would otherwise make the whole SE."""
    ends = np.quantile(values, [0.01, 0.99])
    return percentile_estimate(np.append(values[0], values[1:].clip(*ends)))


def _trajectory(start: int, sizes: Floats) -> result.Trajectory:
    yearly = [(e.value, e.low, e.high) for e in map(percentile_estimate, sizes)]
    return result.Trajectory(tuple(range(start, start + len(sizes))), *zip(*yearly, strict=True))


def _estimates(
    fit: Optimum, own: list[int], points: Floats, factors: Floats, year: int | None, k: bool = False
) -> StockFit:
    """Of the stock that is made up of the fit's regions `own`, with a status only if `k`."""
    shape, regions = fit.model, [fit.model.regions[j] for j in own]
    start, last = regions[0].start, max(int(region.years[-1]) for region in regions)
    year = last if year is None else year
    blocks = np.array_split(points, len(points) // 500 + 1)
    logs = [shape.log_sizes(block, max(year, last) - start + 1)[0][:, own] for block in blocks]
    # A replicate that has crashed to NaN has no animals left.
    sizes = np.nan_to_num(np.exp(np.minimum(np.concatenate(logs, axis=2), 300))) * factors
    total, values = sizes.sum(axis=1), np.exp(points.T[shape.slots[:, own]])
    rows, status = {} if shape.z else {"rmax": values[1] - 1}, None
    verdict: result.Verdict = "undetermined" if shape.z and not k else "not tested"
    if shape.z and k:
        rows = {"rmax": values[1], "k": values[2] * factors, "z": values[3]}
        n, most = total[year - start], rows["k"].sum(axis=0)
        mnpl = (rows["k"] * model.mnpl_over_k(values[3])).sum(axis=0)
        below = float(np.mean(n[1:] < mnpl[1:])) if len(n) > 1 else math.nan
        levels = {"k": most, "mnpl": mnpl, "mnpl_over_k": mnpl / most, "n_over_k": n / most}
        found = {name: _estimate(row) for name, row in (levels | {"n_over_mnpl": n / mnpl}).items()}
        status = result.Status(**found, below_mnpl=below)
        if len(n) > 1:
            verdict = "within OSP" if below < _RISK else "uncertain"
            verdict = "below MNPL" if below > 1 - _RISK else verdict
    parts = tuple(
        result.RegionFit(
            name=region.name,
            years=tuple(region.years.tolist()),
            counts=tuple(region.counts.tolist()),
            cv=float(fit.cvs[own[j]]),
            initial=_estimate(sizes[0, j]),
            curve=_trajectory(start, sizes[:, j]),
            **{name: _estimate(row[j]) for name, row in rows.items()},
        )
        for j, region in enumerate(regions)
    )
    return StockFit(
        name=regions[0].stock,
        start=start,
        year=year,
        verdict=verdict,
        initial=_estimate(total[0]),
        abundance=_estimate(total[year - start]),
        rmax=None if shape.rmax == "region" and len(regions) > 1 else parts[0].rmax,
        z=None if shape.z == "region" and len(regions) > 1 else parts[0].z,
        status=status,
        regions=parts,
        curve=_trajectory(start, total),
        autocorrelation=float(model.CORRELATIONS @ fit.correlation_weights),
    )


def _where(fit: Optimum, some: list[int], own: list[int]) -> str:
    return f" in {', '.join(fit.model.regions[j].name for j in some)}" * (len(some) < len(own))


def _falls(fit: Optimum, own: list[int]) -> tuple[list[str], float]:
    """Notes on regions that fall, and the share of the stock that its last counts lack."""
    notes, lost = [], 0.0
    for j in own:
        ratios, where = fit.ratios[: fit.model.lengths[j], j], _where(fit, [j], own)
        sizes = fit.sizes[: fit.model.seen[0][-1, j] + 1, j]
        if (excess := sizes[0] / np.exp(fit.point[fit.model.slots[2, j]])) > 1.25:
            notes.append(f"the curve{where} starts at {excess:.3g} times K and falls: no recovery.")
        elif sizes[-1] < 0.9 * sizes.max():
            notes.append(f"the curve{where} falls, to {sizes[-1] / sizes.max():.0%} of its peak.")
        # Changes from count to count measure the noise, whether or not the curve fits.
        short, noise = 1 - ratios[-3:].mean() / ratios.mean(), np.diff(ratios).std() / np.sqrt(2)
        if short > max(0.15, 2.5 * noise / np.sqrt(3)):
            lost += short * sizes[-1] / fit.sizes[len(sizes) - 1, own].sum()
            notes.append(
                f"the last three counts{where} are {short:.0%} below the curve, which cannot "
                "follow a fall. If animals were killed, give --removals."
            )
    return notes, lost


def _cautions(stock: StockFit, fit: Optimum, own: list[int], unsettled: int) -> Iterator[str]:
    for name, regions in _bounded(fit, own).items():
        slots, where = fit.model.slots[_NAMES.index(name), regions], _where(fit, regions, own)
        values = " and ".join(dict.fromkeys(f"{v:.3g}" for v in np.exp(fit.point[slots])))
        yield (
            f"z is on a bound of --z-range ({values}){where}, so MNPL and MNPL/K follow from that "
            "bound and not from the counts. Rmax and K depend on it too."
            if name == "z"
            else f"{name} is on a bound of the search{where}, so it is not an estimate."
        )
    if not fit.converged:
        yield "the fit did not converge, so its estimates may not be the best."
    if unsettled:
        yield f"{unsettled:,} of the bootstrap fits did not converge, but were kept."
    if stock.status and stock.status.k.high > 5 * stock.status.k.value:
        yield "the counts barely limit K, so K and MNPL are not offered as point estimates."
    if stock.status and stock.status.mnpl_over_k.high - stock.status.mnpl_over_k.low > 0.15:
        yield "the counts say little about z, so MNPL is rough and tends to be a few percent high."
    if stock.year > (last := max(region.years[-1] for region in stock.regions)):
        yield f"{stock.year} is a projection past the last count, in {last}."
    if fit.correlation_weights[model.CORRELATIONS > 0.01].sum() > 0.9:
        yield (
            f"counts stray from the curve in runs (autocorrelation {stock.autocorrelation:.2f})."
            " The intervals and the verdict allow for this, but the AICc table does not."
        )
    if _lean(fit) > _LEAN:
        yield (
            f"with counts this scattered, the published method sets sizes {_lean(fit):.1%} too "
            "high. That has been taken off."
        )
    named = vars(stock) | (vars(stock.status) if stock.status else {})
    for region in stock.regions if len(stock.regions) > 1 else ():
        named |= {f"{k} in {region.name}": e for k, e in vars(region).items() if e != named.get(k)}
    named = {name: e for name, e in named.items() if isinstance(e, Estimate)}
    gaps = {name: max(e.low - e.value, e.value - e.high) for name, e in named.items()}
    if outside := [name for name, gap in gaps.items() if gap > 1e-6 * abs(named[name].value)]:
        yield (
            f"outside its own interval: {', '.join(outside)}. Most replicates lie to one side of "
            "an estimate that is near a bound, or is raised by the scatter. Rely on the interval."
        )


def _point_estimate(stock: StockFit, z_on_bound: bool, column: str) -> dict[str, str | float]:
    if stock.status is None or stock.status.k.high > 5 * stock.status.k.value:
        return {}
    prefix = "pups_at_" if column == "pups" else ""
    mark: dict[str, str | float] = {f"{prefix}k": round(stock.status.k.value)}
    if not z_on_bound:
        mark[f"{prefix}mnpl"] = round(stock.status.mnpl.value)
        mark["mnpl_over_k"] = stock.status.mnpl_over_k.value
    return mark
