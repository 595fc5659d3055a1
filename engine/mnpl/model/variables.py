"""The measures, census series, criteria's statistics and other results, each declared once."""

from typing import NamedTuple

from mnpl.model.parameters import declared


class Variable(NamedTuple):
    long_name: str
    units: str


class Statistic(NamedTuple):
    """What a criterion can bound."""

    long_name: str
    units: str  # if empty, those of the series
    least_years: int = 1
    of_surveys: bool = False


MEASURES = {
    "mnpl": Variable("MNPL", "animals"),
    "pups_at_mnpl": Variable("Pups at MNPL", "pups"),
    "k": Variable("K", "animals"),
    "pups_at_k": Variable("Pups at K", "pups"),
    "mnpl_over_k": Variable("MNPL/K", "1"),
}

EQUILIBRIUM_MEASURES = {
    "equilibrium_mnpl": Variable("Equilibrium MNPL", "animals"),
    "equilibrium_mnpl_over_k": Variable("Equilibrium MNPL/K", "1"),
    "max_growth_rate": Variable("Maximum growth rate", "1/year"),
}

# What the other parameters imply, without a life table: pups of both sexes for each adult female.
BIRTH_RATES = {
    "birth_rate_at_k": Variable("Birth rate at K", "1"),
    "max_birth_rate": Variable("Greatest birth rate", "1"),
}

# For each year Y of `output.years`, as NAME_Y. The second kind only where K changes.
YEARLY_MEASURES = {
    "abundance": Variable("Abundance in {}", "animals"),
    "depletion": Variable("Abundance/K in {}", "1"),
    "over_mnpl": Variable("Abundance/MNPL in {}", "1"),
}
PRESENT_MEASURES = {
    "k": Variable("K in {}", "animals"),
    "over_present_mnpl": Variable("Abundance/MNPL of that year's K in {}", "1"),
}

_OTHERS = {
    "min_abundance": Variable("Least abundance", "animals"),
    "run": Variable("Position in the parameter space, before constraints", "1"),
    "weight": Variable("Importance weight", "1"),
    "process_deviation": Variable("Logarithm of the noise on the step from each year", "1"),
    "pup_error": Variable("Sum of squared log errors of the pup counts", "1"),
    "survey_log_likelihood": Variable("Log likelihood of the surveys' estimates", "1"),
    "log_likelihood": Variable("Log likelihood of the surveys' errors", "1"),
    "mnpl_at_edge": Variable("The greatest yearly gain lies at an end of mnpl_years", "1"),
}

SERIES = {
    "pups": Variable("Pups born", "pups"),
    "females": Variable("Females of age 1 and older", "animals"),
    "total": Variable("Total abundance", "animals"),
    "age_1_plus": Variable("Animals of age 1 and older", "animals"),
    "birth_rate": Variable("Birth rate", "1"),
}

# Those that rise with abundance. Pups need not: a crowded stock may bear fewer than a sparse one.
RISING_SERIES = ("females", "total", "age_1_plus")

# What a run of an adaptive scan with noise has besides: the logarithm of each year's factor, as
# [run, year], and that of their prior density over the one that they were drawn from.
DEVIATION, NOISE_RATIO = "process_deviation", "log noise ratio"

STATISTICS = {
    "growth_rate": Statistic("Growth rate", "1/year", least_years=2),
    "max": Statistic("Maximum", ""),
    "min": Statistic("Minimum", ""),
    "min_annual_growth": Statistic("Least annual growth", "1/year", least_years=2),
    "oscillation_growth": Statistic("Growth of oscillations", "1", least_years=3),
    "peak_growth": Statistic("Greatest ratio of successive peaks", "1", least_years=5),
    "survey_max_error": Statistic("Largest survey error", "standard errors", of_surveys=True),
    "survey_rms_error": Statistic(
        "Root mean square survey error", "standard errors", of_surveys=True
    ),
}

OUTCOMES = ("tried", "accepted")

# The funnel's own lines. The last comes after the criteria, and the others before them.
TOO_FECUND, TOO_FRAIL, NO_K = "fecundity_ceiling", "juvenile_ceilings", "no_k"
NOT_VIABLE = "extinct_or_overflowed"
REJECTIONS = {
    TOO_FECUND: "its growth rate needs more than the greatest possible fecundity",
    TOO_FRAIL: "its life table balances only with more than the greatest possible pup survival",
    NO_K: "no K gives its abundance in abundance_year",
    NOT_VIABLE: "it dies out, or grows without limit",
}

_FIXED = {**MEASURES, **EQUILIBRIUM_MEASURES, **BIRTH_RATES, **_OTHERS}


def describe(name: str) -> Variable:
    """Any variable of a run but a criterion's statistic."""
    if name in _FIXED:
        return _FIXED[name]
    stem, _, year = name.rpartition("_")
    if year.lstrip("-").isdecimal():
        long_name, units = (YEARLY_MEASURES | PRESENT_MEASURES)[stem]
        return Variable(long_name.format(year), units)
    if name.startswith("log_likelihood_"):
        return Variable(f"Log likelihood ({name.removeprefix('log_likelihood_')})", "1")
    return Variable(declared(name).long_name, declared(name).units)


def criterion_variable(measure: str, series: str, years: tuple[int, int]) -> Variable:
    statistic, counted = STATISTICS[measure], SERIES[series]
    long_name = f"{statistic.long_name} of {counted.long_name.lower()}, {years[0]}-{years[1]}"
    return Variable(long_name, statistic.units or counted.units)
