"""What the runs of one structure share, as the `Model` of `mnpl.kernels.layout`."""

import math
import sys
from collections.abc import Iterator, Mapping
from itertools import count
from typing import Any

import numpy as np

from mnpl.kernels import layout as at
from mnpl.kernels.layout import Ages, Environment, Model, Observations, Removals
from mnpl.model import data
from mnpl.model.stock import Stock, Values
from mnpl.model.surveys import Observed, error_of
from mnpl.scan import schema
from mnpl.scan.schema import Prior, Scan, years_of
from mnpl.typing import Floats, Integers

SERIES_CODES = {
    "pups": at.PUPS,
    "females": at.FEMALES_SERIES,
    "total": at.TOTAL,
    "age_1_plus": at.AGE_1_PLUS,
    "k_factor": at.K_SERIES,
    "birth_rate": at.BIRTH_RATE,
}
_CURVES = {"allen": at.ALLEN, "smith": at.BROKEN_LINE}
_SHAPES = ("z_juvenile", "z_adult", "z_fecundity", "z")
_LARGEST = sys.float_info.max


def observed_series(scan: Scan) -> list[Observed]:
    found, years = [], years_of(scan)
    if counts := scan.population.observed_pups:
        used = np.isin(counts.year, years)
        year, pups = np.array(counts.year)[used], np.array(counts.pups)[used]
        found.append(Observed("", "pups", False, year, pups, np.ones(len(year)), None))
    for name, table in schema.survey_series(scan).items():
        used, covariance = np.isin(table.year, years), None
        if table.log_covariance:
            covariance = np.array(table.log_covariance)[np.ix_(used, used)]
        year, estimate, cv = (np.array(c)[used] for c in (table.year, table.estimate, table.cv))
        variances = np.log1p(np.square(cv))
        contents = year, estimate, variances, covariance
        found.append(Observed(name, table.series, table.relative, *contents, error_of(table)))
    return found


def series_variables(scan: Scan) -> list[str]:
    """The rows of the first table of inputs. The pup counts are a series without a name."""
    streams = schema.removal_streams(scan)
    unnamed = [""] if scan.population.observed_pups else []
    surveys = [*unnamed, *schema.survey_series(scan)]
    return [
        *(f"{name}_{key}" for name in streams for key in ("multiplier", "position")),
        *(f"{name}_{key}" for name in surveys for key in ("extra_cv", "catchability")),
        *(f"{name}_effect" for name in scan.covariates),
    ]


def rate_rows(stock: Stock, values: Values) -> list[Any]:
    """[age and column], each a number or an array with a value for each run."""
    if not stock.form.has_ages:
        return []
    schedule, rows = stock.schedule(values), []
    males_regulated = not (stock.table and stock.table.male_survival)
    for age, (female, male, fecundity, best) in enumerate(zip(*schedule, strict=True)):
        scope = (stock.ceilings[age] if age < len(stock.ceilings) else 1) - female
        scope = scope * (age < stock.classes - 1 or stock.plus_group)
        rows += [female, scope, fecundity, best - fecundity, male, scope * males_regulated]
    return rows


def _uncut_ages(stock: Stock, rates: Floats) -> tuple[int, int, float]:
    """The longest stretch of adult ages whose rates are far from zero, and how far."""
    with np.errstate(divide="ignore", invalid="ignore"):
        margins = np.minimum(
            rates[:-1, at.SURVIVAL] / rates[:-1, at.SURVIVAL_SCOPE],
            rates[1:, at.FECUNDITY] / rates[1:, at.FECUNDITY_SCOPE],
        )
    first = max(len(stock.ceilings), stock.first_fecundity_age - 1)
    best, start = (len(stock.ceilings),) * 2, first
    for age in range(first, len(margins)):
        if not margins[age] >= 0.25:
            start = age + 1
        elif age + 1 - start > best[1] - best[0]:
            best = start, age + 1
    # Beyond a response of -2 the shortcut for births would start to cancel digits.
    return best[0], best[1], -0.999 * float(margins[slice(*best)].min(initial=2.0))


def _half_integer_z(scan: Scan) -> bool:
    """Settled for the whole scan, so that a run's arithmetic does not depend on its partition."""
    axes, halves = [schema.entry(scan, name) or () for name in _SHAPES], set(np.arange(1, 16) / 2)
    return all(not isinstance(axis, Prior) and set(axis) <= halves for axis in axes)


def _ages(scan: Scan, stock: Stock, rows: dict[str, int]) -> Ages:
    settings, young = stock.settings, len(stock.ceilings)
    # The shortcuts that follow from the rates hold only where all runs and years share those.
    table = None
    oldest_male = stock.classes - 1
    males_regulated = True
    uncut = (young, young, 0.0)
    if not stock.extended:
        table = np.array(rate_rows(stock, {}), np.float64).reshape(-1, at.RATE_COLUMNS)
        male_ends = ~table[young:, at.MALE_SURVIVAL :].any(axis=1)
        oldest_male = young + int(male_ends.argmax()) if male_ends.any() else oldest_male
        males_regulated, uncut = bool(table[:, at.MALE_SCOPE].any()), _uncut_ages(stock, table)
    return Ages(
        table=table,
        classes=stock.classes,
        juveniles=young,
        first_breeder=min(stock.first_breeding_age, stock.first_fecundity_age),
        oldest_male=oldest_male,
        males_regulated=males_regulated,
        uncut_first=uncut[0],
        uncut_stop=uncut[1],
        uncut_limit=uncut[2],
        fecundity_ceiling=float(settings.fecundity_ceiling),
        plus_group=stock.plus_group,
        start=at.STABLE if settings.initial_ages == "stable" else at.GIVEN_GROWTH,
        pup_curve=_CURVES.get(settings.pup_survival, at.EXPONENTIAL),
        half_integer_z=_half_integer_z(scan),
        orphans_die=settings.orphans_die,
        male_row=rows["males"],
        curve_row=rows["curve"],
        rate_row=rows["rates"],
        year_rate_row=rows["year's rates" if _covariates_on_rates(scan) else "rates"],
    )


def _covariates_on_rates(scan: Scan) -> bool:
    return any(covariate.acts_on != "k" for covariate in scan.covariates.values())


def _takes(stock: Stock, table: data.Removals) -> Iterator[tuple[int, int, int, int, float, float]]:
    """A stream's year, sex, first age, age past the last, low number and high number."""
    youngest, oldest = stock.settings.removal_first_age, stock.classes - 1
    usual = table.ages or (stock.first_breeding_age if youngest is None else youngest, None)
    females = 0.5 if table.female_share is None else table.female_share
    shares = {"female": (1, 0), "male": (0, 1), "unknown": (females, 1 - females)}
    columns = table.year, table.sex, table.age, table.last_age or table.age, table.number
    for year, sex, age, last_age, low, high in zip(
        *columns, table.high or table.number, strict=True
    ):
        if not stock.form.has_ages:
            yield year, 0, 0, 0, low, high
            continue
        first, last = usual if age is None else (age, last_age)
        stop = (oldest if last is None else min(last, oldest)) + 1
        for code, share in enumerate(shares[sex]):
            yield year, code, min(first, oldest), stop, low * share, high * share


def _by_year(years: list[int], length: int) -> Integers:
    return np.searchsorted(np.array(years, np.int64), np.arange(length + 1))


def removals_of(
    stock: Stock, streams: Mapping[int, data.Removals], years: range, *, historic: bool
) -> Removals:
    """Streams by the row of their multiplier. Of `historic` ones, every year is known."""
    taken = dict[tuple[int, int, int, int, int], Floats]()
    for row, table in streams.items():
        for year, sex, first, stop, low, high in _takes(stock, table):
            if year in years and high:
                key = year - years[0], row, sex, first, stop
                taken[key] = taken.get(key, 0) + np.array([low, high - low])
    keys, entries = sorted(taken, key=lambda key: key[0]), []
    # The last year in which females have been taken. The first year's pups are given, rather than
    # born to its mothers, so it counts as such a year.
    thinned = 0
    first_breeder = min(stock.first_breeding_age, stock.first_fecundity_age)
    for year, row, sex, first, stop in keys:
        untouched = historic and year > thinned
        all_mothers = first <= first_breeder and stop == stock.classes and untouched
        uncounted = sex or not (historic or stock.settings.orphans_die)  # are its orphans
        entries.append((row, sex, first, stop, stop > first + 1 and (uncounted or all_mothers)))
        thinned = thinned if sex else year
    return Removals(
        _by_year([key[0] for key in keys], len(years)),
        np.array(entries, np.int64).reshape(-1, 5),
        np.array([taken[key] for key in keys], np.float64).reshape(-1, 2),
    )


def kept_censuses(scan: Scan, stock: Stock) -> list[tuple[int, str]]:
    """The year and series of each census that `output.years` needs."""
    series = [stock.counted, "k_factor"] if schema.k_changes(scan) else [stock.counted]
    return [(year, name) for year in scan.output.years or () for name in series]


def _observations(scan: Scan, stock: Stock, rows: dict[str, int]) -> Observations:
    years, variables = years_of(scan), series_variables(scan)
    values, series = [np.zeros((0, at.STATED + 1))], []
    rotations, kept = list[float](), list[tuple[int, str]]()
    for observed in observed_series(scan):
        name = observed.name
        year = observed.years
        errors = observed.kind
        rotation = at.NONE
        if errors.vectors is not None:
            rotation, rotations = len(rotations), [*rotations, *errors.vectors.T.ravel()]
        row = rows["series"] + variables.index(f"{name}_extra_cv")
        code = SERIES_CODES[observed.series] if name else at.NONE
        error = getattr(at, observed.error.upper().replace("-", "_"))
        span = len(kept), len(kept) + len(year)
        series.append((row, code, observed.relative, *span, rotation, error))
        values.append(np.column_stack([year - years[0], *errors.columns()]))
        kept += [(one, observed.series) for one in year.tolist()]
    kept += kept_censuses(scan, stock)
    order = sorted(range(len(kept)), key=lambda n: kept[n][0])
    tested = {criterion.series for criterion in scan.criteria.values()}
    recordings = [(rows["observations"] + n, SERIES_CODES[kept[n][1]]) for n in order]
    return Observations(
        by_year=_by_year([kept[n][0] - years[0] for n in order], len(years)),
        recordings=np.array(recordings, np.int64).reshape(-1, 2),
        values=np.concatenate(values),
        series=np.array(series, np.int64).reshape(-1, at.ERROR + 1),
        rotations=np.array(rotations, np.float64),
        row=rows["observations"],
        fit_row=rows["fits"],
        birth_rates="birth_rate" in {name for _, name in kept} | tested,
        mothers=rows["females"] + stock.first_breeding_age,
        mothers_stop=rows["males"] if stock.form.has_ages else rows["females"],
    )


def law_of(stock: Stock) -> int:
    if stock.form.has_ages:
        return at.NONE
    from mnpl.kernels.growth import LAWS  # and Numba, which a summary does without

    return LAWS.index(stock.form.law)


def _environment(scan: Scan, stock: Stock, rows: dict[str, int]) -> Environment:
    years, variables = years_of(scan), series_variables(scan)
    covariates, values = [], []
    for name, table in scan.covariates.items():
        row = rows["series"] + variables.index(f"{name}_effect")
        covariates.append((row, getattr(at, f"ON_{table.acts_on.upper()}")))
        values.append(np.interp(years, table.year, table.value))
    solved = stock.settings.abundance_year if "abundance" in stock.given else None
    return Environment(
        law=law_of(stock),
        first_year=years[0],
        last_change=len(years) - 1,
        k_changes=schema.k_changes(scan),
        mortality_changes="mortality_change" in stock.given,
        covariates=np.array(covariates, np.int64).reshape(-1, 2),
        values=np.array(values, np.float64).reshape(-1, len(years)),
        noise_row=rows["noise"] if stock.noisy else at.NONE,
        noise_in_logs=False,
        rough=False,
        abundance_year=at.NONE if solved is None else solved - years[0],
    )


def _first_rows(scan: Scan, stock: Stock) -> dict[str, int]:
    """Where each part of a block starts: see the diagram in `mnpl.kernels.layout`."""
    observed, memory = observed_series(scan), stock.settings.density_lag + 1
    own_rates = stock.classes * at.RATE_COLUMNS * (stock.extended and stock.form.has_ages)
    lengths = {
        "females": stock.classes,
        "males": stock.classes,
        "density": memory,
        "curve": memory * (stock.settings.pup_survival != "allen"),
        "criteria": at.ROWS_PER_CRITERION * len(scan.criteria),
        "observations": sum(len(o.years) for o in observed) + len(kept_censuses(scan, stock)),
        "fits": at.FIT_ROWS * len(observed),
        "search": at.SEARCH_ROWS,
        "series": len(series_variables(scan)),
        "rates": own_rates,
        "noise": (len(years_of(scan)) - 1) * stock.noisy,
        "year's rates": own_rates * _covariates_on_rates(scan),
        "end": 0,
    }
    starts = at.FEMALES + np.cumsum([0, *lengths.values()])
    return dict(zip(lengths, starts.tolist(), strict=False))


def _criteria(scan: Scan) -> Integers:
    rows = []
    for criterion in scan.criteria.values():
        series = criterion.series if criterion.uses_surveys else schema.series_of(scan, criterion)
        first, last = (year - years_of(scan)[0] for year in schema.window(scan, criterion))
        code = SERIES_CODES[series] if series else at.NONE
        rows.append((getattr(at, criterion.measure.upper()), code, first, last))
    return np.array(rows, np.int64).reshape(-1, 4)


def _tile(stock: Stock) -> int:
    """Blocks that go through a year together: as many as fit the first-level cache."""
    if not stock.form.has_ages:
        return 4
    if not stock.extended:  # the runs share their rates
        return 3
    return 1 if stock.form.has_table else 2


def bounds_of(criterion: schema.Criterion) -> tuple[float, float]:
    """Finite, so that an infinite statistic fails."""
    low, high = criterion.min, criterion.max
    return -_LARGEST if low is None else low, _LARGEST if high is None else high


LASTING_BOUNDS = math.ulp(0), _LARGEST


def build_model(scan: Scan, stock: Stock) -> Model:
    settings = stock.settings
    years = years_of(scan)
    rows = _first_rows(scan, stock)
    criteria, observations = _criteria(scan), _observations(scan, stock, rows)
    streams = zip(count(rows["series"], 2), schema.removal_streams(scan).values())
    removals = removals_of(stock, dict(streams), years, historic=True)

    statistics = [rows["criteria"] + at.ROWS_PER_CRITERION * n for n in range(len(criteria))]
    stages = [
        *zip(statistics, criteria[:, at.LAST], strict=True),
        (at.LASTING, len(years) - 1),
    ]
    bounds = [*map(bounds_of, scan.criteria.values()), LASTING_BOUNDS]
    if "abundance" in stock.given:  # K is solved for, which may fail before the first year
        stages.insert(0, (at.SIZE, -1))
        bounds.insert(0, LASTING_BOUNDS)
    fits = range(rows["fits"], rows["search"])
    kept = range(rows["fits"] - len(kept_censuses(scan, stock)), rows["fits"])

    projected = schema.mnpl_method(scan) == "projection"
    mnpl_first, mnpl_last = (y - years[0] for y in settings.mnpl_years or (years[0], years[-1]))
    needed = {SERIES_CODES[settings.density_index], *criteria[:, 1], *observations.recordings[:, 1]}
    males = stock.extended or not projected or bool(needed & {at.TOTAL, at.AGE_1_PLUS})
    first_removal = np.searchsorted(removals.by_year, 0, side="right").item() - 1
    relative = "initial_depletion" in stock.given
    return Model(
        ages=_ages(scan, stock, rows) if stock.form.has_ages else None,
        environment=_environment(scan, stock, rows) if stock.extended else None,
        removals=removals,
        observations=observations,
        criteria=criteria,
        stages=np.array(stages, np.int64),
        bounds=np.array(bounds, np.float64),
        reported=np.array([at.LEAST, *statistics, *fits, *kept], np.int64),
        years=len(years),
        start_series=SERIES_CODES[stock.counted] if relative else at.PUPS,
        start_relative=relative,
        abundance_series=SERIES_CODES[stock.counted],
        density_series=SERIES_CODES[settings.density_index],
        density_lag=settings.density_lag,
        density_cap=1.0 if settings.cap_density else 1e30,
        gain_series=SERIES_CODES[settings.mnpl_series or "total"],
        mnpl_first=mnpl_first,
        mnpl_last=mnpl_last if projected else at.NONE,
        mnpl_at_end=settings.mnpl_at == "end",
        males=males,
        untouched=at.NONE if males else min(first_removal, mnpl_last),
        tile=_tile(stock),
        animals_stop=rows["density"] if stock.form.has_ages else at.OLDER_MALES,
        density_row=rows["density"],
        criteria_row=rows["criteria"],
        search_row=rows["search"],
        table_row=rows["series"],
        rows=rows["end"],
    )


def following(model: Model) -> Model:
    """The model that takes every run to the last year, and reports last whether it lasted."""
    return model._replace(
        stages=model.stages[:0],
        reported=np.append(model.reported, at.LASTING),
        males=True,
        untouched=at.NONE,
    )
