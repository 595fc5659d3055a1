"""A stock's data: the life table, and named series of removals, surveys and covariates.

Each kind has two records: what a scan file says of the table, and that with its contents.
"""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, Strict

from mnpl.model import limits
from mnpl.tables.record import Reading
from mnpl.tables.years import YearRanges

Number = Annotated[float, Strict(), Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Whole = Annotated[int, Strict()]
Age = Annotated[Whole, Field(ge=0, le=limits.AGES)]
Year = Annotated[Whole, Field(ge=-100_000, le=100_000)]
Switch = Annotated[bool, Strict()]
Label = Annotated[str, Field(coerce_numbers_to_str=True)]
Series = Literal["pups", "females", "total", "age_1_plus", "birth_rate"]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Provenance(Record):
    source: str = ""
    verified: Switch | None = None


class TableFile(Provenance):
    file: str
    columns: dict[str, str | tuple[str, ...]] | None = None
    sheet: Label | None = None
    rows: dict[str, Label | Annotated[tuple[Label, ...], Field(min_length=1)]] | None = None

    @property
    def label(self) -> str:
        """The file, with what tells this table from others in it."""
        headers = [text for text in (self.columns or {}).values() if isinstance(text, str)]
        rows = [
            one if isinstance(one, str) else "+".join(one) for one in (self.rows or {}).values()
        ]
        choices = [*filter(None, (self.sheet, *rows, *headers))]
        return f"{self.file} ({' '.join(choices)})" if choices else self.file

    def __hash__(self) -> int:
        return hash(self.label)


class YearlyFile(TableFile):
    year_ranges: YearRanges | None = None


class Contents(Record):
    """`read` says how a table was read. It is no part of what makes two scans the same."""

    read: tuple[Reading, ...] | None = None


class LifeTable(TableFile, Contents):
    female_survival: tuple[float, ...]
    fecundity: tuple[float, ...]
    male_survival: tuple[float, ...] | None = None
    open_ended: bool = False


class PupCounts(YearlyFile, Contents):
    year: tuple[int, ...]
    pups: tuple[float, ...]


# A key of a series that can vary from run to run holds text only: the name of another series'
# variable that it follows. Values of its own stand among the parameters, as NAME_key.


class RemovalFile(YearlyFile):
    column: str | None = None
    years: tuple[Year, Year] | None = None
    position: str | None = None
    multiplier: str | None = None
    ages: tuple[Age, Age | None] | None = None  # the first and the last, if there is a last
    female_share: Share | None = None


class Removals(RemovalFile, Contents):
    year: tuple[int, ...]
    age: tuple[int | None, ...]
    last_age: tuple[int | None, ...] | None = None  # if a row spans ages; None for all older
    sex: tuple[Literal["female", "male", "unknown"], ...]
    number: tuple[float, ...]  # or the low figure, where there is a `high` one
    high: tuple[float, ...] | None = None


class SurveyFile(YearlyFile):
    series: Series = "total"
    relative: Switch = False
    error: Literal["log-normal", "normal", "negative-binomial"] | None = None
    catchability: str | None = None
    correction: str | None = None
    extra_cv: str | None = None
    covariance: str | None = None


class Surveys(SurveyFile, Contents):
    year: tuple[int, ...]
    estimate: tuple[float, ...]
    cv: tuple[float, ...]
    log_covariance: tuple[tuple[float, ...], ...] | None = None


class CovariateFile(YearlyFile):
    acts_on: Literal["k", "fecundity", "juvenile_survival", "adult_survival", "growth_rate"]
    effect: str | None = None


class Covariate(CovariateFile, Contents):
    year: tuple[int, ...]
    value: tuple[float, ...]
