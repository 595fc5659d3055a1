"""Every parameter and setting of the model, declared once.

Validation, priors, labels, the store's units and the kernel's inputs all follow from here.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, ValidationInfo, field_validator

from mnpl.model import limits
from mnpl.model.data import Age, Number, Positive, Record, Share, Switch, Whole, Year
from mnpl.model.forms import STRUCTURES, Form, Part

_TABLE, _AGES, _NO_TABLE = Part.LIFE_TABLE, Part.AGES, Part.GROWTH_RATE


class Domain(NamedTuple):
    low: float = -math.inf
    high: float = math.inf
    open: str = ""  # which of "low" and "high" are themselves excluded

    def holds(self, value: Any) -> Any:
        above = value > self.low if "low" in self.open else value >= self.low
        return above & (value < self.high if "high" in self.open else value <= self.high)

    def __str__(self) -> str:
        if self.high < math.inf and not self.open:
            return f"from {self.low:g} to {self.high:g}"
        ends = [f"{'greater than' if 'low' in self.open else 'at least'} {self.low:g}"]
        if self.high < math.inf:
            ends.append(f"{'less than' if 'high' in self.open else 'at most'} {self.high:g}")
        return " and ".join(ends) if self.low > -math.inf else "a finite number"


_ANY, _SHARE, _NOT_NEGATIVE = Domain(), Domain(0, 1), Domain(0)
_POSITIVE, _UP_TO_1 = Domain(0, open="low"), Domain(0, 1, "low")


@dataclass(frozen=True)
class Parameter:
    """With a `domain` it can differ between the runs of one kernel call, and so have a prior.

    Without one it changes the model's structure, and can only be listed.
    """

    long_name: str
    units: str = "1"
    domain: Domain | None = None
    part: Part | None = None  # of the forms that have it, unless all do
    unset: float | None = None  # its value where a scan does not give it
    needs: str = ""  # another parameter, without which it means nothing
    scannable: bool = True
    changes_environment: bool = False


def _response(words: str) -> Parameter:
    return Parameter(f"Share of the scope for change in {words}", "1", _SHARE, _TABLE, unset=0)


def _shape(words: str) -> Parameter:
    return Parameter(f"Shape of density dependence in {words}", "1", _POSITIVE, _TABLE, unset=1)


def _curve(long_name: str, domain: Domain = _POSITIVE, units: str = "1") -> Parameter:
    return Parameter(long_name, units, domain, _TABLE)


def _change(name: str, units: str, domain: Domain, unset: float, needs: str = "") -> Parameter:
    return Parameter(name, units, domain, unset=unset, needs=needs, changes_environment=True)


Optional = Number | None


class Settings(Record):
    """The [model] section. Each of its keys can stand under [parameters] instead, as an axis.

    None is what a scan does not give: a default that depends on the life table or the years, a
    value that an axis supplies, or a part of the model that is not in use.
    """

    structure: Annotated[
        Literal[STRUCTURES] | None,  # type: ignore[valid-type]
        Parameter("Structure of the model", scannable=False),
    ] = None

    # K and the first year
    k: Annotated[Optional, Parameter("K", "animals", _POSITIVE)] = None
    pups_at_k: Annotated[Optional, Parameter("Pups at K", "pups", _POSITIVE, _AGES)] = None
    abundance: Annotated[
        Optional,
        Parameter(
            "Abundance that settles K", "animals", _POSITIVE, unset=1, needs="abundance_year"
        ),
    ] = None
    abundance_year: Annotated[Year | None, Parameter("Year of that abundance")] = None
    abundance_series: Annotated[
        Literal["total", "age_1_plus"] | None,
        Parameter("What K, MNPL and abundance count", part=_AGES, scannable=False),
    ] = None
    initial_depletion: Annotated[
        Optional, Parameter("Abundance/K in the first year", "1", _UP_TO_1)
    ] = None
    initial_pups: Annotated[
        Optional, Parameter("Pups in the first year", "pups", _POSITIVE, _AGES)
    ] = None
    initial_ages: Annotated[
        Literal["stable", "equilibrium"], Parameter("Age structure of the first year", part=_AGES)
    ] = "stable"
    initial_growth: Annotated[
        Optional,
        Parameter("Yearly factor of growth before the first year", "1", _POSITIVE, _AGES, 1),
    ] = None

    # Without a life table
    max_growth_rate: Annotated[
        Optional, Parameter("Maximum growth rate", "1/year", _SHARE, _NO_TABLE, unset=0)
    ] = None
    z: Annotated[Optional, Parameter("Shape of density dependence", "1", _POSITIVE, _NO_TABLE)] = (
        None
    )
    mnpl_over_k: Annotated[
        Optional, Parameter("MNPL/K", "1", Domain(1 / math.e, 1, "low high"), Part.LOGISTIC_CURVE)
    ] = None
    depensation: Annotated[
        Optional,
        Parameter("Abundance/K at which scarcity halves growth", "1", _SHARE, Part.DEPENSATION),
    ] = None
    first_year_survival: Annotated[
        Optional, Parameter("Survival in the first year of life", "1", _UP_TO_1, Part.TWO_SURVIVALS)
    ] = None
    adult_survival: Annotated[
        Optional,
        Parameter("Survival from age 1", "1", Domain(0, 1, "low high"), Part.TWO_SURVIVALS),
    ] = None
    age_at_first_birth: Annotated[
        Annotated[Age, Field(ge=1)] | None,
        Parameter("Age at first birth", "years", part=Part.TWO_SURVIVALS),
    ] = None

    # With a life table
    m_juvenile: Annotated[Optional, _response("juvenile survival")] = None
    m_adult: Annotated[Optional, _response("adult survival")] = None
    m_fecundity: Annotated[Optional, _response("fecundity")] = None
    z_juvenile: Annotated[Optional, _shape("juvenile survival")] = None
    z_adult: Annotated[Optional, _shape("adult survival")] = None
    z_fecundity: Annotated[Optional, _shape("fecundity")] = None
    adult_mortality_scale: Annotated[
        Optional,
        Parameter("Factor on the adults' mortality rates", "1", _POSITIVE, _TABLE, unset=1),
    ] = None
    juvenile_ceilings: Annotated[
        Annotated[tuple[Share, ...], Field(min_length=1)] | None,
        Parameter("Greatest possible juvenile survival", part=_TABLE),
    ] = None
    male_juvenile_ratio: Annotated[
        Number,
        Parameter("Female over male survival through the juvenile ages", "1", _POSITIVE, _TABLE),
    ] = 1.0
    first_fecundity_age: Annotated[
        Annotated[Age, Field(ge=1)] | None,
        Parameter("First age whose fecundity depends on density", "years", part=_TABLE),
    ] = None
    fecundity_ceiling: Annotated[
        Positive, Parameter("Greatest possible fecundity", "female pups per female", part=_AGES)
    ] = 0.5
    plus_group: Annotated[Switch | None, Parameter("The last age is a plus group", part=_TABLE)] = (
        None
    )
    balance_life_table: Annotated[
        Switch, Parameter("Pup survival is set to balance the life table", part=_TABLE)
    ] = False

    # Density and removals
    density_index: Annotated[
        Literal["females", "pups", "total", "age_1_plus"], Parameter("Density index", part=_AGES)
    ] = "females"
    density_lag: Annotated[
        Annotated[Whole, Field(ge=0, le=limits.DENSITY_LAG)],
        Parameter("Lag of density dependence", "years", part=_AGES),
    ] = 0
    cap_density: Annotated[Switch, Parameter("Relative density is capped at 1", part=_AGES)] = False
    removal_first_age: Annotated[
        Age | None, Parameter("First age that yearly removals take", "years", part=_AGES)
    ] = None
    removal_scale: Annotated[
        Number, Parameter("Factor on the recorded removals", "1", _NOT_NEGATIVE)
    ] = 1.0
    orphans_die: Annotated[Switch, Parameter("Removed females' pups die", part=_AGES)] = True

    # MNPL
    mnpl_method: Annotated[
        Literal["projection", "equilibrium"] | None, Parameter("How MNPL is found", scannable=False)
    ] = None
    equilibrium_yield: Annotated[
        Literal["growth", "harvest"] | None, Parameter("What is greatest at the equilibrium MNPL")
    ] = None
    mnpl_years: Annotated[tuple[Year, Year] | None, Parameter("Years searched for MNPL")] = None
    mnpl_at: Annotated[
        Literal["start", "end"], Parameter("End of the year of greatest gain that counts as MNPL")
    ] = "start"
    mnpl_series: Annotated[
        Literal["total", "pups"] | None,
        Parameter("Series whose greatest gain marks MNPL", part=_AGES),
    ] = None

    # A changing environment
    k_change: Annotated[
        Optional, _change("Final K over the first", "1", _POSITIVE, 1, "k_change_start")
    ] = None
    k_change_start: Annotated[
        Optional, _change("Year in which K starts to change", "1", _ANY, 0, "k_change")
    ] = None
    k_change_years: Annotated[
        Optional, _change("Length of the change of K", "years", _NOT_NEGATIVE, 0, "k_change")
    ] = None
    mortality_change: Annotated[
        Optional, _change("Share that dies as well", "1/year", _SHARE, 0, "mortality_change_start")
    ] = None
    mortality_change_start: Annotated[
        Optional, _change("First year of the extra mortality", "1", _ANY, 0, "mortality_change")
    ] = None
    process_variance: Annotated[Optional, _change("Process variance", "1", _SHARE, 0)] = None
    process_sd: Annotated[Optional, _change("Process standard deviation", "1", _SHARE, 0)] = None

    # Other functions of pup survival, with the coefficients of Ragen (1990), equations 7-9
    pup_survival: Annotated[
        Literal["allen", "smith", "eberhardt", "swartzman"],
        Parameter("Function of pup survival", part=_TABLE),
    ] = "allen"
    smith_max_survival: Annotated[Number, _curve("Smith's greatest pup survival", _SHARE)] = 0.7
    smith_intercept: Annotated[Number, _curve("Intercept of Smith's line")] = 1.174
    smith_slope: Annotated[Number, _curve("Fall in Smith's pup survival", units="1/female")] = (
        6.637e-7
    )
    eberhardt_max_survival: Annotated[
        Number, _curve("Eberhardt's greatest juvenile survival", _SHARE)
    ] = 0.4
    eberhardt_shape: Annotated[
        Number, _curve("Eberhardt's shape parameter", units="1/thousand female pups")
    ] = 0.0333
    eberhardt_max_pups: Annotated[
        Number, _curve("Female pups at which Eberhardt's survival is 0", units="pups")
    ] = 300_000.0
    swartzman_mortality: Annotated[
        Number, _curve("Swartzman's least mortality on land", _UP_TO_1)
    ] = 0.01477
    swartzman_shape: Annotated[Number, _curve("Swartzman's shape parameter", units="1/pup")] = (
        5.792e-6
    )
    swartzman_sea_survival: Annotated[
        Optional, _curve("Pup survival from weaning to age 1", _SHARE)
    ] = None

    @field_validator("*")
    @classmethod
    def _within_domain(cls, value: Any, info: ValidationInfo) -> Any:
        domain = PARAMETERS[info.field_name or ""].domain
        if domain and value is not None and not domain.holds(value):
            raise ValueError(f"should be {domain}")
        return value


PARAMETERS = {
    "life_table": Parameter("Life table", part=_TABLE),
    **{
        name: next(note for note in field.metadata if isinstance(note, Parameter))
        for name, field in Settings.model_fields.items()
    },
}

NOISE = ("process_variance", "process_sd")

# Each of a group follows from any other, so a scan gives one at most.
ALTERNATIVES = (
    ("pups_at_k", "k", "abundance"),
    ("initial_pups", "initial_depletion"),
    ("z", "mnpl_over_k"),
    NOISE,
)

# The keys of a series that can vary from run to run, by section. Their variables are NAME_key.
SERIES_KEYS = {
    "removals": {
        "position": Parameter("Position from the low to the high removals", "1", _SHARE, unset=0.5),
        "multiplier": Parameter("Factor on the removals", "1", _NOT_NEGATIVE, unset=1),
    },
    "surveys": {
        "extra_cv": Parameter("Extra CV of the surveys", "1", _NOT_NEGATIVE, unset=0),
        "catchability": Parameter("Share that the surveys count", "1", _POSITIVE, unset=1),
        "correction": Parameter("Correction factor of the surveys", "1", _POSITIVE, unset=1),
    },
    "covariates": {"effect": Parameter("Effect of the covariate", "1", _ANY)},
}


SCALINGS = ("catchability", "correction")  # of surveys; each is the other's inverse


def default_in(form: Form, name: str) -> Any:
    return form.defaults.get(name, Settings.model_fields[name].default)


@lru_cache(maxsize=1024)
def series_key(name: str) -> tuple[str, str, str] | None:
    """The section, series and key of a variable such as `early_position`."""
    for section, keys in SERIES_KEYS.items():
        for key in keys:
            if name.endswith(f"_{key}") and name not in PARAMETERS:
                return section, name.removesuffix(f"_{key}"), key
    return None


@lru_cache(maxsize=1024)
def declared(name: str) -> Parameter:
    """A parameter of the model or of a series."""
    if parts := series_key(name):
        section, series, key = parts
        general = SERIES_KEYS[section][key]
        long_name = f"{general.long_name} ({series})"
        return Parameter(long_name, general.units, general.domain, unset=general.unset)
    return PARAMETERS[name]
