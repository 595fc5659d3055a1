"""Entries of a scan that are missing, or that contradict each other. All run before any work."""

import math
import re

from mnpl.errors import suggest
from mnpl.model import limits, variables
from mnpl.model.data import Covariate, Removals, Surveys
from mnpl.model.forms import FORMS, Form
from mnpl.model.parameters import (
    ALTERNATIVES,
    NOISE,
    PARAMETERS,
    SCALINGS,
    SERIES_KEYS,
    declared,
    default_in,
    series_key,
)
from mnpl.model.surveys import KINDS, error_of
from mnpl.scan import schema
from mnpl.scan.schema import Criterion, EntryError, Scan, entry, form_of, given, years_of

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,63}")
_NAME_IT = "name it with up to 64 letters, digits and underscores, a letter first."
_RESERVED = {*variables.SERIES, variables.NOT_VIABLE, "year", "weight", "accepted", "passed"}
_RESERVED |= {"criterion", "pup_error", "survey_log_likelihood", "mnpl_at_edge"}
_RESERVED -= {"birth_rate"}  # a criterion may have this name, and then takes the series' place


def check_entries(scan: Scan) -> None:
    """Raise an EntryError for the first fault."""
    first, last = scan.population.first_year, scan.population.last_year
    if not 0 < last - first < limits.YEARS:
        problem = f"should be after first_year ({first}), by less than {limits.YEARS:,} years."
        raise EntryError("population", "last_year", problem)
    _check_form(scan)
    _check_required(scan)
    _check_combinations(scan)
    _check_series(scan)
    _check_sampling(scan)
    if len(scan.criteria) > limits.CRITERIA:
        raise EntryError("criteria", "", f"more than {limits.CRITERIA} criteria. Drop some.")
    for name, criterion in scan.criteria.items():
        _check_criterion(scan, name, criterion)
    for year in (listed := scan.output.years or ()):
        _check_window(scan, "output", "years", (year, year), 1)
        if listed.count(year) > 1:
            raise EntryError("output", "years", f"has {year} twice. Drop one.")
    for name, least in (("mnpl_years", 2), ("abundance_year", 1)):
        levels = entry(scan, name)
        for years in levels if isinstance(levels, tuple) else ():
            _check_window(scan, "model", name, years if least > 1 else (years, years), least)


def _check_window(scan: Scan, section: str, key: str, years: tuple[int, int], least: int) -> None:
    first, last = scan.population.first_year, scan.population.last_year
    if min(years) < first or max(years) > last:
        subject = f"{years[0]} lies" if years[0] == years[1] else f"the years {list(years)} reach"
        problem = f"{subject} outside the projection, {first}-{last}. "
        raise EntryError(section, key, problem + "Change that, or first_year or last_year.")
    if years[1] - years[0] + 1 < least:
        raise EntryError(
            section, key, f"the years [first, last] must span at least {least} year(s)."
        )


def is_set(scan: Scan, name: str) -> bool:
    """Whether a scan gives a parameter another value than its default."""
    return entry(scan, name) not in (None, (default_in(form_of(scan), name),))


def _in_place_of(name: str, form: Form) -> str:
    """What to do about a parameter that the form lacks."""
    twins = (twin for group in ALTERNATIVES if name in group for twin in group)
    instead = [twin for twin in twins if form.has(PARAMETERS[twin].part)]
    fix = f"Give {instead[0]} in its place" if instead else "Drop it"
    others = [one for one in FORMS if one.has(PARAMETERS[name].part) and not one.has_ages]
    if others and not form.has_table and others[0].structure != form.structure:
        fix += f', or set model.structure = "{others[0].structure}"'
    return fix


def _check_form(scan: Scan) -> None:
    form, names = form_of(scan), given(scan)
    if form.builds_table and not names & set(form.needs):
        problem = "is missing. Add the path of the table, or describe the stock without one."
        raise EntryError("population", "life_table", problem)
    if not form.has_ages:
        for name in ("life_table", "observed_pups"):
            if getattr(scan.population, name) or name in scan.parameters:
                problem = f"has no use in {form}, which has no ages. Drop it, or model.structure."
                raise EntryError("population", name, problem)
    for name, parameter in PARAMETERS.items():
        if name != "life_table" and not form.has(parameter.part) and is_set(scan, name):
            fix = _in_place_of(name, form)
            raise EntryError("parameters", name, f"has no effect in {form}. {fix}.")
        if name in scan.parameters and not parameter.scannable:
            problem = "decides what a scan records, so it cannot be an axis. Put it under [model]."
            raise EntryError("parameters", name, problem)
    if math.prod(map(len, schema.structural_axes(scan).values())) > limits.STRUCTURES:
        axes = ", ".join(schema.structural_axes(scan))
        problem = (
            f"{axes} make more than {limits.STRUCTURES:,} model structures. Take fewer values."
        )
        raise EntryError("parameters", "", problem)


def _check_alternatives(scan: Scan) -> None:
    form, names = form_of(scan), given(scan)
    for group in ALTERNATIVES:
        possible = [name for name in group if form.has(PARAMETERS[name].part)]
        if len(chosen := [name for name in possible if name in names]) > 1:
            problem = (
                f"contradicts {chosen[0]}, as each follows from the other. Give only one of them; "
                f"{chosen[0]} = false or {chosen[1]} = false drops an inherited one."
            )
            raise EntryError("parameters", chosen[1], problem)
        by_curves = "k" in group and not schema.takes(scan, "pup_survival", "allen")
        required = possible and not by_curves and group != NOISE
        if required and not chosen:
            section = "model" if possible[0] == "initial_pups" else "parameters"
            others = "".join(f", or {name}" for name in possible[1:])
            raise EntryError(section, possible[0], f"is missing. Add it{others}.")


def _check_required(scan: Scan) -> None:
    _check_alternatives(scan)
    form, names = form_of(scan), given(scan)
    for name in form.needs:
        if name not in names:
            logistic = ', or set model.structure = "logistic"' if form.builds_table else ""
            section = "model" if form.has_table else "parameters"
            raise EntryError(section, name, f"is missing. Add it{logistic}.")
    for rate in ("juvenile", "adult", "fecundity") if form.has_table else ():
        if f"m_{rate}" not in names:
            problem = "is missing. Add it; 0 keeps the rate constant."
            raise EntryError("parameters", f"m_{rate}", problem)
        if f"z_{rate}" not in names and entry(scan, f"m_{rate}") != (0,):
            raise EntryError(
                "parameters", f"z_{rate}", f"is missing. Add it, or set m_{rate} to 0."
            )
    for name in sorted(names):
        if (needed := PARAMETERS[name].needs) and needed not in names:
            section = "parameters" if PARAMETERS[needed].domain else "model"
            raise EntryError("parameters", name, f"needs {section}.{needed}. Add it.")


def _check_combinations(scan: Scan) -> None:
    names = given(scan)
    if "adult_mortality_scale" in names and entry(scan, "balance_life_table") != (True,):
        problem = "unbalances the life table. Set model.balance_life_table = true."
        raise EntryError("parameters", "adult_mortality_scale", problem)
    if "abundance" in names and entry(scan, "pup_survival") != ("allen",):
        problem = "cannot settle K, which follows from the function of pup_survival. Drop one."
        raise EntryError("parameters", "abundance", problem)
    for name in ("initial_ages", "initial_growth"):
        if "initial_depletion" in names and is_set(scan, name):
            problem = "contradicts initial_depletion, whose ages are the stable ones. Drop one."
            raise EntryError("model", name, problem)
    if "initial_growth" in names and not schema.takes(scan, "initial_ages", "equilibrium"):
        problem = 'has no effect on stable ages. Set model.initial_ages = "equilibrium".'
        raise EntryError("parameters", "initial_growth", problem)
    if (growth := entry(scan, "initial_growth")) and schema.span(growth)[1] < 0.5:
        problem = "is a yearly factor, not a rate. Write 1.08 for growth of 8% a year."
        raise EntryError("parameters", "initial_growth", problem)
    if {"abundance", "initial_pups"} <= names and schema.takes(
        scan, "abundance_year", scan.population.first_year
    ):
        problem = "cannot settle K, as initial_pups alone decides that census. Take a later year."
        raise EntryError("model", "abundance_year", problem)
    if "mnpl_over_k" in names and schema.mnpl_method(scan) == "projection":
        problem = (
            "would find another MNPL/K than the mnpl_over_k that is given. Drop it, or give z."
        )
        raise EntryError("model", "mnpl_method", problem)


def _check_series(scan: Scan) -> None:
    for section in SERIES_KEYS:
        if len(listed := getattr(scan, section)) > limits.SERIES:
            raise EntryError(section, "", f"more than {limits.SERIES} series. Combine some.")
        for name in listed:
            if not _NAME.fullmatch(name) or name.lower().startswith("log_likelihood"):
                raise EntryError(section, name, _NAME_IT)
            shorthand = name.lower() == section and getattr(scan.population, section, None)
            if shorthand or [other.lower() for other in listed].count(name.lower()) > 1:
                raise EntryError(section, name, "another series has this name. Choose another.")
    known = [f"{s.name}_{key}" for s in schema.all_series(scan) for key in SERIES_KEYS[s.kind]]
    if counts := scan.population.observed_pups:
        _check_overlap(scan, ("population", "observed_pups"), counts.file, counts.year)
    for series in schema.all_series(scan):
        place, table = series.place, series.table
        for key in SERIES_KEYS[series.kind]:
            _check_reference(scan, place, key, known)
        if isinstance(table, Covariate):
            _check_covariate(scan, place, table)
            continue
        _check_overlap(scan, place, table.file, table.year)
        if isinstance(table, Removals):
            _check_stream(scan, place, table)
        else:
            _check_surveys(scan, place, table)


def _check_overlap(scan: Scan, place: tuple[str, str], file: str, years: tuple[int, ...]) -> None:
    if not any(year in years_of(scan) for year in years):
        first, last = scan.population.first_year, scan.population.last_year
        problem = f"no year of {file} lies in {first}-{last}. Check the years, or drop it."
        raise EntryError(*place, problem)


def _check_reference(scan: Scan, place: tuple[str, str], key: str, known: list[str]) -> None:
    chain = [f"{place[1]}_{key}"]
    while (other := schema.followed(scan, chain[-1])) is not None:
        if other in chain:
            circle = " -> ".join([*chain, other])
            problem = f"{key}: refers to itself ({circle}). Give one of them a number or a prior."
            raise EntryError(*place, problem)
        if other not in known:
            others = [name for name in known if name != chain[0] and name.endswith(key)]
            choices = suggest(other, others) if others else "Give a number or a prior."
            raise EntryError(*place, f"{key}: there is no variable '{other}'. {choices}")
        if (parts := series_key(other)) and parts[2] != key:
            raise EntryError(*place, f"{key}: '{other}' is no {key}. Name another series' {key}.")
        chain.append(other)
    needed = declared(chain[-1]).unset is None or (key in SCALINGS and len(chain) > 1)
    if needed and chain[-1] not in scan.parameters:
        raise EntryError("parameters", chain[-1], "is missing. Add a number or a prior.")


def _check_stream(scan: Scan, place: tuple[str, str], table: Removals) -> None:
    if table.ages and not form_of(scan).has_ages:
        raise EntryError(
            *place, f"ages: {form_of(scan)} has none. Drop the key, or model.structure."
        )
    if table.ages and None not in table.age:
        raise EntryError(*place, f"ages: {table.file} gives the ages itself. Drop the key.")


def _check_surveys(scan: Scan, place: tuple[str, str], table: Surveys) -> None:
    if table.series not in schema.census_series(scan):
        problem = (
            f'series: {form_of(scan)} has no {table.series}. Use "total", or a model with ages.'
        )
        raise EntryError(*place, problem)
    scalings, error = schema.scaling_of(scan, place[1]), error_of(table)
    if len(scalings) > 1:
        problem = "correction: contradicts catchability, whose inverse it is. Give only one."
        raise EntryError(*place, problem)
    if scalings and table.relative:
        problem = (
            f"{scalings[0]}: contradicts relative = true, which says that nothing is known of the "
            "share counted. Drop one of them."
        )
        raise EntryError(*place, problem)
    if table.relative and error != "log-normal":
        problem = (
            f"relative: only log-normal errors allow it, and these are {error}. In its place give "
            'a wide prior, such as catchability = { prior = "log-uniform", min = 0.01, max = 1 }.'
        )
        raise EntryError(*place, problem)
    if table.series == "birth_rate" and KINDS[error].whole:
        problem = f'error: a birth rate is no count. Use "log-normal" or "normal", not "{error}".'
        raise EntryError(*place, problem)
    is_scaled = scalings or table.relative
    if table.series == "birth_rate" and min(table.estimate) > 2 and not is_scaled:
        problem = f"the birth rates of {table.file} are all above 2. Write 70% as 0.7."
        raise EntryError(*place, problem)
    if table.covariance and error != "log-normal":
        problem = f'covariance: is that of log-normal errors. Drop it, or error = "{error}".'
        raise EntryError(*place, problem)
    extra = scan.parameters.get(schema.leader(scan, f"{place[1]}_extra_cv"), (0,))
    has_precision = any(table.cv) or KINDS[error].whole
    if not has_precision and isinstance(extra, tuple) and 0 in extra:
        problem = (
            f"{table.file} has no column 'cv', 'se', or 'lower' and 'upper'. Add one, or if it has "
            'another header, use columns = { cv = "HEADER" } (or se, for standard errors). Or give '
            "an extra_cv above 0, as the estimates' whole error; for plain counts, with "
            'error = "negative-binomial".'
        )
        raise EntryError(*place, problem)


def _check_covariate(scan: Scan, place: tuple[str, str], table: Covariate) -> None:
    if table.acts_on not in (targets := form_of(scan).targets):
        problem = f"acts_on: {form_of(scan)} has no {table.acts_on}. Choose from: "
        raise EntryError(*place, problem + f"{', '.join(targets)}.")
    # A rate acts on the step to the next year, so the last year needs none.
    needed = years_of(scan) if table.acts_on == "k" else years_of(scan)[:-1]
    if missing := sorted(set(needed) - set(table.year)):
        shown = ", ".join(map(str, missing[:6])) + f" and {len(missing) - 6} more" * (
            len(missing) > 6
        )
        problem = (
            f"{table.file} has no value for {shown}. Give every year of {needed[0]}-{needed[-1]}; "
            "a value of 0 leaves the year as it is."
        )
        raise EntryError(*place, problem)


def _check_sampling(scan: Scan) -> None:
    if scan.sampling.method != "adaptive":
        return
    if scan.output.keep != "runs":
        problem = 'an adaptive scan needs its runs for their weights. Set it to "runs".'
        raise EntryError("output", "keep", problem)
    if "log_likelihood" in scan.criteria:
        raise EntryError("criteria", "log_likelihood", "a variable has this name. Choose another.")


def _check_criterion(scan: Scan, name: str, criterion: Criterion) -> None:
    def refuse(problem: str) -> EntryError:
        return EntryError("criteria", name, problem)

    if not _NAME.fullmatch(name):
        raise refuse(_NAME_IT)
    own = schema.stages(scan)[: -len(scan.criteria)]
    taken = ["run", *scan.parameters, *schema.measures(scan), *schema.likelihoods(scan), *own]
    if [other.lower() for other in (*_RESERVED, *taken, *scan.criteria)].count(name.lower()) > 1:
        raise refuse("another variable has this name. Choose a different one.")
    if criterion.min is None and criterion.max is None:
        raise refuse("has no bounds. Add min, max or both.")
    if criterion.min is not None and criterion.max is not None and criterion.min > criterion.max:
        raise refuse("min is above max, so nothing can pass. Swap them.")
    if criterion.series not in (None, *schema.census_series(scan)):
        raise refuse(
            f'{form_of(scan)} has no {criterion.series}. Set series = "total", or use a model '
            "with ages."
        )
    surveys = schema.surveys_of(scan, criterion) if criterion.uses_surveys else []
    if not criterion.uses_surveys:
        if criterion.years is None:
            raise refuse("years is missing. Add years = [first, last].")
    elif not schema.survey_series(scan):
        raise refuse("needs a table of surveys. Add a [surveys.NAME] section.")
    elif not surveys:
        raise refuse(
            f"no surveys count '{criterion.series}'. Drop series, or set it on the surveys."
        )
    first, last = schema.window(scan, criterion)
    least = variables.STATISTICS[criterion.measure].least_years
    _check_window(scan, "criteria", name, (first, last), least)
    # One estimate of an index goes into its catchability, and says nothing of the fit.
    if surveys and all(sum(first <= y <= last for y in s.year) <= s.relative for s in surveys):
        needed = 1 + all(series.relative for series in surveys)
        raise refuse(f"needs at least {needed} survey(s) in {first}-{last}. Widen the years.")
