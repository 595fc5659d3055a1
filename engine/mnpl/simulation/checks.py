"""Faults and doubts that show only when a scan's rates are worked out. All run before any work."""

import warnings
from collections.abc import Iterator

import numpy as np

from mnpl.errors import MnplWarning
from mnpl.model.data import Covariate, Removals, Surveys
from mnpl.model.stock import Stock, Values
from mnpl.sampling.space import prior_space
from mnpl.scan import schema
from mnpl.scan.checks import is_set
from mnpl.scan.schema import EntryError, Scan, entry, span, years_of
from mnpl.simulation.bins import bin_widths

_WILD_EFFECT = 10  # in logarithms: a factor of 22,000
_LEAST_MNPL_OVER_K = 0.37  # 1/e, as z goes to 0


def check(scan: Scan) -> None:
    """Raise an EntryError for the first fault, and warn of whatever is merely doubtful."""
    found = [*_unused(scan), *check_model(scan)]
    bin_widths(scan)
    for doubt in found:
        warnings.warn(doubt, MnplWarning, stacklevel=2)


def check_model(scan: Scan) -> list[str]:
    """Raise an EntryError if the scan's runs cannot be measured. Returns its `doubts`."""
    found = doubts(scan)
    if scan.output.equilibrium_mnpl or schema.mnpl_method(scan) == "equilibrium":
        for stock in schema.stocks(scan):
            require_one_density(scan, stock)
    return found


def doubts(scan: Scan) -> list[str]:
    """What is doubtful in the model, and so in every result. Raises an EntryError for a fault."""
    probe, found = prior_space(scan).probe(), []
    for stock in schema.stocks(scan):
        if stock.form.has_table:
            found += _check_life_table(scan, stock) + _check_curve(scan, stock, probe)
        if stock.form.has_ages:
            _check_ages(scan, stock)
            _check_initial_growth(stock, probe)
        if stock.form.builds_table and np.all(stock.impossible(probe)):
            needed = np.min(stock.schedule(probe).best_fecundity[-1])
            found.append(
                f"These growth rates need about {needed:.2g} female calves a year or more from "
                f"each female, and model.fecundity_ceiling is {stock.settings.fecundity_ceiling:g}"
                ", so most runs or all are rejected."
            )
        for name, covariate in scan.covariates.items():
            found += _check_effect(scan, stock, probe, name, covariate)
    if is_unregulated(scan):
        found.append(
            "No rate responds to density (every m, or the growth rate, is 0). Such a stock has no "
            "carrying capacity and no MNPL, so the figures under those names mean nothing."
        )
    starts = entry(scan, "initial_depletion")
    if starts and span(starts)[1] > _LEAST_MNPL_OVER_K and schema.mnpl_method(scan) == "projection":
        found.append(
            "A stock that starts this near K need not grow through its MNPL, and then the "
            'projection gives a wrong one. Drop model.mnpl_method = "projection".'
        )
    return list(dict.fromkeys(found))


def _responds(scan: Scan) -> bool:
    names = ("m_juvenile", "m_adult", "m_fecundity", "max_growth_rate")
    return any(entry(scan, name) not in (None, (0,)) for name in names)


def is_unregulated(scan: Scan) -> bool:
    return not _responds(scan) and entry(scan, "pup_survival") == ("allen",)


def has_one_density(scan: Scan, stock: Stock) -> bool:
    """A stable population "at a density" needs all its rates to respond to the same series."""
    return not _responds(scan) or stock.regulating_series == stock.settings.density_index


def require_one_density(scan: Scan, stock: Stock) -> None:
    if not has_one_density(scan, stock):
        problem = (
            f"{stock.settings.pup_survival}'s function responds to {stock.regulating_series}, and "
            "equilibria need the other rates to do so too. Set it so, or set every m to 0."
        )
        raise EntryError("model", "density_index", problem)


def _unused(scan: Scan) -> list[str]:
    """Parts of the scan that have no effect."""
    return [
        *_unused_years(scan),
        *_unused_in_series(scan),
        *_unused_settings(scan),
        *_changes_outside(scan),
        *_counted_twice(scan),
    ]


def _unused_years(scan: Scan) -> Iterator[str]:
    years = years_of(scan)
    tables = [s.table for s in schema.all_series(scan) if not isinstance(s.table, Covariate)]
    for table in filter(None, (*tables, scan.population.observed_pups)):
        if outside := {year for year in table.year if year not in years}:
            yield (
                f"{table.file}: {len(outside)} year(s) outside {years[0]}-{years[-1]} are not used."
            )


def _unused_in_series(scan: Scan) -> Iterator[str]:
    years = years_of(scan)
    for series in schema.all_series(scan):
        table = series.table
        if isinstance(table, Surveys) and table.relative:
            if sum(year in years for year in table.year) < 2:
                yield f"{series.key}: an index with one estimate says nothing of the stock."
        elif isinstance(table, Removals):
            yield from _unused_in_removals(scan, series.section, series.name, table)


def _unused_in_removals(scan: Scan, section: str, name: str, series: Removals) -> Iterator[str]:
    place = f"{section}.{name}"
    varies = f"{name}_position"
    shared = any(other.position == varies for other in scan.removals.values())
    if varies in scan.parameters and not (series.high or shared):
        yield f"{place}: position has no effect, as the table has no low and high."
    if series.female_share is not None and "unknown" not in series.sex:
        yield f"{place}: female_share has no effect, as every sex is given."
    only_females = section == "population" and {*series.sex} == {"female"}
    if only_females and schema.form_of(scan).builds_table:
        yield (
            f"{place} takes only females, as it does wherever a table gives no sexes. "
            "Under [removals.NAME] such a table is half females and half males."
        )


def _unused_settings(scan: Scan) -> Iterator[str]:
    if "abundance" not in (names := schema.given(scan)) and "abundance_year" in names:
        yield "model.abundance_year has no effect without the parameter abundance."
    if schema.mnpl_method(scan) == "equilibrium":
        for name in ("mnpl_at", "mnpl_series"):
            if is_set(scan, name):
                yield (
                    f"model.{name} has no effect, as MNPL is found at equilibrium. "
                    'model.mnpl_method = "projection" uses it.'
                )
    elif is_set(scan, "equilibrium_yield") and not scan.output.equilibrium_mnpl:
        yield (
            "model.equilibrium_yield has no effect on mnpl, which comes from the projection. "
            'model.mnpl_method = "equilibrium" uses it.'
        )


def _changes_outside(scan: Scan) -> Iterator[str]:
    years = years_of(scan)
    if (starts := entry(scan, "k_change_start")) and span(starts)[1] < years[0]:
        yield (
            f"k_change_start is before {years[0]}, the first year, so k and initial_depletion "
            "refer to a K that has already changed by then."
        )
    for name in ("k_change_start", "mortality_change_start"):
        if (starts := entry(scan, name)) and span(starts)[0] > years[-1]:
            yield f"{name} is after {years[-1]}, the last year, so nothing changes."


def _counted_twice(scan: Scan) -> list[str]:
    found, seen = [], dict[object, str]()
    for series in schema.all_series(scan):
        name, table = series.name, series.table
        if isinstance(table, Covariate):
            continue
        figures = table.number if isinstance(table, Removals) else table.estimate
        for year, figure in zip(table.year, figures, strict=True):
            key = (table.label, getattr(table, "column", None), year, figure)
            if figure and (first := seen.setdefault(key, name)) != name:
                found.append(
                    f"{series.key}: {year} of {table.file} is in '{first}' too: counted twice."
                )
                break
    return found


def _check_life_table(scan: Scan, stock: Stock) -> list[str]:
    assert stock.table
    table = stock.table
    oldest = stock.classes - 1
    settings = stock.settings
    last_survival = max(table.female_survival[-1], (table.male_survival or (0,))[-1])
    if stock.plus_group and last_survival >= 1:
        problem = f"age {oldest} of {table.file} never dies. Give it a survival below 1."
        raise EntryError("model", "plus_group", problem)
    if stock.net_reproductive_rate <= 0:
        problem = f"no female of {table.file} lives to breed. Check its survival and fecundity."
        raise EntryError("population", "life_table", problem)
    if len(stock.ceilings) > oldest:
        problem = f"leaves no adult age in {table.file}. Give {oldest} value(s) at most."
        raise EntryError("model", "juvenile_ceilings", problem)
    # With a scale on mortality, each run has a pup survival of its own, and is judged by it.
    survival, scaled = stock.table_schedule.survival, "adult_mortality_scale" in stock.given
    if survival[0] > 1 and not scaled:
        problem = f"no pup survival up to 1 balances {table.file}. Check its other rates."
        raise EntryError("population", "life_table", problem)
    for age, ceiling in enumerate(stock.ceilings):
        from_table = age > 0 or (settings.pup_survival == "allen" and not scaled)
        if ceiling < survival[age] and from_table:
            problem = (
                f"the ceiling {ceiling:g} at age {age} is below the survival "
                f"{survival[age]:g} of {table.file}. Raise the ceiling."
            )
            raise EntryError("model", "juvenile_ceilings", problem)
    if max(table.fecundity) > settings.fecundity_ceiling:
        problem = (
            f"{settings.fecundity_ceiling:g} is below the fecundity "
            f"{max(table.fecundity):g} of {table.file}. Count female pups only (halve pregnancy "
            "rates), or raise the ceiling."
        )
        raise EntryError("model", "fecundity_ceiling", problem)
    least, _ = span(entry(scan, "male_juvenile_ratio") or ())
    if (needed := max(stock.ceilings) ** len(stock.ceilings)) > least:
        problem = f"would let male survival pass 1. Keep it at {needed:g} or more."
        raise EntryError("model", "male_juvenile_ratio", problem)
    found = []
    if last_survival > 0 and not stock.plus_group and settings.plus_group is None:
        found.append(
            f"{table.file}: nobody survives age {oldest}, whatever the table gives. Set "
            "model.plus_group to true to keep them, or to false to confirm."
        )
    rate = stock.net_reproductive_rate
    if abs(rate - 1) > 0.01 and survival[0] == table.female_survival[0]:
        found.append(
            f"{table.file}: the net reproductive rate is {rate:.4f}, not 1, so K is not an "
            "equilibrium. model.balance_life_table = true balances it with a pup survival of "
            f"{table.female_survival[0] / rate:.4f}."
        )
    return found


def _check_ages(scan: Scan, stock: Stock) -> None:
    oldest, whose = stock.classes - 1, stock.table.file if stock.table else "the model"
    for name in ("first_fecundity_age", "removal_first_age"):
        if (getattr(stock.settings, name) or 0) > oldest:
            raise EntryError("model", name, f"is past age {oldest}, the last of {whose}.")
    for series in schema.all_series(scan):
        place, table = series.place, series.table
        if isinstance(table, Removals) and not stock.plus_group:
            if table.ages and table.ages[0] > oldest:
                raise EntryError(*place, f"ages: {whose} ends at age {oldest}. Name younger ones.")
            if max(age or 0 for age in table.age) > oldest:
                problem = f"{table.file} has ages past {oldest}, the last. Add them to that age."
                raise EntryError(*place, problem)


def _check_initial_growth(stock: Stock, probe: Values) -> None:
    """A plus group that shrinks more slowly than the stock has no stable share of it."""
    if "initial_growth" in stock.given:
        schedule = stock.schedule(probe)
        staying = np.maximum(schedule.survival[-1], schedule.male_survival[-1])
        if np.all(stock.value("initial_growth", probe) <= staying):
            problem = (
                f"gives no stable ages. Keep it above {np.min(staying):.3g}, the oldest's survival."
            )
            raise EntryError("parameters", "initial_growth", problem)


def _check_curve(scan: Scan, stock: Stock, probe: Values) -> list[str]:
    assert stock.table
    kind = stock.settings.pup_survival
    if kind == "allen":
        return []
    if kind == "swartzman" and "swartzman_sea_survival" not in stock.given:
        problem = "is missing. Add pup survival from weaning to age 1."
        raise EntryError("model", "swartzman_sea_survival", problem)
    missing = np.isnan(stock.equilibrium(probe).of("total"))
    problem = (
        f"{kind}'s function never gives the pup survival of {stock.table_schedule.survival[0]:.3f} "
        f"that balances {stock.table.file}, so there is no K"
    )
    if missing.all():
        raise EntryError("model", "pup_survival", f"{problem}. Change its coefficients.")
    found = []
    if missing.any():
        found.append(f"With some coefficients {problem}; those runs are rejected.")
    if stock.given & {"k", "pups_at_k"}:
        found.append(
            f"K follows from {kind}'s function: the k or pups_at_k axis has no effect there."
        )
    return found


def _check_effect(
    scan: Scan, stock: Stock, probe: Values, name: str, table: Covariate
) -> list[str]:
    """Whether a covariate pushes a rate out of range, judged on a sample of the runs."""
    used = [pair for pair in zip(table.value, table.year, strict=True) if pair[1] in years_of(scan)]
    effects = probe[schema.leader(scan, f"{name}_effect")]
    powers = np.outer([min(used)[0], max(used)[0]], effects)
    if np.median(np.abs(powers).max(axis=0)) > _WILD_EFFECT:
        value, year = max(used, key=lambda pair: abs(pair[0]))
        problem = (
            f"with the value {value:g} of {year}, most effects change {table.acts_on} more than "
            "20,000 times. Subtract the values' mean and divide by their standard deviation."
        )
        raise EntryError("covariates", name, problem)
    if table.acts_on == "k":
        return []
    factor, young = np.exp(np.minimum(powers.max(axis=0), 500)), len(stock.ceilings)
    if table.acts_on == "growth_rate":
        beyond, fate = (
            stock.value("max_growth_rate", probe) * factor > 1,
            "1 a year, and is not held",
        )
    else:
        schedule = stock.schedule(probe)
        rates, limit, fate = {
            "juvenile_survival": (schedule.survival[:young], 1.0, "1, and is held there"),
            "adult_survival": (schedule.survival[young:], 1.0, "1, and is held there"),
            "fecundity": (
                schedule.fecundity,
                stock.settings.fecundity_ceiling,
                "fecundity_ceiling, and is not held",
            ),
        }[table.acts_on]
        beyond = np.any([rate * factor > limit for rate in rates], axis=0)
    if not beyond.any():
        return []
    return [
        f"covariates.{name}: in about {beyond.mean():.0%} of the runs tried, {table.acts_on} at K "
        f"passes {fate} in its best years. A narrower effect avoids that."
    ]
