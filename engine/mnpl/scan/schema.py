"""The resolved scan: every section of the scan file, with the tables' contents in place."""

import hashlib
import json
import math
from collections.abc import Iterator
from itertools import product
from typing import Annotated, Any, Literal, NamedTuple, cast

from pydantic import Field, field_validator

from mnpl.errors import InputError
from mnpl.model import limits, variables
from mnpl.model.data import (
    Contents,
    Covariate,
    LifeTable,
    Number,
    Positive,
    Provenance,
    PupCounts,
    Record,
    Removals,
    Series,
    Share,
    Surveys,
    Switch,
    Whole,
    Year,
)
from mnpl.model.forms import FORMS, Form, form_for
from mnpl.model.parameters import (
    NOISE,
    PARAMETERS,
    SCALINGS,
    SERIES_KEYS,
    Settings,
    declared,
    series_key,
)
from mnpl.model.stock import Stock
from mnpl.model.variables import Variable, describe
from mnpl.tables import Reading


class EntryError(InputError):
    """A fault in one entry of a scan. The loader adds the file that the entry came from."""

    def __init__(self, section: str, key: str, problem: str) -> None:
        super().__init__(f"{'.'.join(filter(None, (section, key)))}: {problem}")
        self.section, self.key, self.problem = section, key, problem


class Population(Record):
    life_table: LifeTable | None = None
    removals: Removals | None = None
    observed_pups: PupCounts | None = None
    surveys: Surveys | None = None
    first_year: Year
    last_year: Year


class Prior(Record):
    prior: Literal[
        "uniform", "log-uniform", "normal", "log-normal", "beta",
        "exponential", "gamma", "inverse-gamma", "half-cauchy",
    ]  # fmt: skip
    min: Number | None = None
    max: Number | None = None
    mean: Number | None = None
    sd: Positive | None = None
    a: Positive | None = None
    b: Positive | None = None
    median: Positive | None = None
    cv: Positive | None = None
    shape: Positive | None = None
    rate: Positive | None = None
    scale: Positive | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        return (
            -math.inf if self.min is None else self.min,
            math.inf if self.max is None else self.max,
        )


Level = Annotated[
    Switch | Whole | Number | str | tuple[Whole, ...] | tuple[Number, ...] | LifeTable,
    Field(union_mode="left_to_right"),
]
Entry = Prior | tuple[Any, ...]


class Sampling(Record):
    method: Literal["grid", "sobol", "lhs", "random", "adaptive"] = "grid"
    count: Annotated[int, Field(ge=1, le=limits.DRAWS)] | None = None
    effective_samples: Annotated[int, Field(ge=100, le=limits.DRAWS)] | None = None
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 0
    constraints: Annotated[tuple[str, ...], Field(max_length=limits.CONSTRAINTS)] = ()


class Criterion(Record):
    measure: str
    years: tuple[Year, Year] | None = None
    series: Series | None = None
    min: Number | None = None
    max: Number | None = None

    @field_validator("measure")
    @classmethod
    def _is_declared(cls, measure: str) -> str:
        if measure not in variables.STATISTICS:
            raise ValueError(f"should be one of {', '.join(map(repr, variables.STATISTICS))}")
        return measure

    @property
    def uses_surveys(self) -> bool:
        return variables.STATISTICS[self.measure].of_surveys

    @property
    def bounds_text(self) -> str:
        ends = (("at least", self.min), ("at most", self.max))
        return ", ".join(f"{words} {bound:,.10g}" for words, bound in ends if bound is not None)


class Output(Record):
    bin_widths: dict[str, Positive] = Field(default_factory=dict)
    keep: Literal["runs", "distributions"] = "runs"
    equilibrium_mnpl: Switch = False
    years: Annotated[tuple[Year, ...], Field(max_length=limits.OUTPUT_YEARS)] | None = None


class Management(Record):
    """What `status` and `report` assume, unless a flag says otherwise."""

    recovery_factor: Annotated[Number, Field(ge=0.1, le=1)] | None = None
    rmax: Share | None = None
    removals: tuple[Number | Removals, ...] | None = None  # scenarios: animals a year, or tables
    deaths: Annotated[Number, Field(ge=0)] | None = None  # a year, caused by people


class Scenario(Record):
    """The scan with some entries changed, and with any tables that those name."""

    changes: dict[str, str]  # by the key that `--set` would take
    scan: "Scan"


class Component(Record):
    """A t distribution of the normal scores of the varied parameters' priors."""

    share: float
    centre: tuple[float, ...]
    spread: tuple[tuple[float, ...], ...]  # the lower Cholesky factor of its scale matrix


class Bend(Record):
    """How one normal score's centre and log width follow others: see `mnpl.sampling.bends`."""

    axis: int
    inputs: tuple[int, ...]
    normal: tuple[bool, ...]  # of every axis: whether its prior is normal or log-normal
    centre: tuple[float, ...]
    width: tuple[float, ...]


class Anchor(Record):
    """The abundance from whose K a prior on K is measured: see `mnpl.sampling.anchor`."""

    parameter: str  # "k" or "pups_at_k"
    year: int
    abundance: float
    usual: float  # the parameter's value, for runs in which no K gives that abundance


class Steering(Record):
    """How the noise of an adaptive scan's runs is drawn: see `mnpl.kernels.steering`."""

    particles: Annotated[int, Field(ge=1, le=limits.PARTICLES)]
    foresight: bool  # or else each survey is met only in its own year


class Round(Record):
    draws: int
    power: float  # of the likelihood
    slack: float  # how far outside the criteria a run could be, in their statistics' spreads
    effective_samples: float  # at that power and slack


class Pilot(Record):
    """What an adaptive scan learns before its last round. It follows from the rest of the scan."""

    rounds: tuple[Round, ...]
    components: tuple[Component, ...]
    bends: tuple[Bend, ...] = ()
    draws: int  # of the last round
    log_scale: float  # a run's weight is likelihood x prior / proposal, over exp of this
    log_allowed: float  # of the share of the prior that meets the constraints
    prior_draws: int  # from which that share is known
    bin_widths: dict[str, float]
    obstacle: str = ""  # what kept it from planning for all the effective samples
    anchor: Anchor | None = None
    steering: Steering | None = None  # without it, any noise is drawn from its prior
    limit: int | None = None  # of the draws
    replicates: int | None = None  # independent sequences that take the draws in turn; else one


class Scan(Record):
    """A validated scan, with the contents of its tables. Make or change one with `load_scan`."""

    name: str
    population: Population
    model: Settings = Field(default_factory=lambda: Settings())
    parameters: dict[str, Prior | tuple[Level, ...]]
    removals: dict[str, Removals] = Field(default_factory=dict)
    surveys: dict[str, Surveys] = Field(default_factory=dict)
    covariates: dict[str, Covariate] = Field(default_factory=dict)
    sampling: Sampling = Field(default_factory=lambda: Sampling())
    criteria: dict[str, Criterion] = Field(default_factory=dict)
    output: Output = Field(default_factory=lambda: Output())
    sources: dict[str, Provenance] = Field(default_factory=dict)
    settled: dict[str, Switch | str] = Field(default_factory=dict)  # doubts, and perhaps why
    management: Management | None = None
    scenarios: dict[str, Scenario] | None = None
    trial: dict[str, Any] | None = None  # see `mnpl.scan.trial`
    # The rest belongs to one store of the scan, and no scan file sets it.
    pilot: Pilot | None = None
    first_format: Literal[True] | None = None  # its runs have only the variables of format 1
    second_format: Literal[True] | None = None  # they lack the birth rates, as in format 2

    def __repr__(self) -> str:
        from mnpl.scan.display import as_text

        return as_text(self)

    __str__ = __repr__

    def _repr_html_(self) -> str:
        from mnpl.scan.display import as_html

        return as_html(self)


# What is asked of the runs, which are the same without these sections.
QUESTIONS = ("management", "scenarios", "trial")
OF_THE_STORE = ("pilot", "first_format", "second_format")


def to_document(scan: Scan) -> dict[str, Any]:
    """The scan as JSON data. The order of parameters and of criteria is part of it."""
    unused = {section for section in (*SERIES_KEYS, "settled") if not getattr(scan, section)}
    return scan.model_dump(mode="json", exclude_none=True, exclude=unused)


def without_readings(part: Any) -> Any:
    """A scan's document, or a part of it, less how its tables were read and what is settled."""
    if isinstance(part, list):
        return [*map(without_readings, part)] if part and isinstance(part[0], dict) else part
    if not isinstance(part, dict):
        return part
    aside = "read" if isinstance(part.get("file"), str) else "population" in part and "settled"
    return {key: without_readings(one) for key, one in part.items() if key != aside}


def without_questions(scan: Scan) -> Scan:
    return scan.model_copy(update=dict.fromkeys(QUESTIONS))


def fingerprint(scan: Scan) -> str:
    return fingerprint_of_document(to_document(scan))


def fingerprint_of_document(document: dict[str, Any]) -> str:
    """Of all that the runs depend on. Stores are checked against it, so it must never change."""
    of_runs = {section: part for section, part in document.items() if section not in QUESTIONS}
    return hashlib.sha256(json.dumps(without_readings(of_runs)).encode()).hexdigest()


# The model that a scan describes


def entry(scan: Scan, name: str) -> Entry | None:
    """A parameter's axis, or its setting as an axis of one value, if the scan gives either."""
    setting = getattr(scan.model, name, None)
    return scan.parameters.get(name, None if setting is None else (setting,))


def given(scan: Scan) -> frozenset[str]:
    return frozenset(name for name in PARAMETERS if entry(scan, name) is not None)


def takes(scan: Scan, name: str, value: Any) -> bool:
    """Whether a setting has this value in any run."""
    levels = entry(scan, name)
    return isinstance(levels, tuple) and value in levels


def span(values: Entry) -> tuple[float, float]:
    """The ends of a numeric axis."""
    return values.bounds if isinstance(values, Prior) else (float(min(values)), float(max(values)))


def life_tables(scan: Scan) -> list[LifeTable]:
    listed = scan.parameters.get("life_table", (scan.population.life_table,))
    return [table for table in listed if isinstance(table, LifeTable)]


def form_of(scan: Scan) -> Form:
    chosen = [form.chosen_by for form in FORMS if entry(scan, form.chosen_by) is not None]
    if life_tables(scan):
        chosen.append("life_table")
    return form_for(scan.model.structure, chosen)


def removal_streams(scan: Scan) -> dict[str, Removals]:
    """With `population.removals` as the stream "removals"."""
    short = scan.population.removals
    return ({"removals": short} if short else {}) | scan.removals


def survey_series(scan: Scan) -> dict[str, Surveys]:
    """With `population.surveys` as the series "surveys"."""
    short = scan.population.surveys
    return ({"surveys": short} if short else {}) | scan.surveys


class SeriesEntry(NamedTuple):
    """`kind` is a key of `SERIES_KEYS`. So is `section`, unless it is "population"."""

    section: str
    name: str
    kind: str
    table: Removals | Surveys | Covariate

    @property
    def place(self) -> tuple[str, str]:
        return self.section, self.name

    @property
    def key(self) -> str:
        return f"{self.section}.{self.name}"


def all_series(scan: Scan) -> Iterator[SeriesEntry]:
    """Each stream, survey series and covariate."""
    for section in SERIES_KEYS:
        if short := getattr(scan.population, section, None):
            yield SeriesEntry("population", section, section, short)
        for name, table in getattr(scan, section).items():
            yield SeriesEntry(section, name, section, table)


def followed(scan: Scan, name: str) -> str | None:
    """The variable that a series' variable, such as `late_position`, is set to follow."""
    parts = series_key(name)
    for series in all_series(scan):
        if parts and parts[:2] == (series.kind, series.name):
            other: str | None = getattr(series.table, parts[2])
            return other
    return None


def leader(scan: Scan, name: str) -> str:
    """The variable whose value a series' variable has: itself, unless it follows another."""
    while other := followed(scan, name):
        name = other
    return name


def scaling_of(scan: Scan, series: str) -> list[str]:
    """Which of catchability and correction a series of surveys has."""
    names = {key: f"{series}_{key}" for key in SCALINGS}
    return [key for key, name in names.items() if name in scan.parameters or followed(scan, name)]


def is_noisy(scan: Scan) -> bool:
    """Whether any run has good and bad years."""
    return any(entry(scan, name) not in (None, (0,)) for name in NOISE)


def steering_of(scan: Scan) -> Steering | None:
    return scan.pilot.steering if scan.pilot else None


def k_changes(scan: Scan) -> bool:
    by_covariate = any(covariate.acts_on == "k" for covariate in scan.covariates.values())
    return by_covariate or entry(scan, "k_change") is not None


def environment_changes(scan: Scan) -> bool:
    return bool(scan.covariates) or any(PARAMETERS[n].changes_environment for n in given(scan))


def mnpl_method(scan: Scan) -> str:
    """A stock that starts near K, or in a changing world, need never grow through its MNPL."""
    unsuited = "initial_depletion" in given(scan) or environment_changes(scan)
    return scan.model.mnpl_method or ("equilibrium" if unsuited else "projection")


def with_k_given(scan: Scan) -> Scan:
    """For runs whose K has been solved for already, and is given with them as "k"."""
    parameters = {name: axis for name, axis in scan.parameters.items() if name != "abundance"}
    model = scan.model.model_copy(update={"abundance": None})
    return scan.model_copy(update={"parameters": parameters, "model": model})


def structural_axes(scan: Scan) -> dict[str, tuple[Any, ...]]:
    return {
        name: axis
        for name, axis in scan.parameters.items()
        if not declared(name).domain and not isinstance(axis, Prior)
    }


def stocks(scan: Scan) -> list[Stock]:
    """A stock for each combination of the structural axes, the last axis fastest."""
    axes = structural_axes(scan)
    form = form_of(scan)
    names = given(scan)
    found = []
    extended = not form.has_table or environment_changes(scan)
    extended |= bool(names & {"initial_depletion", "abundance_year", "adult_mortality_scale"})
    for levels in product(*axes.values()):
        chosen = dict(zip(axes, levels, strict=True))
        table = chosen.pop("life_table", scan.population.life_table)
        found.append(Stock(form, table, scan.model.model_copy(update=chosen), names, extended))
    return found


def inputs(scan: Scan) -> dict[str, Provenance]:
    """The tables in use, and the settings that state a source, by name."""
    found: dict[str, Provenance] = {}
    tables = life_tables(scan)
    for table in tables:
        found["life_table" if len(tables) == 1 else f"life_table {table.label}"] = table
    for name in ("removals", "observed_pups", "surveys"):
        if (short := getattr(scan.population, name)) is not None:
            found[name] = short
    for section in SERIES_KEYS:
        found |= {f"{section}.{name}": series for name, series in getattr(scan, section).items()}
    for name, source in scan.sources.items():
        if name not in scan.parameters and (name != "removal_scale" or removal_streams(scan)):
            found[name] = source
    return found


def readings(scan: Scan) -> list[tuple[str, Reading]]:
    """How each table was read, with its name among the inputs. Early stores do not say."""
    tables = [(name, used) for name, used in inputs(scan).items() if isinstance(used, Contents)]
    found = [(name, reading) for name, table in tables for reading in table.read or ()]
    return [(name, reading.beside(found)) for name, reading in found]


def unverified(scan: Scan) -> dict[str, str]:
    """The source of each input that is marked unverified."""
    return {name: used.source for name, used in inputs(scan).items() if used.verified is False}


# What a scan tests and records


def years_of(scan: Scan) -> range:
    return range(scan.population.first_year, scan.population.last_year + 1)


def surveys_of(scan: Scan, criterion: Criterion) -> list[Surveys]:
    """Those that a criterion on survey errors covers."""
    return [s for s in survey_series(scan).values() if criterion.series in (None, s.series)]


def window(scan: Scan, criterion: Criterion) -> tuple[int, int]:
    """A criterion's years. Without any, it spans the surveys within the projection."""
    if criterion.years:
        return criterion.years
    years = [y for s in surveys_of(scan, criterion) for y in s.year if y in years_of(scan)]
    return min(years), max(years)


def series_of(scan: Scan, criterion: Criterion) -> Series:
    if criterion.uses_surveys:
        return surveys_of(scan, criterion)[0].series
    return criterion.series or cast("Series", form_of(scan).series[0])


def census_series(scan: Scan) -> list[str]:
    return list(form_of(scan).observable)


def stages(scan: Scan) -> list[str]:
    """The lines of the funnel, in order, but for the last: that a run has not lasted."""
    names = given(scan)
    tested = {
        variables.TOO_FECUND: form_of(scan).builds_table,
        variables.TOO_FRAIL: "adult_mortality_scale" in names,
        variables.NO_K: "abundance" in names,
    }
    return [*(name for name, applies in tested.items() if applies), *scan.criteria]


def _later(scan: Scan, name: str) -> list[str]:
    """A variable that format 1 lacks. Its name was free then, so a criterion may keep it."""
    return [] if scan.first_format or name in scan.criteria else [name]


def measures(scan: Scan) -> list[str]:
    has_pups = form_of(scan).has_ages
    names = [name for name in variables.MEASURES if has_pups or "pups" not in name]
    if scan.output.equilibrium_mnpl:
        names += variables.EQUILIBRIUM_MEASURES
    elif mnpl_method(scan) == "equilibrium" or not form_of(scan).has_table:
        names.append("max_growth_rate")
    if form_of(scan).builds_table and not scan.second_format:
        names += [name for name in variables.BIRTH_RATES if name not in scan.criteria]
    names += _later(scan, "min_abundance")
    yearly = variables.YEARLY_MEASURES | (variables.PRESENT_MEASURES if k_changes(scan) else {})
    return names + [f"{name}_{year}" for year in scan.output.years or () for name in yearly]


def likelihoods(scan: Scan) -> list[str]:
    names = ["pup_error"] if scan.population.observed_pups else []
    if survey_series(scan):
        names += ["survey_log_likelihood", *_later(scan, "log_likelihood")]
    return names + [f"log_likelihood_{name}" for name in scan.surveys]


def result_variables(scan: Scan) -> dict[str, Variable]:
    """What the model makes of a run."""
    found = {name: describe(name) for name in measures(scan)}
    for name, criterion in scan.criteria.items():
        found[name] = variables.criterion_variable(
            criterion.measure, series_of(scan, criterion), window(scan, criterion)
        )
    edge = ["mnpl_at_edge"] if mnpl_method(scan) == "projection" else []
    return found | {name: describe(name) for name in (*likelihoods(scan), *edge)}


def run_variables(scan: Scan) -> dict[str, Variable]:
    """Everything recorded of an accepted run, in the store's order."""
    weight = {"weight": describe("weight")} if scan.sampling.method == "adaptive" else {}
    return {n: describe(n) for n in ("run", *scan.parameters)} | result_variables(scan) | weight
