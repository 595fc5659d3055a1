"""From a table of counts to adjusted totals."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product
from pathlib import Path
from typing import Annotated

import numpy as np
from scipy.special import chdtrc

from mnpl.arguments import coerced
from mnpl.errors import InputError, suggest
from mnpl.estimators.common.options import Within, check_correction, checked
from mnpl.estimators.counts.data import YEAR, Formula, Observations, Tie, Values, read_observations
from mnpl.estimators.counts.model import THETA_BOUNDS, Block, Regression, Sites, build_blocks
from mnpl.estimators.counts.result import Coefficient, CountsFit, Effect, TermTest, Total
from mnpl.tables import ColumnChoices, TableLike, TableSource
from mnpl.tables.columns import header_key
from mnpl.tables.record import open_doubts
from mnpl.tables.sheet import first_few
from mnpl.typing import Flags, Floats

_SIGNIFICANCE = 0.05
_GRID = 201
_MOST_STARTS = 64
_DRAWS = 1000


@checked
def fit_counts(
    path: TableLike,
    *,
    columns: ColumnChoices | None = None,
    sheet: str | None = None,
    model: str = "count ~ site",
    site: str = "site",
    zone: str | None = None,
    theta: Annotated[float | None, Within(THETA_BOUNDS[0], 1e9)] = None,
    select: bool = False,
    at: Mapping[str, float | str] | None = None,
    as_published: bool = False,
    correction: float | None = None,
    correction_se: float | None = None,
    settled: Sequence[str] = (),
) -> CountsFit:
    """Adjust repeated counts at haul-out sites to standard conditions (Boveng et al. 2003).

    Args:
        path: A row for each count: site, count, [year], [zone] and the covariates.
        columns: The header of each variable's column, where it is not the variable's name.
        sheet: The sheet of a workbook.
        model: A formula, such as "count ~ site + year + s(day) + s(tide, by=substrate) + wind".
            Site effects are always included.
        site: The column of sites.
        zone: The column of zones to sum by. The default is one headed zone, if there is one.
        theta: The negative binomial's theta, to fix it. Variance is mean + mean**2 / theta.
        select: Drop terms, the weakest first, until all have P < 0.05.
        at: Standard values of covariates. The others take the value with most animals ashore.
        as_published: Use the paper's method: smooths of 4 degrees of freedom, theta by maximum
            likelihood and the highest point of each curve. Totals then tend to be too high.
        correction: 1 divided by the proportion ashore under the standard conditions.
        correction_se: Its standard error.
        settled: The name of a doubt that you have checked.
    """
    notes: list[str] = []
    check_correction(correction, correction_se)
    if correction and correction_se is None:
        notes.append("The correction factor is taken as exact. --correction-se gives its error.")
    factor = (correction, correction_se or 0.0) if correction else None
    formula, zone, given = _spelled_alike(model, site, zone, at or {}, not as_published)
    source = TableSource.of(path, columns, sheet)
    everything, table = read_observations(source, formula, site, zone)

    separate = any(term.names == {site, YEAR} for term in formula.terms)
    grouping = (site, YEAR) if separate else (site,)
    data = _occupied(source, everything, grouping, notes)
    groups, labels = data.groups(grouping)
    terms = [term for term in formula.terms if not term.names <= set(grouping)]
    fit = Regression(data, groups, list(build_blocks(terms, data, notes)), theta, not as_published)
    if fit.freedom + (theta is None) > len(data.count):
        raise InputError(
            f"{source}: too few counts ({len(data.count)}) for the site effects and terms, which "
            "leave none to measure the scatter. Add repeat counts, remove terms, or give --theta."
        )
    tests = dict(_term_tests(fit))
    kept, dropped = _selected(fit, tests) if select else (fit.blocks, [])
    if dropped:
        fit = Regression(data, groups, kept, theta, not as_published)
        tests = dict(_term_tests(fit))
    # Lines and factors alone keep the prediction that any regression package would give.
    smoothed = not as_published and any(term.penalised for term in formula.terms)
    conditions = _Conditions(Sites(fit), given, as_published, smoothed)
    notes += [*_fit_notes(conditions.sites, theta is None, as_published), *conditions.notes]

    years = _years_apart(everything, data, formula, separate, notes)
    totals = tuple(_totals(everything, conditions, years, factor))
    notes += _total_notes(totals, everything, separate)
    site_count, parameters = len(everything.levels[site]), fit.freedom + (theta is None)
    fitted = ["*".join(grouping)] + [str(block.term) for block in fit.blocks]
    return CountsFit(
        table=Path(str(source)).name,
        model=f"{formula.response} ~ {' + '.join(fitted)}",
        counts=len(everything.count),
        sites=site_count,
        theta=fit.theta,
        theta_fixed=theta is not None,
        log_likelihood=fit.log_likelihood,
        parameters=round(parameters),
        aic=2 * (parameters - fit.log_likelihood),
        converged=fit.converged,
        coefficients=_coefficients(fit, [f"{site}[{label}]" for label in labels]),
        terms=_with_freedom(tests.values()),
        dropped=_with_freedom(dropped),
        effects=conditions.effects,
        conditions={e.covariate: e.standard for e in conditions.effects} | conditions.derived,
        correction=correction,
        correction_se=factor[1] if factor else None,
        totals=totals,
        comparable=not separate or _cover_all_sites(totals, site_count),
        notes=notes,
        read=(table.reading,),
        doubts=[*open_doubts((table.reading,), settled)],
    )


@coerced
def corrected_abundance(
    count: float, count_se: float, correction: float, correction_se: float
) -> tuple[float, float]:
    """Abundance and its standard error, by Goodman's variance of a product of independent terms."""
    check_correction(correction, correction_se)
    variance = count_se**2 * (correction**2 - correction_se**2) + (count * correction_se) ** 2
    return count * correction, math.sqrt(variance)


def _spelled_alike(
    model: str, site: str, zone: str | None, at: Mapping[str, float | str], penalised: bool
) -> tuple[Formula, str | None, dict[str, float | str]]:
    """The formula, the column of zones and the standard values, with one name for each column."""
    names = {"year": YEAR, "yr": YEAR, "zone": "zone", "site": site, header_key(site): site}

    def spelling(name: str) -> str:
        return names.setdefault(header_key(name), name)

    formula = Formula(model, spelling, penalised)
    zone = spelling(zone) if zone else None
    if len({formula.response, site, YEAR, zone}) < 4:
        raise InputError("Counts, sites, zones and years each need a column of their own.")
    given = {spelling(name): value for name, value in at.items()}
    for name in given.keys() - set(formula.variables):
        raise InputError(f"--at {name}: not in the model. {suggest(name, formula.variables)}")
    return formula, zone, given


def _occupied(
    source: TableSource, everything: Observations, grouping: tuple[str, ...], notes: list[str]
) -> Observations:
    """The counts of the groups in which an animal was ever seen."""
    groups, labels = everything.groups(grouping)
    occupied = np.bincount(groups, everything.count) > 0
    if not occupied.any():
        raise InputError(f"{source}: every count is zero. There is nothing to adjust.")
    if empty := [labels[i] for i in np.flatnonzero(~occupied)]:
        notes.append(
            f"Every count is zero at {first_few(empty)}. Such sites say nothing of the covariates, "
            "so they were left out of the fit and add zero to the totals."
        )
    return everything.subset(occupied[groups])


def _selected(fit: Regression, tests: dict[Block, TermTest]) -> tuple[list[Block], list[TermTest]]:
    """The blocks that are left after dropping the weakest in turn, and the others' last tests."""
    dropped = []
    while tests and max(test.p_value for test in tests.values()) >= _SIGNIFICANCE:
        weakest = max(reversed(tests), key=lambda block: tests[block].p_value)
        dropped.append(tests[weakest])
        rest = [block for block in fit.blocks if block is not weakest]
        fit = Regression(fit.data, fit.groups, rest, fit.theta)
        tests = dict(_term_tests(fit))
    return fit.blocks, dropped


def _years_apart(
    everything: Observations, data: Observations, formula: Formula, separate: bool, notes: list[str]
) -> tuple[str, ...]:
    """The years that get totals of their own."""
    years = everything.levels.get(YEAR, ())
    if len(years) > 1 and YEAR not in formula.variables:
        notes.append(
            f"The {len(years)} years are pooled. Add year to the model to tell them apart."
        )
        return ()
    return data.levels[YEAR] if years and not separate else years


def _cover_all_sites(totals: Iterable[Total], site_count: int) -> bool:
    return all(total.sites == site_count for total in totals if total.zone is None)


def _with_freedom(tests: Iterable[TermTest]) -> tuple[TermTest, ...]:
    return tuple(test for test in tests if test.df)


def _term_tests(fit: Regression) -> Iterator[tuple[Block, TermTest]]:
    """The rise in deviance without each term, except year and those that are inside another."""
    for block in fit.blocks:
        term = block.term
        others = [b for b in fit.blocks if b is not block]
        full = fit
        inside = any(term.names < {*b.term.names, b.term.by} - {None} for b in others)
        if term.names <= {fit.data.site, YEAR} or (inside and not term.df):
            continue
        # A penalised smooth takes the shape that suits the noise, so test one of fixed freedom.
        if term in fit.smoothing:
            fixed = replace(term, df=max(term.df // 2, min(term.df, 4)), penalised=False)
            full = fit.with_blocks([*others, Block(fixed, fit.data)])
        reduced = fit.with_blocks(others)
        df = int(full.kept.sum() - reduced.kept.sum())
        deviance = max(2 * (full.log_likelihood - reduced.log_likelihood), 0) if df else 0.0
        yield block, TermTest(str(term), df, deviance, float(chdtrc(df, deviance)) if df else 1.0)


def _coefficients(fit: Regression, sites: list[str]) -> dict[str, Coefficient]:
    others = np.arange(len(sites)) > 0
    centres = fit.centres - np.outer(others, fit.centres[0])
    variances = 1 / fit.information + others / fit.information[0]
    variances += np.sum(centres @ fit.covariance * centres, axis=1)
    rows = zip(
        ["intercept", *sites[1:], *(label for block in fit.blocks for label in block.labels)],
        [*(fit.effects - others * fit.effects[0]), *fit.slopes],
        [*variances, *np.diag(fit.covariance)],
        [True] * len(sites) + fit.kept.tolist(),
        strict=True,
    )
    return {n: Coefficient(float(b), math.sqrt(max(v, 0))) for n, b, v, kept in rows if kept}


@dataclass(frozen=True, eq=False)
class _Covariate:
    """A survey condition, at all sites or at those of one `level`, such as the sites on ice."""

    name: str
    level: str | None
    rows: Flags
    observed: Floats
    choices: Floats  # for the ideal
    curved: bool

    @property
    def label(self) -> str:
        return self.name + (f"[{self.level}]" if self.level else "")


_Setting = dict[_Covariate, float]


def _supported(seen: Floats) -> tuple[float, float]:
    """The range of the values, drawn in at an end that does not have several counts close to it."""
    x, reach = np.sort(seen), np.clip(15 / len(seen), 0.1, 0.25)
    others = min(max(len(x) // 6, 1), 5) - 1
    low = 0
    high = len(x) - 1
    while high - low > 3 * others:
        gaps = x[low + others] - x[low], x[high] - x[high - others]
        if max(gaps) <= reach * (x[high] - x[low]):
            break
        low, high = (low + others, high) if gaps[0] > gaps[1] else (low, high - others)
    return x[low], x[high]


class _Conditions:
    """The conditions to which counts are adjusted: ideal ones, unless others are given.

    Attributes:
        values: The sites' variables under them.
        effects: Each covariate's effect around them.
        derived: The values of the covariates that are functions of others.
        deflation: For each site, the factor that undoes the luck in choosing the best values.
        doubt: As [site, covariate], the relative error of not knowing which value is best.
    """

    def __init__(
        self, sites: Sites, at: Mapping[str, float | str], as_published: bool, deflate: bool
    ) -> None:
        self.sites = sites
        self._data = sites.fit.data
        self.notes = list[str]()
        for name in at.keys() & sites.fixed:
            raise InputError(f"--at {name}: this does not vary among a site's counts. Remove it.")
        names = list(dict.fromkeys(n for block in sites.fit.blocks for n in block.term.variables))
        self._asked = {name: self._given(name, value) for name, value in at.items()}
        self._tied = self._ties(names)
        free = [name for name in names if name not in sites.fixed and name not in self._tied]
        covariates = [c for name in free for c in self._covariates(name, as_published)]
        given = {c: self._asked[c.name] for c in covariates if c.name in self._asked}
        setting = self._ideal([c for c in covariates if c not in given], given)
        self.values = self._apply(setting)
        self.derived = {name: self._shown(name, self.values[name].mean()) for name in self._tied}
        found = [self._effect(setting, c, c not in given) for c in covariates]
        self.effects = tuple(effect for effect, _, _ in found)
        rows = np.array([c.rows for c in covariates]).reshape(-1, len(sites.groups)).T
        optimism, doubt = (rows * [each[i] for each in found] for i in (1, 2))
        self.deflation = np.exp(-optimism.sum(axis=1) * deflate)
        self.doubt = doubt * (not as_published)
        self._note_luck(math.expm1(min(optimism.sum(axis=1).mean(), 5)), deflate)
        self._note_ranges(covariates, setting, given)

    def _note_luck(self, luck: float, deflate: bool) -> None:
        """`luck` is the share that choosing the best-looking conditions adds to the totals."""
        if luck > 0.02:
            note = f"The ideal conditions look best partly by chance, which adds about {luck:.0%}. "
            note += "That is taken off." if deflate else "To avoid that, use --select or --at."
            if luck > 0.2:
                note += " The counts are too few for so many terms, so totals may be high."
            self.notes.append(note)

    def _note_ranges(
        self, covariates: list[_Covariate], setting: _Setting, given: _Setting
    ) -> None:
        edges = []
        for c in (c for c in covariates if c.name not in self._data.levels):
            low, high = c.observed.min(), c.observed.max()
            place = f"{c.label} = {setting[c]:g}"
            if not low <= setting[c] <= high:
                self.notes.append(
                    f"{place} is outside the {low:g} to {high:g} that was surveyed, so its effect "
                    "is extrapolated."
                )
            elif c not in given and setting[c] in c.choices[[0, -1]]:
                drawn_in = low < setting[c] < high
                edges.append(f"{place} (too few counts lie beyond)" if drawn_in else place)
        if edges:
            self.notes.append(
                f"The ideal lies at an end of the surveyed range for {', '.join(edges)}. The true "
                "peak may lie beyond. Check the plot; --at sets a value."
            )

    def _shown(self, name: str, value: float) -> float | str:
        return self._data.levels[name][int(value)] if name in self._data.levels else float(value)

    def _given(self, name: str, value: float | str) -> float:
        if levels := self._data.levels.get(name):
            if (label := value if isinstance(value, str) else f"{value:g}") not in levels:
                raise InputError(f"--at {name}: no level '{label}'. {suggest(label, levels)}")
            return levels.index(label)
        try:
            if math.isfinite(number := float(value)):
                return number
        except ValueError:
            pass
        label = self._data.labels[name]
        raise InputError(f"--at {name}: '{value}' is not a number. Give {label} as one.")

    def _ties(self, names: list[str]) -> dict[str, Tie]:
        """The covariates that are functions of others, and so cannot be set apart from them."""
        tied: dict[str, Tie] = {}
        for name in sorted(names, key=lambda n: (n in self._asked, -names.index(n))):
            others = [other for other in names if other != name and other not in tied]
            if name in self.sites.fixed or not (found := self._data.derivation(name, others)):
                continue
            parents = " and ".join(found[0])
            if name not in self._asked:
                tied = {name: found} | tied  # a parent is worked out before its children
                self.notes.append(f"{name} is a function of {parents}, so it was not set apart.")
            elif set(found[0]) - self._asked.keys() - self.sites.fixed:
                raise InputError(f"--at {name}: this is a function of {parents}. Set that instead.")
        return tied

    def _covariates(self, name: str, anywhere: bool) -> list[_Covariate]:
        sites, data = self.sites, self._data
        blocks = [block for block in sites.fit.blocks if name in block.term.variables]
        parent = any(name in parents for parents, _ in self._tied.values())
        bent = parent or any(b.term.df or name not in b.term.names for b in blocks)
        nests = {block.term.by for block in blocks}
        parts = [(b.term.level, b.rows(sites.values), b.rows(data.values)) for b in blocks]
        if parent or len(nests) > 1 or not nests <= sites.fixed:
            parts = [(None, sites.groups >= 0, data.count >= 0)]
        found = []
        for level, rows, counted in parts:
            seen = data.values[name][counted]
            if name in data.levels:
                choices, counts = np.unique(seen, return_counts=True)
                choices = choices[anywhere | (counts >= min(counts.max(), 3))]
            else:
                # The total is convex in a straight-line term, so its maximum is at one end.
                low, high = (seen.min(), seen.max()) if anywhere else _supported(seen)
                choices = np.linspace(low, high, _GRID if bent else 2)
            curved = bent and len(choices) == _GRID
            found.append(_Covariate(name, level, rows, seen, choices, curved))
        return found

    def _apply(self, setting: _Setting) -> Values:
        values = dict(self.sites.values)
        for covariate, value in setting.items():
            values[covariate.name] = np.where(covariate.rows, value, values[covariate.name])
        for name, (_, derive) in self._tied.items():
            values[name] = derive(values)
        return values

    def _ideal(self, free: list[_Covariate], given: _Setting) -> _Setting:
        """Maximise the total, one covariate at a time, from each mix of those that interact."""
        sites, reached = self.sites, []
        shared = [set(block.term.variables) - sites.fixed for block in sites.fit.blocks]
        linked = [c for c in free if not c.curved and any({c.name} < names for names in shared)]
        for start in islice(product(*(c.choices for c in linked)), _MOST_STARTS):
            setting = {c: c.choices[len(c.choices) // 2] for c in free} | given
            setting |= dict(zip(linked, start, strict=True))
            for _ in range(10):
                before = dict(setting)
                for c in sorted(free, key=linked.__contains__):
                    cases = [self._apply(setting | {c: value}) for value in c.choices]
                    names = c.name, *self._tied
                    varied = {n: np.array([case[n][c.rows] for case in cases]) for n in names}
                    totals = sites.totals_along(cases[0], c.rows, varied)
                    setting[c] = float(c.choices[totals.argmax()])
                if setting == before:
                    break
            reached.append(setting)
        return max(reached, key=lambda setting: sites.expected(self._apply(setting))[0].sum())

    def _effect(self, setting: _Setting, c: _Covariate, ideal: bool) -> tuple[Effect, float, float]:
        def log_total(value: float) -> tuple[float, Floats]:
            mean, columns = self.sites.expected(self._apply(setting | {c: value}))
            mean, columns = mean[c.rows] + 1e-300, columns[c.rows]
            return math.log(mean.sum()), mean @ columns / mean.sum()

        levels = self._data.levels.get(c.name)
        grid = np.linspace(c.observed.min(), c.observed.max(), len(levels) if levels else 51)
        logs, gradients = map(np.array, zip(*map(log_total, [setting[c], *grid]), strict=True))
        ratios, contrasts = logs - logs[0], gradients - gradients[0]
        fit = self.sites.fit
        variances = np.diag(contrasts @ fit.covariance @ contrasts.T)
        effect = Effect(
            covariate=c.label,
            axis_label=self._data.labels[c.name],
            level=c.level,
            standard=self._shown(c.name, setting[c]),
            ideal=ideal,
            values=levels or tuple(grid.tolist()),
            log_ratio=tuple(ratios[1:].tolist()),
            se=tuple(np.sqrt(np.maximum(variances[1:], 0)).tolist()),
            surveyed=tuple(np.unique(c.observed).tolist()),
        )
        # Draw the curves that other surveys might give, to see how far each peak overshoots.
        low, high = c.choices[[0, -1]]
        inside = np.isin(grid, c.choices) if levels else (low <= grid) & (grid <= high)
        # A level that has only zeros has an unbounded error, but is no rival for the ideal.
        rivals = np.append(True, ideal & inside & (ratios[1:] > -10))
        sizes, shapes = np.linalg.eigh(contrasts[rivals] @ fit.sampling @ contrasts[rivals].T)
        root = shapes * np.sqrt(np.maximum(sizes, 0)) @ shapes.T
        noise = np.random.default_rng(0).standard_normal((_DRAWS, len(root))) @ root
        noise = np.vstack([noise, -noise])
        best = np.argmax(ratios[rivals] + noise, axis=1)
        gains = noise[np.arange(len(noise)), best]
        return effect, float(gains.mean()), float(np.sqrt(np.mean(ratios[rivals][best] ** 2)))


def _totals(
    data: Observations, at: _Conditions, years: Sequence[str], factor: tuple[float, float] | None
) -> Iterator[Total]:
    """For each of `years`, or once if there are none: each zone's total, and then the whole's."""
    sites, zone = at.sites, data.zone or ""
    mean, columns = sites.expected(at.values)
    mean *= at.deflation
    for year, name in product(years or [""], [*data.levels.get(zone, ()), None]):
        wanted = {key: label for key, label in ((YEAR, year), (zone, name)) if label}
        rows = data.rows(data.values, wanted)
        counted, site = np.unique(data.codes(data.site)[rows], return_inverse=True)
        maxima, counts = np.zeros(len(counted)), data.count[rows]
        np.maximum.at(maxima, site, counts)
        raw = float(maxima.sum()), float(np.sum(np.bincount(site, counts) / np.bincount(site)))
        rows = sites.fit.data.rows(sites.values, wanted)
        variance = sites.variance(mean, columns, rows) + np.sum((mean[rows] @ at.doubt[rows]) ** 2)
        adjusted = whole = math.nan, math.nan
        if not math.isnan(variance):
            adjusted = float(mean[rows].sum()), math.sqrt(abs(variance))
            whole = corrected_abundance(*adjusted, *factor or (1, 0))
        abundance = whole if factor else (None, None)
        yield Total(int(year) if year else None, name, len(counted), *raw, *adjusted, *abundance)


def _fit_notes(sites: Sites, theta_estimated: bool, as_published: bool) -> Iterator[str]:
    fit = sites.fit
    if not fit.converged:
        yield "The fit did not converge, so do not rely on it. Remove a term or fix theta."
    owners = [block.term for block in fit.blocks for _ in block.labels]
    nests = {term.by for term in owners} & sites.fixed
    lost = [term for term, kept in zip(owners, fit.kept, strict=True) if not kept]
    if aliased := list(dict.fromkeys(str(term) for term in lost if not term.names <= nests)):
        yield (
            f"Not identifiable, in whole or in part: {first_few(aliased)}. The counts cannot "
            "separate this from the site effects and the other terms."
        )
    if vanishing := int((fit.mean < 1e-7).sum()):
        yield (
            f"The fitted mean is zero for {vanishing} of the counts, as when a level of a factor "
            "has only zeros. A coefficient is then unbounded: merge that level with another."
        )
    if theta_estimated and fit.theta == THETA_BOUNDS[0]:
        yield "Theta is at its lower bound: the counts are too erratic for this model."
    elif theta_estimated and fit.theta == THETA_BOUNDS[1]:
        yield "Theta is at its upper bound: the counts vary no more than Poisson counts."
    elif theta_estimated and as_published and fit.freedom > 0.1 * len(fit.mean):
        yield "With few counts a site, --as-published makes theta too large and errors too small."


def _total_notes(totals: tuple[Total, ...], data: Observations, separate: bool) -> Iterator[str]:
    whole = [total for total in totals if total.zone is None]
    if any(math.isnan(total.adjusted) for total in totals):
        yield "Totals that rest on a term that is not identifiable are left blank. Remove the term."
    if any(total.adjusted > 3 * total.maximum > 0 for total in whole):
        yield (
            "An adjusted count is over three times the sum of the sites' greatest counts, "
            "so it rests on the model far more than on the data."
        )
    years = [str(total.year) for total in whole if total.year is not None]
    if years and (lost := [year for year in data.levels[YEAR] if year not in years]):
        yield f"No estimate for {first_few(lost)}, when only empty sites were counted."
    if partial := [str(t.year) for t in whole if t.sites < len(data.levels[data.site])]:
        yield f"Some sites were not counted in {first_few(partial)}. " + (
            "Those totals lack them; site + year in place of site*year would fill them in."
            if separate
            else "The adjusted totals fill them in, on the assumption that all sites share a trend."
        )
